// SPDX-License-Identifier: GPL-2.0
/*
 * What a prepared change would do to each initiator port. Validation, the dry
 * run, the saved state and the commit all ask here, so they can't disagree.
 */
#include <linux/slab.h>

#include "change/change.h"
#include "nexus/written.h"

static const struct lg_inventory *inventory_in(const struct lg_change *change,
					       const struct lg_targets *targets,
					       const struct lg_initiator *initiator)
{
	const struct lg_target_config *config;

	if (!lg_change_moves_ports(change))
		return lg_inventory_of(initiator);
	config = lg_config_of(targets, initiator->target);
	return config ? config->inventory : &lg_no_inventory;
}

const struct lg_inventory *lg_inventory_before(const struct lg_change *change,
					       const struct lg_initiator *initiator)
{
	return inventory_in(change, change->old_targets, initiator);
}

const struct lg_inventory *lg_inventory_after(const struct lg_change *change,
					      const struct lg_initiator *initiator)
{
	return inventory_in(change, change->targets, initiator);
}

static bool reaches(const struct lg_change *change, const struct lg_initiator *initiator)
{
	return !change->target || change->target == initiator->target;
}

/*
 * Tell whether @order is for @initiator. An order names a port, all ports of a host, or all ports
 * enrolled under an AccessID.
 */
bool lg_order_concerns(const struct lg_order *order, struct lg_initiator *initiator)
{
	const struct lg_ace *access = initiator->view.access;

	if (order->target && order->target != initiator->target)
		return false;
	if (order->id.kind == LG_ID_ACCESS)
		return access && !lg_id_compare(&order->id, &access->id);
	/* A moved LUN is closed to the whole host, and so is released for it. */
	if (order->id.has_isid && order->type != LG_ORDER_RELEASE)
		return !lg_id_compare(&order->id, &initiator->id);
	return !lg_id_compare_hosts(&order->id, &initiator->id);
}

static bool is_ordered(const struct lg_change *change, struct lg_initiator *initiator,
		       enum lg_order_type type, u64 lun)
{
	const struct lg_order *order;

	list_for_each_entry(order, &change->orders, node)
		if (order->type == type && lg_order_concerns(order, initiator) &&
		    (order->lun == LG_EVERY_LUN || lun == LG_EVERY_LUN || order->lun == lun))
			return true;
	return false;
}

/*
 * Whether one of @access's LUNs leads to another unit under @view than it does now. Proxy LUNs
 * don't count: they can end without the mutex, and the answer must not change under its holder.
 */
static bool moves_a_lun(const struct lg_change *change, struct lg_initiator *initiator,
			const struct lg_view *view, const struct lg_ace *access)
{
	const struct lg_inventory *inventory = lg_inventory_after(change, initiator);
	const struct lg_view old = lg_view_of(initiator);
	struct lg_grant before, after;
	struct lg_mapping mapping;

	lg_for_each_mapping(&mapping, access, inventory)
		if (lg_resolve(initiator, &old, inventory, mapping.lun, &before) &&
		    lg_resolve(initiator, view, inventory, mapping.lun, &after) &&
		    before.source != LG_BY_PROXY && after.source != LG_BY_PROXY &&
		    (before.source == LG_BY_ACCESS_ID || after.source == LG_BY_ACCESS_ID) &&
		    !lg_naa_equal(&before.mapping.naa, &after.mapping.naa))
			return true;
	return false;
}

/* @view is the new one, but for its enrollment. */
static const struct lg_ace *surviving_enrollment(const struct lg_change *change,
						 struct lg_initiator *initiator,
						 struct lg_view view)
{
	const struct lg_ace *old = initiator->view.access, *new;
	bool moved;

	if (!old || change->disabling || change->restore ||
	    is_ordered(change, initiator, LG_ORDER_CANCEL, LG_EVERY_LUN))
		return NULL;
	new = lg_acl_find(change->next->acl, &old->id);
	if (!new || (new != old && reaches(change, initiator) &&
		     !lg_change_edit(change, &old->id)->keep_enrollments))
		return NULL;

	/* NOCNCL asserts that no LUN has moved. Check rather than believe it. */
	view.access = new;
	if (view.merges)
		moved = (new != old || view.ace != initiator->view.ace) &&
			(moves_a_lun(change, initiator, &view, old) ||
			 moves_a_lun(change, initiator, &view, new));
	else
		moved = new != old &&
			lg_aces_differ_at_a_lun(old, new, lg_inventory_after(change, initiator));
	return moved ? NULL : new;
}

/**
 * lg_change_view() - work out what a prepared change would give an initiator port
 * @change:	the change
 * @initiator:	the port
 *
 * Context: Under the coordinator's mutex.
 * Return: the view, whose ACEs last as long as the change's policy.
 */
struct lg_view lg_change_view(const struct lg_change *change, struct lg_initiator *initiator)
{
	struct lg_view view = {
		.enabled = change->next->settings.enabled,
		.monitoring = change->next->settings.monitor,
		.merges = lg_rules_of(&change->next->settings)->merges,
		.suspended = lg_is_suspended(change->next->suspended, &initiator->id),
		.ace = lg_acl_match(change->next->acl, &initiator->id),
	};

	view.access = surviving_enrollment(change, initiator, view);
	view.pending = view.access && ((change->flush && reaches(change, initiator)) ||
				       lg_view_of(initiator).pending);
	return view;
}

static bool replaces_view(const struct lg_change *change, struct lg_initiator *initiator)
{
	struct lg_view view = lg_change_view(change, initiator);

	return view.enabled != initiator->view.enabled ||
	       lg_ace_replaces(view.ace, initiator->view.ace,
			       lg_inventory_after(change, initiator)) ||
	       view.access != initiator->view.access ||
	       view.monitoring != initiator->view.monitoring ||
	       view.merges != initiator->view.merges;
}

/* Whether the change opens @lun, if that has moved, for the host of @initiator. */
static bool reopens(const struct lg_change *change, struct lg_initiator *initiator, u64 lun)
{
	struct lg_initiator *sibling;

	if (!change->force && list_empty(&change->orders))
		return false;
	lg_for_each_sibling(sibling, initiator)
		if (is_ordered(change, sibling, LG_ORDER_RELEASE, lun) ||
		    (change->force && replaces_view(change, sibling)))
			return true;
	return false;
}

static enum lg_refusal barred_after(const struct lg_change *change, const struct lg_nexus *nexus)
{
	enum lg_refusal refusal;

	spin_lock_irq(&change->coordinator->state_lock);
	refusal = lg_nexus_judge(nexus, change->next);
	spin_unlock_irq(&change->coordinator->state_lock);
	return refusal;
}

static bool bars_or_unbars(const struct lg_change *change, struct lg_initiator *initiator)
{
	const struct lg_nexus *nexus;

	if (lg_change_alters_logins(change))
		lg_for_each_nexus(nexus, initiator)
			if (barred_after(change, nexus) != READ_ONCE(nexus->barred))
				return true;
	return false;
}

/* Tell whether @change can affect @initiator. This is cheap, and spares most hosts the rest. */
bool lg_change_concerns(const struct lg_change *change, struct lg_initiator *initiator)
{
	return lg_change_moves_ports(change) || (change->flush && reaches(change, initiator)) ||
	       replaces_view(change, initiator) || !xa_empty(&initiator->proxies) ||
	       reopens(change, initiator, LG_EVERY_LUN) || bars_or_unbars(change, initiator) ||
	       initiator->view.suspended !=
	       lg_is_suspended(change->next->suspended, &initiator->id);
}

/* Whether the change forgets that @initiator wrote through @lun. */
bool lg_change_releases(const struct lg_change *change, struct lg_initiator *initiator, u64 lun)
{
	struct lg_written written;
	struct lg_grant grant;
	struct lg_view view;

	if (!lg_written_at(initiator, lun, &written) || !reopens(change, initiator, lun))
		return false;
	/* A LUN that still leads where it did stays protected against later changes. */
	view = lg_change_view(change, initiator);
	return !lg_resolve(initiator, &view, lg_inventory_after(change, initiator), lun, &grant) ||
	       !lg_naa_equal(&grant.mapping.naa, &written.naa) || !view.enabled;
}

/*
 * Whether @initiator, from which a disk was taken at @lun, is still fenced there. @view is its view
 * after @change.
 */
bool lg_change_keeps_taken(const struct lg_change *change, struct lg_initiator *initiator,
			   const struct lg_view *view, u64 lun)
{
	struct lg_grant grant;

	return view->enabled && !is_ordered(change, initiator, LG_ORDER_RELEASE, lun) &&
	       !lg_resolve(initiator, view, lg_inventory_after(change, initiator), lun, &grant);
}

/**
 * lg_change_maps() - build an initiator port's LUN maps from before and after a change
 * @change:	a prepared change
 * @initiator:	the port
 * @nexus:	one of its nexuses, or NULL if it is logged out
 * @before:	gets a map or NULL, for kvfree()
 * @after:	likewise
 *
 * Context: Under the coordinator's mutex. May sleep.
 * Return: false if out of memory.
 */
bool lg_change_maps(const struct lg_change *change, struct lg_initiator *initiator,
		    const struct lg_nexus *nexus, struct lg_map **before, struct lg_map **after)
{
	struct lg_snapshot old = { lg_view_of(initiator), lg_inventory_before(change, initiator),
				   change->old };
	struct lg_snapshot new = { lg_change_view(change, initiator),
				   lg_inventory_after(change, initiator), change->next };
	struct lg_node_acl *node_acl = nexus ? change->coordinator->env->node_acl(nexus) : NULL;

	*before = NULL;
	*after = NULL;
	if (nexus && !node_acl)
		return false;
	/* A port that leaves the coordinator gets the target's own map back. */
	if (nexus && !lg_ports_match(change->next->ports, nexus->port))
		new = (struct lg_snapshot){ .inventory = old.inventory, .policy = change->next };

	*before = lg_map_build(initiator, &old, node_acl);
	*after = lg_map_build(initiator, &new, node_acl);
	kvfree(node_acl);
	if (!*before || !*after)
		return false;
	if (nexus && READ_ONCE(nexus->barred))
		(*before)->count = 0;
	if (nexus && barred_after(change, nexus))
		(*after)->count = 0;

	for (unsigned int i = 0; i < (*after)->count; i++) {
		struct lg_lun *entry = &(*after)->luns[i];

		if (entry->access == LG_MOVED && reopens(change, initiator, entry->lun))
			entry->access = LG_READ_WRITE;
	}
	return true;
}
