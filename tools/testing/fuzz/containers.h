/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's containers, all as lists, since a fuzzer's are small. */
#ifndef LG_FUZZ_CONTAINERS_H
#define LG_FUZZ_CONTAINERS_H

struct list_head {
	struct list_head *next, *prev;
};

#define LIST_HEAD(name) struct list_head name = { &(name), &(name) }
#define INIT_LIST_HEAD(head) ((head)->next = (head)->prev = (head))
#define list_empty(head) ((head)->next == (head))
#define list_add_tail(node, head) list_add(node, (head)->prev)
#define list_del_init(node) (list_del(node), INIT_LIST_HEAD(node))
#define list_splice_init(list, head) (list_splice(list, head), INIT_LIST_HEAD(list))
#define list_first_entry(head, type, member) container_of((head)->next, type, member)
#define list_last_entry(head, type, member) container_of((head)->prev, type, member)
#define list_add_rcu list_add
#define list_add_tail_rcu list_add_tail
#define list_del_rcu list_del

void list_add(struct list_head *node, struct list_head *after);
void list_del(struct list_head *node);
void list_splice(struct list_head *list, struct list_head *after);

#define ENTRY(entry, node, member) container_of(node, typeof(*(entry)), member)
#define WALK(entry, head, member, way)                                                \
	for ((entry) = ENTRY(entry, (head)->way, member); &(entry)->member != (head); \
	     (entry) = ENTRY(entry, (entry)->member.way, member))
#define list_for_each_entry(entry, head, member) WALK(entry, head, member, next)
#define list_for_each_entry_reverse(entry, head, member) WALK(entry, head, member, prev)
#define list_for_each_entry_rcu list_for_each_entry
#define list_for_each_entry_lockless list_for_each_entry
#define list_for_each_entry_safe(entry, after, head, member)                                       \
	for ((entry) = ENTRY(entry, (head)->next, member);                                         \
	     &(entry)->member != (head) && ((after) = ENTRY(entry, (entry)->member.next, member)); \
	     (entry) = (after))

struct rb_node {
	struct rb_node *next;
};

struct rb_root {
	struct rb_node *first;
};

typedef int rb_order(const void *key, const struct rb_node *node);

#define RB_ROOT ((struct rb_root){})
#define RB_EMPTY_ROOT(root) (!(root)->first)
#define rb_first(root) ((root)->first)
#define rb_next(node) ((node)->next)
#define rb_find_first rb_find
#define rb_entry container_of
#define rb_entry_safe(node, type, member)                     \
	({                                                    \
		typeof(node) node_ = (node);                  \
		node_ ? rb_entry(node_, type, member) : NULL; \
	})
#define rb_for_each(node, key, root, order) \
	for ((node) = rb_find(key, root, order); node; (node) = rb_next_match(key, node, order))
#define rbtree_postorder_for_each_entry_safe(entry, after, root, member)                   \
	for ((entry) = rb_entry_safe((root)->first, typeof(*(entry)), member);             \
	     (entry) &&                                                                    \
	     ((after) = rb_entry_safe((entry)->member.next, typeof(*(entry)), member), 1); \
	     (entry) = (after))

struct rb_node *rb_find(const void *key, const struct rb_root *root, rb_order *order);
struct rb_node *rb_next_match(const void *key, struct rb_node *node, rb_order *order);
void rb_add(struct rb_node *node, struct rb_root *root,
	    bool (*less)(struct rb_node *a, const struct rb_node *b));
void rb_erase(struct rb_node *node, struct rb_root *root);

struct xarray {
	struct xa_slot *first;
};

#define xa_init_flags(array, flags) ((array)->first = NULL)
#define xa_empty(array) (!(array)->first)
#define xa_is_err(entry) ((void)(entry), false)
#define xa_mk_value(value) ((void *)((value) << 1 | 1))
#define xa_to_value(entry) ((unsigned long)(entry) >> 1)
#define xa_lock_irqsave spin_lock_irqsave
#define xa_unlock_irqrestore spin_unlock_irqrestore
#define xa_erase(array, index) __xa_store(array, index, NULL, 0)
#define __xa_erase xa_erase
#define xa_find(array, index, last, filter) xa_from(array, index)
#define __xa_insert xa_insert
#define __xa_cmpxchg(array, index, old, entry, gfp) __xa_store(array, index, entry, gfp)
#define xa_for_each(array, index, entry)                             \
	for ((index) = 0, (entry) = xa_from(array, &(index)); entry; \
	     (entry) = ++(index) ? xa_from(array, &(index)) : NULL)

void *xa_from(struct xarray *array, unsigned long *index);
void *xa_load(struct xarray *array, unsigned long index);
void *__xa_store(struct xarray *array, unsigned long index, void *entry, gfp_t gfp);
int xa_insert(struct xarray *array, unsigned long index, void *entry, gfp_t gfp);
void xa_destroy(struct xarray *array);

#endif
