/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_LOG_H
#define _LG_LOG_H

#include <linux/list.h>
#include <lunguard/r7.h>

/* What 99-245r7 tells of a conflict and SPC-4 does not: the two mappings. */
struct lg_clash {
	__be32 generation;
	struct lg_r7_pair own, enrolled;
} __packed;

/* One record, as SPC-4's REPORT ACCESS CONTROLS LOG returns it. */
struct lg_record {
	struct list_head node;
	struct lg_clash clash;
	size_t size;
	u8 wire[];
};

/* One portion of the access controls log. */
struct lg_log {
	u16 events;			/* saturates */
	unsigned int count;
	struct list_head records;	/* newest first */
};

extern const char *const lg_portion_names[LG_NR_LOG_PORTIONS];

struct lg_record *lg_record_alloc(size_t size);
struct lg_record *lg_record_make(const struct lg_wire_log_record *head, const struct lg_id *sender,
				 const void *tail, size_t tail_size);

void lg_log_init(struct lg_log *log);
void lg_log_keep(struct lg_log *log, struct lg_record *record);
void lg_log_event(struct lg_log *log, struct lg_record *record);
void lg_log_move(struct lg_log *to, struct lg_log *from);
void lg_log_clear(struct lg_log *log);

#endif /* _LG_LOG_H */
