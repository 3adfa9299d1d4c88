// SPDX-License-Identifier: GPL-2.0
/* A coordinator's target devices, and the indexes that find a port or a unit among them. */
#include <linux/slab.h>

#include "catalog/catalog.h"
#include "lib/order.h"

#define to_section(node)	rb_entry_safe(node, struct lg_section, branch)
#define to_member(node)		rb_entry_safe(node, struct lg_member, branch)
#define to_claim(node)		rb_entry_safe(node, struct lg_claim, branch)
#define to_unit(node)		rb_entry_safe(node, struct lg_unit, branch)

static struct lg_target *create_target(void)
{
	struct lg_target *target = kzalloc(sizeof(*target), GFP_KERNEL);

	if (target) {
		RCU_INIT_POINTER(target->inventory, &lg_no_inventory);
		refcount_set(&target->refs, 1);
		INIT_LIST_HEAD(&target->initiators);
	}
	return target;
}

struct lg_target *lg_target_get(struct lg_target *target)
{
	refcount_inc(&target->refs);
	return target;
}

/* Any context. */
void lg_target_put(struct lg_target *target)
{
	if (!target || !refcount_dec_and_test(&target->refs))
		return;
	lg_inventory_put(rcu_dereference_protected(target->inventory, true));
	kfree_rcu(target, rcu);
}

static int target_order(const void *target, const struct rb_node *node)
{
	return lg_order((uintptr_t)target,
			(uintptr_t)rb_entry(node, struct lg_section, branch)->target);
}

static bool less_section(struct rb_node *a, const struct rb_node *b)
{
	return target_order(to_section(a)->target, b) < 0;
}

static int port_order(const void *port, const struct rb_node *node)
{
	return strcmp(port, rb_entry(node, struct lg_member, branch)->name);
}

static bool less_member(struct rb_node *a, const struct rb_node *b)
{
	return port_order(to_member(a)->name, b) < 0;
}

static int naa_order(const void *naa, const struct rb_node *node)
{
	return lg_naa_order(naa, &rb_entry(node, struct lg_claim, branch)->naa);
}

static bool less_claim(struct rb_node *a, const struct rb_node *b)
{
	return naa_order(&to_claim(a)->naa, b) < 0;
}

static int name_order(const void *name, const struct rb_node *node)
{
	return strcmp(name, rb_entry(node, struct lg_unit, branch)->export->name);
}

static bool less_unit(struct rb_node *a, const struct rb_node *b)
{
	return name_order(to_unit(a)->export->name, b) < 0;
}

struct lg_section *lg_section_of(const struct lg_catalog *catalog, const struct lg_target *target)
{
	return to_section(rb_find(target, &catalog->by_target, target_order));
}

struct lg_member *lg_member_find(const struct lg_catalog *catalog, const char *port)
{
	return to_member(rb_find(port, &catalog->members, port_order));
}

/* Return: the target device of @port, with a reference. Any context, without the mutex too. */
struct lg_target *lg_target_at(struct lg_catalog *catalog, const char *port)
{
	const struct lg_member *member;
	struct lg_target *target;
	unsigned long flags;

	spin_lock_irqsave(&catalog->members_lock, flags);
	member = lg_member_find(catalog, port);
	target = lg_target_get((member ? member->section : lg_first_section(catalog))->target);
	spin_unlock_irqrestore(&catalog->members_lock, flags);
	return target;
}

/* Put @port in @section, and out of any other. */
enum lg_refusal lg_member_join(struct lg_catalog *catalog, struct lg_section *section,
			       const char *port)
{
	struct lg_member *old = lg_member_find(catalog, port), *member = old;

	if (!old) {
		member = kmalloc(struct_size(member, name, strlen(port) + 1), GFP_KERNEL);
		if (!member)
			return LG_E_NO_MEMORY;
		memcpy(member->name, port, strlen(port) + 1);
	}
	spin_lock_irq(&catalog->members_lock);
	if (old)
		list_del(&member->node);
	else
		rb_add(&member->branch, &catalog->members, less_member);
	member->section = section;
	list_add_tail(&member->node, &section->members);
	spin_unlock_irq(&catalog->members_lock);
	return LG_OK;
}

void lg_member_remove(struct lg_catalog *catalog, struct lg_member *member)
{
	spin_lock_irq(&catalog->members_lock);
	rb_erase(&member->branch, &catalog->members);
	list_del(&member->node);
	spin_unlock_irq(&catalog->members_lock);
	kfree(member);
}

/* Without a @target, for a new one. */
static struct lg_section *add_section(struct lg_catalog *catalog, struct lg_target *target)
{
	struct lg_section *section = kzalloc(sizeof(*section), GFP_KERNEL);

	if (section)
		section->target = target ? lg_target_get(target) : create_target();
	if (!section || !section->target) {
		kfree(section);
		return NULL;
	}
	section->inventory = &lg_no_inventory;
	INIT_LIST_HEAD(&section->members);
	INIT_LIST_HEAD(&section->stale);
	INIT_LIST_HEAD(&section->idle);
	list_add_tail(&section->node, &catalog->sections);
	rb_add(&section->branch, &catalog->by_target, less_section);
	return section;
}

/*
 * Add an empty section that is meant for @port. If a restore brings back a device that is in
 * force, its hosts stay where they are. Return: NULL if out of memory.
 */
struct lg_section *lg_section_add(struct lg_catalog *catalog, const char *port)
{
	const struct lg_member *was = catalog->previous ? lg_member_find(catalog->previous, port) :
							  NULL;
	struct lg_target *target = was ? was->section->target : NULL;

	return add_section(catalog, target && !lg_section_of(catalog, target) ? target : NULL);
}

static void index_claims(struct lg_catalog *catalog, struct lg_section *section)
{
	for (unsigned int i = 0; i < section->claims.count; i++) {
		section->claims.all[i].section = section;
		rb_add(&section->claims.all[i].branch, &catalog->claims, less_claim);
	}
}

/* Call after adding to the sections' claims by hand, before anything else. */
void lg_catalog_index_claims(struct lg_catalog *catalog)
{
	struct lg_section *section;

	catalog->claims = RB_ROOT;
	lg_for_each_section(section, catalog)
		index_claims(catalog, section);
}

/* Give @section @inventory, and swap its claims with @claims unless that is NULL. */
void lg_section_set(struct lg_catalog *catalog, struct lg_section *section,
		    struct lg_inventory *inventory, struct lg_claims *claims)
{
	for (unsigned int i = 0; i < section->inventory->count; i++)
		rb_erase(&section->inventory->units[i].branch, &catalog->units);
	catalog->digest += inventory->digest - section->inventory->digest;
	lg_inventory_put(section->inventory);
	section->inventory = inventory;
	for (unsigned int i = 0; i < inventory->count; i++)
		rb_add(&inventory->units[i].branch, &catalog->units, less_unit);

	if (!claims)
		return;
	for (unsigned int i = 0; i < section->claims.count; i++)
		rb_erase(&section->claims.all[i].branch, &catalog->claims);
	swap(section->claims, *claims);
	index_claims(catalog, section);
}

/* An @idle one goes to the end of that list. */
void lg_section_set_idle(struct lg_catalog *catalog, struct lg_section *section, bool idle)
{
	catalog->nr_idle += idle - !list_empty(&section->idle);
	list_del_init(&section->idle);
	if (idle)
		list_add_tail(&section->idle, &catalog->idle);
}

static void free_section(struct lg_section *section)
{
	struct lg_member *member, *next;

	list_for_each_entry_safe(member, next, &section->members, node)
		kfree(member);
	lg_inventory_put(section->inventory);
	lg_claims_clear(&section->claims);
	lg_target_put(section->heritage);
	lg_target_put(section->target);
	kfree(section);
}

/**
 * lg_section_remove() - free a target device's section, with its ports and claims
 * @catalog:	which has it
 * @section:	the section
 *
 * Context: Under the coordinator's mutex, if @catalog is in force. Takes members_lock.
 */
void lg_section_remove(struct lg_catalog *catalog, struct lg_section *section)
{
	struct lg_member *member, *next;
	struct lg_claims claims = {};

	list_for_each_entry_safe(member, next, &section->members, node)
		lg_member_remove(catalog, member);
	lg_section_set(catalog, section, &lg_no_inventory, &claims);
	lg_claims_clear(&claims);
	lg_section_set_idle(catalog, section, false);
	list_del(&section->stale);
	list_del(&section->node);
	rb_erase(&section->branch, &catalog->by_target);
	free_section(section);
}

void lg_catalog_free(struct lg_catalog *catalog)
{
	struct lg_section *section, *next;

	if (!catalog)
		return;
	list_for_each_entry_safe(section, next, &catalog->sections, node)
		free_section(section);
	kfree(catalog);
}

/* Make one that has no ports, to follow @previous, which may be NULL. */
struct lg_catalog *lg_catalog_create(const struct lg_catalog *previous)
{
	struct lg_catalog *catalog = kzalloc(sizeof(*catalog), GFP_KERNEL);

	if (!catalog)
		return NULL;
	INIT_LIST_HEAD(&catalog->sections);
	INIT_LIST_HEAD(&catalog->stale);
	INIT_LIST_HEAD(&catalog->idle);
	spin_lock_init(&catalog->members_lock);
	catalog->previous = previous;
	catalog->is_single = true;
	if (add_section(catalog, previous ? lg_first_section(previous)->target : NULL))
		return catalog;
	kfree(catalog);
	return NULL;
}

static bool copy_section(struct lg_catalog *copy, const struct lg_section *old)
{
	struct lg_section *new = lg_section_of(copy, old->target) ?: add_section(copy, old->target);
	const struct lg_member *member;

	if (!new || lg_claims_append(&new->claims, old->claims.all, old->claims.count))
		return false;
	index_claims(copy, new);
	new->idle_since = old->idle_since;
	list_for_each_entry(member, &old->members, node)
		if (lg_member_join(copy, new, member->name))
			return false;
	return true;
}

/* Copy the ports and the claims. The copy has no units until it is surveyed. */
struct lg_catalog *lg_catalog_copy(const struct lg_catalog *catalog)
{
	struct lg_catalog *copy = lg_catalog_create(catalog);
	const struct lg_section *section;

	lg_for_each_section(section, catalog) {
		if (!copy || !copy_section(copy, section)) {
			lg_catalog_free(copy);
			return NULL;
		}
	}
	list_for_each_entry(section, &catalog->idle, idle)
		lg_section_set_idle(copy, lg_section_of(copy, section->target), true);
	return copy;
}

/* Step through the claims on @naa, or with NULL through all, in the order of their names. */
struct lg_claim *lg_next_claim(const struct lg_catalog *catalog, const struct lg_naa *naa,
			       const struct lg_claim *claim)
{
	struct rb_node *node = claim ? (struct rb_node *)&claim->branch : NULL;

	if (!naa)
		return to_claim(node ? rb_next(node) : rb_first(&catalog->claims));
	return to_claim(node ? rb_next_match(naa, node, naa_order) :
			       rb_find_first(naa, &catalog->claims, naa_order));
}

/* Step through the units whose backstores are called @name. */
const struct lg_unit *lg_next_namesake(const struct lg_catalog *catalog, const char *name,
				       const struct lg_unit *unit)
{
	return to_unit(unit ? rb_next_match(name, (struct rb_node *)&unit->branch, name_order) :
			      rb_find_first(name, &catalog->units, name_order));
}

struct lg_section *lg_next_home(const struct lg_catalog *catalog, const struct lg_naa *naa,
				const struct lg_claim **cursor)
{
	static const struct lg_claim visited;
	bool is_first = !*cursor;

	if (catalog->is_single) {
		*cursor = &visited;
		return is_first ? lg_first_section(catalog) : NULL;
	}
	*cursor = lg_next_claim(catalog, naa, *cursor);
	return *cursor ? (*cursor)->section : NULL;
}

/* Return: the unit without a fault that has @naa, in whichever target device, or NULL. */
const struct lg_unit *lg_catalog_unit(const struct lg_catalog *catalog, const struct lg_naa *naa)
{
	const struct lg_section *section;
	const struct lg_unit *unit;

	lg_for_each_home(section, catalog, naa) {
		unit = lg_unit_by_naa(section->inventory, naa);
		if (unit)
			return unit;
	}
	return NULL;
}
