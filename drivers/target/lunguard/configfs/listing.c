// SPDX-License-Identifier: GPL-2.0
/*
 * configfs reads a binary file in two calls: one for the size, and one that must
 * fill exactly that. The state can change in between, so the first call makes the
 * whole listing, and sets it aside for the task that is reading.
 */
#include <linux/sched.h>
#include <linux/slab.h>

#include "configfs/tree.h"

struct listing {
	struct list_head node;
	const struct task_struct *reader;
	struct lg_buf buf;
};

static DEFINE_MUTEX(listings_lock);
static LIST_HEAD(listings);

static void discard(struct listing *listing)
{
	if (listing) {
		lg_buf_free(&listing->buf);
		kfree(listing);
	}
}

static struct listing *take_ours(void)
{
	struct listing *listing, *found = NULL;

	mutex_lock(&listings_lock);
	list_for_each_entry(listing, &listings, node)
		if (listing->reader == current)
			found = listing;
	if (found)
		list_del(&found->node);
	mutex_unlock(&listings_lock);
	return found;
}

ssize_t lg_listing_read(struct config_item *item, void *data, size_t size,
			void (*list)(struct config_item *item, struct lg_buf *buf))
{
	struct listing *listing = take_ours();
	ssize_t result = -EIO;

	if (data && listing && listing->buf.length == size) {
		memcpy(data, listing->buf.data, size);
		result = size;
	}
	/* On a first call, this is left from a read that failed between the two. */
	discard(listing);
	if (data)
		return result;

	listing = kzalloc(sizeof(*listing), GFP_KERNEL);
	if (!listing)
		return -ENOMEM;
	list(item, &listing->buf);
	result = listing->buf.failed ? -ENOMEM : listing->buf.length;
	if (result <= 0) {
		discard(listing);
		return result;
	}

	listing->reader = current;
	mutex_lock(&listings_lock);
	list_add(&listing->node, &listings);
	mutex_unlock(&listings_lock);
	return result;
}

void lg_listings_exit(void)
{
	struct listing *listing, *next;

	list_for_each_entry_safe(listing, next, &listings, node)
		discard(listing);
}
