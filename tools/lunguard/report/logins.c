// SPDX-License-Identifier: GPL-2.0
/* The tables of login rules, sessions and refused logins. */
#include "lib/table.h"
#include "lunguard/report/show.h"

static void print_list(FILE *stream, json_object *list, const char *if_empty)
{
	const char *gap = "\t";
	json_object *item;

	for_each_row(item, list) {
		fprintf(stream, "%s%s", gap, json_object_get_string(item));
		gap = " ";
	}
	if (*gap != ' ')
		fprintf(stream, "\t%s", if_empty);
}

static void print_rules(json_object *coordinator)
{
	struct table table;
	json_object *row;

	table_begin(&table, "HOST\tCHAP\tFROM\tVIA");
	for_each_row(row, field_rows(coordinator, "login_rules")) {
		fprintf(table.rows, "%s\t", field(row, "host"));
		if (json_object_object_get(row, "chap"))
			fprintf(table.rows, "%s as %s%s", field(row, "chap"), field(row, "user"),
				field_is(row, "also_takes", "none")	  ? ", or as before" :
				field_is(row, "also_takes", "old-secret") ? ", or the old secret" :
									    "");
		else
			fputs("none", table.rows);
		print_list(table.rows, field_rows(row, "from"), "anywhere");
		print_list(table.rows, field_rows(row, "via"), "any port");
		fputs(field_is(row, "admitted", "true") ? ", even with no grant\n" : "\n",
		      table.rows);
	}
	table_print(&table);

	table_begin(&table, "HOST\tCHAP NAME\tSECRET\tTARGET'S NAME\tTARGET'S SECRET");
	for_each_row(row, field_rows(coordinator, "chap_secrets"))
		fprintf(table.rows, "%s\t%s\t%s\t%s\t%s\n", field(row, "host"), field(row, "user"),
			field(row, "secret"), field(row, "target_user"),
			field(row, "target_secret"));
	table_print(&table);
}

static void print_sessions(json_object *coordinator)
{
	char when[TIME_SIZE];
	struct table table;
	json_object *row;

	table_begin(&table, "SESSION\tLOGGED IN AT\tFROM\tSINCE\tCHAP");
	for_each_row(row, field_rows(coordinator, "sessions")) {
		fprintf(table.rows, "%s\t%s", field(row, "initiator"), field(row, "port"));
		print_list(table.rows, field_rows(row, "from"), "-");
		fprintf(table.rows, "\t%s\t%s",
			field_number(row, "since") ? time_format(when, field_number(row, "since")) :
						     "-",
			field(row, "chap"));
		if (field_is(row, "state", "unproved"))
			fputs(" (HAS NOT PROVED THE PRESENT SECRET)", table.rows);
		else if (!field_is(row, "state", "ok") && !field_is(row, "state", "-"))
			fprintf(table.rows, " (%s)", field(row, "state"));
		fputc('\n', table.rows);
	}
	table_print(&table);
}

void print_logins(json_object *coordinator)
{
	print_rules(coordinator);
	print_sessions(coordinator);
}

void print_refused_logins(json_object *rows)
{
	char when[TIME_SIZE];
	struct table table;
	json_object *row;

	table_begin(&table, "HOST\tTRIED TO LOG IN AT\tFROM\tLAST\tREASON\tLOGINS");
	for_each_row(row, rows)
		fprintf(table.rows, "%s\t%s\t%s\t%s\t%s\t%s %s\n", field(row, "host"),
			field(row, "port"), field(row, "from"),
			time_format(when, field_number(row, "time")), field(row, "reason"),
			field(row, "count"),
			field_is(row, "verdict", "refused") ? "refused" : "WOULD BE REFUSED");
	table_print(&table);
}
