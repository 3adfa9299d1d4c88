// SPDX-License-Identifier: GPL-2.0
/*
 * Whether a change takes a right to write away. A write may date from before its host became
 * pending or the target withdrew its LUN, so this compares policies and not what hosts have now.
 * When in doubt it does, which costs only a wait.
 */
#include "change/change.h"
#include "lib/order.h"

static bool keeps_writing(const struct lg_ace *old, const struct lg_ace *new,
			  const struct lg_inventory *inventory)
{
	struct lg_mapping was, is;

	if (old && old->all)
		return new && new->all;
	lg_for_each_mapping(&was, old, inventory)
		if (!was.read_only && (!lg_ace_at_lun(new, inventory, was.lun, &is) ||
				       is.read_only || !lg_naa_equal(&is.naa, &was.naa)))
			return false;
	return true;
}

/* A port that was enrolled when it sent its write may not be any more. */
static bool touches_enrollments(const struct lg_change *change)
{
	const struct lg_order *order;

	list_for_each_entry(order, &change->orders, node)
		if (order->type == LG_ORDER_CANCEL)
			return true;
	for (struct rb_node *node = rb_first(&change->edits); node; node = rb_next(node)) {
		const struct lg_id *id = &rb_entry(node, struct lg_edit, branch)->ace->id;

		if (id->kind == LG_ID_ACCESS && lg_acl_find(change->old->acl, id))
			return true;
	}
	return change->flush;
}

/* Note that any port may have lost a right at the target devices that have @naa. */
void lg_narrowing_note_unit(struct lg_change *change, const struct lg_naa *naa)
{
	const struct lg_section *section;

	lg_for_each_home(section, change->catalog, naa)
		section->target->all_narrowed = change->coordinator->changes + 1;
}

static bool is_undrained(const struct lg_change *change, const struct lg_order *order)
{
	const struct lg_section *section;

	if (order->type == LG_ORDER_DRAIN)
		lg_for_each_home(section, change->catalog, &order->naa)
			if (section->target->undrained)
				return true;
	return false;
}

/* Whether some change has given up waiting for a write that it forbids. */
bool lg_is_draining(const struct lg_catalog *catalog)
{
	const struct lg_section *section;

	lg_for_each_section(section, catalog)
		if (section->target->undrained)
			return true;
	return false;
}

/* Whether a port outside the coordinator leads to one of its units. */
bool lg_has_exposed_units(const struct lg_catalog *catalog)
{
	const struct lg_section *section;

	lg_for_each_section(section, catalog)
		for (unsigned int i = 0; i < section->inventory->count; i++)
			if (section->inventory->units[i].exposed)
				return true;
	return false;
}

/* Note what concerns more than one host. */
void lg_narrowing_note(struct lg_change *change)
{
	const struct lg_settings *old = &change->old->settings, *new = &change->next->settings;
	const struct lg_tokens *tokens = &change->old->tokens;
	const struct lg_order *order;

	change->narrows_all = change->ports_changed || change->emptied || change->restoring ||
			      change->catalog->is_partial || old->enabled != new->enabled ||
			      old->monitor != new->monitor ||
			      old->wire_format != new->wire_format ||
			      change->old->protections.global != change->next->protections.global ||
			      touches_enrollments(change) ||
			      (change->suspends && lg_is_draining(change->catalog));
	/* A change keeps the order of the tokens that it leaves as they are. */
	for (unsigned int i = 0, j = 0; i < tokens->count; i++) {
		const struct lg_tokens *next = &change->next->tokens;

		if (j < next->count && next->all[j] == tokens->all[i]) {
			j++;
			continue;
		}
		j += j < next->count && next->all[j]->value == tokens->all[i]->value;
		lg_narrowing_note_unit(change, &tokens->all[i]->naa);
	}
	list_for_each_entry(order, &change->recalled, node)
		if (is_undrained(change, order))
			lg_narrowing_note_unit(change, &order->naa);
}

/* Whether no forbidden write can land on the units that @change has asked about. */
bool lg_change_has_drained(const struct lg_change *change)
{
	const struct lg_order *order;

	list_for_each_entry(order, &change->recalled, node)
		if (is_undrained(change, order))
			return false;
	return !change->suspends || !lg_is_draining(change->catalog);
}

/* Note that @initiator is about to get @view. */
void lg_narrowing_note_view(struct lg_change *change, struct lg_initiator *initiator,
			    const struct lg_view *view)
{
	/* Under 99-245r7 a TransportID's grant displaces what an AccessID or a token gave. */
	bool may_displace = view->merges && view->ace != initiator->view.ace &&
			    (initiator->view.access || !xa_empty(&initiator->proxies));

	if (!may_displace && view->suspended <= initiator->view.suspended &&
	    keeps_writing(initiator->view.ace, view->ace, lg_inventory_after(change, initiator)))
		return;
	initiator->narrowed = change->coordinator->changes + 1;
	initiator->target->narrowed = initiator->narrowed;
}

/*
 * Tell whether some initiator port at @target, or with @for_all each, may have lost a right to
 * write. For a change that has been published.
 */
bool lg_change_narrows_at(const struct lg_change *change, const struct lg_target *target,
			  bool for_all)
{
	unsigned long changes = change->coordinator->changes;

	return change->narrows_all || target->all_narrowed == changes ||
	       (!for_all && target->narrowed == changes);
}

/* The same for one port. */
bool lg_change_narrows(const struct lg_change *change, const struct lg_initiator *initiator)
{
	return lg_change_narrows_at(change, initiator->target, true) ||
	       initiator->narrowed == change->coordinator->changes;
}
