// SPDX-License-Identifier: GPL-2.0
/* Which logical units a target device has. */
#include <linux/bsearch.h>
#include <linux/siphash.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "exports/inventory.h"
#include "lib/order.h"

static const struct lg_export *no_exports[1];

struct lg_inventory lg_no_inventory = { .holds_all = true, .exports = no_exports };

static int device_order(const void *device, const void *unit)
{
	return lg_compare((uintptr_t)device,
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

	return lg_compare(*(const u64 *)lun, unit->default_lun) ?: -!!unit->fault;
}

static int sort_by_naa(const void *a, const void *b)
{
	const struct lg_unit *x = *(struct lg_unit *const *)a, *y = *(struct lg_unit *const *)b;

	return lg_naa_order(&x->naa, &y->naa) ?: lg_compare(x->fault, y->fault);
}

static int sort_by_lun(const void *a, const void *b)
{
	const struct lg_unit *x = *(struct lg_unit *const *)a, *y = *(struct lg_unit *const *)b;

	return lg_compare(x->default_lun, y->default_lun) ?: lg_compare(x->fault, y->fault);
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

static int known_order(const void *naa, const void *known)
{
	return lg_naa_order(naa, &((const struct lg_known *)known)->naa);
}

const struct lg_known *lg_known_unit(const struct lg_inventory *inventory,
				     const struct lg_naa *naa)
{
	return __inline_bsearch(naa, inventory->known, inventory->nr_known,
				sizeof(inventory->known[0]), known_order);
}

/* Add one unit for each backstore among @exports. It has no serial until its claim is found. */
static void add_units(struct lg_inventory *inventory, const struct lg_export *const *exports)
{
	struct lg_unit *unit = NULL;

	for (unsigned int i = 0; exports[i]; i++) {
		inventory->exports[i] = lg_export_get(exports[i]);
		if (!unit || unit->export->device != exports[i]->device) {
			unit = &inventory->units[inventory->count++];
			*unit = (struct lg_unit){ exports[i]->naa, exports[i]->lun, exports[i],
						  &inventory->exports[i], 0, LG_E_NO_SERIAL };
		}
		unit->nr_exports++;
	}
}

static void add_claim(struct lg_inventory *inventory, const struct lg_claim *claim)
{
	struct lg_unit *unit = (struct lg_unit *)lg_unit_by_device(inventory, claim->device);
	struct lg_known *known = &inventory->known[inventory->nr_known];

	if (unit) {
		unit->default_lun = claim->lun;
		unit->fault = lg_claim_fault(claim);
	}
	if (!inventory->nr_known || !lg_naa_equal(&known[-1].naa, &claim->naa)) {
		*known = (struct lg_known){ claim->naa, claim->rank };
		inventory->nr_known++;
	} else if (unit && !unit->fault) {
		known[-1].rank = claim->rank;
	}
}

static void index_units(struct lg_inventory *inventory)
{
	struct lg_unit **by_naa = inventory->by_naa;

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
 * lg_inventory_build() - list the units of a target device
 * @exports:	those of its ports, by backstore and then by LUN, and ended by NULL
 * @claims:	its own, settled
 *
 * Return: NULL if out of memory.
 */
struct lg_inventory *lg_inventory_build(const struct lg_export *const *exports,
					const struct lg_claims *claims)
{
	unsigned int nr_exports, nr_units = 0;
	struct lg_inventory *inventory;

	for (nr_exports = 0; exports[nr_exports]; nr_exports++)
		nr_units += !nr_exports ||
			    exports[nr_exports]->device != exports[nr_exports - 1]->device;
	inventory = kvzalloc(struct_size(inventory, units, nr_units) +
			     (2 * nr_units + nr_exports + 1) * sizeof(void *) +
			     claims->count * sizeof(struct lg_known), GFP_KERNEL);
	if (!inventory)
		return NULL;
	refcount_set(&inventory->refs, 1);
	inventory->by_naa = (struct lg_unit **)&inventory->units[nr_units];
	inventory->by_lun = inventory->by_naa + nr_units;
	inventory->exports = (const struct lg_export **)(inventory->by_lun + nr_units);
	inventory->known = (struct lg_known *)(inventory->exports + nr_exports + 1);

	add_units(inventory, exports);
	for (unsigned int i = 0; i < claims->count; i++)
		add_claim(inventory, &claims->all[i]);
	index_units(inventory);
	inventory->digest = digest(inventory);
	return inventory;
}

struct lg_inventory *lg_inventory_get(struct lg_inventory *inventory)
{
	if (inventory != &lg_no_inventory)
		refcount_inc(&inventory->refs);
	return inventory;
}

static void free_rcu(struct rcu_head *rcu)
{
	struct lg_inventory *inventory = container_of(rcu, struct lg_inventory, rcu);

	for (const struct lg_export **export = inventory->exports; *export; export++)
		lg_export_put(*export);
	kvfree(inventory);
}

/* The last call frees it after a grace period. */
void lg_inventory_put(struct lg_inventory *inventory)
{
	if (inventory != &lg_no_inventory && refcount_dec_and_test(&inventory->refs))
		call_rcu(&inventory->rcu, free_rcu);
}
