// SPDX-License-Identifier: GPL-2.0
/* Parameter lists, under CDBs that are in order, and with the management key in its place. */
#include <lunguard/r7.h>
#include <scsi/scsi_proto.h>

#include "world.h"

#include "nexus/initiator.h"

static void put_key(struct world *world, u8 action, u8 *list, size_t size)
{
	struct lg_coordinator *coordinator = &world->bench->coordinator;
	const struct lg_settings *settings = &lg_policy(coordinator)->settings;
	bool is_r7 = settings->wire_format == LG_FORMAT_R7 && action == LG_R7_OUT_MANAGE_ACL;
	size_t end = is_r7 ? LG_R7_MANAGE_ACL_SIZE : sizeof(struct lg_wire_manage_acl);
	__be32 generation = cpu_to_be32(coordinator->generation);
	__be64 key = cpu_to_be64(settings->key);

	if ((action == LG_OUT_MANAGE_ACL || action == LG_R7_OUT_SPC4_MANAGE_ACL) && size >= end) {
		memcpy(list + end - LG_R7_MANAGE_ACL_SIZE, &key, sizeof(key));
		memcpy(list + end - sizeof(generation), &generation, sizeof(generation));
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
		u8 choice = take_byte(&input), code = take_byte(&input);
		u8 action = code & LG_ACTION_MASK;
		struct lg_wire_cdb cdb = { opcodes[choice & 3], action };
		struct lg_command command = { (u8 *)&cdb, 0, DMA_TO_DEVICE };
		struct input piece = take_piece(&input);
		u8 *list = malloc(piece.size + 1);

		world_speak(&world, code & 0x20 ? LG_FORMAT_R7 : LG_FORMAT_SPC4);
		memcpy(list, piece.data, piece.size);
		cdb.length = cpu_to_be32(piece.size);
		command.length = piece.size;
		if (cdb.opcode == ACCESS_CONTROL_OUT && choice & 4)
			put_key(&world, action, list, piece.size);
		if (cdb.opcode == ACCESS_CONTROL_IN) {
			command.direction = DMA_FROM_DEVICE;
			cdb.length = cpu_to_be32((u32)(choice >> 6) << 24 | U16_MAX);
			if (piece.size == sizeof(cdb.length))
				memcpy(&cdb.length, list, piece.size);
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
