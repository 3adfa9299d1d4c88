// SPDX-License-Identifier: GPL-2.0
/* All coordinators, and which of them guards a port. */
#include <linux/rculist.h>

#include "nexus/registry.h"

atomic_t lg_port_epoch;

/* Protects writes to the list. Taken before any coordinator's lock. */
static DEFINE_MUTEX(registry_lock);
static LIST_HEAD(coordinators);
/* Protects writes to each &lg_coordinator.pending. Taken after a coordinator's mutex. */
static DEFINE_MUTEX(reservations_lock);

/**
 * lg_registry_add() - let a coordinator be found
 * @coordinator: a new one
 *
 * Context: May sleep. Takes registry_lock.
 */
void lg_registry_add(struct lg_coordinator *coordinator)
{
	mutex_lock(&registry_lock);
	list_add_tail_rcu(&coordinator->node, &coordinators);
	mutex_unlock(&registry_lock);
}

/**
 * lg_registry_remove() - take a coordinator off the list
 * @coordinator: which nothing finds any more on return
 *
 * Context: Takes registry_lock, and waits for a grace period.
 */
void lg_registry_remove(struct lg_coordinator *coordinator)
{
	mutex_lock(&registry_lock);
	list_del_rcu(&coordinator->node);
	mutex_unlock(&registry_lock);
	lg_registry_ports_changed();
	synchronize_rcu();
}

void lg_registry_ports_changed(void)
{
	/* Whoever acquires the new epoch finds the new owners. */
	atomic_inc_return_release(&lg_port_epoch);
}

bool lg_registry_is_empty(void)
{
	return list_empty(&coordinators);
}

/**
 * lg_registry_owner() - find the coordinator that guards a port
 * @port:	its name
 * @held:	is set if the port must stay closed
 *
 * Context: Any context, under RCU.
 * Return: the owner. Failing that, one that might be if its state could be read. Else NULL.
 */
struct lg_coordinator *lg_registry_owner(const char *port, bool *held)
{
	struct lg_coordinator *coordinator, *held_by = NULL, *owner = NULL;
	enum lg_port_match best = LG_NOT_LISTED;

	list_for_each_entry_rcu(coordinator, &coordinators, node) {
		const struct lg_policy *policy = lg_policy(coordinator);
		enum lg_port_match match = lg_ports_match(policy->ports, port);

		if (match > best) {
			best = match;
			owner = coordinator;
		}
		if (policy->settings.held)
			held_by = coordinator;
	}
	*held = owner ? lg_policy(owner)->settings.standby : !!held_by;
	return owner ?: held_by;
}

/**
 * lg_registry_match() - tell how a coordinator would guard a port
 * @coordinator: which one
 * @ports:	what it would list
 * @port:	the port's name
 *
 * Context: Any context.
 * Return: the kind of match, or LG_NOT_LISTED if another has a better one.
 */
enum lg_port_match lg_registry_match(const struct lg_coordinator *coordinator,
				     const struct lg_ports *ports, const char *port)
{
	enum lg_port_match match = lg_ports_match(ports, port);
	const struct lg_coordinator *other;

	if (!match || match == LG_BY_NAME)
		return match;
	rcu_read_lock();
	list_for_each_entry_rcu(other, &coordinators, node)
		if (match && other != coordinator &&
		    lg_ports_match(lg_policy(other)->ports, port) > match)
			match = LG_NOT_LISTED;
	rcu_read_unlock();
	return match;
}

static enum lg_refusal check_against(const struct lg_ports *ports, const char *listed)
{
	if (lg_ports_lists(ports, listed))
		return LG_E_PORT_TAKEN;
	return lg_port_kind(listed) != LG_BY_NAME && lg_ports_overlap(ports, listed) ?
	       LG_E_OVERLAP : LG_OK;
}

static enum lg_refusal check_port(const struct lg_coordinator *coordinator, const char *listed)
{
	const struct lg_coordinator *other;
	enum lg_refusal refusal = LG_OK;

	rcu_read_lock();
	list_for_each_entry_rcu(other, &coordinators, node) {
		if (other == coordinator)
			continue;
		refusal = refusal ?: check_against(lg_policy(other)->ports, listed);
		if (other->pending)
			refusal = refusal ?: check_against(other->pending->ports, listed);
	}
	rcu_read_unlock();
	return refusal;
}

static enum lg_refusal check(struct lg_coordinator *coordinator, const struct lg_policy *next,
			     bool reserves)
{
	const struct lg_ports *old = lg_policy(coordinator)->ports, *new = next->ports;
	enum lg_refusal refusal = LG_OK;

	mutex_lock(&reservations_lock);
	for (unsigned int i = 0; new != old && i < new->count && !refusal; i++) {
		if (!lg_ports_lists(old, new->names[i]))
			refusal = check_port(coordinator, new->names[i]);
		cond_resched();
	}
	if (reserves && !refusal)
		smp_store_release(&coordinator->pending, next);	/* for lg_registry_next_policy() */
	mutex_unlock(&reservations_lock);
	return refusal;
}

/* Return: why @coordinator may not have the ports of @next, or LG_OK. Under its mutex. */
enum lg_refusal lg_registry_check(struct lg_coordinator *coordinator, const struct lg_policy *next)
{
	return check(coordinator, next, false);
}

/* The same, and let the others go by @next until lg_registry_release(). Under the turn too. */
enum lg_refusal lg_registry_reserve(struct lg_coordinator *coordinator,
				    const struct lg_policy *next)
{
	return check(coordinator, next, true);
}

/**
 * lg_registry_release() - undo lg_registry_reserve(), once its change is published or given up
 * @coordinator: that made the reservation
 *
 * Context: May sleep.
 */
void lg_registry_release(struct lg_coordinator *coordinator)
{
	mutex_lock(&reservations_lock);
	smp_store_release(&coordinator->pending, NULL);	/* for lg_registry_next_policy() */
	mutex_unlock(&reservations_lock);
}

/* Return: the policy that @coordinator is committing, or else the one in force. Under RCU. */
const struct lg_policy *lg_registry_next_policy(const struct lg_coordinator *coordinator)
{
	/* Whoever finds it released finds it published too. */
	return smp_load_acquire(&coordinator->pending) ?: lg_policy(coordinator);
}

/* Whether another coordinator has a better match for @port than @ports, or is about to. */
bool lg_registry_will_yield(const struct lg_coordinator *coordinator, const struct lg_ports *ports,
			    const char *port)
{
	enum lg_port_match match = lg_ports_match(ports, port);
	const struct lg_coordinator *other;
	bool yields = false;

	rcu_read_lock();
	list_for_each_entry_rcu(other, &coordinators, node)
		yields |= other != coordinator &&
			  lg_ports_match(lg_registry_next_policy(other)->ports, port) > match;
	rcu_read_unlock();
	return yields;
}

/**
 * lg_registry_visit() - call a function for each coordinator
 * @visit:	may take that coordinator's mutex
 * @data:	for @visit
 *
 * Context: Under no coordinator's mutex. Takes registry_lock.
 * Return: whether any call returned true.
 */
bool lg_registry_visit(bool (*visit)(struct lg_coordinator *coordinator, const void *data),
		       const void *data)
{
	struct lg_coordinator *coordinator;
	bool any = false;

	mutex_lock(&registry_lock);
	list_for_each_entry(coordinator, &coordinators, node)
		any |= visit(coordinator, data);
	mutex_unlock(&registry_lock);
	return any;
}
