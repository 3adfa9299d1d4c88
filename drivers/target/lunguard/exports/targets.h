/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What LIO exports, as SAM has it. An export is one LUN of one target port. A coordinator groups
 * the ports that it guards into target devices, and each device has an inventory of logical units.
 * Where backstores want the same NAA name or default LUN, their claims decide.
 *
 *	lg_targets -> lg_target_config -> lg_tport     -> lg_export
 *				       -> lg_inventory -> lg_unit -> lg_export
 *				       -> lg_claims
 *				       -> lg_target    -> initiator ports
 */
#ifndef _LG_TARGETS_H
#define _LG_TARGETS_H

#include <linux/list.h>
#include <linux/sched.h>
#include <linux/spinlock.h>

#include "exports/inventory.h"

/**
 * struct lg_target - a SCSI target device: the ports of a coordinator that export the same disks
 * @inventory:	written under both of the coordinator's locks, read under either or RCU
 * @stamp:	changes after the units, their keys or their tags have
 * @refs:	one for each configuration and each initiator port
 * @generation:	DLgeneration: the coordinator's when the units last changed; under its mutex
 * @initiators:	an RCU list, locked like &lg_coordinator.initiators
 * @draining:	one of those is; under the coordinator's state_lock
 * @narrowed:	scratch space for the holder of the mutex
 * @is_gone:	it has no configuration in force, and @inventory is lg_no_inventory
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

/* A target port that has exported something. It stays in its device while it is absent. */
struct lg_tport {
	struct rb_node branch;		/* in &lg_targets.ports */
	struct list_head node;		/* in &lg_target_config.ports */
	struct lg_target_config *config;
	char name[];
};

/**
 * struct lg_target_config - a target device's ports and units, as they are or as a change has them
 * @target:	the device
 * @inventory:	its units
 * @claims:	those that @inventory rests on
 * @ports:	its ports
 * @predecessor: a device that one of those has just left, with a reference, or NULL
 * @idle_since:	when it last exported something, if it is in &lg_targets.idle
 * @node:	in &lg_targets.configs
 * @stale:	in &lg_targets.stale, or empty
 * @idle:	in &lg_targets.idle, or empty
 * @branch:	in &lg_targets.by_target
 */
struct lg_target_config {
	struct lg_target *target;
	struct lg_inventory *inventory;
	struct lg_claims claims;
	struct list_head ports;
	struct lg_target *predecessor;
	u64 idle_since;
	struct list_head node;
	struct list_head stale;
	struct list_head idle;
	struct rb_node branch;
};

/**
 * struct lg_targets - a coordinator's target devices and all their units; under its mutex
 * @configs:	oldest first. The first always exists, and serves the ports that are in none.
 * @stale:	those that a scan has to settle, or has just settled
 * @idle:	the others that export nothing, longest first
 * @nr_idle:	how many those are
 * @by_target:	all of them
 * @ports:	the ports of all, by name
 * @lock:	the coordinator's state_lock, taken to change @ports so that a login can look there
 * @claims:	the claims of all, by NAA name
 * @units:	the units of all, by their backstores' names
 * @previous:	while a transaction builds this one, the one in force
 * @digest:	the sum of the inventories'
 * @is_single:	it has one device, and no pattern that is meant to bring more
 * @needs_scan:	it is a change's, which has edited the ports or the claims since the last scan
 * @is_partial:	some units may be missing, for want of memory
 *
 * A link or an unlink in LIO edits the one in force. A change of the ports edits a copy.
 */
struct lg_targets {
	struct list_head configs;
	struct list_head stale;
	struct list_head idle;
	unsigned int nr_idle;
	struct rb_root by_target;
	struct rb_root ports;
	spinlock_t *lock;	/* see above */
	struct rb_root claims;
	struct rb_root units;
	const struct lg_targets *previous;
	u64 digest;
	bool is_single;
	bool needs_scan;
	bool is_partial;
};

#define lg_for_each_config(config, targets) \
	list_for_each_entry(config, &(targets)->configs, node)

static inline struct lg_target_config *lg_first_config(const struct lg_targets *targets)
{
	return list_first_entry(&targets->configs, struct lg_target_config, node);
}

/* A device goes by the name of its first port. Only the first can be without one. */
static inline const char *lg_config_name(const struct lg_target_config *config)
{
	return list_empty(&config->ports) ? "-" :
	       list_first_entry(&config->ports, struct lg_tport, node)->name;
}

struct lg_targets *lg_targets_create(const struct lg_targets *previous, spinlock_t *lock);
struct lg_targets *lg_targets_copy(const struct lg_targets *targets);
void lg_targets_free(struct lg_targets *targets);
struct lg_target_config *lg_config_add(struct lg_targets *targets, const char *port);
void lg_config_remove(struct lg_targets *targets, struct lg_target_config *config);
void lg_config_set(struct lg_targets *targets, struct lg_target_config *config,
		   struct lg_inventory *inventory, struct lg_claims *claims);
void lg_config_set_idle(struct lg_targets *targets, struct lg_target_config *config, bool idle);
struct lg_target_config *lg_config_of(const struct lg_targets *targets,
				      const struct lg_target *target);
void lg_targets_index_claims(struct lg_targets *targets);

struct lg_tport *lg_tport_find(const struct lg_targets *targets, const char *port);
enum lg_refusal lg_tport_join(struct lg_targets *targets, struct lg_target_config *config,
			      const char *port);
void lg_tport_remove(struct lg_targets *targets, struct lg_tport *tport);
struct lg_target *lg_target_at(const struct lg_targets *targets, const char *port);

/* These take NULL to start with, and return NULL at the end. */
struct lg_claim *lg_next_claim(const struct lg_targets *targets, const struct lg_naa *naa,
			       const struct lg_claim *claim);
const struct lg_unit *lg_next_namesake(const struct lg_targets *targets, const char *name,
				       const struct lg_unit *unit);
struct lg_target_config *lg_next_config_with(const struct lg_targets *targets,
					     const struct lg_naa *naa,
					     const struct lg_claim **cursor);
const struct lg_unit *lg_find_unit(const struct lg_targets *targets, const struct lg_naa *naa);

#define lg_for_each_claim(claim, targets, naa) \
	for (const struct lg_claim *claim_ = NULL; \
	     ((claim) = claim_ = lg_next_claim(targets, naa, claim_));)
/* The target devices for which a mapping of @naa is meant. One may come twice. */
#define lg_for_each_config_with(config, targets, naa) \
	for (const struct lg_claim *with_ = NULL; \
	     ((config) = lg_next_config_with(targets, naa, &with_));)

#endif /* _LG_TARGETS_H */
