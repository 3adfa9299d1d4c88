// SPDX-License-Identifier: GPL-2.0
/* Nexuses, which come and go with sessions, in the fabrics' atomic contexts. */
#include <linux/random.h>
#include <linux/siphash.h>
#include <linux/slab.h>

#include "mapping/enrollment.h"
#include "nexus/context.h"

/* Two iSCSI sessions never share one, since they may have proved different things. */
static struct lg_nexus *find_nexus(struct lg_initiator *initiator, const char *port,
				   const struct lg_origin *origin, bool held, bool is_login)
{
	struct lg_nexus *nexus;

	list_for_each_entry(nexus, &initiator->nexuses, node)
		if (!nexus->lost && nexus->held == held && !strcmp(nexus->port, port) &&
		    (is_login || nexus->origin == origin))
			return nexus;
	return NULL;
}

static unsigned long bit_of(const char *port)
{
	static const siphash_key_t no_secret;

	return BIT(siphash(port, strlen(port), &no_secret) % BITS_PER_LONG);
}

static struct lg_nexus *add_nexus(struct lg_coordinator *coordinator,
				  struct lg_initiator *initiator, struct lg_target *target,
				  const struct lg_id *id, const char *port, bool held)
{
	struct lg_nexus *nexus = kzalloc(struct_size(nexus, port, strlen(port) + 1),
					 GFP_ATOMIC | __GFP_NOWARN);

	if (!nexus)
		return NULL;
	initiator = initiator ?: lg_initiator_add(coordinator, target, id);
	if (!initiator) {
		kfree(nexus);
		return NULL;
	}
	nexus->initiator = initiator;
	nexus->held = held;
	nexus->since = coordinator->env->now();
	nexus->serial = get_random_u64();
	xa_init_flags(&nexus->cache, XA_FLAGS_LOCK_IRQ);
	INIT_LIST_HEAD(&nexus->sessions);
	memcpy(nexus->port, port, strlen(port));

	/* After it has been away altogether, its ISID may be used for any target port. */
	initiator->lost_ports &= lg_is_logged_in(initiator) ? ~bit_of(port) : 0;
	if (list_empty(&initiator->nexuses))
		WRITE_ONCE(initiator->unrecorded, 0);
	lg_initiator_set_idle(initiator, false);
	list_add_rcu(&nexus->node, &initiator->nexuses);
	coordinator->nr_nexuses++;
	lg_advance(lg_host_stamp(initiator));
	return nexus;
}

static void lose(struct lg_nexus *nexus)
{
	struct lg_initiator *initiator = nexus->initiator;

	if (!nexus->lost && !nexus->held) {
		lg_enrollment_nexus_lost(nexus);
		if (!nexus->logged_out)
			initiator->lost_ports |= bit_of(nexus->port);
	}
	lg_context_drop(nexus);
	WRITE_ONCE(nexus->lost, true);
	lg_advance(lg_host_stamp(initiator));
}

/**
 * lg_nexus_judge() - tell whether the login rules of a policy would bar a nexus
 * @nexus:	the nexus
 * @policy:	in force or not
 *
 * Context: Under state_lock.
 * Return: what &lg_nexus.barred would be. An iSCSI session is barred for good, and is closed.
 */
enum lg_refusal lg_nexus_judge(const struct lg_nexus *nexus, const struct lg_policy *policy)
{
	lockdep_assert_held(&nexus->initiator->coordinator->state_lock);
	if (!nexus->connections || (nexus->origin && nexus->barred))
		return nexus->barred;
	if (policy->settings.monitor || !lg_ports_match(policy->ports, nexus->port))
		return LG_OK;
	return lg_judge_origin(policy, &nexus->initiator->id, nexus->port, nexus->origin);
}

/* Other fabrics give no chance to refuse a login, so this is where one is counted. */
static noinline void count_login(struct lg_coordinator *coordinator, const char *port,
				 const struct lg_id *id)
{
	enum lg_refusal refusal = lg_judge_origin(lg_policy(coordinator), id, port, NULL);

	if (refusal)
		lg_count_refused_login(coordinator, &(struct lg_attempt){ *id, .port = port },
				       refusal);
}

/**
 * lg_nexus_connect() - find or make the nexus for a session
 * @coordinator: that guards the port
 * @port:	the target port
 * @id:	the initiator port
 * @origin:	the session's, which must last until lg_nexus_disconnect(); NULL but for iSCSI
 * @held:	the port is only kept closed
 * @is_login:	the session is new, as opposed to coming with its port
 *
 * Context: Any context. Takes state_lock.
 * Return: the nexus, for lg_nexus_disconnect(), or NULL if out of memory.
 */
struct lg_nexus *lg_nexus_connect(struct lg_coordinator *coordinator, const char *port,
				  const struct lg_id *id, const struct lg_origin *origin, bool held,
				  bool is_login)
{
	struct lg_initiator *initiator;
	struct lg_target *target;
	struct lg_nexus *nexus;
	unsigned long flags;

	spin_lock_irqsave(&coordinator->state_lock, flags);
	target = lg_target_at(coordinator->targets, port);
	initiator = lg_initiator_find(coordinator, target, id);
	nexus = initiator ? find_nexus(initiator, port, origin, held, is_login) : NULL;
	/* An iSCSI login replaces the session of its ISID, whose end may be a while in coming. */
	if (nexus && is_login && id->has_isid)
		lose(nexus);
	if (!nexus || nexus->lost)
		nexus = add_nexus(coordinator, initiator, target, id, port, held);
	if (nexus) {
		nexus->connections++;
		nexus->users++;
		nexus->origin = origin;
		WRITE_ONCE(nexus->barred, lg_nexus_judge(nexus, lg_policy(coordinator)));
		if (is_login && !origin)
			count_login(coordinator, port, id);
	}
	/* What it has sent so far was allowed by someone else. */
	if (nexus && !is_login) {
		WRITE_ONCE(nexus->initiator->may_have_used_any, true);
		if (held)
			WRITE_ONCE(nexus->initiator->unrecorded, ULONG_MAX);
		lg_initiator_start_draining(nexus->initiator);
	}
	spin_unlock_irqrestore(&coordinator->state_lock, flags);
	return nexus;
}

/**
 * lg_nexus_is_misplaced() - tell whether the port of a nexus has gone to another target device
 * @nexus:	a connected one
 *
 * Context: Any context. Takes state_lock.
 * Return: true if so.
 */
bool lg_nexus_is_misplaced(const struct lg_nexus *nexus)
{
	struct lg_coordinator *coordinator = nexus->initiator->coordinator;
	unsigned long flags;
	bool misplaced;

	spin_lock_irqsave(&coordinator->state_lock, flags);
	misplaced = lg_target_at(coordinator->targets, nexus->port) != nexus->initiator->target;
	spin_unlock_irqrestore(&coordinator->state_lock, flags);
	return misplaced;
}

/**
 * lg_nexus_disconnect() - undo lg_nexus_connect(), for a session that has gone
 * @nexus:	which may be freed after a grace period
 *
 * Context: Any context. Takes state_lock.
 */
void lg_nexus_disconnect(struct lg_nexus *nexus)
{
	struct lg_coordinator *coordinator = nexus->initiator->coordinator;
	unsigned long flags;

	spin_lock_irqsave(&coordinator->state_lock, flags);
	if (!--nexus->connections)
		lose(nexus);
	spin_unlock_irqrestore(&coordinator->state_lock, flags);
	lg_nexus_unpin(nexus);
}

/**
 * lg_nexus_pin() - keep a nexus, and its coordinator, past an RCU read section
 * @nexus:	found in that section
 *
 * Context: Any context. Takes state_lock.
 * Return: false if it has no session any more.
 */
bool lg_nexus_pin(struct lg_nexus *nexus)
{
	struct lg_coordinator *coordinator = nexus->initiator->coordinator;
	unsigned long flags;
	bool alive;

	spin_lock_irqsave(&coordinator->state_lock, flags);
	alive = nexus->connections;
	nexus->users += alive;
	spin_unlock_irqrestore(&coordinator->state_lock, flags);
	return alive;
}

/**
 * lg_nexus_unpin() - undo lg_nexus_pin()
 * @nexus:	which may be freed after a grace period
 *
 * Context: Any context. Takes state_lock.
 */
void lg_nexus_unpin(struct lg_nexus *nexus)
{
	struct lg_coordinator *coordinator = nexus->initiator->coordinator;
	unsigned long flags;

	spin_lock_irqsave(&coordinator->state_lock, flags);
	if (!--nexus->users) {
		list_add_tail(&nexus->dead, &coordinator->dead);
		queue_work(coordinator->queue, &coordinator->reaper);
		if (!--coordinator->nr_nexuses)
			wake_up(&coordinator->unused);
	}
	spin_unlock_irqrestore(&coordinator->state_lock, flags);
}
