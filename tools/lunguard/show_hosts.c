// SPDX-License-Identifier: GPL-2.0
/* The table of hosts against disks. */
#include <string.h>

#include "lib/table.h"
#include "lunguard/cli.h"

/* With more disks than this, a line for each mapping is easier to read. */
#define MATRIX_DISKS 8

static void count_login(json_object *logins, const char *name, size_t length)
{
	AUTO_FREE char *key = must(strndup(name, length));

	row_set_number(logins, key, field_number(logins, key) + 1);
}

/* The sessions of each host, of each iSCSI port, and under each AccessID. */
static json_object *count_logins(json_object *coordinator)
{
	json_object *logins = must(json_object_new_object()), *row;

	for_each_row(row, field_rows(coordinator, "sessions")) {
		const char *name = field(row, "initiator");

		count_login(logins, name, strcspn(name, ","));
		if (strchr(name, ','))
			count_login(logins, name, strlen(name));
	}
	for_each_row(row, field_rows(coordinator, "initiators"))
		if (json_object_object_get(row, "port") && json_object_object_get(row, "access_id"))
			count_login(logins, field(row, "access_id"), LG_ID_TEXT_SIZE);
	return logins;
}

static void start_row(FILE *stream, json_object *coordinator, json_object *logins, const char *host)
{
	uint64_t count = field_number(logins, host);

	fprintf(stream, "%s\t", host);
	/* In band the target does not tell. */
	if (!json_object_object_get(coordinator, "sessions"))
		fputc('?', stream);
	else
		fprintf(stream, count > 1 ? "yes (%" PRIu64 ")" : count ? "yes" : "no", count);
}

static void print_cell(FILE *stream, json_object *host, json_object *unit)
{
	json_object *row;

	if (field_is(host, "all", "true")) {
		fprintf(stream, "\t%s rw", field(unit, "default_lun"));
		return;
	}
	for_each_row(row, field_rows(host, "luns")) {
		if (field_is(row, "naa", field(unit, "naa"))) {
			fprintf(stream, "\t%s %s", field(row, "lun"), field(row, "access"));
			return;
		}
	}
	fputs("\t-", stream);
}

static void print_matrix(json_object *coordinator, json_object *logins)
{
	json_object *units = field_rows(coordinator, "units"), *host, *unit;
	AUTO_WIPE struct bytes headings = {};
	FILE *stream = bytes_open(&headings);
	struct table table;

	fputs("HOST\tLOGGED IN", stream);
	for_each_row(unit, units)
		fprintf(stream, "\t%s", disk_of(unit));
	bytes_close(stream);
	table_begin(&table, headings.data);
	for_each_row(host, field_rows(coordinator, "hosts")) {
		start_row(table.rows, coordinator, logins, field(host, "host"));
		for_each_row(unit, units)
			print_cell(table.rows, host, unit);
		fputc('\n', table.rows);
	}
	table_print(&table);
}

/* All mappings, or only those that the matrix has no column for. */
static void print_list(json_object *coordinator, json_object *logins, bool only_unavailable)
{
	bool local = json_object_object_get(coordinator, "ports");
	json_object *host, *row;
	struct table table;

	table_begin(&table, "HOST\tLOGGED IN\tLUN\tACCESS\tDISK");
	for_each_row(host, field_rows(coordinator, "hosts")) {
		if (field_is(host, "all", "true") && !only_unavailable) {
			start_row(table.rows, coordinator, logins, field(host, "host"));
			fputs("\tall\trw\tevery disk at its default LUN\n", table.rows);
		}
		for_each_row(row, field_rows(host, "luns")) {
			bool unavailable = local && field_is(row, "backstore", "-");

			if (only_unavailable && !unavailable)
				continue;
			start_row(table.rows, coordinator, logins, field(host, "host"));
			fprintf(table.rows, "\t%s\t%s\t%s%s\n", field(row, "lun"),
				field(row, "access"), disk_of(row),
				unavailable ? " (unavailable)" : "");
		}
	}
	table_print(&table);
}

void print_hosts(json_object *coordinator)
{
	AUTO_JSON json_object *logins = count_logins(coordinator);
	/* In band a disk has only its NAA name, which is too long for a heading. */
	bool fits = json_object_object_get(coordinator, "ports") &&
		    json_object_array_length(field_rows(coordinator, "units")) <= MATRIX_DISKS;

	if (fits)
		print_matrix(coordinator, logins);
	print_list(coordinator, logins, fits);
}
