// SPDX-License-Identifier: GPL-2.0
/* Records of the access controls log, from the wire to text. */
#include <linux/kernel.h>
#include <linux/string.h>
#include <lunguard/names.h>

static const size_t tail_sizes[LG_NR_LOG_PORTIONS] = {
	[LG_LOG_KEY_OVERRIDES] = sizeof(struct lg_wire_override_tail),
	[LG_LOG_INVALID_KEYS] = sizeof(__be64),
	[LG_LOG_CONFLICTS] = sizeof(struct lg_wire_access_id),
};

static size_t sender_size(const struct lg_wire_log_record *head)
{
	return LG_ID_WIRE_MIN + be16_to_cpu(head->extra_id_length);
}

/* The size that a record claims, or 0 if that is more than @available. */
size_t lg_record_size(enum lg_log_portion portion, const void *wire, size_t available)
{
	const struct lg_wire_log_record *head = wire;
	size_t size;

	if (available < sizeof(*head))
		return 0;
	size = sizeof(*head) + sender_size(head) + tail_sizes[portion];
	return size <= available ? size : 0;
}

/*
 * Write a log record as text. That is "TIME SENDER", then the portion's own fields.
 * lg_record_size() has accepted @wire.
 */
void lg_record_format(enum lg_log_portion portion, const void *wire,
		      char text[LG_RECORD_TEXT_SIZE])
{
	const struct lg_wire_log_record *head = wire;
	const void *tail = (const u8 *)(head + 1) + sender_size(head);
	const struct lg_wire_override_tail *timer = tail;
	struct lg_id sender;
	size_t used;

	if (!lg_id_decode(&sender, LG_TYPE_TRANSPORT_ID, head + 1, sender_size(head)))
		lg_id_set(&sender, LG_ID_OTHER, LG_PROTOCOL_NONE, "unknown", strlen("unknown"));
	used = snprintf(text, LG_RECORD_TEXT_SIZE, "%u ", be32_to_cpu(head->time));
	used += lg_id_format(&sender, text + used);

	if (portion == LG_LOG_KEY_OVERRIDES) {
		snprintf(text + used, LG_RECORD_TEXT_SIZE - used, " %s %u %u",
			 head->detail & LG_OVERRIDE_SUCCESS ? "succeeded" : "refused",
			 be16_to_cpu(timer->initial), be16_to_cpu(timer->running));
	} else if (portion == LG_LOG_INVALID_KEYS) {
		used += snprintf(text + used, LG_RECORD_TEXT_SIZE - used, " %02x/%02x ",
				 head->opcode, head->detail & LG_ACTION_MASK);
		lg_hex_format(text + used, tail, sizeof(__be64));
	} else {
		used += snprintf(text + used, LG_RECORD_TEXT_SIZE - used, " accessid.");
		lg_hex_format(text + used, tail, LG_ACCESS_ID_SIZE);
	}
}
