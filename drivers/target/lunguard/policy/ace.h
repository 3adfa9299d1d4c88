/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_ACE_H
#define _LG_ACE_H

#include <linux/refcount.h>

#include "exports/targets.h"
#include "lib/buf.h"
#include "lib/order.h"
#include "policy/expiry.h"

/* A LUACD. It names the unit, so that the grant follows the unit wherever LIO puts it. */
struct lg_mapping {
	struct lg_naa naa;
	u16 lun;
	bool read_only;
	struct lg_time expiry;
};

/* In what they give, for however long. */
static inline bool lg_mappings_equal(const struct lg_mapping *a, const struct lg_mapping *b)
{
	return a->lun == b->lun && a->read_only == b->read_only && lg_naa_equal(&a->naa, &b->naa);
}

/* It grants each backstore whose name matches, at its default LUN. */
struct lg_rule {
	struct lg_rule *next;		/* by pattern */
	struct lg_time expiry;
	bool read_only;
	char pattern[];
};

/**
 * struct lg_ace - what one access identifier may use; immutable once in an ACL
 * @refs:	ACLs share the ACEs that a change did not touch
 * @id:		whose it is
 * @all:	Grant All: every unit at its default LUN, and no @rules or @mappings
 * @count:	how many @mappings there are
 * @expiry:	of Grant All
 * @nr_expiries: how many of its rights expire
 * @soonest:	the earliest of those, by each clock
 * @announced:	the latest of those that an event has told of. This alone changes, under the mutex.
 * @rules:	for the units that @mappings lack
 * @by_naa:	the places in @mappings, in the order of their units
 * @mappings:	by LUN, then by unit. No unit repeats, but a LUN may in each target device.
 */
struct lg_ace {
	refcount_t refs;
	struct lg_id id;
	bool all;
	unsigned int count;
	struct lg_time expiry;
	unsigned int nr_expiries;
	struct lg_time soonest;
	u32 announced;
	struct lg_rule *rules;
	u16 *by_naa;
	struct lg_mapping mappings[];
};

static inline bool lg_ace_is_empty(const struct lg_ace *ace)
{
	return !ace->all && !ace->count && !ace->rules;
}

/* ace.c: making one. The caller has made room for the mappings that it adds. */
struct lg_ace *lg_ace_alloc(const struct lg_id *id, unsigned int capacity);
struct lg_ace *lg_ace_expand(const struct lg_id *id, const struct lg_ace *ace,
			     const struct lg_targets *targets, unsigned int extra);
struct lg_ace *lg_ace_elsewhere(const struct lg_id *id, const struct lg_ace *ace,
				const struct lg_targets *targets,
				const struct lg_inventory *inventory, unsigned int extra);
void lg_ace_insert(struct lg_ace *ace, const struct lg_mapping *mapping);
void lg_ace_map(struct lg_ace *ace, const struct lg_targets *targets,
		const struct lg_mapping *mapping);
void lg_ace_unmap(struct lg_ace *ace, const struct lg_naa *naa);
enum lg_refusal lg_ace_add_rule(struct lg_ace *ace, const char *pattern, bool read_only);
struct lg_rule *lg_ace_find_rule(const struct lg_ace *ace, const char *pattern);
bool lg_ace_remove_rule(struct lg_ace *ace, const char *pattern);
struct lg_ace *lg_ace_get(struct lg_ace *ace);
void lg_ace_put(struct lg_ace *ace);

/* A right that expires: a mapping, a rule, or with neither, Grant All. */
struct lg_expiring {
	unsigned int cursor;
	const struct lg_mapping *mapping;
	const struct lg_rule *rule;
	struct lg_time expiry;
};

/* expiry.c */
bool lg_ace_next_expiring(const struct lg_ace *ace, struct lg_expiring *right);
void lg_ace_count_expiries(struct lg_ace *ace);
void lg_ace_inherit_expiries(struct lg_ace *ace, const struct lg_ace *old,
			     const struct lg_targets *targets);
struct lg_ace *lg_ace_without_due(const struct lg_ace *ace, struct lg_time now);
void lg_buf_add_right(struct lg_buf *buf, const struct lg_expiring *right);

/* rights.c: what one gives. These go by the mappings alone. */
unsigned int lg_ace_place_of(const struct lg_ace *ace, const struct lg_naa *naa);
const struct lg_mapping *lg_ace_find(const struct lg_ace *ace, const struct lg_naa *naa);
unsigned int lg_ace_run(const struct lg_ace *ace, u16 lun, const struct lg_mapping **first);
const struct lg_mapping *lg_ace_rival(const struct lg_ace *ace, const struct lg_targets *targets,
				      const struct lg_mapping *mapping);
bool lg_ace_is_too_large(const struct lg_ace *ace, const struct lg_targets *targets);

/* These take a NULL @ace for an empty one, and see through Grant All and the rules. */
bool lg_ace_implies(const struct lg_ace *ace, const struct lg_unit *unit,
		    struct lg_mapping *mapping);
bool lg_ace_at_lun(const struct lg_ace *ace, const struct lg_inventory *inventory, u64 lun,
		   struct lg_mapping *mapping);
bool lg_ace_of_unit(const struct lg_ace *ace, const struct lg_inventory *inventory,
		    const struct lg_naa *naa, struct lg_mapping *mapping);
bool lg_ace_anywhere(const struct lg_ace *ace, const struct lg_targets *targets,
		     const struct lg_naa *naa, struct lg_mapping *mapping);
bool lg_ace_next(const struct lg_ace *ace, const struct lg_inventory *inventory,
		 unsigned int *cursor, struct lg_mapping *mapping);
bool lg_ace_replaces(const struct lg_ace *new, const struct lg_ace *old,
		     const struct lg_inventory *inventory);
bool lg_aces_differ_at_a_lun(const struct lg_ace *a, const struct lg_ace *b,
			     const struct lg_inventory *inventory);
bool lg_aces_conflict(const struct lg_ace *a, const struct lg_ace *b,
		      const struct lg_inventory *inventory, struct lg_mapping pair[2]);

/* Those of one target device. */
#define lg_for_each_mapping(mapping, ace, inventory) \
	for (unsigned int cursor_ = 0; lg_ace_next(ace, inventory, &cursor_, mapping);)

#endif /* _LG_ACE_H */
