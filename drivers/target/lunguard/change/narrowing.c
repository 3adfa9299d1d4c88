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
	const struct lg_target_config *config;

	lg_for_each_config_with(config, change->targets, naa)
		config->target->narrowed = true;
}

/* Note that @initiator is about to get @view. */
void lg_narrowing_note_view(struct lg_change *change, struct lg_initiator *initiator,
			    const struct lg_view *view)
{
	/* Under 99-245r7 a TransportID's grant displaces what an AccessID or a token gave. */
	bool may_displace = view->merges && view->ace != initiator->view.ace &&
			    (initiator->view.access || !xa_empty(&initiator->proxies));

	initiator->narrowed = may_displace || view->suspended > initiator->view.suspended ||
			      !keeps_writing(initiator->view.ace, view->ace,
					     lg_inventory_after(change, initiator));
}

static bool narrows_all(const struct lg_change *change)
{
	const struct lg_settings *old = &change->old->settings, *new = &change->next->settings;

	return lg_change_moves_ports(change) || change->emptied || change->targets->is_partial ||
	       old->enabled != new->enabled || old->monitor != new->monitor ||
	       old->wire_format != new->wire_format ||
	       change->old->protections.global != change->next->protections.global ||
	       touches_enrollments(change);
}

/* Return: the next token from *@i on that @change ends or alters. The others keep their order. */
static const struct lg_token *next_lost_token(const struct lg_change *change, unsigned int *i,
					      unsigned int *j)
{
	const struct lg_tokens *old = &change->old->tokens, *new = &change->next->tokens;

	while (*i < old->count) {
		const struct lg_token *was = old->all[(*i)++];
		const struct lg_token *is = *j < new->count ? new->all[*j] : NULL;

		*j += is && is->value == was->value;
		if (is != was)
			return was;
	}
	return NULL;
}

static void note_tokens(struct lg_change *change)
{
	const struct lg_token *token;

	for (unsigned int i = 0, j = 0; (token = next_lost_token(change, &i, &j));)
		lg_narrowing_note_unit(change, &token->naa);
}

/* A host can get these rights without a change, and so may have sent a new write under one. */
static bool ends_a_regained_right(const struct lg_change *change,
				  const struct lg_initiator *initiator)
{
	const struct lg_token *token;

	for (unsigned int i = 0, j = 0; (token = next_lost_token(change, &i, &j));)
		if (lg_naa_equal(&token->naa, &initiator->draining.unit))
			return true;
	if (change->old->protections.global != change->next->protections.global &&
	    lg_protection_find(&change->next->protections, &initiator->draining.unit))
		return true;
	return READ_ONCE(initiator->draining.has_enrolled) && touches_enrollments(change);
}

static bool asks_about(const struct lg_order *order, struct lg_initiator *initiator)
{
	bool has_unit = initiator->draining.has_more ||
			lg_naa_equal(&initiator->draining.unit, &order->naa);

	if (order->type == LG_ORDER_DRAIN_UNIT)
		return has_unit;
	return (order->type == LG_ORDER_DRAIN_HOST ||
		(order->type == LG_ORDER_DRAIN_BOTH && has_unit)) &&
	       lg_order_concerns(order, initiator);
}

/* Whether @change is about a write of @initiator that an earlier one has forbidden already. */
static bool takes_again(const struct lg_change *change, struct lg_initiator *initiator)
{
	const struct lg_ace *old = lg_acl_match(change->old->acl, &initiator->id);
	const struct lg_inventory *inventory = lg_inventory_of(initiator);
	const struct lg_naa *unit = &initiator->draining.unit;
	const struct lg_order *order;
	struct lg_mapping was, is;

	list_for_each_entry(order, &change->quiet_orders, node)
		if (asks_about(order, initiator))
			return true;
	if (change->emptied || ends_a_regained_right(change, initiator) ||
	    lg_protection_find(&change->old->protections, unit) !=
	    lg_protection_find(&change->next->protections, unit))
		return true;
	return lg_ace_of_unit(old, inventory, unit, &was) &&
	       (!lg_ace_of_unit(initiator->view.ace, inventory, unit, &is) ||
		is.read_only > was.read_only);
}

/* Start draining the initiator ports that may have lost a right. The last step of publishing. */
void lg_narrowing_mark(struct lg_change *change)
{
	struct lg_coordinator *coordinator = change->coordinator;
	bool all = narrows_all(change);
	struct lg_initiator *initiator;

	note_tokens(change);
	lg_for_each_initiator(initiator, coordinator) {
		struct lg_draining *state = &initiator->draining;
		bool again = (state->is_stuck || state->has_more) && takes_again(change, initiator);

		if (again)
			state->is_stuck = false;
		if ((again || all || initiator->narrowed || initiator->target->narrowed) &&
		    !list_empty(&initiator->nexuses)) {
			spin_lock_irq(&coordinator->state_lock);
			lg_initiator_start_draining(initiator);
			spin_unlock_irq(&coordinator->state_lock);
		}
		initiator->narrowed = false;
		cond_resched();
	}
	/* Where there is no initiator port the flag stays, and costs the first one a round. */
	lg_for_each_initiator(initiator, coordinator)
		initiator->target->narrowed = false;
}
