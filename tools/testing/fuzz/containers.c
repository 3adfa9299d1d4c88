// SPDX-License-Identifier: GPL-2.0
#include "kernel.h"

void list_add(struct list_head *node, struct list_head *after)
{
	*node = (struct list_head){ after->next, after };
	after->next->prev = node;
	after->next = node;
}

void list_del(struct list_head *node)
{
	node->prev->next = node->next;
	node->next->prev = node->prev;
}

void list_splice(struct list_head *list, struct list_head *after)
{
	if (list_empty(list))
		return;
	list->prev->next = after->next;
	after->next->prev = list->prev;
	after->next = list->next;
	list->next->prev = after;
}

struct rb_node *rb_find(const void *key, const struct rb_root *root, rb_order *order)
{
	struct rb_node *node = root->first;

	while (node && order(key, node))
		node = node->next;
	return node;
}

struct rb_node *rb_next_match(const void *key, struct rb_node *node, rb_order *order)
{
	return node->next && !order(key, node->next) ? node->next : NULL;
}

void rb_add(struct rb_node *node, struct rb_root *root,
	    bool (*less)(struct rb_node *a, const struct rb_node *b))
{
	struct rb_node **link = &root->first;

	while (*link && !less(node, *link))
		link = &(*link)->next;
	node->next = *link;
	*link = node;
}

void rb_erase(struct rb_node *node, struct rb_root *root)
{
	struct rb_node **link = &root->first;

	while (*link != node)
		link = &(*link)->next;
	*link = node->next;
}

struct xa_slot {
	struct xa_slot *next;
	unsigned long index;
	void *entry;
};

static struct xa_slot **seek(struct xarray *array, unsigned long index)
{
	struct xa_slot **link = &array->first;

	while (*link && (*link)->index < index)
		link = &(*link)->next;
	return link;
}

void *xa_from(struct xarray *array, unsigned long *index)
{
	struct xa_slot *slot = *seek(array, *index);

	if (slot)
		*index = slot->index;
	return slot ? slot->entry : NULL;
}

void *xa_load(struct xarray *array, unsigned long index)
{
	struct xa_slot *slot = *seek(array, index);

	return slot && slot->index == index ? slot->entry : NULL;
}

void *__xa_store(struct xarray *array, unsigned long index, void *entry, gfp_t gfp)
{
	struct xa_slot **link = seek(array, index), *slot = *link;
	void *old = NULL;

	if (slot && slot->index == index) {
		old = slot->entry;
		*link = slot->next;
		free(slot);
	}
	if (entry) {
		slot = malloc(sizeof(*slot));
		*slot = (struct xa_slot){ *link, index, entry };
		*link = slot;
	}
	return old;
}

int xa_insert(struct xarray *array, unsigned long index, void *entry, gfp_t gfp)
{
	if (xa_load(array, index))
		return -EBUSY;
	__xa_store(array, index, entry, gfp);
	return 0;
}

void xa_destroy(struct xarray *array)
{
	while (array->first)
		xa_erase(array, array->first->index);
}
