// SPDX-License-Identifier: GPL-2.0
/* Parameter lists, under CDBs that are in order, and with the management key in its place. */
#include <scsi/scsi_proto.h>

#include "world.h"

#include "nexus/initiator.h"

static void put_key(struct world *world, u8 action, u8 *list, size_t size)
{
	struct lg_coordinator *coordinator = &world->bench->coordinator;
	__be64 key = cpu_to_be64(lg_policy(coordinator)->settings.key);
	struct lg_wire_manage_acl *header = (void *)list;

	if (action == LG_OUT_MANAGE_ACL && size >= sizeof(*header)) {
		header->key = key;
		header->generation = cpu_to_be32(coordinator->generation);
	} else if (size == sizeof(struct lg_wire_keyed)) {
		((struct lg_wire_keyed *)list)->key = key;
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const u8 opcodes[] = { ACCESS_CONTROL_OUT, ACCESS_CONTROL_IN, EXTENDED_COPY,
				      PERSISTENT_RESERVE_OUT };
	struct input input = { data, size };
	struct world world;

	world_begin(&world);
	while (input.size) {
		u8 choice = take_byte(&input), action = take_byte(&input) & LG_ACTION_MASK;
		struct lg_wire_cdb cdb = { opcodes[choice & 3], action };
		struct lg_command command = { (u8 *)&cdb, 0, DMA_TO_DEVICE };
		struct input piece = take_piece(&input);
		u8 *list = malloc(piece.size + 1);

		memcpy(list, piece.data, piece.size);
		cdb.length = cpu_to_be32(piece.size);
		command.length = piece.size;
		if (cdb.opcode == ACCESS_CONTROL_OUT && choice & 4)
			put_key(&world, action, list, piece.size);
		if (cdb.opcode == ACCESS_CONTROL_IN) {
			command.direction = DMA_FROM_DEVICE;
			cdb.length = cpu_to_be32((u32)(choice >> 6) << 24 | U16_MAX);
			if (choice & 4)
				cdb.key = cpu_to_be64(
					lg_policy(&world.bench->coordinator)->settings.key);
		}
		world_send(&world, world.hosts[(choice >> 3 & 7) % NR_HOSTS], &command,
			   (struct input){ list, piece.size });
		free(list);
	}
	world_end(&world);
	return 0;
}
