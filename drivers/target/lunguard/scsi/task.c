// SPDX-License-Identifier: GPL-2.0
/* What the code of every served or inspected command needs. */
#include <scsi/scsi_proto.h>

#include "scsi/access.h"

static u32 big_endian(const u8 *bytes, int size)
{
	u32 value = 0;

	while (size--)
		value = value << 8 | *bytes++;
	return value;
}

/**
 * lg_served_length() - read the length out of a command that we answer
 * @cdb:	of the command
 * @format:	the coordinator's wire format
 *
 * Context: Any context.
 * Return: its allocation length or its parameter list length.
 */
u32 lg_served_length(const u8 *cdb, enum lg_wire_format format)
{
	const struct lg_security_cdb *security = (const void *)cdb;
	const struct lg_wire_cdb *access = (const void *)cdb;

	switch (cdb[0]) {
	case REQUEST_SENSE:
		return cdb[4];
	case INQUIRY:
		return big_endian(cdb + 3, 2);
	case LOG_SENSE:
		return big_endian(cdb + 7, 2);
	case SECURITY_PROTOCOL_IN:
		if (security->flags & LG_INC_512)
			return min_t(u64, big_endian(cdb + 6, 4) * 512ULL, U32_MAX);
		fallthrough;
	case SECURITY_PROTOCOL_OUT:
	case REPORT_LUNS:
		return big_endian(cdb + 6, 4);
	case ACCESS_CONTROL_IN:
		if (lg_formats[format].short_lengths & BIT(access->action & LG_ACTION_MASK))
			return be16_to_cpu(access->log.length);
		fallthrough;
	case ACCESS_CONTROL_OUT:
		return big_endian(cdb + 10, 4);
	default:
		return 0;
	}
}

void lg_task_count(const struct lg_task *task, enum lg_refusal refusal, bool monitored)
{
	lg_count_denial(task->nexus,
			(struct lg_denial){ LG_UNKNOWN_LUN, task->cdb[0], refusal, monitored });
}

/*
 * Tell whether @task is to be refused with @refusal. For what only the policy forbids. Return:
 * false, having counted it, in monitor mode.
 */
bool lg_task_denies(const struct lg_task *task, enum lg_refusal refusal)
{
	if (!lg_view_of(task->nexus->initiator).monitoring)
		return true;
	lg_task_count(task, refusal, true);
	return false;
}

/* Every reply but two starts with a count of the bytes after that count. */
void lg_reply_finish(struct lg_buf *reply)
{
	__be32 length = cpu_to_be32(reply->length - sizeof(length));

	lg_buf_patch(reply, 0, &length, sizeof(length));
}
