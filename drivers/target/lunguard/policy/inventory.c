// SPDX-License-Identifier: GPL-2.0
/* Which logical units a coordinator has, and which of them can't be told apart. */
#include <linux/bsearch.h>
#include <linux/siphash.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "policy/inventory.h"
#include "policy/order.h"

struct lg_inventory lg_no_inventory;

static int device_order(const void *device, const void *unit)
{
	return lg_order((uintptr_t)device,
			(uintptr_t)((const struct lg_unit *)unit)->export->device);
}

static int naa_order(const void *naa, const void *slot)
{
	return lg_naa_order(naa, &(*(struct lg_unit *const *)slot)->naa);
}

static int lun_order(const void *lun, const void *slot)
{
	return lg_order(*(const u64 *)lun, (*(struct lg_unit *const *)slot)->default_lun);
}

static int sort_by_device(const void *a, const void *b)
{
	return device_order(((const struct lg_unit *)a)->export->device, b);
}

static int sort_by_naa(const void *a, const void *b)
{
	return naa_order(&(*(struct lg_unit *const *)a)->naa, b);
}

static int sort_by_lun(const void *a, const void *b)
{
	return lun_order(&(*(struct lg_unit *const *)a)->default_lun, b);
}

const struct lg_unit *lg_unit_by_naa(const struct lg_inventory *inventory,
				     const struct lg_naa *naa)
{
	struct lg_unit **slot = __inline_bsearch(naa, inventory->by_naa, inventory->count,
						 sizeof(*slot), naa_order);

	return slot && !(*slot)->fault ? *slot : NULL;
}

const struct lg_unit *lg_unit_by_lun(const struct lg_inventory *inventory, u64 default_lun)
{
	struct lg_unit **slot = __inline_bsearch(&default_lun, inventory->by_lun, inventory->count,
						 sizeof(*slot), lun_order);

	return slot && !(*slot)->fault ? *slot : NULL;
}

const struct lg_unit *lg_unit_by_device(const struct lg_inventory *inventory, const void *device)
{
	return __inline_bsearch(device, inventory->units, inventory->count,
				sizeof(inventory->units[0]), device_order);
}

bool lg_inventory_has_relative_port(const struct lg_inventory *inventory,
				    const struct lg_ports *ports, u16 relative_port)
{
	const struct lg_export *export;

	if (!inventory->topology || !relative_port)
		return false;
	list_for_each_entry(export, &inventory->topology->exports, node)
		if (export->relative_port == relative_port && lg_ports_has(ports, export->port))
			return true;
	return false;
}

static void blame(struct lg_unit *unit, enum lg_refusal fault)
{
	if (!unit->fault)
		unit->fault = fault;
}

/* Blame all units in each run that @order finds equal, unless they are one device. */
static void blame_runs(struct lg_unit **index, unsigned int count, cmp_func_t order,
		       enum lg_refusal fault)
{
	unsigned int start, end;

	sort(index, count, sizeof(*index), order, NULL);
	for (start = 0; start < count; start = end) {
		bool mixed = false;

		for (end = start + 1; end < count && !order(&index[start], &index[end]); end++)
			mixed |= index[end]->export->device != index[start]->export->device;
		while (mixed && start < end)
			blame(index[start++], fault);
	}
}

static void index_units(struct lg_inventory *inventory)
{
	for (unsigned int i = 0; i < inventory->count; i++) {
		inventory->by_naa[i] = &inventory->units[i];
		inventory->by_lun[i] = &inventory->units[i];
	}
	blame_runs(inventory->by_naa, inventory->count, sort_by_naa, LG_E_SAME_NAA);
	blame_runs(inventory->by_lun, inventory->count, sort_by_lun, LG_E_DEFAULT_LUN);
}

/* Turn one entry for each export into one for each device. */
static void merge_exports(struct lg_inventory *inventory)
{
	struct lg_unit *unit = NULL;
	unsigned int count = 0;

	for (unsigned int i = 0; i < inventory->count; i++) {
		const struct lg_unit *next = &inventory->units[i];

		if (!unit || unit->export->device != next->export->device) {
			unit = &inventory->units[count++];
			*unit = *next;
		} else if (next->default_lun != unit->default_lun) {
			blame(unit, LG_E_DEFAULT_LUN);
		} else {
			blame(unit, next->fault);
		}
	}
	inventory->count = count;
}

static u64 digest(const struct lg_inventory *inventory)
{
	static const siphash_key_t no_secret;
	u64 sum = 0;

	for (unsigned int i = 0; i < inventory->count; i++) {
		const struct lg_unit *unit = inventory->by_lun[i];
		u64 words[4] = { sum, unit->default_lun };

		memcpy(&words[2], &unit->naa, sizeof(unit->naa));
		if (!unit->fault)
			sum = siphash(words, sizeof(words), &no_secret);
	}
	return sum;
}

/* Return: NULL if out of memory. */
struct lg_inventory *lg_inventory_build(struct lg_topology *topology, const struct lg_ports *ports)
{
	struct lg_inventory *inventory;
	const struct lg_export *export;
	struct lg_unit *unit;

	if (!topology)
		return &lg_no_inventory;
	inventory = kvzalloc(struct_size(inventory, units, topology->count) +
			     2 * topology->count * sizeof(unit), GFP_KERNEL);
	if (!inventory)
		return NULL;
	inventory->topology = lg_topology_get(topology);
	inventory->by_naa = (struct lg_unit **)&inventory->units[topology->count];
	inventory->by_lun = inventory->by_naa + topology->count;

	list_for_each_entry(export, &topology->exports, node) {
		if (!lg_ports_has(ports, export->port))
			continue;
		inventory->units[inventory->count++] = (struct lg_unit){
			.naa = export->naa,
			.default_lun = export->lun,
			.export = export,
			.fault = export->serial[0] ? LG_OK : LG_E_NO_SERIAL,
		};
	}
	sort(inventory->units, inventory->count, sizeof(*unit), sort_by_device, NULL);
	/* Before merging too, while every LUN of every port is still there to clash. */
	index_units(inventory);
	merge_exports(inventory);
	index_units(inventory);

	list_for_each_entry(export, &topology->exports, node) {
		unit = (struct lg_unit *)lg_unit_by_device(inventory, export->device);
		if (unit && !lg_ports_has(ports, export->port))
			unit->exposed = true;
	}
	inventory->digest = digest(inventory);
	return inventory;
}

static void free_rcu(struct rcu_head *rcu)
{
	struct lg_inventory *inventory = container_of(rcu, struct lg_inventory, rcu);

	lg_topology_put(inventory->topology);
	kvfree(inventory);
}

/* Free it after a grace period. */
void lg_inventory_free(struct lg_inventory *inventory)
{
	if (inventory != &lg_no_inventory)
		call_rcu(&inventory->rcu, free_rcu);
}
