/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_INVENTORY_H
#define _LG_INVENTORY_H

#include <linux/rcupdate.h>

#include "exports/claims.h"

/**
 * struct lg_unit - a backstore that the ports of a target device export
 * @naa:	its name
 * @default_lun: its LUN on those ports
 * @export:	one of its exports there, for the details
 * @exports:	all of them, among &lg_inventory.exports
 * @nr_exports:	how many those are
 * @fault:	why nobody has access: it has no serial, or another had its name or LUN first
 * @is_cloned:	another backstore of the device has its name too
 * @exposed:	a port outside the coordinator exports it too
 * @branch:	in &lg_targets.units; for the holder of the coordinator's mutex
 */
struct lg_unit {
	struct lg_naa naa;
	u64 default_lun;
	const struct lg_export *export;
	const struct lg_export *const *exports;
	unsigned int nr_exports;
	enum lg_refusal fault;
	bool is_cloned;
	bool exposed;
	struct rb_node branch;
};

/* The name of a unit that a target device has or remembers, and its &lg_claim.rank. */
struct lg_known {
	struct lg_naa naa;
	u32 rank;
};

/**
 * struct lg_inventory - a target device's logical unit inventory; immutable once it is published
 * @refs:	its configuration's and its target device's
 * @rcu:	for freeing
 * @holds_all:	the device is its coordinator's only one, so every mapping is meant for it
 * @shares:	another device of the coordinator has one of its units too
 * @digest:	changes with the association of default LUNs and units
 * @exports:	by backstore and then by LUN, ended by NULL
 * @known:	the units that it has or remembers, by name
 * @nr_known:	how many those are
 * @by_naa:	@units in another order
 * @by_lun:	@units in the order of their default LUNs
 * @count:	how many there are
 * @units:	in the order of their backstores
 */
struct lg_inventory {
	refcount_t refs;
	struct rcu_head rcu;
	bool holds_all;
	bool shares;
	u64 digest;
	const struct lg_export **exports;
	struct lg_known *known;
	unsigned int nr_known;
	struct lg_unit **by_naa;
	struct lg_unit **by_lun;
	unsigned int count;
	struct lg_unit units[];
};

/* For a device that is new or gone, or when there is no memory for the truth. */
extern struct lg_inventory lg_no_inventory;

struct lg_inventory *lg_inventory_build(const struct lg_export *const *exports,
					const struct lg_claims *claims);
struct lg_inventory *lg_inventory_get(struct lg_inventory *inventory);
void lg_inventory_put(struct lg_inventory *inventory);

/* These two find only units without a fault. */
const struct lg_unit *lg_unit_by_naa(const struct lg_inventory *inventory,
				     const struct lg_naa *naa);
const struct lg_unit *lg_unit_by_lun(const struct lg_inventory *inventory, u64 default_lun);
const struct lg_unit *lg_unit_by_device(const struct lg_inventory *inventory, const void *device);
const struct lg_known *lg_known_unit(const struct lg_inventory *inventory,
				     const struct lg_naa *naa);

/* Whether a mapping or a token for @naa is meant for this target device. */
static inline bool lg_inventory_holds(const struct lg_inventory *inventory,
				      const struct lg_naa *naa)
{
	return inventory->holds_all || lg_known_unit(inventory, naa);
}

#endif /* _LG_INVENTORY_H */
