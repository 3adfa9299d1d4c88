// SPDX-License-Identifier: GPL-2.0
/* The one table that describes commands. */
#include <linux/kernel.h>
#include <scsi/scsi_proto.h>

#include "policy/opcodes.h"

#define RESERVE_6_CODE	0x16
#define RELEASE_6_CODE	0x17
#define PRE_FETCH_16	0x90

#define CONTROLS	LG_OP_HARMLESS
#define READS		(LG_OP_HARMLESS | LG_OP_DATA_IN)
#define COMPARES	(LG_OP_HARMLESS | LG_OP_DATA_OUT)
#define WRITES		LG_OP_DATA_OUT

#define FREE		LG_OP_NEEDS(0)
#define DATA_READ	LG_OP_NEEDS(LG_MAY_READ)
#define DATA_WRITE	LG_OP_NEEDS(LG_MAY_WRITE)
#define ATTR_READ	LG_OP_NEEDS(LG_MAY_READ_ATTRIBUTES)
#define ATTR_WRITE	LG_OP_NEEDS(LG_MAY_WRITE_ATTRIBUTES)

const u16 lg_traits_by_opcode[256] = {
	[TEST_UNIT_READY]	= FREE | CONTROLS,
	[INQUIRY]		= FREE | READS | LG_OP_SPECIAL | LG_OP_NO_ATTENTION,
	[REQUEST_SENSE]		= FREE | READS | LG_OP_SPECIAL | LG_OP_NO_ATTENTION,
	[REPORT_LUNS]		= FREE | READS | LG_OP_SPECIAL | LG_OP_NO_ATTENTION,
	/* Or Linux would record an empty disk with no write cache, and send no flushes. */
	[READ_CAPACITY]		= FREE | READS,
	[MODE_SENSE]		= FREE | READS | LG_OP_SPECIAL,
	[MODE_SENSE_10]		= FREE | READS | LG_OP_SPECIAL,
	[ACCESS_CONTROL_IN]	= FREE | READS | LG_OP_SPECIAL,
	[ACCESS_CONTROL_OUT]	= FREE | COMPARES | LG_OP_SPECIAL,
	[SECURITY_PROTOCOL_IN]	= LG_OP_SECURITY | LG_OP_DATA_IN,
	[SECURITY_PROTOCOL_OUT]	= LG_OP_SECURITY | LG_OP_DATA_OUT,

	[READ_6]		= DATA_READ | READS,
	[READ_10]		= DATA_READ | READS,
	[READ_12]		= DATA_READ | READS,
	[READ_16]		= DATA_READ | READS,
	[VERIFY]		= DATA_READ | COMPARES,
	[VERIFY_12]		= DATA_READ | COMPARES,
	[VERIFY_16]		= DATA_READ | COMPARES,
	[PRE_FETCH]		= DATA_READ | CONTROLS,
	[PRE_FETCH_16]		= DATA_READ | CONTROLS,

	[WRITE_6]		= DATA_WRITE | WRITES,
	[WRITE_10]		= DATA_WRITE | WRITES,
	[WRITE_12]		= DATA_WRITE | WRITES,
	[WRITE_16]		= DATA_WRITE | WRITES,
	[WRITE_VERIFY]		= DATA_WRITE | WRITES,
	[WRITE_VERIFY_12]	= DATA_WRITE | WRITES,
	[WRITE_VERIFY_16]	= DATA_WRITE | WRITES,
	[WRITE_SAME]		= DATA_WRITE | WRITES,
	[WRITE_SAME_16]		= DATA_WRITE | WRITES,
	[UNMAP]			= DATA_WRITE | WRITES,
	[COMPARE_AND_WRITE]	= DATA_READ | DATA_WRITE | WRITES,
	/* A host whose mapping has just become read-only must still be able to unmount. */
	[SYNCHRONIZE_CACHE]	= DATA_WRITE | CONTROLS,
	[SYNCHRONIZE_CACHE_16]	= DATA_WRITE | CONTROLS,

	[LOG_SENSE]		= ATTR_READ | READS | LG_OP_SPECIAL,
	[PERSISTENT_RESERVE_IN]	= ATTR_READ | READS,
	[RECEIVE_COPY_RESULTS]	= ATTR_READ | READS,

	[MODE_SELECT]		= ATTR_WRITE | WRITES,
	[MODE_SELECT_10]	= ATTR_WRITE | WRITES,
	[LOG_SELECT]		= ATTR_WRITE | WRITES,
	[PERSISTENT_RESERVE_OUT] = ATTR_WRITE | WRITES | LG_OP_SPECIAL,
	[RESERVE_6_CODE]	= ATTR_WRITE,
	[RELEASE_6_CODE]	= ATTR_WRITE,
	[RESERVE_10]		= ATTR_WRITE,
	[RELEASE_10]		= ATTR_WRITE,
	[START_STOP]		= ATTR_WRITE,
	[ALLOW_MEDIUM_REMOVAL]	= ATTR_WRITE,

	/* What a copy touches is in its parameter list, not at the LUN it is sent to. */
	[EXTENDED_COPY]		= FREE | COMPARES | LG_OP_SPECIAL | LG_OP_COPY,
	[COPY]			= LG_OP_SPECIAL | LG_OP_COPY,
	[COMPARE]		= LG_OP_SPECIAL | LG_OP_COPY,
	[COPY_VERIFY]		= LG_OP_SPECIAL | LG_OP_COPY,
};

/* Operation codes whose other service actions can destroy data. */
static const struct {
	u8 opcode;
	u16 action;
	u16 traits;
} by_action[] = {
	{ SERVICE_ACTION_IN_16, SAI_READ_CAPACITY_16, FREE | READS },
	{ SERVICE_ACTION_IN_16, SAI_GET_LBA_STATUS, DATA_READ | READS },
	{ SERVICE_ACTION_IN_16, SAI_REPORT_REFERRALS, ATTR_READ | READS },
	{ MAINTENANCE_IN, MI_REPORT_TARGET_PGS, FREE | READS },
	{ MAINTENANCE_IN, MI_REPORT_SUPPORTED_OPERATION_CODES, FREE | READS | LG_OP_SPECIAL },
	{ MAINTENANCE_OUT, MO_SET_TARGET_PGS, ATTR_WRITE | WRITES },
	{ VARIABLE_LENGTH_CMD, WRITE_SAME_32, DATA_WRITE | WRITES },
};

/* @cdb has at least 16 bytes. */
unsigned int lg_opcode_traits(const u8 *cdb)
{
	u16 action;

	if (likely(lg_traits_by_opcode[cdb[0]]))
		return lg_traits_by_opcode[cdb[0]];

	action = cdb[0] == VARIABLE_LENGTH_CMD ? cdb[8] << 8 | cdb[9] : cdb[1] & LG_ACTION_MASK;
	for (size_t i = 0; i < ARRAY_SIZE(by_action); i++)
		if (by_action[i].opcode == cdb[0] && by_action[i].action == action)
			return by_action[i].traits;
	return 0;
}

/* Every operation code, with each of its short service actions and its listed long ones. */
void lg_visit_opcodes(void (*visit)(void *data, u8 opcode, u16 action, unsigned int traits),
		      void *data)
{
	for (unsigned int opcode = 0; opcode < ARRAY_SIZE(lg_traits_by_opcode); opcode++) {
		u8 cdb[16] = { opcode };
		u8 last = 0;

		for (size_t i = 0; i < ARRAY_SIZE(by_action); i++)
			if (by_action[i].opcode == opcode && opcode != VARIABLE_LENGTH_CMD)
				last = LG_ACTION_MASK;
		for (; cdb[1] <= last; cdb[1]++)
			visit(data, opcode, cdb[1], lg_opcode_traits(cdb));
		for (size_t i = 0; i < ARRAY_SIZE(by_action); i++)
			if (by_action[i].opcode == opcode && opcode == VARIABLE_LENGTH_CMD)
				visit(data, opcode, by_action[i].action, by_action[i].traits);
	}
}
