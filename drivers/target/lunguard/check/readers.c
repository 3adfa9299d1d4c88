// SPDX-License-Identifier: GPL-2.0
/*
 * What a host that may only read needs in order to reach its disk: to make its own port group
 * active, to start the unit, and to give up its own reservation. None of it can lock a writer out.
 */

#include <scsi/scsi_proto.h>

#include "check/opcodes.h"
#include "check/readers.h"
#include "wire/spc.h"

#define RELEASE_6_CODE		0x17
#define THIRD_PARTY		0x10

/* Byte 4 of START STOP UNIT. */
#define START			0x01
#define POWER_ACTIVE		0x10

#define PR_RELEASE		0x02
#define PR_TYPE_MASK		0x0f
/* From here on every registrant holds the reservation, so it is not the reader's own. */
#define PR_ALL_REGISTRANTS	0x07

#define STATE_MASK		0x0f

struct group_descriptor {
	u8 state;
	u8 reserved;
	__be16 group;
} __packed;

static bool starts(const u8 *cdb, u8 type)
{
	/* To these two, that operation code moves a medium. */
	return type != TYPE_TAPE && type != TYPE_MEDIUM_CHANGER && !cdb[3] &&
	       (cdb[4] == START || (cdb[4] & ~START) == POWER_ACTIVE);
}

/* Return: the traits that @cdb has beyond those of its operation code, at the unit of @export. */
unsigned int lg_reader_traits(const u8 *cdb, const struct lg_export *export)
{
	const unsigned int by_cdb = LG_OP_FOR_READERS | LG_OP_HARMLESS;
	const unsigned int by_list = LG_OP_FOR_READERS | LG_OP_IF_LIST_IS_SAFE;
	u8 action = cdb[1] & LG_ACTION_MASK;

	switch (cdb[0]) {
	case START_STOP:
		return starts(cdb, export->type) ? by_cdb : 0;
	case RELEASE_6_CODE:
	case RELEASE_10:
		return cdb[1] & THIRD_PARTY || export->passes_reservations ? 0 : by_cdb;
	case PERSISTENT_RESERVE_OUT:
		return action == PR_RELEASE && (cdb[2] & PR_TYPE_MASK) < PR_ALL_REGISTRANTS &&
		       !export->passes_reservations ? by_list : 0;
	case MAINTENANCE_OUT:
		return action == MO_SET_TARGET_PGS && export->type != TYPE_ROM ? by_list : 0;
	default:
		return 0;
	}
}

/* The first four bytes are reserved. LIO reads a descriptor that has only begun. */
static bool activates_only(const struct group_descriptor *list, size_t length, int port_group)
{
	if (length < 2 * sizeof(*list) || length % sizeof(*list))
		return false;
	for (size_t i = 1; i < length / sizeof(*list); i++)
		if ((list[i].state & STATE_MASK) > SCSI_ACCESS_STATE_ACTIVE ||
		    be16_to_cpu(list[i].group) != port_group)
			return false;
	return true;
}

/**
 * lg_reader_list_is_safe() - judge the parameter list of a command with LG_OP_IF_LIST_IS_SAFE
 * @cdb:	the command
 * @list:	a private copy of its list
 * @length:	the bytes in that
 * @port_group:	the target port group that the command came through, or a negative number
 *
 * Return: whether a host that may only read can be allowed it.
 */
bool lg_reader_list_is_safe(const u8 *cdb, const void *list, size_t length, int port_group)
{
	const struct lg_spc_reservation *reservation = list;

	if (cdb[0] == MAINTENANCE_OUT)
		return activates_only(list, length, port_group);
	return length == sizeof(*reservation) && !(reservation->flags & LG_SPEC_I_PT);
}
