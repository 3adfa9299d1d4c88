// SPDX-License-Identifier: GPL-2.0
/* The access controls log as 99-245r7 reports it, from records that are kept as SPC-4 does. */
#include "scsi/access.h"

static void add_conflict(struct lg_buf *reply, const struct lg_record *record, const u8 *sender,
			 size_t sender_size, const struct lg_wire_access_id *access_id)
{
	const struct lg_wire_log_record *kept = (const void *)record->wire;
	const struct lg_r7_conflict_head head = { record->clash.generation, kept->time };
	struct lg_r7_conflict_tail tail = { record->clash.own, *access_id, record->clash.enrolled };

	lg_buf_add(reply, &head, sizeof(head));
	lg_buf_add(reply, sender, sender_size);
	lg_buf_add(reply, &tail, sizeof(tail));
	memzero_explicit(&tail, sizeof(tail));
}

static void add_record(struct lg_buf *reply, enum lg_log_portion portion,
		       const struct lg_record *record)
{
	struct lg_wire_log_record head = *(const struct lg_wire_log_record *)record->wire;
	size_t size = LG_ID_WIRE_MIN + be16_to_cpu(head.extra_id_length);
	const u8 *tail = record->wire + sizeof(head) + size;
	u8 sender[LG_ID_WIRE_MAX];

	/* Only a stored state that someone has edited could have a longer one. */
	size = min(size, sizeof(sender));
	memcpy(sender, record->wire + sizeof(head), size);
	size = lg_r7_id_convert(sender, size);
	if (portion == LG_LOG_CONFLICTS) {
		add_conflict(reply, record, sender, size, (const void *)tail);
		return;
	}
	head.extra_id_length = cpu_to_be16(size - LG_ID_WIRE_MIN);
	lg_buf_add(reply, &head, sizeof(head));
	lg_buf_add(reply, sender, size);
	lg_buf_add(reply, tail, record->wire + record->size - tail);
}

void lg_r7_report_log(struct lg_task *task, enum lg_log_portion portion)
{
	const struct lg_log *log = &lg_task_coordinator(task)->logs[portion];
	const struct lg_wire_log_header header = { .portion = portion,
						   .counter = cpu_to_be16(log->events) };
	const struct lg_record *record;

	lg_buf_add(&task->reply, &header, sizeof(header));
	list_for_each_entry(record, &log->records, node)
		add_record(&task->reply, portion, record);
	lg_reply_finish(&task->reply);
}
