// SPDX-License-Identifier: GPL-2.0
/* Turning a staged change into a whole policy, and finding every reason to refuse it. */
#include <linux/slab.h>

#include "change/change.h"
#include "change/exposure.h"
#include "mapping/enrollment.h"
#include "nexus/registry.h"

/* What has expired since a state was stored must not be in force even for a moment. */
static enum lg_refusal expire_restored(struct lg_change *change)
{
	struct rb_node *node = change->restore ? rb_first(&change->edits) : NULL;
	enum lg_refusal refusal = LG_OK;

	for (; node && !refusal; node = rb_next(node))
		refusal = lg_change_expire(change, rb_entry(node, struct lg_edit, branch)->ace);
	return refusal;
}

/* Both the old ACL and the edits are sorted, so one pass merges them. */
static enum lg_refusal merge_edits(struct lg_change *change)
{
	const struct lg_acl *old = change->old->acl;
	unsigned int carried = change->emptied ? 0 : old->count;
	unsigned int capacity = carried, i = 0;
	struct rb_node *node;
	struct lg_acl *acl;

	if (RB_EMPTY_ROOT(&change->edits) && !change->emptied)
		return LG_OK;
	for (node = rb_first(&change->edits); node; node = rb_next(node))
		capacity++;
	acl = lg_acl_alloc(capacity);
	if (!acl)
		return LG_E_NO_MEMORY;

	for (node = rb_first(&change->edits); node; node = rb_next(node)) {
		struct lg_ace *ace = rb_entry(node, struct lg_edit, branch)->ace;
		int order;

		while (i < carried && (order = lg_id_compare(&old->aces[i]->id, &ace->id)) <= 0) {
			if (order)
				acl->aces[acl->count++] = lg_ace_get(old->aces[i]);
			i++;
		}
		if (!lg_ace_is_empty(ace))
			acl->aces[acl->count++] = lg_ace_get(ace);
	}
	while (i < carried)
		acl->aces[acl->count++] = lg_ace_get(old->aces[i++]);
	for (i = 0; i < acl->count; i++)
		acl->nr_expiries += acl->aces[i]->nr_expiries;

	lg_acl_put(change->next->acl);
	change->next->acl = acl;
	return LG_OK;
}

static enum lg_refusal check_acl(const struct lg_acl *acl, enum lg_wire_format format)
{
	unsigned int mappings = 0;

	if (acl->count > LG_MAX_ACES || acl->nr_expiries > LG_MAX_EXPIRIES)
		return LG_E_LIMIT;
	for (unsigned int i = 0; i < acl->count; i++) {
		const struct lg_id *id = &acl->aces[i]->id;

		if (id->length > lg_formats[format].max_name)
			return LG_E_BAD_HOST;
		/* No initiator port may match two ACEs. */
		if (!id->has_isid && i + 1 < acl->count &&
		    !lg_id_compare_hosts(id, &acl->aces[i + 1]->id))
			return LG_E_HOST_OVERLAP;
		mappings += acl->aces[i]->count;
	}
	return mappings > LG_MAX_MAPPINGS ? LG_E_LIMIT : LG_OK;
}

static bool clashes(const struct lg_change *change, struct lg_initiator *initiator,
		    const struct lg_view *view)
{
	const struct lg_inventory *inventory = lg_inventory_after(change, initiator);
	const struct lg_tokens *tokens = &change->next->tokens;
	struct lg_mapping pair[2];

	return (view->access && lg_aces_conflict(view->ace, view->access, inventory, pair)) ||
	       lg_proxies_collide(initiator, view->ace, inventory, tokens) ||
	       lg_proxies_collide(initiator, view->access, inventory, tokens);
}

static bool has_conflict(const struct lg_change *change, struct lg_initiator *initiator)
{
	const struct lg_view old = lg_view_of(initiator);
	struct lg_view view = lg_change_view(change, initiator);

	if (change->may_clash ||
	    (view.ace == old.ace && view.access == old.access && view.merges >= old.merges))
		return false;
	if (!view.merges)
		return clashes(change, initiator, &view);
	/* A port that has enrolled in part must not block its administrator. */
	if (clashes(change, initiator, &old))
		return false;
	/* Nor may a grant end an enrollment unasked, by taking one of its LUNs. */
	if (old.access && lg_acl_find(change->next->acl, &old.access->id) == old.access &&
	    list_empty(&change->orders))
		view.access = old.access;
	return clashes(change, initiator, &view);
}

/* Once a port is unguarded, nothing could keep a host's writes from following a moved LUN. */
static enum lg_refusal check_departure(const struct lg_change *change, struct lg_nexus *nexus)
{
	enum lg_refusal refusal = LG_E_NO_MEMORY;
	struct lg_map *before, *after;

	if (change->force || !lg_change_moves_ports(change) || !lg_nexus_is_connected(nexus) ||
	    lg_ports_match(change->next->ports, nexus->port))
		return LG_OK;
	if (lg_change_maps(change, nexus->initiator, nexus, &before, &after)) {
		refusal = LG_OK;
		for (const struct lg_lun *entry = after->luns; entry < lg_map_end(after); entry++)
			if (entry->access == LG_MOVED)
				refusal = LG_E_MOVED;
	}
	kvfree(before);
	kvfree(after);
	return refusal;
}

static enum lg_refusal check_initiators(const struct lg_change *change)
{
	struct lg_initiator *initiator;
	enum lg_refusal refusal;
	struct lg_nexus *nexus;

	lg_for_each_initiator(initiator, change->coordinator) {
		if (has_conflict(change, initiator))
			return LG_E_ACL_CONFLICT;
		lg_for_each_nexus(nexus, initiator) {
			refusal = check_departure(change, nexus);
			if (refusal)
				return refusal;
		}
		cond_resched();
	}
	return LG_OK;
}

/* Return: DLgeneration after @change, which is prepared and has not set it yet. */
u32 lg_change_generation(const struct lg_change *change)
{
	u32 present = change->coordinator->generation;

	if (!change->next->settings.enabled)
		return 0;
	if (change->restore && !change->old->settings.enabled)
		return change->restore->generation +
		       (change->restore->digest != change->targets->digest);
	if (change->restore)
		return present + 1;
	if (change->disabling || !change->old->settings.enabled)
		return 1;
	return present + (change->targets->digest != change->old_targets->digest);
}

/* While restoring, @change->next has that of the stored state. */
static u64 next_revision(const struct lg_change *change)
{
	u64 latest = max(change->old->revision, change->next->revision);

	if (change->restore)
		return latest + (!change->restore->is_loaded || change->expires);
	return latest + lg_policy_differs(change->old, change->next);
}

/**
 * lg_change_prepare() - finish the new policy, and look for every reason to refuse it
 * @change:	with all staged. Call once.
 *
 * Context: Under the coordinator's mutex. May sleep.
 * Return: LG_OK, or the refusal. After LG_OK or LG_E_MOVED, effects.c may be asked.
 */
enum lg_refusal lg_change_prepare(struct lg_change *change)
{
	struct lg_policy *next = change->next;
	enum lg_refusal refusal;

	if (change->old->settings.destroyed && !next->settings.destroyed)
		return LG_E_DESTROYED;
	if (change->restore)
		lg_targets_index_claims(change->targets);
	refusal = lg_change_scan(change) ?: expire_restored(change) ?: merge_edits(change) ?:
		  lg_login_rules_finish(next->login_rules, change->old->login_rules,
					lg_change_is_loaded(change));
	if (!refusal && change->restore && !change->restore->is_loaded)
		refusal = lg_protections_keep_keys(&next->protections, &change->old->protections);
	if (!refusal && (next->acl != change->old->acl ||
			 next->settings.wire_format != change->old->settings.wire_format))
		refusal = check_acl(next->acl, next->settings.wire_format);
	if (!refusal && next->acl != change->old->acl)
		refusal = lg_tokens_follow(&next->tokens, next->acl,
					   change->restore ? NULL : change->old->acl,
					   change->targets);
	if (!refusal && lg_change_moves_ports(change))
		refusal = lg_registry_check(change->coordinator, next);
	if (!refusal && lg_change_exposes(change))
		refusal = LG_E_EXPOSED;
	next->revision = next_revision(change);
	if (next->annotation != change->old->annotation)
		next->annotated = next->revision;
	return refusal ?: check_initiators(change);
}
