// SPDX-License-Identifier: GPL-2.0
/* Reports. The text is made from the JSON, so the two say the same. */
#include <string.h>
#include <time.h>

#include "lib/model/listings.h"
#include "lib/model/units.h"
#include "lib/model/warnings.h"
#include "lib/table.h"
#include "lunguard/options/options.h"
#include "lunguard/report/show.h"

void print_size(FILE *stream, uint64_t bytes)
{
	static const char *const units[] = { "B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB" };
	double size = (double)bytes;
	size_t unit = 0;

	for (; size >= 1024 && unit + 1 < ARRAY_SIZE(units); unit++)
		size /= 1024;
	fprintf(stream, "%.4g %s", size, units[unit]);
}

static void print_units(json_object *coordinator)
{
	AUTO_JSON json_object *exports = index_rows(field_rows(coordinator, "exports"), "naa");
	bool many = field_is(coordinator, "many_targets", "true");
	struct table table;
	json_object *row;

	table_begin(&table, many ? "DEFAULT LUN\tBACKSTORE\tSIZE\tNAME\tPORTS" :
				   "DEFAULT LUN\tBACKSTORE\tSIZE\tNAME");
	for_each_row(row, field_rows(coordinator, "units")) {
		fprintf(table.rows, "%s\t%s\t", field(row, "default_lun"), disk_of(row));
		print_size(table.rows, field_number(row, "bytes"));
		fprintf(table.rows, "\t%s", field(row, "naa"));
		if (many)
			print_ports_of(table.rows, exports, row);
		fputc('\n', table.rows);
	}
	table_print(&table);
}

static void print_initiators(json_object *coordinator)
{
	struct table table;
	json_object *row;

	table_begin(&table, "INITIATOR PORT\tLOGGED IN AT\tENROLLMENT");
	for_each_row(row, field_rows(coordinator, "initiators"))
		if (json_object_object_get(row, "access_id"))
			fprintf(table.rows, "%s\t%s\t%s as %s\n", field(row, "initiator"),
				field(row, "port"), field(row, "enrollment"),
				field(row, "access_id"));
	table_print(&table);

	table_begin(&table, "INITIATOR PORT\tLUN\tDISK\tNOTE");
	for_each_row(row, field_rows(coordinator, "luns")) {
		bool moved = field_is(row, "access", "moved");

		if (moved || field_is(row, "source", "proxy"))
			fprintf(table.rows, "%s\t%s\t%s\t%s\n", field(row, "initiator"),
				field(row, "lun"), disk_of(row),
				moved ? "moved, so closed until 'lunguard release'" : "by proxy");
	}
	for_each_row(row, field_rows(coordinator, "taken"))
		fprintf(table.rows, "%s\t%s\t%s\ttaken, so fenced until 'lunguard release'\n",
			field(row, "initiator"), field(row, "lun"), disk_of(row));
	table_print(&table);
}

static void print_tokens(json_object *tokens)
{
	struct table table;
	json_object *row;

	table_begin(&table, "TOKEN\tACCESS\tDISK\tREQUESTED BY");
	for_each_row(row, tokens)
		fprintf(table.rows, "%s\t%s\t%s\t%s\n", field(row, "token"), field(row, "access"),
			disk_of(row), field(row, "owner"));
	table_print(&table);
}

static void print_reservations(json_object *reservations)
{
	struct table table;
	json_object *row;

	table_begin(&table, "RESERVED DISK\tHOLDER\tTYPE");
	for_each_row(row, reservations)
		fprintf(table.rows, "%s\t%s\t%s\n", disk_of(row), field(row, "holder"),
			field(row, "type"));
	table_print(&table);
}

static void print_objections(json_object *coordinator)
{
	struct table table;
	json_object *row;

	table_begin(&table, "INITIATOR PORT\tLUN\tREASON\tCOMMANDS");
	for_each_row(row, field_rows(coordinator, "objections"))
		fprintf(table.rows, "%s\t%s\t%s\t%s %s\n", field(row, "initiator"),
			field(row, "lun"), field(row, "reason"), field(row, "count"),
			field_is(row, "verdict", "refused") ? "refused" : "WOULD BE REFUSED");
	table_print(&table);
}

/* The objections are only those of hosts that are logged in. */
static void print_monitored(json_object *coordinator)
{
	uint64_t total = 0;
	json_object *row;

	for_each_row(row, field_rows(coordinator, "monitored"))
		total += field_number(row, "count");
	if (field_is(coordinator, "monitor", "true"))
		printf("\nCommands that would have been refused: %" PRIu64
		       ". 'lunguard log --events' names the hosts.\n",
		       total);
}

static void print_heading(json_object *coordinator)
{
	json_object *row;

	if (field_is(coordinator, "monitor", "true"))
		printf("***\n*** %s IS IN MONITOR MODE: NOTHING IS REFUSED\n***\n",
		       field(coordinator, "name"));
	printf("%s: access controls %s", field(coordinator, "name"), field(coordinator, "status"));
	if (json_object_object_get(coordinator, "durable"))
		printf(", %s, in-band management %s",
		       field_is(coordinator, "durable", "true") ? "durable" : "volatile",
		       field_is(coordinator, "inband", "true") ? "on" : "off");
	if (field_is(coordinator, "logins", "granted"))
		fputs(", logins follow the grants", stdout);
	if (field_is(coordinator, "require_chap", "true"))
		fputs(", CHAP required", stdout);
	if (!field_is(coordinator, "wire_format", "spc4"))
		printf(", wire format %s", field(coordinator, "wire_format"));
	if (json_object_object_get(coordinator, "generation"))
		printf(", generation %s", field(coordinator, "generation"));
	if (json_object_object_get(coordinator, "revision"))
		printf(", revision %s", field(coordinator, "revision"));
	puts(field_is(coordinator, "unsaved", "true") ? ", with unsaved changes" : "");
	for_each_row(row, field_rows(coordinator, "ports"))
		printf("  port %s\n", field(row, "port"));
}

void print_past(json_object *coordinator)
{
	char when[TIME_SIZE];
	json_object *row;

	printf("As it was from %s on:\n", time_format(when, field_number(coordinator, "changed")));
	print_heading(coordinator);
	print_hosts(coordinator, true);
	print_logins(coordinator);
	for_each_row(row, field_rows(coordinator, "suspended"))
		printf("\n  %s was suspended.\n", field(row, "host"));
}

static void print_coordinator(json_object *coordinator, bool is_selected)
{
	print_heading(coordinator);
	print_units(coordinator);
	print_protections(field_rows(coordinator, "cbcs"), false);
	print_hosts(coordinator, is_selected);
	print_logins(coordinator);
	print_initiators(coordinator);
	print_tokens(field_rows(coordinator, "tokens"));
	print_reservations(field_rows(coordinator, "reservations"));
	print_objections(coordinator);
	print_refused_logins(field_rows(coordinator, "refused_logins"));
	print_monitored(coordinator);
}

void show_coordinators(const struct invocation *call, json_object *coordinators)
{
	const char *gap = "";
	json_object *coordinator;

	if (option(call, OPT_JSON)) {
		print_report("coordinators", coordinators);
	} else if (!json_object_array_length(coordinators)) {
		puts("There is no coordinator. 'lunguard create' makes one; see 'lunguard --help'.");
	} else {
		for_each_row(coordinator, coordinators) {
			fputs(gap, stdout);
			print_coordinator(coordinator, option(call, OPT_HOST) ||
							       option(call, OPT_GROUP) ||
							       option(call, OPT_DISK));
			warn_of_coordinator(coordinator, NULL, NULL);
			gap = "\n";
		}
	}
}

enum status show_tokens(const struct invocation *call, const struct source *source)
{
	AUTO_JSON json_object *tokens = NULL;

	TRY(list_rows(source, "tokens", &tokens));
	if (option(call, OPT_JSON))
		print_report("tokens", tokens);
	else
		print_tokens(tokens);
	return STATUS_OK;
}

static void print_portion(json_object *portion)
{
	json_object *row;

	printf("%s: %s%s\n", field(portion, "portion"), field(portion, "events"),
	       field_is(portion, "events", "65535") ? " or more" : "");
	for_each_row(row, field_rows(portion, "records")) {
		char when[TIME_SIZE];

		printf("  %s  %s  ", time_format(when, 1000 * field_number(row, "time")),
		       field(row, "initiator"));
		if (json_object_object_get(row, "result"))
			printf("%s with the timer at %s of %s s\n", field(row, "result"),
			       field(row, "running_timer"), field(row, "initial_timer"));
		else if (json_object_object_get(row, "key"))
			printf("command %s with key %s\n", field(row, "command"),
			       field(row, "key"));
		else
			printf("tried %s\n", field(row, "access_id"));
	}
}

enum status show_log(const struct invocation *call, const struct source *source)
{
	static const char *const names[] = LG_LOG_PORTION_NAMES;
	AUTO_JSON json_object *portions = must(json_object_new_array());
	enum lg_log_portion only = 0;
	json_object *portion;

	if (option(call, OPT_PORTION))
		TRY(parse_portion(option(call, OPT_PORTION), &only));
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!option(call, OPT_PORTION) || only == i)
			TRY(read_portion(source, names[i], row_add(portions)));
	if (option(call, OPT_JSON))
		print_report("log", portions);
	else
		for_each_row(portion, portions)
			print_portion(portion);
	return STATUS_OK;
}

void show_timer(const struct invocation *call, int running, int initial, int overrides)
{
	json_object *timer = must(json_object_new_object());

	json_object_object_add(timer, "running", json_object_new_int(running));
	json_object_object_add(timer, "initial", json_object_new_int(initial));
	json_object_object_add(timer, "overrides", json_object_new_int(overrides));
	if (option(call, OPT_JSON))
		print_report("timer", timer);
	else
		printf("override lockout: %d of %d s left; %d overrides tried\n", running, initial,
		       overrides);
	json_object_put(timer);
}
