/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_HOLD_H
#define _LG_HOLD_H

#include "lio/session.h"

sense_reason_t lg_hold(struct se_cmd *cmd, struct lg_nexus *nexus);

#endif /* _LG_HOLD_H */
