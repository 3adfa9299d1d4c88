// SPDX-License-Identifier: GPL-2.0
#include "lib/scsi/unit_report.h"

#include <lunguard/limits.h>
#include <lunguard/names.h>
#include <string.h>

#define FIRST_SIZE 4096

struct header {
	struct lg_security_page page;
	__be32 length;
};

void unit_report_free(struct unit_report *report)
{
	for (size_t i = 0; i < report->count; i++) {
		free(report->units[i].name);
		free(report->units[i].target);
	}
	free(report->units);
	*report = (struct unit_report){};
}

/* Return: the WWN of FABRIC/WWN/TAG, for free(), or NULL if that is no port's name. */
static char *wwn_of(const char *port, size_t length)
{
	AUTO_FREE char *text = format("%.*s", (int)length, port);
	const char *first = strchr(text, '/'), *last = strrchr(text, '/');

	for (size_t i = 0; i < length; i++)
		if (port[i] <= ' ' || port[i] > '~')
			return NULL;
	return first != last ? format("%.*s", (int)(last - first - 1), first + 1) : NULL;
}

static bool decode(struct unit_report *report, const char *data, size_t size)
{
	struct lg_wire_unit wire;
	size_t at = 0;

	report->units = must(calloc(size / sizeof(wire) + 1, sizeof(*report->units)));
	while (size - at >= sizeof(wire)) {
		struct reported_unit *unit = &report->units[report->count++];
		size_t name_length, port_length;

		memcpy(&wire, data + at, sizeof(wire));
		at += sizeof(wire);
		name_length = be16toh(wire.name_length);
		port_length = be16toh(wire.port_length);
		if (name_length + port_length > size - at || memchr(data + at, 0, name_length))
			return false;
		unit->lun = lg_lun_from_wire(wire.lun);
		unit->naa = wire.naa;
		/* Cut short, it could match a rule that the whole name does not. */
		unit->name = format("%.*s", name_length < LG_RULE_SIZE ? (int)name_length : 0,
				    data + at);
		unit->target = wwn_of(data + at + name_length, port_length);
		if (unit->lun > LG_MAX_LUN || port_length >= LG_PORT_SIZE ||
		    (port_length && !unit->target))
			return false;
		at += name_length + port_length;
	}
	return at == size;
}

static char *failure(const struct security *unit)
{
	AUTO_FREE char *cause = command_failure(&unit->last);

	return format("can't ask the target: %s", cause);
}

static bool attach_master(struct security *unit, const struct manager_key *master)
{
	struct lg_credential credential = security_as_master(unit, master);
	bool attached = security_attach(unit, &credential);

	explicit_bzero(&credential, sizeof(credential));
	return attached;
}

/* The credential goes first and by itself, so that a wrong key is told from a missing page. */
static char *read_page(struct unit_report *report, struct security *unit,
		       const struct manager_key *master)
{
	for (size_t size = FIRST_SIZE, whole;; size = whole + FIRST_SIZE) {
		const struct lg_security_cdb cdb = { LG_OP_SECURITY_IN, LG_SECURITY_CBCS,
						     htobe16(LG_PAGE_UNITS),
						     .length = htobe32(size) };
		AUTO_FREE char *data = must(calloc(1, size));
		const struct header *header = (void *)data;

		if (!attach_master(unit, master))
			return failure(unit);
		if (!security_send(unit, NULL,
				   (struct command){ &cdb, sizeof(cdb), NULL, data, size }))
			return security_was_refused(unit) ? NULL : failure(unit);
		whole = sizeof(*header) + be32toh(header->length);
		if (whole > size && whole + FIRST_SIZE <= LG_MAX_TRANSFER)
			continue;
		if (whole > unit->last.received || be16toh(header->page.code) != LG_PAGE_UNITS ||
		    !decode(report, data + sizeof(*header), whole - sizeof(*header)))
			return format("the target's list of units is malformed");
		return NULL;
	}
}

char *unit_report_get(struct unit_report *report, struct device *device,
		      const struct manager_key *master)
{
	struct security unit = { device };
	char *problem = security_open(&unit) ? read_page(report, &unit, master) : failure(&unit);

	security_close(&unit);
	return problem;
}
