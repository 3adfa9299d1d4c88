/* SPDX-License-Identifier: GPL-2.0 */
/* For commands that read the policy, work out a change, and make it only if that still stands. */
#ifndef LUNGUARD_MODEL_REVISION_H
#define LUNGUARD_MODEL_REVISION_H

#include "lunguard/options/options.h"

/* Exit if --if-revision names another. */
void require_revision(const struct invocation *call, uint64_t revision);
/* Call when another change has come between. Exits if that keeps happening. */
void back_off(unsigned int *losses);

#endif
