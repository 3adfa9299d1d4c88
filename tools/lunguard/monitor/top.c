// SPDX-License-Identifier: GPL-2.0
/* lunguard top: which host loads which disk. */
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/clock.h"
#include "lib/model/units.h"
#include "lib/names/description.h"
#include "lib/table.h"
#include "lunguard/monitor/monitor.h"
#include "lunguard/report/show.h"

#define USUAL_INTERVAL_S 2
#define MAX_INTERVAL_S 3600
#define CLEAR_SCREEN "\033[H\033[2J"
/* The time, an empty line, the headings, and the cursor's. */
#define OTHER_LINES 4

struct sample {
	json_object *rows; /* by coordinator, host and disk */
	uint64_t time;
};

static void sample_free(struct sample *sample)
{
	json_object_put(sample->rows);
}

#define AUTO_SAMPLE __attribute__((cleanup(sample_free)))

static enum status add_coordinator(json_object *all, const char *name)
{
	AUTO_JSON json_object *coordinator = object_new(), *rows = NULL;
	struct source source;
	json_object *row;

	TRY(require_usage(name));
	TRY(bare_source(name, false, &source));
	row_set(coordinator, "name", name);
	TRY(add_listing(coordinator, &source, "units"));
	TRY(add_names(coordinator, &source));
	TRY(list_usage(coordinator, &rows));
	for_each_row(row, rows) {
		AUTO_FREE char *key = format("%s %s %s", name, field(row, "host"),
					     field(row, "naa"));

		row_set(row, "coordinator", name);
		json_object_object_add(all, key, json_object_get(row));
	}
	return STATUS_OK;
}

static enum status take(const struct invocation *call, struct sample *sample)
{
	AUTO_JSON json_object *all = NULL;
	json_object *row;

	sample->rows = object_new();
	if (call->target)
		TRY(configfs_require(call->target));
	TRY(configfs_require_module());
	TRY(configfs_list(NULL, &all));
	for_each_row(row, all)
		if (!call->target || field_is(row, "name", call->target))
			TRY(add_coordinator(sample->rows, field(row, "name")));
	sample->time = time_steady();
	return STATUS_OK;
}

static int compare_numbers(json_object *x, json_object *y, const char *one, const char *other)
{
	uint64_t ours = field_number(x, one) + field_number(x, other);
	uint64_t theirs = field_number(y, one) + field_number(y, other);

	return (theirs > ours) - (theirs < ours);
}

static int compare_loads(const void *a, const void *b)
{
	json_object *x = *(json_object *const *)a, *y = *(json_object *const *)b;

	return compare_numbers(x, y, "read_bytes_per_second", "written_bytes_per_second")  ?:
		       compare_numbers(x, y, "commands_per_second", "commands_per_second") ?:
		       compare_numbers(x, y, "read_bytes", "written_bytes")		   ?:
		       strcmp(field(x, "host"), field(y, "host"))			   ?:
		       strcmp(disk_of(x), disk_of(y));
}

/* The rows of @now with their rates, the busiest first. Any use at all shows as at least 1. */
static json_object *compare(const struct sample *before, const struct sample *now)
{
	static const char *const counts[] = { "commands", "read_bytes", "written_bytes" };
	json_object *rows = must(json_object_new_array());
	uint64_t elapsed = now->time - before->time ?: 1;

	for_each_member(use, now->rows) {
		for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
			AUTO_FREE char *rate = format("%s_per_second", counts[i]);
			uint64_t old = field_number(field_object(before->rows, use.key), counts[i]);
			uint64_t new = field_number(use.val, counts[i]);

			row_set_number(use.val, rate,
				       new < old ? 0 :
						   (1000 * (new - old) + elapsed - 1) / elapsed);
		}
		json_object_array_add(rows, json_object_get(use.val));
	}
	json_object_array_sort(rows, compare_loads);
	return rows;
}

static void print_loads(json_object *rows, size_t limit)
{
	static const char *const sizes[] = { "read_bytes_per_second", "written_bytes_per_second",
					     "read_bytes", "written_bytes" };
	char when[TIME_SIZE];
	struct table table;

	printf("%s: %zu pairs of a host and a disk\n", time_format(when, time_now()),
	       json_object_array_length(rows));
	table_begin(&table, "HOST\tDISK\tCOMMANDS/S\tREAD/S\tWRITTEN/S\tREAD\tWRITTEN\tLAST USED");
	for (size_t i = 0; i < limit && i < json_object_array_length(rows); i++) {
		json_object *row = json_object_array_get_idx(rows, i);
		uint64_t used = field_number(row, "last_used");

		fprintf(table.rows, "%s\t%s\t%s\t", field(row, "host"), disk_of(row),
			field(row, "commands_per_second"));
		for (size_t j = 0; j < ARRAY_SIZE(sizes); j++) {
			print_size(table.rows, field_number(row, sizes[j]));
			fputc('\t', table.rows);
		}
		fprintf(table.rows, "%s\n", used ? time_format(when, 1000 * used) : "-");
	}
	table_print(&table);
}

static void print_round(const struct invocation *call, json_object *rows, bool is_live)
{
	AUTO_JSON json_object *report = object_new();
	struct winsize screen = {};

	if (option(call, OPT_JSON)) {
		json_object_object_add(report, "usage", json_object_get(rows));
		puts(json_object_to_json_string_ext(report, JSON_C_TO_STRING_NOSLASHESCAPE));
		return;
	}
	if (is_live) {
		fputs(CLEAR_SCREEN, stdout);
		ioctl(STDOUT_FILENO, TIOCGWINSZ, &screen);
	}
	print_loads(rows,
		    screen.ws_row > OTHER_LINES ? (size_t)screen.ws_row - OTHER_LINES : SIZE_MAX);
}

static enum status parse_positive(const struct invocation *call, enum option_id id,
				  unsigned int max, unsigned int *number)
{
	AUTO_FREE char *name = format("--%s", option_name(id));

	if (!option(call, id))
		return STATUS_OK;
	TRY(parse_number(option(call, id), max, name, number));
	return *number ? STATUS_OK : fail(STATUS_USAGE, NULL, "%s must be at least 1", name);
}

enum status local_top(const struct invocation *call)
{
	bool is_live = !option(call, OPT_COUNT) && !option(call, OPT_JSON) && isatty(STDOUT_FILENO);
	unsigned int interval = USUAL_INTERVAL_S, count = 1;
	AUTO_SAMPLE struct sample now = {};

	TRY(parse_positive(call, OPT_INTERVAL, MAX_INTERVAL_S, &interval));
	TRY(parse_positive(call, OPT_COUNT, INT32_MAX, &count));
	TRY(take(call, &now));
	while (is_live || count--) {
		AUTO_SAMPLE struct sample before = now;
		AUTO_JSON json_object *rows = NULL;

		sleep(interval);
		TRY(take(call, &now));
		rows = compare(&before, &now);
		print_round(call, rows, is_live);
		TRY(output_flush());
	}
	return STATUS_OK;
}
