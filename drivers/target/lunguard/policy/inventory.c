// SPDX-License-Identifier: GPL-2.0
/* Which logical units a coordinator has. */
#include <linux/bsearch.h>
#include <linux/siphash.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "lib/order.h"
#include "policy/inventory.h"

struct lg_inventory lg_no_inventory;

static int device_order(const void *device, const void *unit)
{
	return lg_order((uintptr_t)device,
			(uintptr_t)((const struct lg_unit *)unit)->export->device);
}

/* These two find only a unit without a fault, which sorts first among its like. */
static int naa_order(const void *naa, const void *slot)
{
	const struct lg_unit *unit = *(struct lg_unit *const *)slot;

	return lg_naa_order(naa, &unit->naa) ?: -!!unit->fault;
}

static int lun_order(const void *lun, const void *slot)
{
	const struct lg_unit *unit = *(struct lg_unit *const *)slot;

	return lg_order(*(const u64 *)lun, unit->default_lun) ?: -!!unit->fault;
}

static int sort_by_device(const void *a, const void *b)
{
	return device_order(((const struct lg_unit *)a)->export->device, b);
}

static int sort_by_naa(const void *a, const void *b)
{
	const struct lg_unit *x = *(struct lg_unit *const *)a, *y = *(struct lg_unit *const *)b;

	return lg_naa_order(&x->naa, &y->naa) ?: lg_order(x->fault, y->fault);
}

static int sort_by_lun(const void *a, const void *b)
{
	const struct lg_unit *x = *(struct lg_unit *const *)a, *y = *(struct lg_unit *const *)b;

	return lg_order(x->default_lun, y->default_lun) ?: lg_order(x->fault, y->fault);
}

static int sort_exports(const void *a, const void *b)
{
	const struct lg_export *x = *(struct lg_export *const *)a;
	const struct lg_export *y = *(struct lg_export *const *)b;

	return lg_order((uintptr_t)x->device, (uintptr_t)y->device) ?: lg_order(x->lun, y->lun);
}

const struct lg_unit *lg_unit_by_naa(const struct lg_inventory *inventory,
				     const struct lg_naa *naa)
{
	struct lg_unit **slot = __inline_bsearch(naa, inventory->by_naa, inventory->count,
						 sizeof(*slot), naa_order);

	return slot ? *slot : NULL;
}

const struct lg_unit *lg_unit_by_lun(const struct lg_inventory *inventory, u64 default_lun)
{
	struct lg_unit **slot = __inline_bsearch(&default_lun, inventory->by_lun, inventory->count,
						 sizeof(*slot), lun_order);

	return slot ? *slot : NULL;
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

static void add_unit(struct lg_inventory *inventory, const struct lg_export *export, u64 lun,
		     enum lg_refusal fault)
{
	inventory->units[inventory->count++] = (struct lg_unit){ export->naa, lun, export, fault };
}

/* Add one unit for each backstore that @ports export. @exports has room for all, and a NULL. */
static enum lg_refusal add_units(struct lg_inventory *inventory, const struct lg_ports *ports,
				 const struct lg_export **exports, struct lg_claims *claims,
				 u64 now)
{
	const struct lg_export *export;
	unsigned int count = 0, named = 0;
	const void *last = NULL;

	list_for_each_entry(export, &inventory->topology->exports, node)
		if (lg_ports_has(ports, export->port))
			exports[count++] = export;
	sort(exports, count, sizeof(*exports), sort_exports, NULL);

	for (unsigned int i = 0; i < count; last = exports[i++]->device) {
		if (exports[i]->serial[0])
			exports[named++] = exports[i];
		else if (exports[i]->device != last)
			add_unit(inventory, exports[i], exports[i]->lun, LG_E_NO_SERIAL);
	}
	exports[named] = NULL;

	if (lg_claims_settle(claims, exports, now))
		return LG_E_NO_MEMORY;
	for (unsigned int i = 0; i < claims->count; i++) {
		const struct lg_claim *claim = &claims->all[i];

		if (claim->export)
			add_unit(inventory, *claim->export, claim->lun, lg_claim_fault(claim));
	}
	return LG_OK;
}

static void index_units(struct lg_inventory *inventory)
{
	struct lg_unit **by_naa = inventory->by_naa;

	sort(inventory->units, inventory->count, sizeof(struct lg_unit), sort_by_device, NULL);
	for (unsigned int i = 0; i < inventory->count; i++) {
		by_naa[i] = &inventory->units[i];
		inventory->by_lun[i] = &inventory->units[i];
	}
	sort(by_naa, inventory->count, sizeof(*by_naa), sort_by_naa, NULL);
	sort(inventory->by_lun, inventory->count, sizeof(*by_naa), sort_by_lun, NULL);
	for (unsigned int i = 1; i < inventory->count; i++)
		by_naa[i - 1]->is_cloned = lg_naa_equal(&by_naa[i - 1]->naa, &by_naa[i]->naa);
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

/**
 * lg_inventory_build() - find the units that a coordinator's ports export
 * @topology:	the target's LUNs, or NULL if they are not known
 * @ports:	the coordinator's
 * @claims:	a copy of its claims, which this settles
 * @now:	in milliseconds
 *
 * Return: NULL if out of memory.
 */
struct lg_inventory *lg_inventory_build(struct lg_topology *topology, const struct lg_ports *ports,
					struct lg_claims *claims, u64 now)
{
	const struct lg_export *export, **exports;
	struct lg_inventory *inventory;
	struct lg_unit *unit;
	bool failed = true;

	if (!topology)
		return &lg_no_inventory;
	inventory = kvzalloc(struct_size(inventory, units, topology->count) +
			     2 * topology->count * sizeof(unit), GFP_KERNEL);
	exports = kvmalloc((topology->count + 1) * sizeof(export), GFP_KERNEL);
	if (inventory && exports) {
		inventory->topology = topology;
		failed = add_units(inventory, ports, exports, claims, now);
	}
	kvfree(exports);
	if (failed) {
		kvfree(inventory);
		return NULL;
	}

	lg_topology_get(topology);
	inventory->by_naa = (struct lg_unit **)&inventory->units[topology->count];
	inventory->by_lun = inventory->by_naa + topology->count;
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
