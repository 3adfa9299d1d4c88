// SPDX-License-Identifier: GPL-2.0
/* LOG SENSE: the coordinator's refusals by reason, in the Non-Medium Error page. */
#include "scsi/serve.h"

#define PAGE_CODE_MASK		0x3f
#define PAGE_SUPPORTED		0x00
#define PAGE_NON_MEDIUM		0x06
#define PAGE_DISABLE_SAVE	0x80
#define CONTROL_MASK		0xc0
#define CONTROL_CUMULATIVE	0x40
#define PARAMETER_TOTAL		0x0000
#define PARAMETER_VENDOR	0x8000
#define DISABLE_UPDATE		0x80
#define TARGET_SAVE_DISABLE	0x20
/* FORMAT AND LINKING 10b: a data counter that goes on when another reaches its maximum. */
#define INDEPENDENT_COUNTER	0x02

struct log_sense_cdb {
	u8 opcode;
	u8 flags;
	u8 page;
	u8 subpage;
	u8 reserved;
	__be16 first_parameter;
	__be16 length;
	u8 control;
} __packed;
static_assert(sizeof(struct log_sense_cdb) == 10);

struct log_counter {
	__be16 code;
	u8 flags;
	u8 length;
	__be32 value;
} __packed;

static void add_counter(struct lg_task *task, u16 code, u32 value)
{
	const struct log_sense_cdb *cdb = (const void *)task->cdb;
	struct log_counter counter = {
		.code = cpu_to_be16(code),
		.flags = TARGET_SAVE_DISABLE | INDEPENDENT_COUNTER,
		.length = sizeof(counter.value),
	};

	if (code < be16_to_cpu(cdb->first_parameter))
		return;
	/* Thresholds and defaults are all 0. */
	if ((cdb->page & CONTROL_MASK) == CONTROL_CUMULATIVE) {
		counter.value = cpu_to_be32(value);
		if (value == U32_MAX)
			counter.flags |= DISABLE_UPDATE;
	}
	lg_buf_add(&task->reply, &counter, sizeof(counter));
}

static void add_refusals(struct lg_task *task)
{
	u32 counts[LG_FIRST_CBCS_REFUSAL];
	u64 total = 0;

	for (int i = LG_OK + 1; i < LG_FIRST_CBCS_REFUSAL; i++) {
		counts[i] = atomic_read(&lg_task_coordinator(task)->refusals[i]);
		total += counts[i];
	}
	add_counter(task, PARAMETER_TOTAL, min_t(u64, total, U32_MAX));
	for (int i = LG_OK + 1; i < LG_FIRST_CBCS_REFUSAL; i++)
		add_counter(task, PARAMETER_VENDOR + i, counts[i]);
}

enum lg_refusal lg_serve_log_sense(struct lg_task *task)
{
	static const u8 pages[] = { PAGE_SUPPORTED, PAGE_NON_MEDIUM };
	const struct log_sense_cdb *cdb = (const void *)task->cdb;
	u8 page = cdb->page & PAGE_CODE_MASK;
	struct lg_wire_page header = { .code = page | PAGE_DISABLE_SAVE };

	if (cdb->flags || cdb->subpage ||
	    be16_to_cpu(cdb->first_parameter) >= PARAMETER_VENDOR + LG_FIRST_CBCS_REFUSAL)
		return LG_E_CDB;

	lg_buf_add(&task->reply, &header, sizeof(header));
	if (page == PAGE_SUPPORTED)
		lg_buf_add(&task->reply, pages, sizeof(pages));
	else if (page == PAGE_NON_MEDIUM)
		add_refusals(task);
	else
		return LG_E_CDB;
	header.length = cpu_to_be16(task->reply.length - sizeof(header));
	lg_buf_patch(&task->reply, 0, &header, sizeof(header));
	return LG_OK;
}
