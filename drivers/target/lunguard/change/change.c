// SPDX-License-Identifier: GPL-2.0
/* Staging a change. */
#include <linux/random.h>
#include <linux/slab.h>

#include "change/change.h"
#include "change/rescan.h"

#define to_edit(n)	rb_entry_safe(n, struct lg_edit, branch)

/**
 * lg_change_begin() - start a change, on a copy of the policy
 * @change:	to set up. Call lg_change_end() whatever this returns.
 * @coordinator: whose policy
 *
 * Context: Under the coordinator's mutex, as is all staging. May sleep.
 * Return: LG_OK or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_change_begin(struct lg_change *change, struct lg_coordinator *coordinator)
{
	lockdep_assert_held(&coordinator->lock);
	*change = (struct lg_change){
		.coordinator = coordinator,
		.now = lg_time_now(coordinator),
		.old = lg_policy(coordinator),
		.old_targets = coordinator->targets,
		.targets = coordinator->targets,
	};
	INIT_LIST_HEAD(&change->orders);
	INIT_LIST_HEAD(&change->quiet_orders);
	change->next = lg_policy_copy(change->old);
	return change->next ? LG_OK : LG_E_NO_MEMORY;
}

static void drop_edits(struct lg_change *change)
{
	struct lg_edit *edit, *next;

	rbtree_postorder_for_each_entry_safe(edit, next, &change->edits, branch) {
		lg_ace_put(edit->ace);
		lg_ace_put(edit->unexpired);
		kfree(edit);
	}
	change->edits = RB_ROOT;
}

/**
 * lg_change_end() - free a change, with whichever of the old and the new state is not in force
 * @change:	committed or not
 *
 * Context: Under the coordinator's mutex.
 */
void lg_change_end(struct lg_change *change)
{
	bool published = lg_policy(change->coordinator) == change->next;
	struct lg_order *order, *next;

	drop_edits(change);
	list_splice(&change->quiet_orders, &change->orders);
	list_for_each_entry_safe(order, next, &change->orders, node) {
		lg_target_put(order->target);
		kfree_sensitive(order);
	}
	lg_restore_free(change->restore);
	kfree_sensitive(change->override);
	lg_buf_free(&change->remarks);

	if (lg_change_moves_ports(change))
		lg_targets_free(published ? change->old_targets : change->targets);
	if (change->next)
		lg_policy_free(published ? change->old : change->next);
}

static int id_order(const void *id, const struct rb_node *node)
{
	return lg_id_compare(id, &rb_entry(node, struct lg_edit, branch)->ace->id);
}

static bool less(struct rb_node *a, const struct rb_node *b)
{
	return id_order(&to_edit(a)->ace->id, b) < 0;
}

struct lg_edit *lg_change_edit(const struct lg_change *change, const struct lg_id *id)
{
	return to_edit(rb_find(id, &change->edits, id_order));
}

/* The ACE of @id as the change has left it so far. */
const struct lg_ace *lg_change_ace(const struct lg_change *change, const struct lg_id *id)
{
	const struct lg_edit *edit = lg_change_edit(change, id);

	if (edit)
		return lg_ace_is_empty(edit->ace) ? NULL : edit->ace;
	return change->emptied ? NULL : lg_acl_find(change->old->acl, id);
}

/**
 * lg_change_set_ace() - stage an ACE in place of its host's
 * @change:	to which
 * @ace:	is taken over, even on failure. NULL stands for a failed allocation.
 * @keep_enrollments: as NOCNCL asks
 *
 * Context: Under the coordinator's mutex. May sleep.
 * Return: LG_OK, LG_E_LIMIT or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_change_set_ace(struct lg_change *change, struct lg_ace *ace,
				  bool keep_enrollments)
{
	struct lg_edit *edit;

	if (!ace)
		return LG_E_NO_MEMORY;
	if (!change->expires && lg_ace_is_too_large(ace, change->targets)) {
		lg_ace_put(ace);
		return LG_E_LIMIT;
	}
	lg_ace_inherit_expiries(ace, lg_change_ace(change, &ace->id), change->targets);

	edit = lg_change_edit(change, &ace->id);
	if (edit) {
		/* Deleting an ACE ends its enrollments, even if it is then added again. */
		edit->keep_enrollments &= keep_enrollments && !lg_ace_is_empty(edit->ace);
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

/* Take from @ace, which is its host's as the change has left it, the rights that are due. */
enum lg_refusal lg_change_expire(struct lg_change *change, struct lg_ace *ace)
{
	enum lg_refusal refusal;

	if (!ace->nr_expiries || !lg_is_due(ace->soonest, change->now))
		return LG_OK;
	change->expires = true;
	/* What a rule gives at a LUN that comes free is no reason to refuse. */
	change->may_clash = true;
	lg_ace_get(ace);
	refusal = lg_change_set_ace(change, lg_ace_without_due(ace, change->now), true);
	if (refusal)
		lg_ace_put(ace);
	else
		lg_change_edit(change, &ace->id)->unexpired = ace;
	return refusal;
}

/* Delete every ACE. Tokens end with their grants. */
static void delete_all_aces(struct lg_change *change)
{
	drop_edits(change);
	change->emptied = true;
}

/* Give the change @targets, which may be NULL from a failed allocation. */
static enum lg_refusal take_targets(struct lg_change *change, struct lg_targets *targets)
{
	if (!targets)
		return LG_E_NO_MEMORY;
	change->targets = targets;
	targets->needs_scan = true;
	return LG_OK;
}

/* Let ports change hands. Call before editing the ports or the claims. */
enum lg_refusal lg_change_open_ports(struct lg_change *change)
{
	return take_targets(change, lg_change_moves_ports(change) ? change->targets :
				    lg_targets_copy(change->old_targets));
}

/* Start from nothing, for a stored state in @format. Call before anything else is staged. */
enum lg_refusal lg_change_restore(struct lg_change *change, unsigned int format)
{
	const struct lg_targets *old = change->old_targets;
	struct lg_policy *next = change->next;

	change->restore = lg_restore_create(format);
	if (!change->restore)
		return LG_E_NO_MEMORY;
	change->restart_timer = true;
	delete_all_aces(change);
	next->settings = (struct lg_settings){ .durable = next->settings.durable,
					       .naa = next->settings.naa };
	lg_tokens_clear(&next->tokens);
	return take_targets(change, lg_targets_create(old, old->lock)) ?: lg_policy_unguard(next);
}

/**
 * lg_change_scan() - bring a change's target devices up to date, if its ports or claims were edited
 * @change:	the change
 *
 * Context: Under the coordinator's mutex. Takes the lock of the exports.
 * Return: LG_OK, or why the ports can't be placed.
 */
enum lg_refusal lg_change_scan(struct lg_change *change)
{
	struct lg_target_config *config, *next;
	enum lg_refusal refusal;

	if (!change->targets->needs_scan)
		return LG_OK;
	refusal = lg_scan_staged(change->coordinator, change->targets, change->next->ports,
				 change->restore ? NULL : change->old->acl);
	if (refusal)
		return refusal;
	list_for_each_entry_safe(config, next, &change->targets->stale, stale) {
		list_del_init(&config->stale);
		if (list_empty(&config->ports) && config != lg_first_config(change->targets))
			lg_config_remove(change->targets, config);
	}
	change->targets->needs_scan = false;
	return LG_OK;
}

static void renew_claims(struct lg_targets *targets, const void *device)
{
	struct lg_target_config *config;

	lg_for_each_config(config, targets)
		lg_claims_renew(&config->claims, device);
}

/*
 * Follow what LIO and other coordinators have done during the save of a change that moves ports.
 * Only the claims in force know which of two disks came first. Without memory, units are missing.
 */
void lg_change_catch_up(struct lg_change *change)
{
	struct lg_targets *fresh = change->restore ? NULL : lg_targets_copy(change->old_targets);
	const struct lg_order *order;

	if (fresh) {
		lg_targets_free(change->targets);
		change->targets = fresh;
		list_for_each_entry(order, &change->quiet_orders, node)
			if (order->type == LG_ORDER_CLAIM)
				renew_claims(fresh, order->device);
	}
	change->targets->needs_scan = true;
	lg_change_scan(change);
}

/* Give @device the NAA name and the default LUN of an owner that is absent. */
enum lg_refusal lg_change_claim(struct lg_change *change, const void *device)
{
	const struct lg_order order = { .type = LG_ORDER_CLAIM, .device = device };
	enum lg_refusal refusal = lg_change_order(change, &order) ?: lg_change_open_ports(change);
	const struct lg_target_config *config;
	const struct lg_unit *unit;

	if (refusal)
		return refusal;
	renew_claims(change->targets, device);
	refusal = lg_change_scan(change);
	lg_for_each_config(config, change->targets) {
		unit = refusal ? NULL : lg_unit_by_device(config->inventory, device);
		refusal = unit ? unit->fault : refusal;
	}
	return refusal;
}

enum lg_refusal lg_change_order(struct lg_change *change, const struct lg_order *order)
{
	struct lg_order *copy = kmemdup(order, sizeof(*order), GFP_KERNEL);
	bool is_quiet = order->type > LG_ORDER_LOGOUT;

	if (!copy)
		return LG_E_NO_MEMORY;
	if (copy->target)
		lg_target_get(copy->target);
	list_add_tail(&copy->node, is_quiet ? &change->quiet_orders : &change->orders);
	return LG_OK;
}

enum lg_refusal lg_change_suspend(struct lg_change *change, struct lg_id *host, bool suspends)
{
	enum lg_refusal refusal = lg_suspended_set(&change->next->suspended, host, suspends);
	const struct lg_order order = { .type = LG_ORDER_DRAIN_HOST, .id = *host };

	if (refusal || !suspends || change->restore)
		return refusal;
	return lg_change_order(change, &order);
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

void lg_change_disable(struct lg_change *change)
{
	struct lg_settings *settings = &change->next->settings;

	settings->key = 0;
	settings->lockout = 0;
	change->restart_timer = true;
	if (!settings->enabled)
		return;
	delete_all_aces(change);
	lg_tokens_clear(&change->next->tokens);
	settings->enabled = false;
	change->disabling = true;
	change->cleared_logs |= BIT(LG_LOG_INVALID_KEYS) | BIT(LG_LOG_CONFLICTS);
}
