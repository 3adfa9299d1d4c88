/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_USAGE_H
#define _LG_USAGE_H

#include <linux/list.h>
#include <linux/rbtree.h>
#include <linux/spinlock.h>

#include "lib/buf.h"

struct lg_coordinator;
struct lg_initiator;

struct lg_counts {
	u64 commands;
	u64 read_bytes;
	u64 written_bytes;
};

/**
 * struct lg_sample - what the target has counted at one LUN of one node ACL
 * @place:	stands for the target port and that LUN
 * @birth:	differs once the target has begun to count anew there
 * @counts:	since then
 */
struct lg_sample {
	u64 place;
	u64 birth;
	struct lg_counts counts;
};

/**
 * struct lg_usage - what each host has done with each disk of a coordinator
 * @lock:	protects the rest. Any context.
 * @records:	by host and then by disk
 * @pools:	the same, the least recently sampled first. Hosts that have an ACE have the second,
 *		so that no others can crowd them out.
 * @since:	no use after this time, in milliseconds since 1970, has been forgotten
 */
struct lg_usage {
	spinlock_t lock;	/* see above */
	struct rb_root records;
	struct lg_usage_pool {
		struct list_head records;
		unsigned int count;
	} pools[2];
	u64 since;
};

void lg_usage_init(struct lg_usage *usage, u64 now);
void lg_usage_clear(struct lg_usage *usage);
void lg_usage_restart(struct lg_coordinator *coordinator);
void lg_usage_note_enrollment(struct lg_initiator *initiator, const struct lg_id *access_id);
void lg_usage_note(struct lg_initiator *initiator, const struct lg_naa *naa,
		   const struct lg_sample *sample);
void lg_list_usage(struct lg_coordinator *coordinator, struct lg_buf *buf);

#endif /* _LG_USAGE_H */
