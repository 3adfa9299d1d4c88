/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CATALOG_H
#define _LG_CATALOG_H

#include <linux/list.h>
#include <linux/sched.h>
#include <linux/spinlock.h>

#include "catalog/inventory.h"

/**
 * struct lg_target - a SCSI target device: the ports of a coordinator that export the same disks
 * @inventory:	written under both of the coordinator's locks, read under either or RCU
 * @stamp:	changes after the units, their keys or their tags have
 * @refs:	one for each catalog and each initiator port
 * @generation:	DLgeneration: the coordinator's when the units last changed; under its mutex
 * @initiators:	an RCU list, locked like &lg_coordinator.initiators
 * @draining:	one of those is; under the coordinator's state_lock
 * @narrowed:	scratch space for the holder of the mutex
 * @is_gone:	it has left the catalog, and @inventory is lg_no_inventory
 * @rcu:	for freeing
 */
struct lg_target {
	struct lg_inventory __rcu *inventory;
	atomic_long_t stamp;
	refcount_t refs;
	u32 generation;
	struct list_head initiators;
	bool draining;
	bool narrowed;
	bool is_gone;
	struct rcu_head rcu;
};

struct lg_target *lg_target_get(struct lg_target *target);
void lg_target_put(struct lg_target *target);

/* A port that has exported something. It stays in its section while it is absent. */
struct lg_member {
	struct rb_node branch;		/* in &lg_catalog.members */
	struct list_head node;		/* in &lg_section.members */
	struct lg_section *section;
	char name[];
};

/**
 * struct lg_section - what a catalog says of one target device
 * @target:	the device
 * @inventory:	its units
 * @claims:	those that @inventory rests on
 * @members:	its ports
 * @heritage:	a device that one of those has just left, with a reference, or NULL
 * @idle_since:	when it last exported something, if it is in &lg_catalog.idle
 * @node:	in &lg_catalog.sections
 * @stale:	in &lg_catalog.stale, or empty
 * @idle:	in &lg_catalog.idle, or empty
 * @branch:	in &lg_catalog.by_target
 */
struct lg_section {
	struct lg_target *target;
	struct lg_inventory *inventory;
	struct lg_claims claims;
	struct list_head members;
	struct lg_target *heritage;
	u64 idle_since;
	struct list_head node;
	struct list_head stale;
	struct list_head idle;
	struct rb_node branch;
};

/**
 * struct lg_catalog - a coordinator's target devices and all their units; under its mutex
 * @sections:	oldest first. The first always exists, and serves the ports that are in none.
 * @stale:	those that a survey has to settle, or has just settled
 * @idle:	the others that export nothing, longest first
 * @nr_idle:	how many those are
 * @by_target:	all sections
 * @members:	the ports of all, by name
 * @members_lock: taken to change @members, so that a login can look in it
 * @claims:	the claims of all, by NAA name
 * @units:	the units of all, by their backstores' names
 * @previous:	while a transaction builds this one, the catalog in force
 * @digest:	the sum of the inventories'
 * @is_single:	it has one device, and no pattern that is meant to bring more
 * @is_partial:	some units may be missing, for want of memory
 *
 * A link or an unlink in LIO changes the catalog in force. A transaction changes a copy.
 */
struct lg_catalog {
	struct list_head sections;
	struct list_head stale;
	struct list_head idle;
	unsigned int nr_idle;
	struct rb_root by_target;
	struct rb_root members;
	spinlock_t members_lock;	/* see above */
	struct rb_root claims;
	struct rb_root units;
	const struct lg_catalog *previous;
	u64 digest;
	bool is_single;
	bool is_partial;
};

#define lg_for_each_section(section, catalog) \
	list_for_each_entry(section, &(catalog)->sections, node)

static inline struct lg_section *lg_first_section(const struct lg_catalog *catalog)
{
	return list_first_entry(&catalog->sections, struct lg_section, node);
}

/* A device goes by the name of its first port. Only the first section can be without one. */
static inline const char *lg_section_name(const struct lg_section *section)
{
	return list_empty(&section->members) ? "-" :
	       list_first_entry(&section->members, struct lg_member, node)->name;
}

/* catalog.c */
struct lg_catalog *lg_catalog_create(const struct lg_catalog *previous);
struct lg_catalog *lg_catalog_copy(const struct lg_catalog *catalog);
void lg_catalog_free(struct lg_catalog *catalog);
struct lg_section *lg_section_add(struct lg_catalog *catalog, const char *port);
void lg_section_remove(struct lg_catalog *catalog, struct lg_section *section);
void lg_section_set(struct lg_catalog *catalog, struct lg_section *section,
		    struct lg_inventory *inventory, struct lg_claims *claims);
void lg_section_set_idle(struct lg_catalog *catalog, struct lg_section *section, bool idle);
struct lg_section *lg_section_of(const struct lg_catalog *catalog, const struct lg_target *target);
void lg_catalog_index_claims(struct lg_catalog *catalog);

struct lg_member *lg_member_find(const struct lg_catalog *catalog, const char *port);
enum lg_refusal lg_member_join(struct lg_catalog *catalog, struct lg_section *section,
			       const char *port);
void lg_member_remove(struct lg_catalog *catalog, struct lg_member *member);
struct lg_target *lg_target_at(struct lg_catalog *catalog, const char *port);

/* These take NULL to start with, and return NULL at the end. */
struct lg_claim *lg_next_claim(const struct lg_catalog *catalog, const struct lg_naa *naa,
			       const struct lg_claim *claim);
const struct lg_unit *lg_next_namesake(const struct lg_catalog *catalog, const char *name,
				       const struct lg_unit *unit);
struct lg_section *lg_next_home(const struct lg_catalog *catalog, const struct lg_naa *naa,
				const struct lg_claim **cursor);
const struct lg_unit *lg_catalog_unit(const struct lg_catalog *catalog, const struct lg_naa *naa);

#define lg_for_each_claim(claim, catalog, naa) \
	for (const struct lg_claim *claim_ = NULL; \
	     ((claim) = claim_ = lg_next_claim(catalog, naa, claim_));)
/* The sections for which a mapping of @naa is meant. One may come twice. */
#define lg_for_each_home(section, catalog, naa) \
	for (const struct lg_claim *home_ = NULL; ((section) = lg_next_home(catalog, naa, &home_));)

#endif /* _LG_CATALOG_H */
