// SPDX-License-Identifier: GPL-2.0
/*
 * What two states differ in is the work of the last change, but for what the module's journal puts
 * down to unsaved ones. The journal is the comments at the end of the newer state.
 */
#include "lunguardd/changes.h"

#include "lib/clock.h"
#include "lib/state_file.h"

#define HEADING "#change "
#define UNKNOWN_AUTHOR "unknown"

uint64_t revision_of(const char *state)
{
	const char *line = strchr(state, '\n');

	if (!line || strncmp(line, "\nrevision ", strlen("\nrevision ")) != 0)
		return 0;
	return strtoull(line + strlen("\nrevision "), NULL, 10);
}

static bool is_token(const char *key)
{
	return !strncmp(key, "token ", strlen("token "));
}

static json_object *begin(json_object *changes, uint64_t from, uint64_t revision, uint64_t time,
			  const char *author)
{
	json_object *change = row_add(changes);

	row_set_number(change, "from", from);
	row_set_number(change, "revision", revision);
	row_set_number(change, "time", time);
	row_set(change, "author", author);
	row_object(change, "removed");
	row_object(change, "added");
	return change;
}

/* A new token is no change of the policy, and any host can ask for one. */
static void add_side(json_object *change, const char *side, json_object *these, json_object *others)
{
	for_each_member(fact, these)
		if (fact.val &&
		    !json_object_equal(fact.val, json_object_object_get(others, fact.key)) &&
		    !(is_token(fact.key) && !strcmp(side, "added")))
			json_object_object_add(row_object(change, side), fact.key,
					       json_object_get(fact.val));
}

static void add_difference(json_object *change, json_object *was, json_object *is)
{
	add_side(change, "removed", was, is);
	add_side(change, "added", is, was);
}

/* The facts among the lines from @at on that start with @prefix, up to the next heading. */
static json_object *read_side(const char *at, const char *prefix)
{
	AUTO_WIPE struct bytes lines = {};
	FILE *stream = bytes_open(&lines);
	json_object *facts = object_new();

	for (size_t length; *at == '#' && strncmp(at, HEADING, strlen(HEADING)) != 0;
	     at += length) {
		length = strcspn(at, "\n");
		length += !!at[length];
		if (!strncmp(at, prefix, strlen(prefix)))
			fwrite(at + strlen(prefix), 1, length - strlen(prefix), stream);
	}
	bytes_close(stream);
	facts_read(facts, lines.data, lines.size);
	return facts;
}

/* Have @was be as after @change. Where the two states agree, the newer has what was before it. */
static void step_over(json_object *change, json_object *was, json_object *is)
{
	json_object *removed = field_object(change, "removed");

	for (int i = 0; i < 2; i++) {
		for_each_member(fact, i ? field_object(change, "added") : removed) {
			if (!set_has(was, fact.key) && !set_has(is, fact.key))
				json_object_object_add(
					is, fact.key,
					json_object_get(json_object_object_get(removed, fact.key)));
			json_object_object_add(was, fact.key, i ? json_object_get(fact.val) : NULL);
		}
	}
}

/* Return: the change under the heading at @at, or NULL if the older state had it already. */
static json_object *read_change(json_object *changes, const char *at, uint64_t from)
{
	AUTO_JSON json_object *was = NULL, *is = NULL;
	AUTO_FREE char *author = NULL;
	uint64_t revision, time;
	json_object *change;
	char *rest;

	revision = strtoull(at + strlen(HEADING), &rest, 10);
	time = strtoull(rest, &rest, 10);
	if (revision <= from || *rest++ != ' ' || !strchr(rest, '\n'))
		return NULL;
	author = must(strndup(rest, strcspn(rest, "\n")));
	change = begin(changes, from, revision, time, author);
	was = read_side(strchr(rest, '\n') + 1, "#- ");
	is = read_side(strchr(rest, '\n') + 1, "#+ ");
	add_difference(change, was, is);
	return change;
}

static const char *next_heading(const char *text)
{
	const char *found = strstr(text, "\n" HEADING);

	return found ? found + 1 : NULL;
}

json_object *changes_between(const char *old, const char *new)
{
	AUTO_JSON json_object *was = object_new(), *is = object_new();
	json_object *changes = must(json_object_new_array()), *change, *last = NULL;
	const char *at = strncmp(new, HEADING, strlen(HEADING)) ? next_heading(new) : new;
	uint64_t reached = revision_of(old), revision = revision_of(new);

	if (state_has_statements(new))
		facts_read_difference(was, is, old, new);
	for (; at; at = next_heading(at)) {
		change = read_change(changes, at, reached);
		if (!change)
			continue;
		step_over(change, was, is);
		reached = field_number(change, "revision");
		last = change;
	}

	if (!state_has_statements(new)) {
		if (!last || count_members(field_object(last, "removed")) ||
		    count_members(field_object(last, "added")))
			last = begin(changes, reached, reached + 1, time_now(), UNKNOWN_AUTHOR);
		row_set(row_object(last, "removed"), FORGOTTEN, "-");
		return changes;
	}
	/* The journal is full, or is that of an older module, which keeps none. */
	if (!last || reached != revision)
		last = begin(changes, reached, revision, time_now(), UNKNOWN_AUTHOR);
	add_difference(last, was, is);
	if (field_number(last, "from") == revision &&
	    !count_members(field_object(last, "removed")) &&
	    !count_members(field_object(last, "added")))
		json_object_array_del_idx(changes, json_object_array_length(changes) - 1, 1);
	return changes;
}

json_object *snapshot_of(const char *state, uint64_t time)
{
	AUTO_JSON json_object *rows = must(json_object_new_array()), *facts = object_new();
	json_object *snapshot = begin(rows, revision_of(state), revision_of(state), time, "-");

	facts_read(facts, state, strlen(state));
	add_difference(snapshot, NULL, facts);
	return json_object_get(snapshot);
}
