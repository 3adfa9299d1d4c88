// SPDX-License-Identifier: GPL-2.0
/*
 * Linux turns ILLEGAL REQUEST into an I/O error, but retries NOT READY. An initiator
 * port that has asked for a grace gets the second for a while after it has lost its
 * enrollment or a credential, which gives its agent time to bring them back. Nothing
 * here ever allows a command.
 */
#include "check/grace.h"

void lg_grace_set(struct lg_initiator *initiator, u16 seconds)
{
	if (initiator->grace == seconds)
		return;
	WRITE_ONCE(initiator->grace, seconds);
	initiator->coordinator->env->save_soon(initiator->coordinator);
}

static u64 grace_ms(const struct lg_nexus *nexus)
{
	return READ_ONCE(nexus->initiator->grace) * MSEC_PER_SEC;
}

/* Whether @event, or else the start of the present security token, is within the grace. */
static bool is_recent(const struct lg_nexus *nexus, u64 event)
{
	return nexus->initiator->coordinator->env->now() <
	       max(event, READ_ONCE(nexus->since)) + grace_ms(nexus);
}

enum lg_refusal lg_grace_if_pending(const struct lg_nexus *nexus)
{
	return is_recent(nexus, READ_ONCE(nexus->initiator->pending_since)) ? LG_E_GRACE :
									      LG_E_PENDING;
}

static bool has_just_ended(const struct lg_nexus *nexus, const struct lg_enforcer *enforcer,
			   const struct lg_cred *cred, u64 changed)
{
	switch (lg_judge(enforcer, cred, (struct lg_demand){})) {
	case LG_E_EXPIRED:
		return enforcer->coordinator->env->clock() <
		       lg_time_from_wire(cred->capability.expiry) + grace_ms(nexus);
	case LG_E_WRONG_METHOD:
	case LG_E_RETIRED_KEY:
	case LG_E_REVOKED:
		return is_recent(nexus, changed);
	default:
		return false;
	}
}

static bool is_owed(const struct lg_nexus *nexus, const struct lg_enforcer *enforcer,
		    u8 permissions)
{
	const struct lg_cred_set *set = lg_cred_set_find(enforcer->context, enforcer->protection);
	u64 changed = max(enforcer->protection->changed, enforcer->keyring->changed);
	unsigned int seq;
	bool owed;

	/* What it had before its token changed is not known. Attach or Detach settles that. */
	if (!set)
		return is_recent(nexus, changed);
	do {
		seq = read_seqbegin(&enforcer->context->lock);
		owed = !set->settled && is_recent(nexus, changed);
		for (unsigned int i = 0; i < READ_ONCE(set->attached.count) && !owed; i++) {
			const struct lg_cred *cred = &set->attached.all[i];

			owed = !(permissions & ~cred->capability.permissions) &&
			       has_just_ended(nexus, enforcer, cred, changed);
		}
	} while (read_seqretry(&enforcer->context->lock, seq));
	return owed;
}

enum lg_refusal lg_grace_check_attached(const struct lg_nexus *nexus,
					const struct lg_enforcer *enforcer, u8 permissions)
{
	enum lg_refusal refusal = lg_check_attached(enforcer, permissions);

	if (likely(!refusal) || !grace_ms(nexus))
		return refusal;
	/* The agent may have attached a credential between our two looks. */
	return is_owed(nexus, enforcer, permissions) ? LG_E_GRACE :
						   lg_check_attached(enforcer, permissions);
}
