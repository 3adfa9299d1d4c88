// SPDX-License-Identifier: GPL-2.0
#include "lib/scsi/path_report.h"

#include <lunguard/limits.h>
#include <string.h>

#define FIRST_SIZE 4096
#define REPORT_MAX ((LG_MAX_LUN + 2) * sizeof(struct lg_wire_path_lun))
#define MALFORMED "the target's report is malformed"

void path_report_free(struct path_report *report)
{
	free(report->luns);
	*report = (struct path_report){};
}

static size_t size_of(const struct lg_wire_path *header)
{
	return sizeof(header->length) + be32toh(header->length);
}

static bool decode(struct path_report *report, const uint8_t *data, size_t size)
{
	size_t at = sizeof(report->header);
	struct lg_wire_path_lun wire;

	if (size < at)
		return false;
	memcpy(&report->header, data, at);
	if (size_of(&report->header) < at || size_of(&report->header) > size)
		return false;
	size = size_of(&report->header);
	report->luns = must(calloc(size / sizeof(wire) + 1, sizeof(*report->luns)));
	for (; size - at >= sizeof(wire); at += sizeof(wire)) {
		memcpy(&wire, data + at, sizeof(wire));
		report->luns[report->count++] = (struct path_lun){ lg_lun_from_wire(wire.lun),
								   wire.flags, wire.naa };
	}
	return at == size;
}

char *path_report_get(struct path_report *report, struct device *device, enum path_detail detail)
{
	size_t size = detail == PATH_HEADER ? sizeof(report->header) : FIRST_SIZE;

	for (;;) {
		struct lg_wire_cdb cdb = { LG_OP_ACCESS_CONTROL_IN, LG_IN_REPORT_PATH,
					   .length = htobe32(size) };
		AUTO_FREE char *data = must(calloc(1, size));
		struct command command = { &cdb, sizeof(cdb), NULL, data, size };
		size_t whole;

		if (!device_run(device, &command) || command.status) {
			AUTO_FREE char *cause = command_failure(&command);

			return format("can't ask the target: %s", cause);
		}
		whole = size_of((void *)data);
		if (whole <= size || whole > REPORT_MAX || detail == PATH_HEADER)
			return decode(report, (void *)data, command.received) ? NULL :
										format(MALFORMED);
		size = whole + FIRST_SIZE;
	}
}
