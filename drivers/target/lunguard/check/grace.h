/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_GRACE_H
#define _LG_GRACE_H

#include "check/credential.h"

/* For the holder of the mutex. */
void lg_grace_set(struct lg_initiator *initiator, u16 seconds);

/* What to answer a command that fails only for want of an enrollment, or of a credential. */
enum lg_refusal lg_grace_if_pending(const struct lg_nexus *nexus);
enum lg_refusal lg_grace_check_attached(const struct lg_nexus *nexus,
					const struct lg_enforcer *enforcer, u8 permissions);

#endif /* _LG_GRACE_H */
