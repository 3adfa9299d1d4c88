// SPDX-License-Identifier: GPL-2.0
/* Making a prepared change durable, then putting it in force. Nothing fails after the save. */
#include <linux/slab.h>

#include "change/change.h"
#include "change/exposure.h"
#include "change/registry.h"
#include "nexus/enrollment.h"
#include "nexus/moved.h"
#include "nexus/written.h"

/* When in doubt it is: a needless unit attention costs one retry. */
static bool is_affected(const struct lg_change *change, struct lg_nexus *nexus)
{
	struct lg_map *before, *after;
	bool same;

	if (change->disabling)
		return true;
	same = lg_change_maps(change, nexus->initiator, nexus, &before, &after) &&
	       lg_maps_list_the_same(before, after);
	kvfree(before);
	kvfree(after);
	return !same;
}

/* Note what needs the old views of all the host's ports. */
static void survey_initiator(const struct lg_change *change, struct lg_initiator *initiator)
{
	struct lg_written written;
	struct lg_nexus *nexus;

	lg_moved_inherit(initiator, change->old_inventory);
	lg_for_each_nexus(nexus, initiator)
		nexus->affected = lg_nexus_is_connected(nexus) && is_affected(change, nexus);
	lg_for_each_written(&written, initiator)
		if (lg_change_releases(change, initiator, written.lun))
			lg_written_mark(initiator, written.lun);
}

static void update_initiator(struct lg_change *change, struct lg_initiator *initiator)
{
	struct lg_view view = lg_change_view(change, initiator);
	struct lg_coordinator *coordinator = change->coordinator;

	lg_narrowing_note_view(change, initiator, &view);
	spin_lock_irq(&coordinator->state_lock);
	/* A reset or a logout may have come in between. */
	view.pending |= view.access && initiator->view.pending;
	lg_proxies_follow(initiator, &change->next->tokens);
	lg_view_set(initiator, &view);
	lg_proxies_yield(initiator);
	lg_initiator_changed(initiator);
	spin_unlock_irq(&coordinator->state_lock);
}

static void alert_initiator(struct lg_initiator *initiator)
{
	struct lg_nexus *nexus;

	lg_for_each_nexus(nexus, initiator) {
		if (!nexus->affected)
			continue;
		nexus->affected = false;
		atomic_set(&nexus->attention, true);
		lg_initiator_changed(initiator);
	}
}

/*
 * In rounds, since the ports of a host close LUNs for each other. A LUN that is released before
 * its view has changed leads to the old unit again, and a host that is told too early finds its
 * LUN still closed.
 */
static void update_initiators(struct lg_change *change)
{
	struct lg_coordinator *coordinator = change->coordinator;
	struct lg_initiator *initiator;

	lg_for_each_initiator(initiator, coordinator) {
		initiator->concerned = lg_change_concerns(change, initiator);
		if (initiator->concerned)
			survey_initiator(change, initiator);
		cond_resched();
	}
	lg_for_each_initiator(initiator, coordinator) {
		if (initiator->concerned)
			update_initiator(change, initiator);
		cond_resched();
	}
	lg_for_each_initiator(initiator, coordinator)
		if (initiator->concerned)
			lg_written_release_marked(initiator);
	lg_for_each_initiator(initiator, coordinator)
		if (initiator->concerned)
			alert_initiator(initiator);
}

static void recall_write(const struct lg_change *change, struct lg_initiator *initiator,
			 const struct lg_order *order)
{
	const struct lg_written written = { order->lun, order->naa, order->native, order->unsure };

	lg_written_note(initiator, &written, GFP_KERNEL | __GFP_NOFAIL);
	change->coordinator->has_unsure |= order->unsure;
}

static void recall(const struct lg_change *change, enum lg_order_type type)
{
	struct lg_initiator *initiator;
	const struct lg_order *order;
	struct lg_id access_id;

	list_for_each_entry(order, &change->recalled, node) {
		if (order->type != type)
			continue;
		initiator = lg_initiator_recall(change->coordinator, &order->id);
		if (type == LG_ORDER_WROTE) {
			recall_write(change, initiator, order);
		} else if (type == LG_ORDER_GRACE) {
			WRITE_ONCE(initiator->grace, order->seconds);
		} else {
			lg_id_set(&access_id, LG_ID_ACCESS, LG_PROTOCOL_NONE, order->access_id,
				  sizeof(order->access_id));
			lg_enrollment_recall(initiator, lg_acl_find(change->next->acl, &access_id));
		}
		cond_resched();
	}
	memzero_explicit(&access_id, sizeof(access_id));
}

static void publish(struct lg_change *change)
{
	struct lg_coordinator *coordinator = change->coordinator;
	bool rekeyed;

	recall(change, LG_ORDER_WROTE);
	recall(change, LG_ORDER_GRACE);
	rekeyed = lg_protections_date(&change->next->protections, coordinator->env->now());
	lg_narrowing_note(change, rekeyed);

	/* Initiators that appear from here on take their view from the new policy. */
	spin_lock_irq(&coordinator->state_lock);
	rcu_assign_pointer(coordinator->policy, change->next);
	rcu_assign_pointer(coordinator->inventory, change->inventory);
	spin_unlock_irq(&coordinator->state_lock);

	if (change->has_claims)
		swap(coordinator->claims, change->claims);

	update_initiators(change);
	recall(change, LG_ORDER_ENROLLED);
	lg_moved_settle_unsure(coordinator);
	lg_initiators_prune(coordinator);

	coordinator->generation = change->generation;
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		if (change->replaced_logs & BIT(i))
			lg_log_move(&coordinator->logs[i], &change->logs[i]);
	if (change->override)
		lg_log_event(&coordinator->logs[LG_LOG_KEY_OVERRIDES], change->override);
	change->override = NULL;
	if (change->restart_timer)
		lg_lockout_restart(coordinator);
	if (change->ports_changed)
		lg_registry_ports_changed();
	if (rekeyed || change->ports_changed ||
	    change->next->protections.count != change->old->protections.count)
		lg_advance(&coordinator->stamp);
	WRITE_ONCE(coordinator->changes, coordinator->changes + 1);
	lg_warn_of_exposure(coordinator, change->old_inventory, &change->old->ports);
}

enum lg_refusal lg_change_commit(struct lg_change *change)
{
	struct lg_coordinator *coordinator = change->coordinator;
	enum lg_refusal refusal = change->lazy ? LG_OK : coordinator->env->save(change);

	if (refusal)
		return refusal;
	lg_announce_change(change);
	publish(change);
	coordinator->env->drain(change);
	if (change->lazy)
		coordinator->env->save_soon(coordinator);
	return change->must_drain && coordinator->undrained ? LG_E_NOT_DRAINED : LG_OK;
}
