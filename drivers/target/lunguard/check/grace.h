/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_GRACE_H
#define _LG_GRACE_H

#include "check/credential.h"

/* What to answer a command that fails only for want of an enrollment, or of a credential. */
bool lg_agent_may_come(const struct lg_nexus *nexus);
enum lg_refusal lg_grace_if_pending(const struct lg_nexus *nexus);
enum lg_refusal lg_grace_check_attached(const struct lg_nexus *nexus,
					const struct lg_enforcer *enforcer, u8 permissions);
enum lg_refusal lg_grace_check_ready(const struct lg_nexus *nexus,
				     const struct lg_enforcer *enforcer);

static inline bool lg_is_held_off(enum lg_refusal refusal)
{
	return refusal == LG_E_GRACE || refusal == LG_E_PATH_DOWN;
}

#endif /* _LG_GRACE_H */
