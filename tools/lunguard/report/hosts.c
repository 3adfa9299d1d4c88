// SPDX-License-Identifier: GPL-2.0
/* The table of hosts against disks, and the list of mappings. */
#include <string.h>

#include "lib/table.h"
#include "lunguard/model/units.h"
#include "lunguard/report/show.h"

/* More disks than this would not fit on a line. */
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

static void start_row(FILE *stream, json_object *logins, const char *host)
{
	uint64_t count = field_number(logins, host);

	fprintf(stream, "%s\t", host);
	fprintf(stream, count > 1 ? "yes (%" PRIu64 ")" : count ? "yes" : "no", count);
}

static void add_closed(json_object *closed, const char *host, size_t length, const char *lun)
{
	AUTO_FREE char *key = format("%.*s %s", (int)length, host, lun);

	json_object_object_add(closed, key, NULL);
}

/* The LUNs that are closed as moved, as keys "HOST LUN" in each spelling of their hosts. */
static json_object *find_closed(json_object *coordinator)
{
	json_object *closed = must(json_object_new_object()), *row, *port;

	for_each_row(row, field_rows(coordinator, "luns")) {
		const char *name = field(row, "initiator"), *lun = field(row, "lun");

		if (!field_is(row, "access", "moved"))
			continue;
		add_closed(closed, name, strcspn(name, ","), lun);
		add_closed(closed, name, strlen(name), lun);
		for_each_row(port, field_rows(coordinator, "initiators"))
			if (field_is(row, "source", "access-id") &&
			    field_is(port, "initiator", name))
				add_closed(closed, field(port, "access_id"), LG_ID_TEXT_SIZE, lun);
	}
	return closed;
}

static const char *access_of(json_object *closed, json_object *host, const char *lun,
			     const char *granted)
{
	AUTO_FREE char *key = format("%s %s", field(host, "host"), lun);

	return json_object_object_get_ex(closed, key, NULL) ? "closed" : granted;
}

static void print_cell(FILE *stream, json_object *closed, json_object *host, json_object *unit)
{
	const char *lun = field_is(host, "all", "true") ? field(unit, "default_lun") : NULL;
	const char *access = "rw";
	json_object *row;

	for_each_row(row, field_rows(host, "luns")) {
		if (field_is(row, "naa", field(unit, "naa"))) {
			lun = field(row, "lun");
			access = field(row, "access");
		}
	}
	if (lun && field_is(unit, "state", "ok"))
		fprintf(stream, "\t%s %s", lun, access_of(closed, host, lun, access));
	else
		fputs("\t-", stream);
}

static void print_matrix(json_object *coordinator, json_object *closed)
{
	json_object *units = field_rows(coordinator, "units"), *host, *unit;
	AUTO_JSON json_object *logins = count_logins(coordinator);
	AUTO_JSON json_object *none = must(json_object_new_array());
	AUTO_WIPE struct bytes headings = {};
	FILE *stream = bytes_open(&headings);
	struct table table;

	if (json_object_array_length(units) > MATRIX_DISKS)
		units = none;
	fputs("HOST\tLOGGED IN", stream);
	for_each_row(unit, units)
		fprintf(stream, "\t%s", disk_of(unit));
	bytes_close(stream);
	table_begin(&table, headings.data);
	for_each_row(host, field_rows(coordinator, "hosts")) {
		start_row(table.rows, logins, field(host, "host"));
		for_each_row(unit, units)
			print_cell(table.rows, closed, host, unit);
		fputc('\n', table.rows);
	}
	table_print(&table);
}

static void print_list(json_object *coordinator, json_object *closed, bool local)
{
	json_object *host, *row;
	struct table table;

	table_begin(&table, "HOST\tLUN\tACCESS\tDISK");
	for_each_row(host, field_rows(coordinator, "hosts")) {
		if (field_is(host, "all", "true"))
			fprintf(table.rows, "%s\tall\trw\tevery disk at its default LUN\n",
				field(host, "host"));
		for_each_row(row, field_rows(host, "luns"))
			fprintf(table.rows, "%s\t%s\t%s\t%s%s\n", field(host, "host"),
				field(row, "lun"),
				access_of(closed, host, field(row, "lun"), field(row, "access")),
				disk_of(row),
				local && field_is(row, "backstore", "-") ? " (unavailable)" : "");
	}
	table_print(&table);
}

/* In band a target tells neither who is logged in, nor a disk's name that would fit a heading. */
void print_hosts(json_object *coordinator)
{
	AUTO_JSON json_object *closed = find_closed(coordinator);
	bool local = json_object_object_get(coordinator, "ports");

	if (local)
		print_matrix(coordinator, closed);
	print_list(coordinator, closed, local);
}
