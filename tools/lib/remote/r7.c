// SPDX-License-Identifier: GPL-2.0
#include "lib/remote/r7.h"

#include <string.h>

#define SENSE_LENGTH_OFFSET 7

/* The two reports that the proposal's own can't stand in for go to our vendor-specific ones. */
struct lg_wire_cdb r7_translate_in(struct lg_wire_cdb cdb)
{
	static const uint8_t actions[LG_NR_IN_ACTIONS] = {
		[LG_IN_REPORT_ACL] = LG_R7_IN_SPC4_REPORT_ACL,
		[LG_IN_REPORT_LU_DESCRIPTORS] = LG_R7_IN_REPORT_LU_DESCRIPTORS,
		[LG_IN_REPORT_LOG] = LG_R7_IN_REPORT_LOG,
		[LG_IN_REPORT_TIMER] = LG_R7_IN_SPC4_REPORT_TIMER,
		[LG_IN_REQUEST_TOKEN] = LG_R7_IN_REQUEST_TOKEN,
	};

	if (cdb.action == LG_IN_REPORT_LOG)
		cdb.r7.value = htobe16(cdb.log.portion);
	if (cdb.action < LG_NR_IN_ACTIONS)
		cdb.action = actions[cdb.action];
	return cdb;
}

/*
 * The log and the timer are managed with ACCESS CONTROL IN, whose CDB then has what @list has. A
 * MANAGE ACL that comes here has SPC-4's list.
 */
struct lg_wire_cdb r7_translate_out(struct lg_wire_cdb cdb, const void *list)
{
	const struct lg_wire_keyed *keyed = list;
	bool is_timer = cdb.action == LG_OUT_MANAGE_TIMER;
	struct lg_wire_cdb in = { LG_OP_ACCESS_CONTROL_IN,
				  is_timer ? LG_R7_IN_MANAGE_TIMER : LG_R7_IN_CLEAR_LOG };

	if (lg_r7_out_action(cdb.action) >= 0) {
		cdb.action = cdb.action == LG_OUT_MANAGE_ACL ? LG_R7_OUT_SPC4_MANAGE_ACL :
							       lg_r7_out_action(cdb.action);
		return cdb;
	}
	if (keyed) {
		in.key = keyed->key;
		in.r7.value = keyed->value;
		in.r7.length = htobe16(is_timer ? sizeof(struct lg_wire_timer) : 0);
	}
	return in;
}

/* Return: the size of the record at @at, of which @left bytes are there, or 0 if it is cut off. */
static size_t translate_conflict(FILE *log, const char *at, size_t left)
{
	const struct lg_r7_conflict_head *head = (const void *)at;
	const size_t fixed = sizeof(*head) + sizeof(struct lg_r7_conflict_tail);
	size_t id_size = left < fixed ? 0 : lg_r7_id_size(head + 1, left - fixed);
	const struct lg_r7_conflict_tail *tail;
	struct lg_wire_log_record record;

	if (!id_size)
		return 0;
	tail = (const void *)(at + sizeof(*head) + id_size);
	record = (struct lg_wire_log_record){ htobe16(id_size - LG_ID_WIRE_MIN),
					      .time = head->time };
	fwrite(&record, sizeof(record), 1, log);
	fwrite(head + 1, id_size, 1, log);
	fwrite(&tail->access_id, sizeof(tail->access_id), 1, log);
	return fixed + id_size;
}

/* Turn the @answer to SPC-4's @cdb into SPC-4's. In the default state there is none at all. */
void r7_translate_answer(const struct lg_wire_cdb *cdb, struct bytes *answer)
{
	static const char zeros[sizeof(struct lg_wire_lu_header)];
	size_t at = sizeof(struct lg_wire_log_header), size;
	bool is_log = cdb->action == LG_IN_REPORT_LOG;
	struct bytes translated;
	FILE *stream;

	if (answer->size && (!is_log || cdb->log.portion != LG_LOG_CONFLICTS || answer->size < at))
		return;
	stream = bytes_open(&translated);
	fwrite(answer->size ? answer->data : zeros, is_log ? at : sizeof(zeros), 1, stream);
	while (at < answer->size &&
	       (size = translate_conflict(stream, answer->data + at, answer->size - at)))
		at += size;
	bytes_close(stream);
	bytes_wipe(answer);
	*answer = translated;
}

bool r7_suggested_lun(const struct command *command, uint64_t *lun)
{
	const size_t end = LG_R7_SUGGESTION_OFFSET + sizeof(struct lg_wire_lun);
	struct lg_wire_lun wire;

	if (command->sense_size < end ||
	    SENSE_LENGTH_OFFSET + 1U + command->sense[SENSE_LENGTH_OFFSET] < end)
		return false;
	memcpy(&wire, command->sense + LG_R7_SUGGESTION_OFFSET, sizeof(wire));
	*lun = lg_lun_from_wire(wire);
	return true;
}

/* Return: what became of @command, if today's name for its sense code would mislead; or NULL. */
const char *r7_describe(const struct command *command)
{
	static const struct {
		uint32_t sense;
		const char *text;
	} texts[] = {
		{ 0x052004, "refused: Access denied - enrollment conflict (05/20/04)" },
		{ 0x052005, "refused: Access denied - invalid LU identifier (05/20/05)" },
		{ 0x052006, "refused: Access denied - invalid proxy token (05/20/06)" },
		{ 0x012007, "has enrolled this port, but without the LUNs that clash (01/20/07)" },
		{ 0x052008, "refused: Access denied - override lockout (05/20/08)" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		if (texts[i].sense == command_sense(command))
			return texts[i].text;
	return NULL;
}
