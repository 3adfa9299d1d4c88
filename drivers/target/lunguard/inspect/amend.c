// SPDX-License-Identifier: GPL-2.0
/*
 * Corrections to a unit's own answers: the ACC and CbCS bits, write protection, and
 * our commands.
 */
#include <lunguard/r7.h>
#include <scsi/scsi_proto.h>

#include "inspect/inspect.h"
#include "wire/spc.h"

#define MODE_6_FLAGS_OFFSET	2
#define MODE_10_FLAGS_OFFSET	3
#define MODE_WRITE_PROTECT	0x80

#define RSOC_TIMEOUTS		0x80
#define RSOC_OPTIONS_MASK	0x07
#define RSOC_ALL		0
#define RSOC_BY_OPCODE		1
#define RSOC_BY_ACTION		2
#define RSOC_SUPPORTED		0x03
#define RSOC_HAS_TIMEOUTS	0x02
#define RSOC_HAS_ACTION		0x01

struct rsoc_cdb {
	u8 opcode;
	u8 action;
	u8 options;
	u8 requested_opcode;
	__be16 requested_action;
	__be32 length;
	u8 reserved;
	u8 control;
} __packed;
static_assert(sizeof(struct rsoc_cdb) == 12);

struct rsoc_descriptor {
	u8 opcode;
	u8 reserved0;
	__be16 action;
	u8 reserved1;
	u8 flags;
	__be16 cdb_size;
} __packed;

struct rsoc_one {
	u8 reserved;
	u8 support;
	__be16 cdb_size;
} __packed;

/* No timeout is specified. */
static const u8 no_timeouts[12] = { 0, 10 };

#define OUR_IN_ACTIONS	GENMASK(LG_IN_REPORT_REHEARSAL, LG_IN_REPORT_PATH)
#define OUR_OUT_ACTIONS	GENMASK(LG_OUT_TELL_READINESS, LG_OUT_REQUEST_GRACE)

static const struct added_command {
	u32 actions[LG_NR_WIRE_FORMATS];	/* a bit for each */
	u8 cdb_size;
	u8 usage[16];
} added[] = {
	{ {}, 10, { LOG_SENSE, 0, 0xff, [5 ... 8] = 0xff } },
	{ { GENMASK(LG_NR_IN_ACTIONS - 1, 0) | OUR_IN_ACTIONS,
	    GENMASK(LG_R7_NR_IN_ACTIONS - 1, 0) | OUR_IN_ACTIONS |
	    BIT(LG_R7_IN_SPC4_REPORT_ACL) | BIT(LG_R7_IN_SPC4_REPORT_TIMER) },
	  16, { ACCESS_CONTROL_IN, [2 ... 13] = 0xff } },
	{ { GENMASK(LG_NR_OUT_ACTIONS - 1, 0) | OUR_OUT_ACTIONS,
	    GENMASK(LG_R7_NR_OUT_ACTIONS - 1, 0) | OUR_OUT_ACTIONS |
	    BIT(LG_R7_OUT_SPC4_MANAGE_ACL) },
	  16, { ACCESS_CONTROL_OUT, [10 ... 13] = 0xff } },
	/* The last two are only for protected units. */
	{ {}, 12, { SECURITY_PROTOCOL_IN, 0xff, 0xff, 0xff, 0x80, [6 ... 9] = 0xff } },
	{ {}, 12, { SECURITY_PROTOCOL_OUT, 0xff, 0xff, 0xff, [6 ... 9] = 0xff } },
};

/* The answer, which is written past its end to grow it, and cut at @room. */
struct answer {
	struct scatterlist *data;
	unsigned int nents;
	size_t room;
	size_t end;
	size_t nr_added;
	enum lg_wire_format format;
};

static bool has_action(const struct answer *answer, const struct added_command *command, u16 action)
{
	return action <= LG_ACTION_MASK && (command->actions[answer->format] ?: 1) & BIT(action);
}

static void append(struct answer *answer, const void *bytes, size_t size)
{
	if (answer->end < answer->room)
		sg_pcopy_from_buffer(answer->data, answer->nents, bytes,
				     min(size, answer->room - answer->end), answer->end);
	answer->end += size;
}

static void set_bits(const struct answer *answer, size_t offset, u8 bits)
{
	u8 byte;

	if (offset >= answer->end ||
	    !sg_pcopy_to_buffer(answer->data, answer->nents, &byte, 1, offset))
		return;
	byte |= bits;
	sg_pcopy_from_buffer(answer->data, answer->nents, &byte, 1, offset);
}

static void list_added(struct answer *answer, bool timeouts)
{
	__be32 length;
	size_t end;

	if (answer->end < sizeof(length))
		return;
	sg_pcopy_to_buffer(answer->data, answer->nents, &length, sizeof(length), 0);
	answer->end = sizeof(length) + be32_to_cpu(length);

	for (size_t i = 0; i < answer->nr_added; i++) {
		for (int action = 0; action <= LG_ACTION_MASK; action++) {
			struct rsoc_descriptor descriptor = {
				.opcode = added[i].usage[0],
				.action = cpu_to_be16(action),
				.flags = (timeouts ? RSOC_HAS_TIMEOUTS : 0) |
					 (added[i].actions[0] ? RSOC_HAS_ACTION : 0),
				.cdb_size = cpu_to_be16(added[i].cdb_size),
			};

			if (!has_action(answer, &added[i], action))
				continue;
			append(answer, &descriptor, sizeof(descriptor));
			append(answer, no_timeouts, timeouts ? sizeof(no_timeouts) : 0);
		}
	}

	end = answer->end;
	length = cpu_to_be32(end - sizeof(length));
	answer->end = 0;
	append(answer, &length, sizeof(length));
	answer->end = end;
}

static void describe(struct answer *answer, const struct added_command *command, u8 action,
		     bool timeouts)
{
	struct rsoc_one header = {
		.support = RSOC_SUPPORTED | (timeouts ? RSOC_TIMEOUTS : 0),
		.cdb_size = cpu_to_be16(command->cdb_size),
	};
	struct added_command copy = *command;

	copy.usage[1] |= action;
	answer->end = 0;
	append(answer, &header, sizeof(header));
	append(answer, copy.usage, copy.cdb_size);
	append(answer, no_timeouts, timeouts ? sizeof(no_timeouts) : 0);
}

static enum lg_refusal amend_opcodes(struct answer *answer, const struct rsoc_cdb *cdb)
{
	u16 action = be16_to_cpu(cdb->requested_action);
	u8 options = cdb->options & RSOC_OPTIONS_MASK;
	bool timeouts = cdb->options & RSOC_TIMEOUTS;

	answer->room = min_t(size_t, answer->room, be32_to_cpu(cdb->length));
	if (options == RSOC_ALL) {
		list_added(answer, timeouts);
		return LG_OK;
	}
	for (size_t i = 0; i < answer->nr_added; i++) {
		if (added[i].usage[0] != cdb->requested_opcode)
			continue;
		if (options == (added[i].actions[0] ? RSOC_BY_OPCODE : RSOC_BY_ACTION))
			return LG_E_CDB;
		if (options == RSOC_BY_OPCODE)
			action = 0;
		if (has_action(answer, &added[i], action))
			describe(answer, &added[i], action, timeouts);
	}
	return LG_OK;
}

/**
 * lg_amend() - correct a unit's answer, which may grow
 * @cdb:	of the command
 * @verdict:	on the command
 * @data:	holds the answer
 * @nents:	entries in @data
 * @length:	of the answer, before and after
 * @room:	bytes in @data
 *
 * Context: Any context.
 * Return: LG_OK, or the refusal that replaces the answer.
 */
enum lg_refusal lg_amend(const u8 *cdb, struct lg_verdict verdict, struct scatterlist *data,
			 unsigned int nents, size_t *length, size_t room)
{
	struct answer answer = { data, nents, room, *length,
				 ARRAY_SIZE(added) - (verdict.is_protected ? 0 : 2),
				 verdict.format };
	enum lg_refusal refusal = LG_OK;

	switch (cdb[0]) {
	case INQUIRY:
		set_bits(&answer, offsetof(struct lg_spc_inquiry, features),
			 LG_INQUIRY_ACC | (verdict.is_protected ? LG_INQUIRY_CBCS : 0));
		break;
	case MODE_SENSE:
		set_bits(&answer, MODE_6_FLAGS_OFFSET, MODE_WRITE_PROTECT);
		break;
	case MODE_SENSE_10:
		set_bits(&answer, MODE_10_FLAGS_OFFSET, MODE_WRITE_PROTECT);
		break;
	case MAINTENANCE_IN:
		refusal = amend_opcodes(&answer, (const void *)cdb);
		break;
	}
	*length = min(answer.end, answer.room);
	return refusal;
}
