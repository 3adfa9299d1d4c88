/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_TREE_H
#define _LG_TREE_H

#include <linux/configfs.h>

#include "store/store.h"
#include "text/text.h"

/**
 * struct lg_directory - a coordinator's directory
 * @group:	the directory
 * @transactions: its subdirectory of that name
 * @subsystem:	which it is in. @group forgets that as soon as rmdir begins.
 * @lock:	protects the next three
 * @pinned:	rmdir is refused
 * @nr_writers:	how many texts are being run
 * @outcome:	of the last write to one of its files
 * @store:	the coordinator
 */
struct lg_directory {
	struct config_group group;
	struct config_group transactions;
	struct configfs_subsystem *subsystem;
	struct mutex lock;		/* see above */
	bool pinned;
	unsigned int nr_writers;
	struct lg_outcome outcome;
	struct lg_store store;
};

static inline struct lg_directory *lg_directory_of(struct config_item *item)
{
	return container_of(to_config_group(item), struct lg_directory, group);
}

/* root.c */
extern struct configfs_subsystem lg_subsystem;

int lg_tree_register(void);
void lg_tree_open(void);
void lg_tree_unregister(void);

/* directory.c */
struct config_group *lg_directory_create(struct configfs_subsystem *subsystem, const char *name);

/* run.c */
struct lg_outcome lg_directory_run(struct lg_directory *directory, const struct lg_buf *text,
				   bool dry_run, struct lg_report *report);

/* files.c */
extern struct configfs_attribute *lg_directory_files[];
extern struct configfs_bin_attribute *lg_directory_listings[];

ssize_t lg_outcome_show(const struct lg_outcome *outcome, char *page);
ssize_t lg_result_show(const struct lg_result *result, char *page);

/* transaction.c */
extern const struct config_item_type lg_transactions_type;

/* listing.c */
ssize_t lg_listing_read(struct config_item *item, void *data, size_t size,
			void (*list)(struct config_item *item, struct lg_buf *buf));
void lg_listings_exit(void);

/* A file that can be longer than a page. Only root reads it, since several hold secrets. */
#define LG_LISTING(name, list)								\
	static ssize_t name##_read(struct config_item *item, void *data, size_t size)	\
	{										\
		return lg_listing_read(item, data, size, list);				\
	}										\
	static struct configfs_bin_attribute name##_listing = {				\
		.cb_attr = { .ca_name = #name, .ca_mode = 0400, .ca_owner = THIS_MODULE }, \
		.read = name##_read,							\
	}

/* sessions.c */
void lg_sessions_list(struct lg_buf *buf);

#endif /* _LG_TREE_H */
