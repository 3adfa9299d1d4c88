// SPDX-License-Identifier: GPL-2.0
/*
 * Linux turns ILLEGAL REQUEST into an I/O error, but retries NOT READY. An initiator
 * port that has asked for a grace gets the second for a while after it has lost its
 * enrollment or a credential, which gives its agent time to bring them back. Nothing
 * here ever allows a command.
 *
 * A managed host is one whose agent says that it will always bring them back. After the grace
 * that host's path is down, which makes multipath take another or queue. It is refused only once
 * its agent has passed on the manager's word, by detaching or by attaching fewer permissions.
 */
#include "check/grace.h"
#include "nexus/note.h"

#define FIRST_WORD_MS	10000

static bool is_managed(const struct lg_nexus *nexus)
{
	return READ_ONCE(nexus->initiator->managed);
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

/*
 * Whether @nexus is new, and may have an agent that has yet to ask for its grace. One that has
 * fetched its security token knows of CbCS, and is waiting for nobody. Any context.
 */
bool lg_agent_may_come(const struct lg_nexus *nexus)
{
	const struct lg_coordinator *coordinator = nexus->initiator->coordinator;

	return !grace_ms(nexus) && !rcu_access_pointer(nexus->context) &&
	       !READ_ONCE(nexus->was_reset) && lg_nexus_is_connected(nexus) &&
	       coordinator->env->now() < READ_ONCE(nexus->since) + FIRST_WORD_MS &&
	       lg_has_manager(coordinator);
}

enum lg_refusal lg_grace_if_pending(const struct lg_nexus *nexus)
{
	if (is_recent(nexus, READ_ONCE(nexus->initiator->pending_since)))
		return LG_E_GRACE;
	return is_managed(nexus) ? LG_E_PATH_DOWN : LG_E_PENDING;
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

/**
 * lg_grace_check_attached() - lg_check_attached(), with the answers for a host that has an agent
 * @nexus:	the sender
 * @enforcer:	from lg_enforcer_init()
 * @permissions: what the command needs
 *
 * Context: Under RCU, in any context.
 * Return: also LG_E_GRACE or LG_E_PATH_DOWN, for what the agent can mend.
 */
enum lg_refusal lg_grace_check_attached(const struct lg_nexus *nexus,
					const struct lg_enforcer *enforcer, u8 permissions)
{
	enum lg_refusal refusal = lg_check_attached(enforcer, permissions);
	bool managed = is_managed(nexus);

	if (likely(!refusal) || !grace_ms(nexus) || refusal == LG_E_WRAPPED_ONLY)
		return refusal;
	/* The agent may attach or detach between any two of these looks, so that comes last. */
	if (!managed)
		return is_owed(nexus, enforcer, permissions) ?
		       LG_E_GRACE : lg_check_attached(enforcer, permissions);
	refusal = is_owed(nexus, enforcer, 0) ? LG_E_GRACE : LG_E_PATH_DOWN;
	if (lg_attachment(enforcer) < LG_ATTACHED)
		return refusal;
	refusal = lg_check_attached(enforcer, permissions);
	/* Any other reason has come up since, and the agent will mend it. */
	return !refusal || refusal == LG_E_PERMISSION || lg_attachment(enforcer) == LG_DETACHED ?
	       refusal : LG_E_GRACE;
}

/*
 * Answer TEST UNIT READY, by which multipath judges a path, and for which Linux waits before it
 * reads a new disk. A path that has been working stays up during a grace, since all of a host's
 * paths lose a credential at the same moment.
 */
enum lg_refusal lg_grace_check_ready(const struct lg_nexus *nexus,
				     const struct lg_enforcer *enforcer)
{
	enum lg_attachment attachment;
	bool owed;

	if (!is_managed(nexus))
		return LG_OK;
	owed = is_owed(nexus, enforcer, 0);
	attachment = lg_attachment(enforcer);
	if (attachment >= LG_ATTACHED)
		return LG_OK;
	if (!owed)
		return LG_E_PATH_DOWN;
	return attachment == LG_NEVER_ATTACHED && !READ_ONCE(nexus->was_reset) &&
	       enforcer->protection->changed <= READ_ONCE(nexus->since) ? LG_E_GRACE : LG_OK;
}
