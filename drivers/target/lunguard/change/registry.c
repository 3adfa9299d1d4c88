// SPDX-License-Identifier: GPL-2.0
/* All coordinators, and which of them guards a port. */
#include <linux/rculist.h>

#include "change/registry.h"

atomic_t lg_port_epoch;

/* Protects writes to the list. Taken before any coordinator's lock. */
static DEFINE_MUTEX(registry_lock);
static LIST_HEAD(coordinators);

void lg_registry_add(struct lg_coordinator *coordinator)
{
	mutex_lock(&registry_lock);
	list_add_tail_rcu(&coordinator->node, &coordinators);
	mutex_unlock(&registry_lock);
}

/* Take @coordinator off the list. On return, nothing finds @coordinator any more. */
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

/*
 * The coordinator that guards @port, under RCU. Failing that, one that might
 * if its state could be read, with @held set.
 */
struct lg_coordinator *lg_registry_owner(const char *port, bool *held)
{
	struct lg_coordinator *coordinator, *held_by = NULL, *by_alias = NULL;

	list_for_each_entry_rcu(coordinator, &coordinators, node) {
		const struct lg_policy *policy = lg_policy(coordinator);

		if (lg_ports_lists(&policy->ports, port)) {
			*held = false;
			return coordinator;
		}
		if (lg_ports_has(&policy->ports, port))
			by_alias = coordinator;
		if (policy->settings.held)
			held_by = coordinator;
	}
	*held = held_by && !by_alias;
	return by_alias ?: held_by;
}

void lg_registry_set_topology(struct lg_topology *topology)
{
	struct lg_coordinator *coordinator;

	mutex_lock(&registry_lock);
	list_for_each_entry(coordinator, &coordinators, node)
		lg_coordinator_set_topology(coordinator, topology);
	mutex_unlock(&registry_lock);
}
