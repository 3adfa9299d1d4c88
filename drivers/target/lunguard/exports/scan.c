// SPDX-License-Identifier: GPL-2.0
/*
 * Rebuilding the inventories that a change of the exports, or of the ports, concerns. Those are the
 * device of the port and the devices that have an NAA name in common with it, so the work does not
 * grow with the number of others.
 */
#include <linux/slab.h>
#include <linux/sort.h>

#include "exports/scan.h"
#include "lib/order.h"

static void mark(struct lg_targets *targets, struct lg_target_config *config)
{
	if (list_empty(&config->stale))
		list_add_tail(&config->stale, &targets->stale);
}

static void mark_port(struct lg_targets *targets, const char *port)
{
	const struct lg_tport *tport = lg_tport_find(targets, port);

	if (tport)
		mark(targets, tport->config);
}

static void mark_claimants(struct lg_targets *targets, const struct lg_naa *naa)
{
	const struct lg_claim *claim;

	lg_for_each_claim(claim, targets, naa)
		mark(targets, claim->config);
}

/* Return: how many exports @config has, which go to @exports unless that is NULL. */
static size_t gather_exports(const struct lg_scan *scan, const struct lg_target_config *config,
			     const struct lg_export **exports)
{
	const struct lg_tport *tport;
	const struct lg_export *export;
	size_t count = 0;

	list_for_each_entry(tport, &config->ports, node) {
		lg_for_each_export_at(export, scan->exports, tport->name) {
			if (exports)
				exports[count] = export;
			else
				mark_claimants(scan->targets, &export->naa);
			count++;
		}
	}
	return count;
}

/* Add the devices that contest a name with a stale one. Return: the room for all their lists. */
static size_t close_over_names(const struct lg_scan *scan)
{
	const struct lg_target_config *config;
	size_t room = 0;

	list_for_each_entry(config, &scan->targets->stale, stale) {
		room += 2 * (gather_exports(scan, config, NULL) + 1);
		for (unsigned int i = 0; i < config->claims.count; i++)
			mark_claimants(scan->targets, &config->claims.all[i].naa);
		cond_resched();
	}
	return room;
}

static int export_order(const void *a, const void *b)
{
	const struct lg_export *x = *(struct lg_export *const *)a;
	const struct lg_export *y = *(struct lg_export *const *)b;

	return lg_compare((uintptr_t)x->device, (uintptr_t)y->device) ?:
	       lg_compare(x->lun, y->lun) ?: strcmp(x->port, y->port);
}

/* Fill @lists, which is zeroed, with two for each device: all exports, and those with a serial. */
static enum lg_refusal gather_claims(const struct lg_scan *scan, const struct lg_export **lists,
				     struct lg_claims *claims)
{
	struct lg_target_config *config;

	list_for_each_entry(config, &scan->targets->stale, stale) {
		size_t count = gather_exports(scan, config, lists), nr_named = 0;
		const struct lg_export **named = lists + count + 1;

		sort(lists, count, sizeof(*lists), export_order, NULL);
		for (size_t i = 0; i < count; i++)
			if (lists[i]->serial[0])
				named[nr_named++] = lists[i];
		if (lg_claims_gather(claims, config, &config->claims, named, scan->now))
			return LG_E_NO_MEMORY;
		lists = named + count + 1;
	}
	return LG_OK;
}

/* Copy the claims of @config, which are together in @all, to @own. */
static enum lg_refusal take_own(struct lg_claims *own, const struct lg_claims *all,
				const struct lg_target_config *config)
{
	unsigned int first = 0, end = all->count;

	while (first < end) {
		unsigned int middle = first + (end - first) / 2;

		if ((uintptr_t)all->all[middle].config < (uintptr_t)config)
			first = middle + 1;
		else
			end = middle;
	}
	while (end < all->count && all->all[end].config == config)
		end++;
	return end > first ? lg_claims_append(own, &all->all[first], end - first) : LG_OK;
}

static bool is_exposed(const struct lg_scan *scan, const struct lg_unit *unit)
{
	const struct lg_export *export;

	lg_for_each_export_of(export, scan->exports, &unit->naa, unit->export->device)
		if (!lg_tport_find(scan->targets, export->port))
			return true;
	return false;
}

static enum lg_refusal rebuild(struct lg_scan *scan, struct lg_target_config *config,
			       const struct lg_export *const *exports, const struct lg_claims *all)
{
	struct lg_targets *targets = scan->targets;
	struct lg_inventory *inventory = NULL;
	struct lg_claims own = {};

	if (!take_own(&own, all, config))
		inventory = lg_inventory_build(exports, &own);
	if (inventory) {
		inventory->holds_all = targets->is_single;
		for (unsigned int i = 0; i < inventory->count; i++)
			inventory->units[i].exposed = is_exposed(scan, &inventory->units[i]);
		scan->must_save |= !lg_claims_store_alike(&own, &config->claims);
		lg_config_set(targets, config, inventory, &own);
	}
	lg_claims_clear(&own);
	return inventory ? LG_OK : LG_E_NO_MEMORY;
}

/* What can be told only once all stale devices have their claims. */
static void note_sharing_and_idleness(const struct lg_scan *scan, struct lg_target_config *config)
{
	struct lg_targets *targets = scan->targets;
	bool idle = !config->inventory->count && config != lg_first_config(targets);
	const struct lg_claim *other;

	for (unsigned int i = 0; i < config->claims.count; i++)
		lg_for_each_claim(other, targets, &config->claims.all[i].naa)
			config->inventory->shares |=
				other->config != config &&
				other->backstore == config->claims.all[i].backstore;
	if (idle == list_empty(&config->idle)) {
		lg_config_set_idle(targets, config, idle);
		config->idle_since = scan->now;
	}
}

static bool is_single(const struct lg_scan *scan)
{
	const struct lg_target_config *config;

	if (scan->has_wildcards)
		return false;
	lg_for_each_config(config, scan->targets)
		if (config != lg_first_config(scan->targets) && !list_empty(&config->ports))
			return false;
	return true;
}

static enum lg_refusal settle(struct lg_scan *scan)
{
	struct lg_targets *targets = scan->targets;
	const struct lg_export **lists, **exports;
	struct lg_claims claims = {};
	struct lg_target_config *config;
	enum lg_refusal refusal;

	if (targets->is_single != is_single(scan)) {
		targets->is_single = !targets->is_single;
		mark(targets, lg_first_config(targets));
	}
	if (list_empty(&targets->stale))
		return LG_OK;
	lists = kvcalloc(close_over_names(scan), sizeof(*lists), GFP_KERNEL);
	refusal = lists ? gather_claims(scan, lists, &claims) : LG_E_NO_MEMORY;
	if (!refusal)
		lg_claims_settle(&claims, scan->is_granted, scan, scan->now);

	exports = lists;
	list_for_each_entry(config, &targets->stale, stale) {
		size_t count = 0;

		refusal = refusal ?: rebuild(scan, config, exports, &claims);
		if (refusal)
			break;
		while (exports[count])
			count++;
		exports += 2 * (count + 1);
		cond_resched();
	}
	lg_claims_clear(&claims);
	kvfree(lists);
	return refusal;
}

/* Without memory the stale devices have no units, since theirs may be gone. */
static enum lg_refusal end_scan(struct lg_scan *scan, enum lg_refusal refusal)
{
	struct lg_target_config *config;

	refusal = refusal ?: settle(scan);
	list_for_each_entry(config, &scan->targets->stale, stale) {
		if (refusal)
			lg_config_set(scan->targets, config, &lg_no_inventory, NULL);
		else
			note_sharing_and_idleness(scan, config);
	}
	scan->targets->is_partial |= refusal || scan->exports->is_partial;
	return refusal;
}

/**
 * lg_scan_all() - go through all ports, as after a change of those that are guarded
 * @scan:	what to bring up to date
 *
 * Context: Under the coordinator's mutex and the lock of the exports. May sleep.
 * Return: LG_OK, or why the target devices are now partial.
 */
enum lg_refusal lg_scan_all(struct lg_scan *scan)
{
	struct lg_targets *targets = scan->targets;
	const struct lg_export *export;
	enum lg_refusal refusal = LG_OK;
	struct lg_tport *tport, *next;
	struct lg_target_config *config;
	enum lg_port_match match;
	const char *last = "";

	targets->is_partial = false;
	lg_for_each_config(config, targets) {
		list_for_each_entry_safe(tport, next, &config->ports, node) {
			if (scan->match(scan, tport->name))
				continue;
			lg_tport_remove(targets, tport);
			scan->must_save = true;
		}
	}
	lg_for_each_export_at(export, scan->exports, NULL) {
		match = strcmp(export->port, last) ? scan->match(scan, export->port) : 0;
		if (match && !refusal)
			refusal = lg_place_port(scan, export->port, match);
		last = export->port;
		cond_resched();
	}
	lg_for_each_config(config, targets)
		mark(targets, config);
	return end_scan(scan, refusal);
}

/* Follow the coming or the going of @export, on any port. */
enum lg_refusal lg_scan_export(struct lg_scan *scan, const struct lg_export *export)
{
	enum lg_port_match match = scan->match(scan, export->port);
	enum lg_refusal refusal = LG_OK;
	const struct lg_export *other;

	/* Both the device that the port was in and the one that it is in now. */
	mark_port(scan->targets, export->port);
	if (match && lg_next_export_at(scan->exports, export->port, NULL))
		refusal = lg_place_port(scan, export->port, match);
	mark_port(scan->targets, export->port);
	lg_for_each_export_of(other, scan->exports, &export->naa, export->device)
		mark_port(scan->targets, other->port);
	return end_scan(scan, refusal);
}
