// SPDX-License-Identifier: GPL-2.0
/* The target's configuration, copied out so that policy never touches LIO's own. */
#include <linux/bsearch.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "exports/export.h"
#include "lib/order.h"

#define port_entry(node)	rb_entry_safe(node, struct lg_export, by_port)
#define naa_entry(node)		rb_entry_safe(node, struct lg_export, by_naa)

const struct lg_export *lg_export_get(const struct lg_export *export)
{
	refcount_inc(&((struct lg_export *)export)->refs);
	return export;
}

void lg_export_put(const struct lg_export *export)
{
	if (export && refcount_dec_and_test(&((struct lg_export *)export)->refs))
		kfree(export);
}

void lg_exports_init(struct lg_exports *exports)
{
	*exports = (struct lg_exports){};
	mutex_init(&exports->lock);
}

static int port_order(const void *port, const struct rb_node *node)
{
	return strcmp(port, rb_entry(node, struct lg_export, by_port)->port);
}

/* Portal groups whose WWNs differ only in their spelling have one name. */
static int lun_order(const void *key, const struct rb_node *node)
{
	const struct lg_export *a = key, *b = rb_entry(node, struct lg_export, by_port);

	return strcmp(a->port, b->port) ?: lg_compare(a->lun, b->lun) ?:
	       lg_compare((uintptr_t)a->handle, (uintptr_t)b->handle);
}

static bool less_by_port(struct rb_node *a, const struct rb_node *b)
{
	return lun_order(port_entry(a), b) < 0;
}

struct unit_key {
	const struct lg_naa *naa;
	const void *device;
};

static int unit_order(const void *key, const struct rb_node *node)
{
	const struct lg_export *export = rb_entry(node, struct lg_export, by_naa);
	const struct unit_key *unit = key;

	return lg_naa_order(unit->naa, &export->naa) ?:
	       lg_compare((uintptr_t)(unit->device ?: export->device), (uintptr_t)export->device);
}

static bool less_by_naa(struct rb_node *a, const struct rb_node *b)
{
	return unit_order(&(struct unit_key){ &naa_entry(a)->naa, naa_entry(a)->device }, b) < 0;
}

static char *copy_string(const char **string, char *room)
{
	size_t size = strlen(*string) + 1;

	*string = memcpy(room, *string, size);
	return room + size;
}

static struct lg_export *duplicate(const struct lg_export *export)
{
	struct lg_export *copy;
	char *room;

	copy = kmalloc(sizeof(*copy) + strlen(export->port) + strlen(export->serial) +
		       strlen(export->plugin) + strlen(export->name) + 4, GFP_KERNEL);
	if (!copy)
		return NULL;
	*copy = *export;
	refcount_set(&copy->refs, 1);
	copy->serial_size = strlen(export->serial) + 1;
	room = copy_string(&copy->port, (char *)(copy + 1));
	room = copy_string(&copy->serial, room);
	room = copy_string(&copy->plugin, room);
	copy_string(&copy->name, room);
	return copy;
}

static struct lg_export *take_out(struct lg_exports *exports, const struct lg_export *key)
{
	struct lg_export *found = port_entry(rb_find(key, &exports->by_port, lun_order));

	if (found) {
		rb_erase(&found->by_port, &exports->by_port);
		rb_erase(&found->by_naa, &exports->by_naa);
	}
	return found;
}

/**
 * lg_exports_link() - add a copy of an export, in place of any with its port, LUN and handle
 * @exports:	to which
 * @export:	whose strings are copied too
 *
 * Context: May sleep. Takes @exports->lock.
 * Return: 0, or -ENOMEM, which leaves @exports partial.
 */
int lg_exports_link(struct lg_exports *exports, const struct lg_export *export)
{
	struct lg_export *copy = duplicate(export);

	mutex_lock(&exports->lock);
	if (copy) {
		lg_export_put(take_out(exports, export));
		rb_add(&copy->by_port, &exports->by_port, less_by_port);
		rb_add(&copy->by_naa, &exports->by_naa, less_by_naa);
	}
	exports->is_partial |= !copy;
	mutex_unlock(&exports->lock);
	return copy ? 0 : -ENOMEM;
}

/**
 * lg_exports_unlink() - remove an export
 * @exports:	from which
 * @key:	has its port, LUN and handle
 *
 * Context: May sleep. Takes @exports->lock.
 * Return: the export, for lg_export_put(), or NULL if there is none.
 */
const struct lg_export *lg_exports_unlink(struct lg_exports *exports,
					  const struct lg_export *key)
{
	const struct lg_export *found;

	mutex_lock(&exports->lock);
	found = take_out(exports, key);
	mutex_unlock(&exports->lock);
	return found;
}

/**
 * lg_exports_replace() - replace all exports
 * @exports:	whose
 * @new:	gives up its own, and nobody else may see it. NULL stands for none.
 *
 * Context: May sleep. Takes @exports->lock.
 */
void lg_exports_replace(struct lg_exports *exports, struct lg_exports *new)
{
	struct lg_export *export, *next;

	mutex_lock(&exports->lock);
	rbtree_postorder_for_each_entry_safe(export, next, &exports->by_port, by_port)
		lg_export_put(export);
	exports->by_port = new ? new->by_port : RB_ROOT;
	exports->by_naa = new ? new->by_naa : RB_ROOT;
	exports->is_partial = new && new->is_partial;
	mutex_unlock(&exports->lock);
}

/**
 * lg_next_export_at() - walk the LUNs of a port
 * @exports:	all that LIO exports
 * @port:	its name, or NULL for every port
 * @export:	the last one, or NULL to begin
 *
 * Context: Under the lock of the exports.
 * Return: the next, or NULL at the end.
 */
const struct lg_export *lg_next_export_at(struct lg_exports *exports, const char *port,
					  const struct lg_export *export)
{
	struct rb_node *node = export ? (struct rb_node *)&export->by_port : NULL;

	lockdep_assert_held(&exports->lock);
	if (!port)
		return port_entry(node ? rb_next(node) : rb_first(&exports->by_port));
	return port_entry(node ? rb_next_match(port, node, port_order) :
				 rb_find_first(port, &exports->by_port, port_order));
}

const struct lg_export *lg_next_export_of(struct lg_exports *exports, const struct lg_naa *naa,
					  const void *device, const struct lg_export *export)
{
	struct rb_node *node = export ? (struct rb_node *)&export->by_naa : NULL;
	const struct unit_key key = { naa, device };

	lockdep_assert_held(&exports->lock);
	return naa_entry(node ? rb_next_match(&key, node, unit_order) :
				rb_find_first(&key, &exports->by_naa, unit_order));
}

static int device_order(const void *a, const void *b)
{
	return lg_compare((uintptr_t)((const struct lg_mapped_lun *)a)->device,
			  (uintptr_t)((const struct lg_mapped_lun *)b)->device);
}

void lg_node_acl_sort(struct lg_node_acl *node_acl)
{
	sort(node_acl->luns, node_acl->count, sizeof(node_acl->luns[0]), device_order, NULL);
}

const struct lg_mapped_lun *lg_node_acl_find(const struct lg_node_acl *node_acl, const void *device)
{
	const struct lg_mapped_lun key = { .device = device };

	return bsearch(&key, node_acl->luns, node_acl->count, sizeof(key), device_order);
}
