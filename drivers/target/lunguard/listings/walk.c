// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>

#include "listings/walk.h"

/* The ACL as it is now, whatever changes meanwhile. */
void lg_walk_aces(struct lg_coordinator *coordinator, struct lg_buf *buf,
		  void (*list)(struct lg_coordinator *coordinator, const struct lg_ace *ace,
			       struct lg_buf *buf))
{
	struct lg_acl *acl = lg_acl_get(lg_policy(coordinator)->acl);

	for (unsigned int i = 0; i < acl->count; i++) {
		list(coordinator, acl->aces[i], buf);
		lg_give_way(coordinator);
	}
	lg_acl_put(acl);
}

/* Each initiator port that is there from the beginning to the end, and perhaps others. */
void lg_walk_initiators(struct lg_coordinator *coordinator, void *data,
			void (*list)(struct lg_initiator *initiator, void *data))
{
	struct lg_bookmark bookmark = { .last = &coordinator->initiators };

	list_add(&bookmark.node, &coordinator->bookmarks);
	while ((bookmark.last = READ_ONCE(bookmark.last->next)) != &coordinator->initiators) {
		list(container_of(bookmark.last, struct lg_initiator, node), data);
		lg_give_way(coordinator);
	}
	list_del(&bookmark.node);
}

/* The target devices that there are now, unless they go meanwhile. Return: false without memory. */
bool lg_walk_configs(struct lg_coordinator *coordinator, void *data,
		     void (*list)(struct lg_coordinator *coordinator,
				  const struct lg_target_config *config, void *data))
{
	const struct lg_target_config *config;
	struct lg_target **targets;
	unsigned int count = 0;

	lg_for_each_config(config, coordinator->targets)
		count++;
	targets = kvcalloc(count, sizeof(*targets), GFP_KERNEL);
	if (!targets)
		return false;
	count = 0;
	lg_for_each_config(config, coordinator->targets)
		targets[count++] = lg_target_get(config->target);

	for (unsigned int i = 0; i < count; i++) {
		config = lg_config_of(coordinator->targets, targets[i]);
		if (config)
			list(coordinator, config, data);
		lg_target_put(targets[i]);
		lg_give_way(coordinator);
	}
	kvfree(targets);
	return true;
}
