// SPDX-License-Identifier: GPL-2.0
/* lunguard log --events and --follow. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/file.h"
#include "lib/reporter.h"
#include "lunguard/options/options.h"
#include "lunguard/report/show.h"

#define PAUSE_US 200000

/* "NUMBER TIME KIND NAME=VALUE..." */
static json_object *parse_event(const char *name, char *line)
{
	json_object *event = must(json_object_new_object());

	row_set(event, "coordinator", name);
	row_set_number(event, "number", strtoull(strsep(&line, " "), NULL, 10));
	row_set_number(event, "time", strtoull(strsep(&line, " ") ?: "", NULL, 10));
	row_set(event, "kind", strsep(&line, " "));
	row_set(event, "text", line);
	for (char *value; (value = strsep(&line, " "));) {
		const char *key = strsep(&value, "=");

		row_set(event, key, value);
	}
	return event;
}

static void print_event(const struct invocation *call, json_object *event)
{
	char when[TIME_SIZE];

	if (option(call, OPT_JSON))
		puts(json_object_to_json_string_ext(event, JSON_C_TO_STRING_NOSLASHESCAPE));
	else
		printf("%s %s %s %s\n", time_format(when, field_number(event, "time")),
		       field(event, "coordinator"), field(event, "kind"), field(event, "text"));
}

/* Whether @text is of the coordinator that had that event, and not of a new one of its name. */
static bool continues(const char *text, uint64_t number, uint64_t time)
{
	uint64_t own = 0;
	char *end;

	for (const char *line = text; *line; line = strchrnul(line, '\n'), line += !!*line) {
		own = strtoull(line, &end, 10);
		if (own == number)
			return strtoull(end, NULL, 10) == time;
	}
	return own > number;
}

/* Its last events go with it, most often before we have looked again. */
static void note_end(json_object *last, const char *name)
{
	say("warning: '%s' has been destroyed", name);
	json_object_object_del(last, name);
}

/* @last has the newest event that has been printed of each coordinator. */
static enum status print_new(const struct invocation *call, const char *name, json_object *last)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/events", name);
	json_object *seen = json_object_object_get(last, name);
	uint64_t number = field_number(seen, "number"), missed = 0;
	AUTO_WIPE struct bytes text = {};
	int error = is_operator() ? reporter_ask(&text, "listing %s events", name) :
				    file_read(path, LG_MAX_TEXT, &text);
	char *rest, *line;

	/* A coordinator may be destroyed at any moment, and be made again. */
	if (error == EACCES || error == ECONNREFUSED)
		return fail_to_read(path, error);
	if (seen && text.data && !continues(text.data, number, field_number(seen, "time"))) {
		note_end(last, name);
		seen = NULL;
		number = 0;
	}
	for (rest = text.data; (line = strsep(&rest, "\n")) && *line;) {
		uint64_t own = strtoull(line, NULL, 10);
		json_object *event;

		if (own <= number)
			continue;
		if (seen)
			missed += own - number - 1;
		seen = event = parse_event(name, line);
		print_event(call, event);
		json_object_object_add(last, name, event);
		number = own;
	}
	if (missed)
		say("warning: %" PRIu64 " events of '%s' were missed", missed, name);
	return STATUS_OK;
}

static void note_ends(json_object *last)
{
	json_object_object_foreach(last, name, event)
		if (event && !configfs_exists(name))
			note_end(last, name);
}

enum status show_events(const struct invocation *call)
{
	AUTO_JSON json_object *last = must(json_object_new_object());
	json_object *row;

	if (option(call, OPT_PORTION))
		return fail(STATUS_USAGE, "try --help", "events have no portions");
	if (call->target)
		TRY(configfs_require(call->target));
	do {
		AUTO_JSON json_object *all = NULL;

		note_ends(last);
		TRY(configfs_require_module());
		TRY(configfs_list(NULL, &all));
		for_each_row(row, all)
			if (!call->target || field_is(row, "name", call->target))
				TRY(print_new(call, field(row, "name"), last));
	} while (option(call, OPT_FOLLOW) && !fflush(stdout) && !usleep(PAUSE_US));
	return STATUS_OK;
}
