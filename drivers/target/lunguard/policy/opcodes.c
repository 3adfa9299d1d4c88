// SPDX-License-Identifier: GPL-2.0
/* The one table that describes commands. */
#include <linux/kernel.h>
#include <scsi/scsi_proto.h>
#include <lunguard/wire.h>

#include "policy/opcodes.h"

#define PRE_FETCH_16	0x90

#define CONTROLS	LG_OP_HARMLESS
#define READS		(LG_OP_HARMLESS | LG_OP_DATA_IN)
#define COMPARES	(LG_OP_HARMLESS | LG_OP_DATA_OUT)
#define WRITES		LG_OP_DATA_OUT

static const u8 by_opcode[256] = {
	[TEST_UNIT_READY]	= CONTROLS,
	[INQUIRY]		= READS | LG_OP_SPECIAL | LG_OP_NO_ATTENTION,
	[REQUEST_SENSE]		= READS | LG_OP_SPECIAL | LG_OP_NO_ATTENTION,
	[REPORT_LUNS]		= READS | LG_OP_SPECIAL | LG_OP_NO_ATTENTION,
	[READ_CAPACITY]		= READS,
	[MODE_SENSE]		= READS | LG_OP_SPECIAL,
	[MODE_SENSE_10]		= READS | LG_OP_SPECIAL,
	[ACCESS_CONTROL_IN]	= READS | LG_OP_SPECIAL,
	[ACCESS_CONTROL_OUT]	= COMPARES | LG_OP_SPECIAL,

	[READ_6]		= READS,
	[READ_10]		= READS,
	[READ_12]		= READS,
	[READ_16]		= READS,
	[VERIFY]		= COMPARES,
	[VERIFY_12]		= COMPARES,
	[VERIFY_16]		= COMPARES,
	[PRE_FETCH]		= CONTROLS,
	[PRE_FETCH_16]		= CONTROLS,

	[WRITE_6]		= WRITES,
	[WRITE_10]		= WRITES,
	[WRITE_12]		= WRITES,
	[WRITE_16]		= WRITES,
	[WRITE_VERIFY]		= WRITES,
	[WRITE_VERIFY_12]	= WRITES,
	[WRITE_VERIFY_16]	= WRITES,
	[WRITE_SAME]		= WRITES,
	[WRITE_SAME_16]		= WRITES,
	[UNMAP]			= WRITES,
	[COMPARE_AND_WRITE]	= WRITES,
	/* A host that has just lost its right to write must still be able to unmount. */
	[SYNCHRONIZE_CACHE]	= CONTROLS,
	[SYNCHRONIZE_CACHE_16]	= CONTROLS,

	[LOG_SENSE]		= READS | LG_OP_SPECIAL,
	[PERSISTENT_RESERVE_IN]	= READS,
	[RECEIVE_COPY_RESULTS]	= READS,

	[MODE_SELECT]		= WRITES,
	[MODE_SELECT_10]	= WRITES,
	[LOG_SELECT]		= WRITES,
	[PERSISTENT_RESERVE_OUT] = WRITES | LG_OP_SPECIAL,

	/* What a copy writes is in its parameter list, not at the LUN it is sent to. */
	[EXTENDED_COPY]		= COMPARES | LG_OP_SPECIAL | LG_OP_COPY,
	[COPY]			= LG_OP_SPECIAL | LG_OP_COPY,
	[COMPARE]		= LG_OP_SPECIAL | LG_OP_COPY,
	[COPY_VERIFY]		= LG_OP_SPECIAL | LG_OP_COPY,
};

/* Operation codes whose other service actions can destroy data. */
static const struct {
	u8 opcode;
	u16 action;
	u8 traits;
} by_action[] = {
	{ SERVICE_ACTION_IN_16, SAI_READ_CAPACITY_16, READS },
	{ SERVICE_ACTION_IN_16, SAI_GET_LBA_STATUS, READS },
	{ SERVICE_ACTION_IN_16, SAI_REPORT_REFERRALS, READS },
	{ MAINTENANCE_IN, MI_REPORT_TARGET_PGS, READS },
	{ MAINTENANCE_IN, MI_REPORT_SUPPORTED_OPERATION_CODES, READS | LG_OP_SPECIAL },
	{ MAINTENANCE_OUT, MO_SET_TARGET_PGS, WRITES },
	{ VARIABLE_LENGTH_CMD, WRITE_SAME_32, WRITES },
};

/* @cdb has at least 16 bytes. */
unsigned int lg_opcode_traits(const u8 *cdb)
{
	u16 action;

	if (likely(by_opcode[cdb[0]]))
		return by_opcode[cdb[0]];

	action = cdb[0] == VARIABLE_LENGTH_CMD ? cdb[8] << 8 | cdb[9] : cdb[1] & LG_ACTION_MASK;
	for (size_t i = 0; i < ARRAY_SIZE(by_action); i++)
		if (by_action[i].opcode == cdb[0] && by_action[i].action == action)
			return by_action[i].traits;
	return 0;
}
