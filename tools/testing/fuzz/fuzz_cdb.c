// SPDX-License-Identifier: GPL-2.0
/* Any CDB, at any LUN, with any data, from hosts that lack the management key. */
#include "world.h"

#include "check/opcodes.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const u64 luns[] = {
		0, 1, 2, 3, 9, LG_WLUN_REPORT_LUNS, LG_WLUN_ACCESS_CONTROLS, LG_WLUN_SECURITY
	};
	struct input input = { data, size };
	struct world world;

	world_begin(&world);
	REQUIRE(!bench_run(world.bench, "set inband 0"));
	while (input.size) {
		u8 choice = take_byte(&input), host = (choice >> 5) % NR_HOSTS;
		u8 *cdb = malloc(16);
		struct lg_command command = { cdb, luns[choice & 7], choice >> 3 & 3 };
		struct lg_verdict verdict;
		struct input piece;

		take(&input, cdb, 16);
		world_speak(&world, cdb[15] & 1 ? LG_FORMAT_R7 : LG_FORMAT_SPC4);
		piece = take_piece(&input);
		command.length = piece.size;
		verdict = world_send(&world, world.hosts[host], &command, piece);

		/* Short of a proxy LUN, the stranger reaches only the AccessID's unit. */
		if (verdict.action <= LG_INSPECT &&
		    xa_empty(&world.hosts[host]->initiator->proxies)) {
			REQUIRE(command.unit->default_lun == command.lun);
			REQUIRE(host == OWNER || command.lun == 3 ||
				(host == READER && !command.lun &&
				 command.traits & LG_OP_HARMLESS));
			REQUIRE(command.lun != 2 || !lg_permissions(command.traits));
		}
		free(cdb);
	}
	world_end(&world);
	return 0;
}
