// SPDX-License-Identifier: GPL-2.0
/* The access control list and its entries. */
#include <crypto/algapi.h>
#include <linux/bsearch.h>
#include <linux/slab.h>
#include <lunguard/limits.h>

#include "lib/order.h"
#include "policy/acl.h"

struct lg_ace *lg_ace_alloc(const struct lg_id *id, unsigned int capacity)
{
	struct lg_ace *ace = kvzalloc(struct_size(ace, mappings, capacity), GFP_KERNEL);

	if (ace) {
		refcount_set(&ace->refs, 1);
		ace->id = *id;
	}
	return ace;
}

/* Copy @ace with Grant All spelled out, and room for @extra more mappings. */
struct lg_ace *lg_ace_expand(const struct lg_id *id, const struct lg_ace *ace,
			     const struct lg_inventory *inventory, unsigned int extra)
{
	unsigned int count = !ace ? 0 : ace->all ? inventory->count : ace->count;
	struct lg_ace *copy = lg_ace_alloc(id, count + extra);
	struct lg_mapping mapping;

	if (!copy)
		return NULL;
	lg_for_each_mapping(&mapping, ace, inventory)
		copy->mappings[copy->count++] = mapping;
	return copy;
}

/* Add @mapping in place of any with its LUN or its unit. The caller has made room. */
void lg_ace_map(struct lg_ace *ace, const struct lg_mapping *mapping)
{
	unsigned int kept = 0, place = 0;

	for (unsigned int i = 0; i < ace->count; i++) {
		const struct lg_mapping *old = &ace->mappings[i];

		if (old->lun == mapping->lun || lg_naa_equal(&old->naa, &mapping->naa))
			continue;
		place += old->lun < mapping->lun;
		ace->mappings[kept++] = *old;
	}
	memmove(&ace->mappings[place + 1], &ace->mappings[place],
		(kept - place) * sizeof(*mapping));
	ace->mappings[place] = *mapping;
	ace->count = kept + 1;
}

static int lun_order(const void *lun, const void *mapping)
{
	return *(const u16 *)lun - ((const struct lg_mapping *)mapping)->lun;
}

static struct lg_mapping *find_lun(const struct lg_ace *ace, u16 lun)
{
	return __inline_bsearch(&lun, ace->mappings, ace->count, sizeof(ace->mappings[0]),
				lun_order);
}

bool lg_ace_unmap(struct lg_ace *ace, u16 lun)
{
	struct lg_mapping *found = find_lun(ace, lun);

	if (!found)
		return false;
	ace->count--;
	memmove(found, found + 1, (ace->mappings + ace->count - found) * sizeof(*found));
	return true;
}

struct lg_ace *lg_ace_get(struct lg_ace *ace)
{
	refcount_inc(&ace->refs);
	return ace;
}

void lg_ace_put(struct lg_ace *ace)
{
	if (ace && refcount_dec_and_test(&ace->refs))
		kvfree_sensitive(ace, sizeof(*ace));
}

/* What Grant All makes of @unit. */
static bool at_default_lun(const struct lg_unit *unit, struct lg_mapping *mapping)
{
	if (!unit || unit->fault || unit->default_lun > LG_MAX_LUN)
		return false;
	*mapping = (struct lg_mapping){ .naa = unit->naa, .lun = unit->default_lun };
	return true;
}

bool lg_ace_at_lun(const struct lg_ace *ace, const struct lg_inventory *inventory, u64 lun,
		   struct lg_mapping *mapping)
{
	const struct lg_mapping *found;

	if (!ace || lun > LG_MAX_LUN)
		return false;
	if (ace->all)
		return at_default_lun(lg_unit_by_lun(inventory, lun), mapping);
	found = find_lun(ace, lun);
	if (found)
		*mapping = *found;
	return found;
}

bool lg_ace_of_unit(const struct lg_ace *ace, const struct lg_inventory *inventory,
		    const struct lg_naa *naa, struct lg_mapping *mapping)
{
	if (ace && ace->all)
		return at_default_lun(lg_unit_by_naa(inventory, naa), mapping);
	lg_for_each_mapping(mapping, ace, inventory)
		if (lg_naa_equal(&mapping->naa, naa))
			return true;
	return false;
}

/* Step through the mappings in LUN order, from a @cursor of 0. */
bool lg_ace_next(const struct lg_ace *ace, const struct lg_inventory *inventory,
		 unsigned int *cursor, struct lg_mapping *mapping)
{
	if (!ace)
		return false;
	if (ace->all) {
		while (*cursor < inventory->count)
			if (at_default_lun(inventory->by_lun[(*cursor)++], mapping))
				return true;
		return false;
	}
	if (*cursor >= ace->count)
		return false;
	*mapping = ace->mappings[(*cursor)++];
	return true;
}

/* Whether @a and @b give one LUN to different units. */
bool lg_aces_differ_at_a_lun(const struct lg_ace *a, const struct lg_ace *b,
			     const struct lg_inventory *inventory)
{
	struct lg_mapping ours, theirs;

	lg_for_each_mapping(&ours, a, inventory)
		if (lg_ace_at_lun(b, inventory, ours.lun, &theirs) &&
		    !lg_naa_equal(&ours.naa, &theirs.naa))
			return true;
	return false;
}

/*
 * Whether one initiator port can't have both: they disagree on a LUN or on a unit. If so, @pair
 * gets the first two mappings that do, @a's and then @b's.
 */
bool lg_aces_conflict(const struct lg_ace *a, const struct lg_ace *b,
		      const struct lg_inventory *inventory, struct lg_mapping pair[2])
{
	lg_for_each_mapping(&pair[0], a, inventory)
		if ((lg_ace_at_lun(b, inventory, pair[0].lun, &pair[1]) &&
		     !lg_naa_equal(&pair[0].naa, &pair[1].naa)) ||
		    (lg_ace_of_unit(b, inventory, &pair[0].naa, &pair[1]) &&
		     pair[0].lun != pair[1].lun))
			return true;
	return false;
}

struct lg_acl *lg_acl_alloc(unsigned int capacity)
{
	struct lg_acl *acl = kvzalloc(struct_size(acl, aces, capacity), GFP_KERNEL);

	if (acl)
		refcount_set(&acl->refs, 1);
	return acl;
}

struct lg_acl *lg_acl_get(struct lg_acl *acl)
{
	refcount_inc(&acl->refs);
	return acl;
}

void lg_acl_put(struct lg_acl *acl)
{
	if (!acl || !refcount_dec_and_test(&acl->refs))
		return;
	for (unsigned int i = 0; i < acl->count; i++)
		lg_ace_put(acl->aces[i]);
	kvfree(acl);
}

static int id_order(const void *id, const void *slot)
{
	return lg_id_compare(id, &(*(struct lg_ace *const *)slot)->id);
}

struct lg_ace *lg_acl_find(const struct lg_acl *acl, const struct lg_id *id)
{
	struct lg_ace **slot = bsearch(id, acl->aces, acl->count, sizeof(*slot), id_order);

	return slot ? *slot : NULL;
}

/* The TransportID ACE of an initiator port: its own, or its iSCSI node's. */
struct lg_ace *lg_acl_match(const struct lg_acl *acl, const struct lg_id *port)
{
	struct lg_ace *ace = lg_acl_find(acl, port);
	struct lg_id node;

	if (ace || !port->has_isid)
		return ace;
	lg_id_set(&node, port->kind, port->protocol, port->name, port->length);
	return lg_acl_find(acl, &node);
}

/* Look up a stranger's guess, in a time that tells nothing about how close it was. */
struct lg_ace *lg_acl_find_secret(const struct lg_acl *acl, const u8 access_id[LG_ACCESS_ID_SIZE])
{
	struct lg_ace *found = NULL;

	for (unsigned int i = 0; i < acl->count; i++) {
		struct lg_ace *ace = acl->aces[i];

		if (ace->id.kind == LG_ID_ACCESS &&
		    !crypto_memneq(ace->id.name, access_id, LG_ACCESS_ID_SIZE))
			found = ace;
	}
	return found;
}
