// SPDX-License-Identifier: GPL-2.0
/* A state file: its envelope as lunguardd reads it, and its statements as the module does. */
#include "world.h"

#include "lib/state_file.h"

static void check_envelope(const uint8_t *data, size_t size)
{
	AUTO_STATE struct state_file file = { { calloc(1, size + 1), size } };
	AUTO_WIPE struct bytes again = {};

	memcpy(file.contents.data, data, size);
	if (state_decode(&file))
		return;
	again = state_encode(file.text, file.length, file.sealed);
	REQUIRE(again.size == size && !memcmp(again.data, data, size));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const uint8_t *gap = memmem(data, size, "\n\n", 2);
	struct lg_buf text = {}, before = {}, after = {};
	struct lg_report report = {};
	struct world world;

	check_envelope(data, size);
	/* Past the checksum, which no fuzzer would get right. */
	if (gap && data[0] == 'l') {
		size -= gap - data;
		data = gap;
	}

	world_begin(&world);
	bench_io(world.hosts[OWNER], 0, true);
	bench_list(world.bench, lg_list_state_with_keys, &before);
	lg_buf_add(&text, data, size);
	if (lg_run(&world.bench->coordinator, &text, false, &report).refusal) {
		bench_list(world.bench, lg_list_state_with_keys, &after);
		REQUIRE(!strcmp(before.data, after.data));
	}
	for (int host = 0; host < NR_HOSTS; host++)
		bench_io(world.hosts[host], 0, false);
	lg_buf_free(&text);
	lg_report_free(&report);
	lg_buf_free(&before);
	lg_buf_free(&after);
	world_end(&world);
	return 0;
}
