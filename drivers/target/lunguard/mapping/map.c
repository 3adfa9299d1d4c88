// SPDX-License-Identifier: GPL-2.0
/* An initiator port's LUN map: the union of its two ACEs and its proxy LUNs. */
#include <linux/bsearch.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "lib/order.h"
#include "mapping/enrollment.h"
#include "mapping/map.h"
#include "mapping/moved.h"

struct builder {
	struct lg_map *map;
	struct lg_initiator *initiator;
	const struct lg_snapshot *snapshot;
	const struct lg_node_acl *node_acl;
};

static int lun_order(const void *a, const void *b)
{
	return lg_compare(((const struct lg_lun *)a)->lun, ((const struct lg_lun *)b)->lun);
}

static bool has_moved(const struct builder *b, const struct lg_lun *entry)
{
	return lg_lun_has_moved(b->initiator, b->snapshot, entry->lun, &entry->naa);
}

static void add(const struct builder *b, struct lg_lun entry)
{
	if (has_moved(b, &entry))
		entry.access = LG_MOVED;
	if (!WARN_ON_ONCE(b->map->count == b->map->capacity))
		b->map->luns[b->map->count++] = entry;
}

static void add_granted(const struct builder *b, const struct lg_grant *grant)
{
	const struct lg_unit *unit = lg_unit_by_naa(b->snapshot->inventory, &grant->mapping.naa);
	struct lg_lun entry = { grant->mapping.lun, grant->mapping.naa, grant->source };
	bool enforces = !b->snapshot->view.monitoring;
	const struct lg_mapped_lun *mapped = NULL;

	if (unit && b->node_acl)
		mapped = lg_node_acl_find(b->node_acl, unit->export->device);
	if (!unit || (b->node_acl && !mapped))
		return;
	entry.device = unit->export->device;
	if (grant->pending && enforces)
		entry.access = LG_PENDING;
	else if ((grant->mapping.read_only && enforces) || (mapped && mapped->read_only))
		entry.access = LG_READ_ONLY;
	add(b, entry);
}

static void add_enabled(const struct builder *b)
{
	const struct lg_inventory *inventory = b->snapshot->inventory;
	const struct lg_view *view = &b->snapshot->view;
	struct lg_mapping mapping, other;
	const struct lg_proxy *proxy;
	struct lg_grant grant;
	unsigned long lun;

	lg_for_each_mapping(&mapping, view->ace, inventory)
		if (lg_resolve(b->initiator, view, inventory, mapping.lun, &grant))
			add_granted(b, &grant);
	lg_for_each_mapping(&mapping, view->access, inventory)
		if (!lg_ace_at_lun(view->ace, inventory, mapping.lun, &other) &&
		    lg_resolve(b->initiator, view, inventory, mapping.lun, &grant) &&
		    grant.source == LG_BY_ACCESS_ID)
			add_granted(b, &grant);

	xa_for_each(&b->initiator->proxies, lun, proxy) {
		const struct lg_token *token;

		token = lg_tokens_find(&b->snapshot->policy->tokens, proxy->token);
		if (token && lg_resolve(b->initiator, view, inventory, lun, &grant) &&
		    grant.source == LG_BY_PROXY) {
			grant.mapping.read_only = token->read_only;
			add_granted(b, &grant);
		}
	}
}

/* In monitor mode a grant keeps its LUN, unless that is closed as moved. */
static void add_native(const struct builder *b, unsigned int nr_granted, struct lg_lun entry)
{
	struct lg_lun *granted = bsearch(&entry, b->map->luns, nr_granted, sizeof(entry),
					 lun_order);

	if (!granted)
		add(b, entry);
	else if (granted->access == LG_MOVED && !has_moved(b, &entry))
		*granted = entry;
}

/* What the target shows the host, under the target's numbers. */
static void add_all_native(const struct builder *b)
{
	const struct lg_inventory *inventory = b->snapshot->inventory;
	const struct lg_unit *units = inventory->units;
	unsigned int nr_granted = b->map->count;

	for (unsigned int i = 0; !b->node_acl && i < inventory->count; i++)
		add_native(b, nr_granted, (struct lg_lun){ units[i].default_lun, units[i].naa });

	for (unsigned int i = 0; b->node_acl && i < b->node_acl->count; i++) {
		const struct lg_mapped_lun *mapped = &b->node_acl->luns[i];
		const struct lg_unit *unit = lg_unit_by_device(inventory, mapped->device);
		struct lg_lun entry = {
			.lun = mapped->lun,
			.device = mapped->device,
			.access = mapped->read_only ? LG_READ_ONLY : LG_READ_WRITE,
		};

		if (unit)
			entry.naa = unit->naa;
		add_native(b, nr_granted, entry);
	}
}

static void fill(const struct builder *b)
{
	const struct lg_view *view = &b->snapshot->view;

	if (view->enabled) {
		add_enabled(b);
		sort(b->map->luns, b->map->count, sizeof(b->map->luns[0]), lun_order, NULL);
	}
	if (!view->enabled || view->monitoring) {
		add_all_native(b);
		sort(b->map->luns, b->map->count, sizeof(b->map->luns[0]), lun_order, NULL);
	}
}

/* Each unit can be in both ACEs, and in monitor mode at the target's own LUN too. */
static struct lg_map *alloc_map(unsigned int units)
{
	unsigned int capacity = 3 * units + LG_MAX_PROXY_LUNS;
	struct lg_map *map = kvmalloc(struct_size(map, luns, capacity), GFP_KERNEL);

	if (map) {
		map->capacity = capacity;
		map->count = 0;
	}
	return map;
}

/**
 * lg_map_build() - list the LUNs of an initiator port
 * @initiator:	the port
 * @snapshot:	its rights, present or future
 * @node_acl:	what LIO maps for it, or NULL to take it that LIO lets everything through
 *
 * Context: Under the coordinator's mutex. May sleep.
 * Return: a map for kvfree(), or NULL if out of memory.
 */
struct lg_map *lg_map_build(struct lg_initiator *initiator, const struct lg_snapshot *snapshot,
			    const struct lg_node_acl *node_acl)
{
	struct builder b = { alloc_map(node_acl ? node_acl->count : snapshot->inventory->count),
			     initiator, snapshot, node_acl };

	if (b.map) {
		rcu_read_lock();
		fill(&b);
		rcu_read_unlock();
	}
	return b.map;
}

static struct lg_map *build_present(const struct lg_nexus *nexus, bool as_if_enforced)
{
	struct lg_coordinator *coordinator = nexus->initiator->coordinator;
	struct lg_node_acl *node_acl = coordinator->env->node_acl(nexus);
	struct lg_snapshot now;
	struct builder b = { node_acl ? alloc_map(node_acl->count) : NULL, nexus->initiator, &now,
			     node_acl };

	if (b.map) {
		rcu_read_lock();
		now = lg_snapshot_of(nexus->initiator);
		now.view.monitoring &= !as_if_enforced;
		if (!READ_ONCE(nexus->barred))
			fill(&b);
		rcu_read_unlock();
	}
	kvfree(node_acl);
	return b.map;
}

/* What @nexus has now. Sleeps, but needs no lock. Free it with kvfree(). */
struct lg_map *lg_map_of(const struct lg_nexus *nexus)
{
	return build_present(nexus, false);
}

/* List what @nexus would have without monitor mode. */
struct lg_map *lg_map_enforced(const struct lg_nexus *nexus)
{
	return build_present(nexus, true);
}

const struct lg_lun *lg_map_at(const struct lg_map *map, u64 lun)
{
	const struct lg_lun key = { .lun = lun };

	return bsearch(&key, map->luns, map->count, sizeof(key), lun_order);
}

/* The best that any LUN gives to a unit. LG_MOVED stands for none at all. */
enum lg_access lg_map_access_to(const struct lg_map *map, const struct lg_naa *naa)
{
	enum lg_access best = LG_MOVED;

	for (const struct lg_lun *entry = map->luns; entry < lg_map_end(map); entry++)
		if (lg_naa_equal(&entry->naa, naa))
			best = min(best, entry->access);
	return best;
}

static bool lists_all_of(const struct lg_map *a, const struct lg_map *b)
{
	for (const struct lg_lun *entry = b->luns; entry < lg_map_end(b); entry++) {
		const struct lg_lun *twin = lg_map_at(a, entry->lun);

		if (entry->access != LG_MOVED &&
		    (!twin || twin->access == LG_MOVED || !lg_naa_equal(&twin->naa, &entry->naa)))
			return false;
	}
	return true;
}

/* Whether a host that scanned would find the same units at the same LUNs. */
bool lg_maps_list_the_same(const struct lg_map *a, const struct lg_map *b)
{
	return lists_all_of(a, b) && lists_all_of(b, a);
}
