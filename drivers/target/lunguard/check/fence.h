/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_FENCE_H
#define _LG_FENCE_H

#include "check/check.h"

bool lg_may_be_path_check(const struct lg_command *command);
bool lg_is_path_check(const struct lg_nexus *nexus, const struct lg_command *command);

#endif /* _LG_FENCE_H */
