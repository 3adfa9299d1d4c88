// SPDX-License-Identifier: GPL-2.0
/* The table of hosts against disks, and the list of mappings. */
#include <string.h>

#include "lib/model/units.h"
#include "lib/table.h"
#include "lunguard/report/show.h"

/* More disks than this would not fit on a line. */
#define MATRIX_DISKS 8
/* A longer list of mappings would bury the rest, so it has only those with something amiss. */
#define LIST_ROWS 100

/* Where a host has its mappings. */
static const char *const kinds[] = { "luns", "matches" };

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

static void start_row(FILE *stream, json_object *logins, json_object *host)
{
	json_object *initiator;
	uint64_t count = 0;

	for_each_row(initiator, field_rows(host, "initiators"))
		count += field_number(logins, json_object_get_string(initiator));
	fprintf(stream, "%s\t", field(host, "label"));
	fprintf(stream, count > 1 ? "yes (%" PRIu64 ")" : count ? "yes" : "no", count);
}

static void add_closed(json_object *closed, const char *host, size_t length, json_object *row)
{
	AUTO_FREE char *key = format("%.*s %s %s", (int)length, host, field(row, "lun"),
				     field(row, "naa"));

	json_object_object_add(closed, key, NULL);
}

/*
 * The LUNs that are closed as moved, as keys "HOST LUN NAA" in each spelling of their hosts; and
 * what is left of each limited grant, by "HOST NAA".
 */
static json_object *find_closed(json_object *coordinator)
{
	json_object *closed = must(json_object_new_object()), *row, *port;

	for_each_row(row, field_rows(coordinator, "luns")) {
		const char *name = field(row, "initiator");

		if (!field_is(row, "access", "moved"))
			continue;
		add_closed(closed, name, strcspn(name, ","), row);
		add_closed(closed, name, strlen(name), row);
		for_each_row(port, field_rows(coordinator, "initiators"))
			if (field_is(row, "source", "access-id") &&
			    field_is(port, "initiator", name))
				add_closed(closed, field(port, "access_id"), LG_ID_TEXT_SIZE, row);
	}
	for_each_row(row, field_rows(coordinator, "limits")) {
		AUTO_FREE char *key = format("%s %s", field(row, "host"), field(row, "naa"));

		row_set(closed, key, field_is(row, "access", "ro") ? "ro by LIO" : "blocked");
	}
	return closed;
}

/* What any of the host's initiators is left with. */
static const char *access_of(json_object *closed, json_object *host, const char *lun,
			     json_object *disk, const char *granted)
{
	json_object *initiator;

	for_each_row(initiator, field_rows(count_members(closed) ? host : NULL, "initiators")) {
		const char *name = json_object_get_string(initiator);
		AUTO_FREE char *key = format("%s %s %s", name, lun, field(disk, "naa"));
		AUTO_FREE char *whole = format("%s %s", name, field(disk, "naa"));

		if (set_has(closed, key) || set_has(closed, whole))
			return set_has(closed, key) ? "closed" : field(closed, whole);
	}
	return granted;
}

static void print_cell(FILE *stream, json_object *closed, json_object *host, json_object *unit)
{
	const char *lun = field_is(host, "all", "true") ? field(unit, "default_lun") : NULL;
	const char *access = "rw";
	json_object *row;

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		for_each_row(row, field_rows(host, kinds[i])) {
			if (field_is(row, "naa", field(unit, "naa"))) {
				lun = field(row, "lun");
				access = field(row, "access");
			}
		}
	}
	if (lun && field_is(unit, "state", "ok"))
		fprintf(stream, "\t%s %s", lun, access_of(closed, host, lun, unit, access));
	else
		fputs("\t-", stream);
}

static void print_matrix(json_object *coordinator, json_object *hosts, json_object *closed)
{
	json_object *units = field_rows(coordinator, "units"), *host, *unit;
	AUTO_JSON json_object *logins = count_logins(coordinator);
	AUTO_WIPE struct bytes headings = {};
	FILE *stream = bytes_open(&headings);
	struct table table;

	fputs("HOST\tLOGGED IN", stream);
	for_each_row(unit, units)
		fprintf(stream, "\t%s", disk_of(unit));
	bytes_close(stream);
	table_begin(&table, headings.data);
	for_each_row(host, hosts) {
		start_row(table.rows, logins, host);
		for_each_row(unit, units)
			print_cell(table.rows, closed, host, unit);
		fputc('\n', table.rows);
	}
	table_print(&table);
}

static void print_summaries(json_object *coordinator, json_object *hosts)
{
	AUTO_JSON json_object *logins = count_logins(coordinator);
	struct table table;
	json_object *host;

	table_begin(&table, "HOST\tLOGGED IN\tGROUPS\tOWN DISKS");
	for_each_row(host, hosts) {
		AUTO_FREE char *disks = summarize_disks(host);

		start_row(table.rows, logins, host);
		fprintf(table.rows, "\t%s\n", disks);
	}
	table_print(&table);
}

void print_ports_of(FILE *stream, json_object *exports, json_object *row)
{
	const char *gap = "\t";
	json_object *export;

	for_each_row(export, field_rows(exports, field(row, "naa"))) {
		fprintf(stream, "%s%s", gap, field(export, "port"));
		gap = " ";
	}
	fputs(*gap == ' ' ? "" : "\t-", stream);
}

static void print_absence(FILE *stream, json_object *replaced, json_object *row)
{
	json_object *successor = json_object_array_get_idx(field_rows(replaced, field(row, "naa")),
							   0);

	if (successor)
		fprintf(stream, " (unavailable: %s was made anew as %s)", disk_of(successor),
			field(successor, "naa"));
	else
		fputs(" (unavailable)", stream);
}

static size_t count_mappings(json_object *hosts)
{
	size_t count = 0;
	json_object *host;

	for_each_row(host, hosts)
		for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
			count += json_object_array_length(field_rows(host, kinds[i]));
	return count;
}

/* Unless it @is_whole, it has only the disks that are closed, limited or unavailable. */
static void print_list(json_object *coordinator, json_object *hosts, json_object *closed,
		       bool is_whole)
{
	AUTO_JSON json_object *exports = index_rows(field_rows(coordinator, "exports"), "naa");
	AUTO_JSON json_object *replaced = index_rows(field_rows(coordinator, "replaced"),
						     "old_naa");
	bool many = field_is(coordinator, "many_targets", "true");
	bool is_live = json_object_object_get(coordinator, "sessions");
	json_object *host, *row;
	struct table table;

	table_begin(&table, many ? "HOST\tLUN\tACCESS\tDISK\tPORTS" : "HOST\tLUN\tACCESS\tDISK");
	for_each_row(host, hosts) {
		if (is_whole && field_is(host, "all", "true"))
			fprintf(table.rows, "%s\tall\trw\tevery disk at its default LUN%s\n",
				field(host, "label"), many ? "\tall" : "");
		for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
			for_each_row(row, field_rows(host, kinds[i])) {
				const char *access = access_of(closed, host, field(row, "lun"), row,
							       field(row, "access"));
				bool is_absent = is_live && field_is(row, "backstore", "-");

				if (!is_whole && !is_absent && field_is(row, "access", access))
					continue;
				fprintf(table.rows, "%s\t%s\t%s\t%s%s", field(host, "label"),
					field(row, "lun"), access, disk_of(row),
					i ? " (by rule)" : "");
				if (json_object_object_get(row, "group"))
					fprintf(table.rows, " (group %s)", field(row, "group"));
				if (is_absent)
					print_absence(table.rows, replaced, row);
				if (many)
					print_ports_of(table.rows, exports, row);
				fputc('\n', table.rows);
			}
		}
	}
	table_print(&table);
}

static void print_rules(json_object *hosts)
{
	json_object *host, *row;
	struct table table;

	table_begin(&table, "HOST\tACCESS\tBACKSTORES THAT MATCH");
	for_each_row(host, hosts)
		for_each_row(row, field_rows(host, "rules"))
			fprintf(table.rows, "%s\t%s\t%s\n", field(host, "label"),
				field(row, "access"), field(row, "match"));
	table_print(&table);
}

/* Neither a target in band nor the history tells who is logged in. */
void print_hosts(json_object *coordinator, bool is_selected)
{
	AUTO_JSON json_object *closed = find_closed(coordinator);
	AUTO_JSON json_object *hosts = merge_initiators(coordinator);
	bool is_live = json_object_object_get(coordinator, "sessions");
	bool is_whole = !is_live || is_selected || count_mappings(hosts) <= LIST_ROWS;

	print_groups(coordinator);
	print_named_hosts(coordinator);
	if (is_live && json_object_array_length(field_rows(coordinator, "units")) <= MATRIX_DISKS)
		print_matrix(coordinator, hosts, closed);
	else if (is_live)
		print_summaries(coordinator, hosts);
	print_list(coordinator, hosts, closed, is_whole);
	if (is_whole || json_object_array_length(field_rows(coordinator, "units")) <= MATRIX_DISKS)
		print_rules(hosts);
	if (!is_whole)
		puts("\n  With --host, --group or --disk, each mapping is listed.");
	print_expiries(coordinator);
	print_drift(coordinator);
}
