// SPDX-License-Identifier: GPL-2.0
#include "lib/history/past.h"
#include "lib/reporter.h"

#include <errno.h>

struct line line_parse(const char *text)
{
	bool is_fact = *text == '+' || *text == '-';
	const char *start = text + strcspn(text, " \n");
	struct line line = { (char)(is_fact ? *text : 0) };
	char *at;

	start += *start == ' ';
	at = line.key = must(strndup(start, strcspn(start, "\n")));
	for (int words = is_fact ? 3 : 1; words && at; words--)
		at = strchr(at + !!*at, ' ');
	line.value = at ? at + 1 : "-";
	if (at)
		*at = '\0';
	return line;
}

void note_disks_of(const struct entry *entry, json_object *disks)
{
	for (const char *text = NULL; entry_next_line(entry, &text);) {
		AUTO_LINE struct line line = {};

		if (*text != 'd')
			continue;
		line = line_parse(text);
		if (!field_is(disks, line.key, line.value))
			row_set(disks, line.key, line.value);
	}
}

void past_free(struct past *past)
{
	json_object_put(past->facts);
	json_object_put(past->disks);
	json_object_put(past->focus);
}

struct search {
	struct moment moment;
	struct past *past;
	struct place snapshot; /* the latest */
	bool is_broken; /* something is missing since that */
	bool was_last; /* the entry before is the one found */

	bool has_found;
	struct place start, end;
	bool is_unsure;
};

/* A revision can come twice, if the coordinator was made anew. The later counts. */
static bool find(const struct entry *entry, void *data)
{
	struct search *search = data;
	bool fits = search->moment.is_time ? entry->time <= search->moment.value :
					     entry->revision == search->moment.value;

	search->is_broken = !entry->is_snapshot && (search->is_broken || entry->follows_gap);
	if (entry->is_snapshot)
		search->snapshot = entry->place;
	if (search->was_last && entry->follows_gap && search->moment.is_time)
		search->is_unsure = true;
	search->was_last = fits;
	if (fits) {
		search->has_found = true;
		search->start = search->snapshot;
		search->end = entry->place;
		search->is_unsure = search->is_broken || !search->snapshot.segment;
		search->past->revision = entry->revision;
		search->past->time = entry->time;
	}
	return true;
}

static int compare_places(struct place a, struct place b)
{
	if (a.segment != b.segment)
		return a.segment < b.segment ? -1 : 1;
	return (a.offset > b.offset) - (a.offset < b.offset);
}

static bool replay(const struct entry *entry, void *data)
{
	struct search *search = data;
	struct past *past = search->past;

	if (!compare_places(entry->place, search->start))
		past->facts = object_new();
	if (!past->facts)
		return true;
	note_disks_of(entry, past->disks);
	for (const char *text = NULL; entry_next_line(entry, &text);) {
		AUTO_LINE struct line line = line_parse(text);

		if (line.sign == '+' || !strcmp(line.key, FORGOTTEN))
			row_set(past->facts, line.key, line.value);
		else if (line.sign)
			json_object_object_del(past->facts, line.key);
	}
	return compare_places(entry->place, search->end) < 0;
}

enum status past_read(struct past *past, const char *stem, struct moment moment, uint64_t present)
{
	AUTO_FLAWS struct flaws flaws = {}, again = {};
	struct search search = { moment, past };
	int error = history_walk(stem, 0, find, &search, &flaws);

	past->disks = object_new();
	if (error && error != ENOENT)
		return fail_to_read("the history", error);
	if (search.was_last && moment.is_time)
		search.is_unsure |= flaws.ends_badly || present > flaws.last_revision;
	if (search.has_found && !search.is_unsure)
		history_walk(stem, search.start.segment, replay, &search, &again);
	if (past->facts && !set_has(past->facts, FORGOTTEN))
		return STATUS_OK;
	if (past->facts)
		return fail(STATUS_NOT_FOUND, NULL,
			    "the coordinator was destroyed or volatile then");
	if (!search.has_found && !count_members(flaws.damaged))
		return fail(STATUS_NOT_FOUND, "'lunguard history' lists what it has",
			    moment.is_time ? "the history does not go back so far" :
					     "the history has no such revision");
	return fail(
		STATUS_FAILED, "'lunguard history' tells which",
		"the policy of that moment can't be told, since changes are missing from the history, or damaged");
}

size_t past_drop_ended(struct past *past, uint64_t time)
{
	struct right right;
	size_t count = 0;

	for_each_member(key, past->facts) {
		AUTO_FACT struct fact fact = fact_split(key.key);

		if (!fact_is_right(&fact) || !rights_get(past->facts, key.key, &right) ||
		    !right.until || right.until > time)
			continue;
		count += fact_is(&fact, "grant");
		json_object_object_del(past->facts, key.key);
	}
	return count;
}
