// SPDX-License-Identifier: GPL-2.0
/* Staging a change. */
#include <linux/random.h>
#include <linux/slab.h>

#include "change/change.h"

#define to_edit(n)	rb_entry_safe(n, struct lg_edit, branch)

/* Start a transaction on a copy of the policy. Call lg_change_end() whatever this returns. */
enum lg_refusal lg_change_begin(struct lg_change *change, struct lg_coordinator *coordinator)
{
	lockdep_assert_held(&coordinator->lock);
	*change = (struct lg_change){
		.coordinator = coordinator,
		.old = lg_policy(coordinator),
		.old_inventory = lg_inventory(coordinator),
		.inventory = lg_inventory(coordinator),
		.old_claims = &coordinator->claims,
		.generation = coordinator->generation,
	};
	INIT_LIST_HEAD(&change->orders);
	INIT_LIST_HEAD(&change->recalled);
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		lg_log_init(&change->logs[i]);

	change->next = lg_policy_copy(change->old);
	return change->next ? LG_OK : LG_E_NO_MEMORY;
}

static void drop_edits(struct lg_change *change)
{
	struct lg_edit *edit, *next;

	rbtree_postorder_for_each_entry_safe(edit, next, &change->edits, branch) {
		lg_ace_put(edit->ace);
		kfree(edit);
	}
	change->edits = RB_ROOT;
}

/* Free whichever of the old and the new state is not in force. */
void lg_change_end(struct lg_change *change)
{
	bool committed = lg_policy(change->coordinator) == change->next;
	struct lg_order *order, *next;

	drop_edits(change);
	list_splice(&change->recalled, &change->orders);
	list_for_each_entry_safe(order, next, &change->orders, node)
		kfree_sensitive(order);
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		lg_log_clear(&change->logs[i]);
	kfree_sensitive(change->override);
	lg_claims_clear(&change->own_claims);
	lg_claims_clear(&change->claims);

	if (change->inventory != change->old_inventory)
		lg_inventory_free(committed ? change->old_inventory : change->inventory);
	if (change->next)
		lg_policy_free(committed ? change->old : change->next);
}

static int id_order(const void *id, const struct rb_node *node)
{
	return lg_id_compare(id, &rb_entry(node, struct lg_edit, branch)->ace->id);
}

static bool less(struct rb_node *a, const struct rb_node *b)
{
	return id_order(&to_edit(a)->ace->id, b) < 0;
}

const struct lg_edit *lg_change_edit(const struct lg_change *change, const struct lg_id *id)
{
	return to_edit(rb_find(id, &change->edits, id_order));
}

/* The ACE of @id as the change has left it so far. */
const struct lg_ace *lg_change_ace(const struct lg_change *change, const struct lg_id *id)
{
	const struct lg_edit *edit = lg_change_edit(change, id);

	if (edit)
		return edit->ace->all || edit->ace->count ? edit->ace : NULL;
	return change->emptied ? NULL : lg_acl_find(change->old->acl, id);
}

/*
 * Stage @ace in place of its host's. Takes over @ace, even on failure. It may be NULL, from a
 * failed allocation.
 */
enum lg_refusal lg_change_set_ace(struct lg_change *change, struct lg_ace *ace,
				  bool keep_enrollments)
{
	struct lg_edit *edit;

	if (!ace)
		return LG_E_NO_MEMORY;
	if (ace->count > LG_MAX_ACE_UNITS) {
		lg_ace_put(ace);
		return LG_E_LIMIT;
	}

	edit = to_edit(rb_find(&ace->id, &change->edits, id_order));
	if (edit) {
		/* Deleting an ACE ends its enrollments, even if it is then added again. */
		edit->keep_enrollments &= keep_enrollments && (edit->ace->all || edit->ace->count);
		lg_ace_put(edit->ace);
		edit->ace = ace;
		return LG_OK;
	}

	edit = kzalloc(sizeof(*edit), GFP_KERNEL);
	if (!edit) {
		lg_ace_put(ace);
		return LG_E_NO_MEMORY;
	}
	edit->ace = ace;
	edit->keep_enrollments = keep_enrollments;
	rb_add(&edit->branch, &change->edits, less);
	return LG_OK;
}

/* Rebuild the change's inventory. Call after editing @change->next->ports. */
enum lg_refusal lg_change_refresh_ports(struct lg_change *change)
{
	struct lg_inventory *inventory;

	lg_claims_clear(&change->claims);
	if (lg_claims_copy(&change->claims, change->old_claims))
		return LG_E_NO_MEMORY;
	inventory = lg_inventory_build(change->coordinator->topology, &change->next->ports,
				       &change->claims, change->coordinator->env->now());
	if (!inventory)
		return LG_E_NO_MEMORY;
	if (change->inventory != change->old_inventory)
		lg_inventory_free(change->inventory);
	change->inventory = inventory;
	change->has_claims = true;
	change->ports_changed = true;
	return LG_OK;
}

/* Give @device the NAA name and the default LUN of an owner that is absent. */
enum lg_refusal lg_change_claim(struct lg_change *change, const void *device)
{
	if (change->old_claims != &change->own_claims &&
	    lg_claims_copy(&change->own_claims, change->old_claims))
		return LG_E_NO_MEMORY;
	change->old_claims = &change->own_claims;
	lg_claims_renew(&change->own_claims, device);
	return lg_change_refresh_ports(change) ?:
	       lg_unit_by_device(change->inventory, device)->fault;
}

/* The claims as the change has left them so far. */
const struct lg_claims *lg_change_claims(const struct lg_change *change)
{
	return change->has_claims ? &change->claims : change->old_claims;
}

enum lg_refusal lg_change_order(struct lg_change *change, const struct lg_order *order)
{
	struct lg_order *copy = kmemdup(order, sizeof(*order), GFP_KERNEL);
	bool recalled = order->type != LG_ORDER_RELEASE && order->type != LG_ORDER_CANCEL;

	if (!copy)
		return LG_E_NO_MEMORY;
	list_add_tail(&copy->node, recalled ? &change->recalled : &change->orders);
	return LG_OK;
}

/*
 * Turn access controls on. The key is random until someone sets it: a key of 0 would be everyone's
 * first guess, and one from before is that of whichever host overrode it under 99-245r7.
 */
void lg_change_enable(struct lg_change *change)
{
	struct lg_settings *settings = &change->next->settings;

	if (settings->enabled)
		return;
	settings->enabled = true;
	do {
		settings->key = get_random_u64();
	} while (!settings->key);
}

/* Delete every ACE. Tokens end with their grants. */
void lg_change_empty(struct lg_change *change)
{
	drop_edits(change);
	change->emptied = true;
}

void lg_change_disable(struct lg_change *change)
{
	struct lg_settings *settings = &change->next->settings;

	settings->key = 0;
	settings->lockout = 0;
	change->restart_timer = true;
	if (!settings->enabled)
		return;
	lg_change_empty(change);
	lg_tokens_clear(&change->next->tokens);
	settings->enabled = false;
	change->disabling = true;
	change->replaced_logs |= BIT(LG_LOG_INVALID_KEYS) | BIT(LG_LOG_CONFLICTS);
}
