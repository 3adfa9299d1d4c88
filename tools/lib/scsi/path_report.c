// SPDX-License-Identifier: GPL-2.0
#include "lib/scsi/path_report.h"

#include <lunguard/limits.h>
#include <string.h>

#define FIRST_SIZE 4096
#define REPORT_MAX ((LG_MAX_LUN + 2) * (sizeof(struct lg_wire_path_lun) + LG_RULE_SIZE))
#define MALFORMED "the target's report is malformed"

void path_report_free(struct path_report *report)
{
	for (size_t i = 0; i < report->count; i++)
		free(report->luns[i].name);
	free(report->luns);
	*report = (struct path_report){};
}

static size_t size_of(const struct lg_wire_path *header)
{
	return sizeof(header->length) + be32toh(header->length);
}

bool path_report_decode(struct path_report *report, const uint8_t *data, size_t size)
{
	size_t at = sizeof(report->header), length;
	struct lg_wire_path_lun wire;

	if (size < at)
		return false;
	memcpy(&report->header, data, at);
	if (size_of(&report->header) < at || size_of(&report->header) > size)
		return false;
	size = size_of(&report->header);
	report->luns = must(calloc(size / sizeof(wire) + 1, sizeof(*report->luns)));
	for (; size - at >= sizeof(wire); at += length) {
		memcpy(&wire, data + at, sizeof(wire));
		at += sizeof(wire);
		length = be16toh(wire.name_length);
		if (length > size - at || length >= LG_RULE_SIZE || memchr(data + at, 0, length))
			return false;
		report->luns[report->count++] =
			(struct path_lun){ lg_lun_from_wire(wire.lun), wire.flags, wire.naa,
					   length ? format("%.*s", (int)length, data + at) : NULL };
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

		((uint8_t *)&cdb)[LG_PATH_NAMES_BYTE] = detail == PATH_NAMES ? LG_PATH_NAMES : 0;
		if (!device_run(device, &command) || command.status) {
			AUTO_FREE char *cause = command_failure(&command);

			return format("can't ask the target: %s", cause);
		}
		whole = size_of((void *)data);
		if (whole <= size || whole > REPORT_MAX || detail == PATH_HEADER)
			return path_report_decode(report, (void *)data, command.received) ?
				       NULL :
				       format(MALFORMED);
		size = whole + FIRST_SIZE;
	}
}
