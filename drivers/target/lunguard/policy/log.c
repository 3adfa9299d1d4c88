// SPDX-License-Identifier: GPL-2.0
/* The access controls log. */
#include <linux/ktime.h>
#include <linux/slab.h>
#include <lunguard/limits.h>

#include "policy/log.h"

const char *const lg_portion_names[LG_NR_LOG_PORTIONS] = LG_LOG_PORTION_NAMES;

/*
 * Allocate a log record of @size bytes. Records hold keys and AccessIDs: free them with
 * kfree_sensitive().
 */
struct lg_record *lg_record_alloc(size_t size)
{
	struct lg_record *record = kzalloc(struct_size(record, wire, size), GFP_KERNEL);

	if (record)
		record->size = size;
	return record;
}

struct lg_record *lg_record_make(const struct lg_wire_log_record *head, const struct lg_id *sender,
				 const void *tail, size_t tail_size)
{
	struct lg_wire_log_record sized = *head;
	struct lg_record *record;
	u8 id[LG_ID_WIRE_MAX];
	size_t id_size;

	id_size = lg_id_encode(sender, id);
	record = lg_record_alloc(sizeof(sized) + id_size + tail_size);
	if (!record)
		return NULL;
	sized.extra_id_length = cpu_to_be16(id_size - LG_ID_WIRE_MIN);
	sized.time = cpu_to_be32(ktime_get_real_seconds());
	memcpy(record->wire, &sized, sizeof(sized));
	memcpy(record->wire + sizeof(sized), id, id_size);
	memcpy(record->wire + sizeof(sized) + id_size, tail, tail_size);
	return record;
}

void lg_log_init(struct lg_log *log)
{
	log->events = 0;
	log->count = 0;
	INIT_LIST_HEAD(&log->records);
}

static void drop_oldest(struct lg_log *log)
{
	struct lg_record *oldest = list_last_entry(&log->records, struct lg_record, node);

	list_del(&oldest->node);
	kfree_sensitive(oldest);
	log->count--;
}

/* Take over @record as the newest. */
void lg_log_keep(struct lg_log *log, struct lg_record *record)
{
	if (log->count == LG_MAX_LOG_RECORDS)
		drop_oldest(log);
	list_add(&record->node, &log->records);
	log->count++;
}

/* Count an event, even if there was no memory for its @record. */
void lg_log_event(struct lg_log *log, struct lg_record *record)
{
	if (log->events < U16_MAX)
		log->events++;
	if (record)
		lg_log_keep(log, record);
}

void lg_log_move(struct lg_log *to, struct lg_log *from)
{
	lg_log_clear(to);
	to->events = from->events;
	to->count = from->count;
	list_splice(&from->records, &to->records);
	lg_log_init(from);
}

void lg_log_clear(struct lg_log *log)
{
	while (log->count)
		drop_oldest(log);
	log->events = 0;
}
