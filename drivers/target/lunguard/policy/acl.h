/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_ACL_H
#define _LG_ACL_H

#include <linux/refcount.h>

#include "lib/order.h"
#include "policy/inventory.h"

/* A LUACD. It names the unit, so that the grant follows the unit wherever LIO puts it. */
struct lg_mapping {
	struct lg_naa naa;
	u16 lun;
	bool read_only;
};

static inline bool lg_mappings_equal(const struct lg_mapping *a, const struct lg_mapping *b)
{
	return a->lun == b->lun && a->read_only == b->read_only && lg_naa_equal(&a->naa, &b->naa);
}

/**
 * struct lg_ace - what one access identifier may use; immutable once in an ACL
 * @refs:	ACLs share the ACEs that a change did not touch
 * @id:		whose it is
 * @all:	Grant All: every unit at its default LUN, and no @mappings
 * @count:	how many @mappings there are
 * @mappings:	sorted by LUN. No LUN and no unit repeats.
 */
struct lg_ace {
	refcount_t refs;
	struct lg_id id;
	bool all;
	unsigned int count;
	struct lg_mapping mappings[];
};

/* The ACEs, sorted by identifier; immutable. */
struct lg_acl {
	refcount_t refs;
	unsigned int count;
	struct lg_ace *aces[];
};

struct lg_ace *lg_ace_alloc(const struct lg_id *id, unsigned int capacity);
struct lg_ace *lg_ace_expand(const struct lg_id *id, const struct lg_ace *ace,
			     const struct lg_inventory *inventory, unsigned int extra);
void lg_ace_map(struct lg_ace *ace, const struct lg_mapping *mapping);
bool lg_ace_unmap(struct lg_ace *ace, u16 lun);
struct lg_ace *lg_ace_get(struct lg_ace *ace);
void lg_ace_put(struct lg_ace *ace);

/* These take a NULL @ace for an empty one, and see through Grant All. */
bool lg_ace_at_lun(const struct lg_ace *ace, const struct lg_inventory *inventory, u64 lun,
		   struct lg_mapping *mapping);
bool lg_ace_of_unit(const struct lg_ace *ace, const struct lg_inventory *inventory,
		    const struct lg_naa *naa, struct lg_mapping *mapping);
bool lg_ace_next(const struct lg_ace *ace, const struct lg_inventory *inventory,
		 unsigned int *cursor, struct lg_mapping *mapping);
bool lg_aces_differ_at_a_lun(const struct lg_ace *a, const struct lg_ace *b,
			     const struct lg_inventory *inventory);
bool lg_aces_conflict(const struct lg_ace *a, const struct lg_ace *b,
		      const struct lg_inventory *inventory, struct lg_mapping pair[2]);

#define lg_for_each_mapping(mapping, ace, inventory) \
	for (unsigned int cursor_ = 0; lg_ace_next(ace, inventory, &cursor_, mapping);)

struct lg_acl *lg_acl_alloc(unsigned int capacity);
struct lg_acl *lg_acl_get(struct lg_acl *acl);
void lg_acl_put(struct lg_acl *acl);
struct lg_ace *lg_acl_find(const struct lg_acl *acl, const struct lg_id *id);
struct lg_ace *lg_acl_match(const struct lg_acl *acl, const struct lg_id *port);
struct lg_ace *lg_acl_find_secret(const struct lg_acl *acl, const u8 access_id[LG_ACCESS_ID_SIZE]);

#endif /* _LG_ACL_H */
