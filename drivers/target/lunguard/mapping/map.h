/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_MAP_H
#define _LG_MAP_H

#include "nexus/initiator.h"

enum lg_source {
	LG_BY_DEFAULT,		/* access controls are disabled */
	LG_BY_TRANSPORT_ID,
	LG_BY_ACCESS_ID,
	LG_BY_PROXY,
};

/* Where a LUN leads for one initiator port, and by what right. */
struct lg_grant {
	struct lg_mapping mapping;
	enum lg_source source;
	bool pending;
};

bool lg_resolve(struct lg_initiator *initiator, const struct lg_view *view,
		const struct lg_inventory *inventory, u64 lun, struct lg_grant *grant);

bool lg_grants_writing(struct lg_initiator *initiator, const struct lg_view *view,
		       const struct lg_inventory *inventory, const struct lg_naa *naa);

/* In the order of less and less access. */
enum lg_access {
	LG_READ_WRITE,
	LG_READ_ONLY,
	LG_PENDING,
	LG_MOVED,
};

struct lg_lun {
	u64 lun;
	struct lg_naa naa;
	enum lg_source source;
	enum lg_access access;
	const void *device;	/* only to be compared */
};

/* The LUNs that a nexus really has, sorted: granted, present, and let through by the target. */
struct lg_map {
	unsigned int capacity;
	unsigned int count;
	struct lg_lun luns[];
};

/* All that decides an initiator port's LUNs: as it is now, or as a change would leave it. */
struct lg_snapshot {
	struct lg_view view;
	const struct lg_inventory *inventory;
	const struct lg_policy *policy;
};

/* The present. Valid under RCU or the mutex. */
static inline struct lg_snapshot lg_snapshot_of(struct lg_initiator *initiator)
{
	return (struct lg_snapshot){ lg_view_of(initiator), lg_inventory_of(initiator),
				    lg_policy(initiator->coordinator) };
}

struct lg_map *lg_map_build(struct lg_initiator *initiator, const struct lg_snapshot *snapshot,
			    const struct lg_node_acl *node_acl);
struct lg_map *lg_map_of(const struct lg_nexus *nexus);
struct lg_map *lg_map_enforced(const struct lg_nexus *nexus);
const struct lg_lun *lg_map_at(const struct lg_map *map, u64 lun);
enum lg_access lg_map_access_to(const struct lg_map *map, const struct lg_naa *naa);
bool lg_maps_list_the_same(const struct lg_map *a, const struct lg_map *b);

static inline const struct lg_lun *lg_map_end(const struct lg_map *map)
{
	return map->luns + map->count;
}

#endif /* _LG_MAP_H */
