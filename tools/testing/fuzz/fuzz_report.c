// SPDX-License-Identifier: GPL-2.0
/* What a target answers to the manager and to the agent: its units, and a path's LUNs. */
#include <lunguard/limits.h>

#include "input.h"
#include "lib/scsi/path_report.h"
#include "lib/scsi/unit_report.h"

struct target {
	struct device device;
	struct input answers;
	struct input last;
};

/* Each command that reads gets the next piece. */
static bool answer(struct device *device, struct command *command)
{
	struct target *target = (struct target *)device;

	command->status = 0;
	if (!command->in)
		return true;
	target->last = take_piece(&target->answers);
	if (target->last.size > command->size)
		target->last.size = command->size;
	command->received = target->last.size;
	memcpy(command->in, target->last.data, command->received);
	return true;
}

static bool has_arrived(const struct target *target, const void *bytes, size_t size)
{
	return memmem(target->last.data, target->last.size, bytes, size);
}

static void ask_for_units(struct target *target)
{
	const struct manager_key master = { .algorithm = LG_HMAC_SHA256 };
	AUTO_UNIT_REPORT struct unit_report report = {};
	AUTO_FREE char *problem = unit_report_get(&report, &target->device, &master);

	if (problem)
		return;
	REQUIRE(report.count * sizeof(struct lg_wire_unit) <= target->last.size);
	for (size_t i = 0; i < report.count; i++) {
		const struct reported_unit *unit = &report.units[i];

		REQUIRE(unit->lun <= LG_MAX_LUN && strlen(unit->name) < LG_RULE_SIZE);
		REQUIRE(has_arrived(target, &unit->naa, sizeof(unit->naa)));
		REQUIRE(has_arrived(target, unit->name, strlen(unit->name)));
		REQUIRE(!unit->target || has_arrived(target, unit->target, strlen(unit->target)));
		for (const char *at = unit->target; at && *at; at++)
			REQUIRE(*at > ' ' && *at <= '~');
	}
}

static void ask_for_path(struct target *target, enum path_detail detail)
{
	AUTO_PATH_REPORT struct path_report report = {};
	AUTO_FREE char *problem = path_report_get(&report, &target->device, detail);

	if (problem)
		return;
	REQUIRE(sizeof(report.header) + report.count * sizeof(struct lg_wire_path_lun) <=
		target->last.size);
	for (size_t i = 0; i < report.count; i++)
		REQUIRE(has_arrived(target, &report.luns[i].naa, sizeof(report.luns[i].naa)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct target target = { { .send = answer }, { data, size } };
	uint8_t choice = take_byte(&target.answers);

	if (choice & 1)
		ask_for_path(&target, choice & 2 ? PATH_HEADER : PATH_LUNS);
	else
		ask_for_units(&target);
	return 0;
}
