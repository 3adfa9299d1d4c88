// SPDX-License-Identifier: GPL-2.0
/* Groups, named hosts, expiries and drift, for people. */
#include "lib/model/units.h"
#include "lib/names/description.h"
#include "lib/table.h"
#include "lunguard/report/show.h"

#define LINE_WIDTH 100
#define LABEL_WIDTH 11
/* Of a host's disks, in one line; 'show --host' has them all. */
#define SUMMARY_WIDTH 60

/* Print the @words after a @label, on as many lines as it takes. */
static void print_wrapped(const char *label, json_object *words)
{
	size_t column = printf("    %-*s", LABEL_WIDTH - 4, label);
	json_object *word;

	for_each_row(word, words) {
		size_t length = json_object_get_string_len(word);

		if (column > LABEL_WIDTH && column + 1 + length > LINE_WIDTH)
			column = printf("\n%*s", LABEL_WIDTH, "") - 1;
		column += printf(" %s", json_object_get_string(word));
	}
	puts(json_object_array_length(words) ? "" : " none");
}

static int compare_luns(const void *a, const void *b)
{
	return (int)field_number(*(json_object *const *)a, "lun") -
	       (int)field_number(*(json_object *const *)b, "lun");
}

/* Such as 3=orders:ro, for a row that has a "lun", a "match", or neither. */
static void add_word(json_object *words, json_object *row)
{
	const char *mode = field_is(row, "access", "ro") ? ":ro" : "";
	AUTO_FREE char *word = NULL;

	if (json_object_object_get(row, "lun"))
		word = format("%s=%s%s", field(row, "lun"), disk_of(row), mode);
	else if (json_object_object_get(row, "match"))
		word = format(RULE_PREFIX "%s%s", field(row, "match"), mode);
	else
		word = format("%s%s", field(row, "grant"), mode);
	rows_add_text(words, word);
}

static void print_heading(const char *kind, json_object *record)
{
	AUTO_FREE char *comment = text_readable(field(record, "comment"));
	bool has_comment = json_object_object_get(record, "comment");

	printf("\n  %s %s%s%s\n", kind, field(record, "name"), has_comment ? ": " : "",
	       has_comment ? comment : "");
}

void print_groups(json_object *coordinator)
{
	json_object *group, *row;

	for_each_row(group, field_rows(coordinator, "groups")) {
		AUTO_JSON json_object *words = must(json_object_new_array());

		json_object_array_sort(field_rows(group, "grants"), compare_luns);
		for_each_row(row, field_rows(group, "grants"))
			add_word(words, row);
		print_heading("GROUP", group);
		print_wrapped("hosts", field_rows(group, "hosts"));
		print_wrapped("disks", words);
	}
}

void print_named_hosts(json_object *coordinator)
{
	json_object *host, *initiator;
	struct table table;

	table_begin(&table, "HOST\tINITIATORS");
	for_each_row(host, field_rows(coordinator, "named_hosts")) {
		AUTO_FREE char *comment = text_readable(field(host, "comment"));
		const char *gap = "\t";

		if (!is_alias(field(host, "name")))
			continue;
		fputs(field(host, "name"), table.rows);
		for_each_row(initiator, field_rows(host, "initiators")) {
			fprintf(table.rows, "%s%s", gap, json_object_get_string(initiator));
			gap = " ";
		}
		fputs(*gap == ' ' ? "" : "\tnone", table.rows);
		fprintf(table.rows, json_object_object_get(host, "comment") ? "  (%s)\n" : "\n",
			comment);
	}
	table_print(&table);
}

static bool have_the_same(json_object *a, json_object *b)
{
	static const char *const parts[] = { "all", "luns", "rules" };

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
		if (!json_object_equal(json_object_object_get(a, parts[i]),
				       json_object_object_get(b, parts[i])))
			return false;
	return true;
}

json_object *merge_initiators(json_object *coordinator)
{
	AUTO_JSON json_object *by_name = index_rows(field_rows(coordinator, "hosts"), "name");
	AUTO_JSON json_object *records = index_rows(field_rows(coordinator, "named_hosts"), "name");
	json_object *merged = must(json_object_new_array()), *host, *other;

	for_each_row(host, field_rows(coordinator, "hosts")) {
		const char *name = field(host,
					 json_object_object_get(host, "name") ? "name" : "host");
		json_object *record = json_object_array_get_idx(field_rows(records, name), 0);
		json_object *rows = field_rows(by_name, name), *row;
		bool is_whole = json_object_array_length(rows) ==
				json_object_array_length(field_rows(record, "initiators"));

		for_each_row(other, rows)
			is_whole = is_whole && have_the_same(host, other);
		is_whole = is_whole && json_object_object_get(host, "name");
		if (is_whole && host != json_object_array_get_idx(rows, 0))
			continue;
		row = object_copy(host);
		json_object_array_add(merged, row);
		row_set(row, "label", is_whole ? name : field(host, "host"));
		json_object_object_add(row, "groups",
				       json_object_get(field_rows(record, "groups")));
		row_add_rows(row, "initiators");
		if (!is_whole)
			rows_add_text(field_rows(row, "initiators"), field(host, "host"));
		else
			for_each_row(other, rows)
				rows_add_text(field_rows(row, "initiators"), field(other, "host"));
	}
	return merged;
}

char *summarize_disks(json_object *host)
{
	AUTO_JSON json_object *words = must(json_object_new_array());
	struct bytes text = {};
	FILE *stream = bytes_open(&text);
	size_t count, shown = 0;
	json_object *row;

	for_each_row(row, field_rows(host, "groups"))
		fprintf(stream, "%s%s", ftell(stream) ? " " : "", json_object_get_string(row));
	fputs(ftell(stream) ? "\t" : "-\t", stream);
	if (field_is(host, "all", "true") && !json_object_object_get(host, "group"))
		rows_add_text(words, GRANT_ALL);
	for (int i = 0; i < 2; i++)
		for_each_row(row, field_rows(host, i ? "rules" : "luns"))
			if (!json_object_object_get(row, "group"))
				add_word(words, row);
	count = json_object_array_length(words);
	for (long start = ftell(stream); shown < count && ftell(stream) - start < SUMMARY_WIDTH;
	     shown++)
		fprintf(stream, "%s%s", shown ? " " : "",
			json_object_get_string(json_object_array_get_idx(words, shown)));
	if (shown < count)
		fprintf(stream, " and %zu more", count - shown);
	fputs(count ? "" : "-", stream);
	bytes_close(stream);
	return text.data;
}

void print_expiries(json_object *coordinator)
{
	AUTO_JSON json_object *owners = index_owners(coordinator), *printed = object_new();
	char when[TIME_SIZE], left[DURATION_SIZE];
	struct table table;
	json_object *row;

	table_begin(&table, "HOST\tGRANT\tENDS");
	for_each_row(row, field_rows(coordinator, "expiries")) {
		AUTO_FREE char *line = format("%s\t%s\t%s",
					      name_or_self(owners, field(row, "host")),
					      grant_of_row(row),
					      time_format(when, 1000 * field_number(row, "until")));

		if (set_has(printed, line))
			continue;
		set_add(printed, line);
		fputs(line, table.rows);
		if (json_object_object_get(row, "seconds_left"))
			fprintf(table.rows, ", in %s",
				duration_format(left, 1000 * field_number(row, "seconds_left")));
		fputc('\n', table.rows);
	}
	table_print(&table);
}

void print_drift(json_object *coordinator)
{
	struct table table;
	json_object *row;

	table_begin(&table, "DRIFT");
	for_each_row(row, field_rows(coordinator, "drift")) {
		AUTO_FREE char *text = drift_describe(row);

		fprintf(table.rows, "%s\n", text);
	}
	table_print(&table);
	for_each_row(row, field_rows(coordinator, "damaged_names"))
		say("warning: the record %s is damaged or missing; see 'lunguard doctor'",
		    json_object_get_string(row));
}
