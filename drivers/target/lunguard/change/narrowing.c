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

/* Note what concerns every initiator port. @rekeyed: a unit's keys or attributes are new. */
void lg_narrowing_note(struct lg_change *change, bool rekeyed)
{
	const struct lg_settings *old = &change->old->settings, *new = &change->next->settings;

	change->narrows_all = rekeyed || change->ports_changed || change->emptied ||
			      change->restoring || old->enabled != new->enabled ||
			      (change->must_drain && change->coordinator->undrained) ||
			      old->monitor != new->monitor || touches_enrollments(change) ||
			      !lg_tokens_extend(&change->next->tokens, &change->old->tokens);
}

/* Note that @initiator is about to get @view. */
void lg_narrowing_note_view(struct lg_change *change, struct lg_initiator *initiator,
			    const struct lg_view *view)
{
	/* Under 99-245r7 a TransportID's grant displaces what an AccessID or a token gave. */
	bool may_displace = view->merges && view->ace != initiator->view.ace &&
			    (initiator->view.access || !xa_empty(&initiator->proxies));

	if (!may_displace && keeps_writing(initiator->view.ace, view->ace, change->inventory))
		return;
	initiator->narrowed = change->coordinator->changes + 1;
	change->narrows_some = true;
}

/*
 * Tell whether @initiator may have lost a right to write. For a change that has been published. A
 * NULL @initiator stands for any.
 */
bool lg_change_narrows(const struct lg_change *change, const struct lg_initiator *initiator)
{
	return change->narrows_all ||
	       (initiator ? initiator->narrowed == change->coordinator->changes :
			    change->narrows_some);
}
