/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_INVENTORY_H
#define _LG_INVENTORY_H

#include <linux/rcupdate.h>

#include "policy/claims.h"
#include "policy/ports.h"

/**
 * struct lg_unit - a backstore that a coordinator's ports export
 * @naa:	its name
 * @default_lun: its LUN on those ports
 * @export:	one of its exports there, for the details
 * @fault:	why nobody has access: it has no serial, or another had its name or LUN first
 * @is_cloned:	another backstore has its name too
 * @exposed:	a port outside the coordinator exports it too
 */
struct lg_unit {
	struct lg_naa naa;
	u64 default_lun;
	const struct lg_export *export;
	enum lg_refusal fault;
	bool is_cloned;
	bool exposed;
};

/**
 * struct lg_inventory - a coordinator's units; immutable
 * @rcu:	for freeing
 * @topology:	what it was derived from
 * @digest:	changes with the association of default LUNs and units
 * @by_naa:	@units in another order
 * @by_lun:	@units in the order of their default LUNs
 * @count:	how many there are
 * @units:	in the order of their devices
 */
struct lg_inventory {
	struct rcu_head rcu;
	struct lg_topology *topology;
	u64 digest;
	struct lg_unit **by_naa;
	struct lg_unit **by_lun;
	unsigned int count;
	struct lg_unit units[];
};

/* Stands in when there is no memory for the truth: no unit is accessible. */
extern struct lg_inventory lg_no_inventory;

struct lg_inventory *lg_inventory_build(struct lg_topology *topology, const struct lg_ports *ports,
					struct lg_claims *claims, u64 now);
void lg_inventory_free(struct lg_inventory *inventory);

/* These two find only units without a fault. */
const struct lg_unit *lg_unit_by_naa(const struct lg_inventory *inventory,
				     const struct lg_naa *naa);
const struct lg_unit *lg_unit_by_lun(const struct lg_inventory *inventory, u64 default_lun);
const struct lg_unit *lg_unit_by_device(const struct lg_inventory *inventory, const void *device);
bool lg_inventory_has_relative_port(const struct lg_inventory *inventory,
				    const struct lg_ports *ports, u16 relative_port);

#endif /* _LG_INVENTORY_H */
