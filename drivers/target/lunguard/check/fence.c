// SPDX-License-Identifier: GPL-2.0
/*
 * What a fenced host may still send: one that is suspended, or whose disk was taken.
 *
 * Its multipath queues writes while its paths are down, and sends them once one is back. So the
 * paths have to stay up, for each write to come here and be refused. That takes the commands by
 * which a host checks, activates and sizes a path, and no others.
 */
#include <scsi/scsi_proto.h>

#include "check/fence.h"
#include "check/opcodes.h"

#define CHECKER_READ_MAX	4096

struct read_10 {
	u8 opcode;
	u8 flags;
	__be32 block;
	u8 group;
	__be16 count;
	u8 control;
} __packed;
static_assert(sizeof(struct read_10) == 10);

struct read_16 {
	u8 opcode;
	u8 flags;
	__be64 block;
	__be32 count;
	u8 group;
	u8 control;
} __packed;
static_assert(sizeof(struct read_16) == 16);

/* Return: how many blocks @cdb reads from the start of the disk, or 0 if it does anything else. */
static u32 first_blocks(const u8 *cdb)
{
	const struct read_10 *shorter = (const void *)cdb;
	const struct read_16 *longer = (const void *)cdb;

	if (cdb[0] == READ_10)
		return shorter->block ? 0 : be16_to_cpu(shorter->count);
	return cdb[0] != READ_16 || longer->block ? 0 : be32_to_cpu(longer->count);
}

/* As far as that can be told before the unit is known. */
bool lg_may_be_path_check(const struct lg_command *command)
{
	u8 action = command->cdb[1] & LG_ACTION_MASK;

	if (command->length && command->direction != DMA_FROM_DEVICE)
		return false;
	switch (command->cdb[0]) {
	case TEST_UNIT_READY:
	case READ_CAPACITY:
	/* Or Linux would record a disk with no write cache, and later send no flushes. */
	case MODE_SENSE:
	case MODE_SENSE_10:
		return true;
	case SERVICE_ACTION_IN_16:
		return action == SAI_READ_CAPACITY_16;
	case MAINTENANCE_IN:
		return action == MI_REPORT_TARGET_PGS;
	default:
		return first_blocks(command->cdb) && command->length <= CHECKER_READ_MAX;
	}
}

/* multipath's directio checker reads what Linux takes for a block: 4 KiB, if that fits the size. */
static bool is_checkers_read(const struct lg_nexus *nexus, const struct lg_command *command)
{
	const struct lg_export *export = command->unit->export;
	u64 bytes = nexus->initiator->coordinator->env->blocks(export->device) * export->block_size;
	u32 size = export->block_size;

	while (size && size < CHECKER_READ_MAX && !(bytes & size))
		size *= 2;
	/* The size that pscsi tells is not always the disk's. */
	return (command->length == size || command->length == CHECKER_READ_MAX) &&
	       (u64)first_blocks(command->cdb) * export->block_size == command->length;
}

/* For a command that lg_may_be_path_check(), and that the target has tied to its unit. */
bool lg_is_path_check(const struct lg_nexus *nexus, const struct lg_command *command)
{
	if (!lg_permissions(command->traits))
		return command->traits & LG_OP_HARMLESS;
	return command->unit && command->unit->export->type == TYPE_DISK &&
	       is_checkers_read(nexus, command);
}
