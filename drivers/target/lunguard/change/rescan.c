// SPDX-License-Identifier: GPL-2.0
/* Bringing a coordinator up to date when the target's LUNs have changed. */

#include "change/exposure.h"
#include "change/registry.h"
#include "nexus/moved.h"

/* Return: the inventory of the present topology, or NULL and no change if out of memory. */
static struct lg_inventory *take_stock(struct lg_coordinator *coordinator)
{
	struct lg_inventory *inventory = NULL;
	struct lg_claims claims = {};

	if (!lg_claims_copy(&claims, &coordinator->claims))
		inventory = lg_inventory_build(coordinator->topology,
					       &lg_policy(coordinator)->ports, &claims,
					       coordinator->env->now());
	if (inventory) {
		swap(claims, coordinator->claims);
		if (!lg_claims_store_alike(&claims, &coordinator->claims))
			coordinator->env->save_soon(coordinator);
	}
	lg_claims_clear(&claims);
	return inventory;
}

/*
 * Rebuild the inventory from @topology. The target raises the unit attentions for its own changes.
 * Without memory, or a @topology, every unit is inaccessible until the next call.
 */
void lg_coordinator_set_topology(struct lg_coordinator *coordinator, struct lg_topology *topology)
{
	struct lg_inventory *old, *new;
	struct lg_initiator *initiator;

	mutex_lock(&coordinator->lock);
	lg_topology_put(coordinator->topology);
	coordinator->topology = lg_topology_get(topology);

	old = lg_inventory(coordinator);
	new = take_stock(coordinator) ?: &lg_no_inventory;

	/* Under Grant All this can move LUNs. */
	if (new->digest != old->digest)
		lg_for_each_initiator(initiator, coordinator)
			lg_moved_inherit(initiator, old);
	spin_lock_irq(&coordinator->state_lock);
	rcu_assign_pointer(coordinator->inventory, new);
	spin_unlock_irq(&coordinator->state_lock);

	if (lg_policy(coordinator)->settings.enabled && new->digest != old->digest) {
		coordinator->generation++;
		coordinator->env->save_soon(coordinator);
	}
	lg_moved_settle_unsure(coordinator);
	lg_advance(&coordinator->stamp);
	lg_warn_of_exposure(coordinator, old, &lg_policy(coordinator)->ports);
	lg_inventory_free(old);
	mutex_unlock(&coordinator->lock);
}
