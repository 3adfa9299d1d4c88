// SPDX-License-Identifier: GPL-2.0
#include "lib/history/segments.h"

#include <dirent.h>
#include <errno.h>
#include <libgen.h>
#include <zlib.h>

#include "lib/file.h"
#include "lib/history/facts.h"
#include "lib/reporter.h"
#include "lib/state_file.h"

#define NUMBER_DIGITS 8
#define END_FORMAT "end %08lx\n"
#define END_SIZE 13
/* One change can replace the largest policy, and follow a snapshot of it. */
#define SEGMENT_MAX (16UL * LG_MAX_TEXT)

void flaws_free(struct flaws *flaws)
{
	json_object_put(flaws->damaged);
	json_object_put(flaws->gaps);
}

char *history_beside(const char *state)
{
	return format("%s.history-", state);
}

char *segment_path(const char *stem, unsigned long number)
{
	return format("%s%0*lu", stem, NUMBER_DIGITS, number);
}

static int list_for_operator(const char *stem, json_object *numbers)
{
	AUTO_WIPE struct bytes text = {};
	int error = reporter_ask(&text, "segments %s", stem);

	for (char *rest = text.data, *line; (line = strsep(&rest, "\n")) && *line;)
		json_object_array_add(numbers, json_object_new_uint64(strtoul(line, NULL, 10)));
	return error;
}

int history_list(const char *stem, json_object **numbers)
{
	const char *prefix = strrchr(stem, '/') ? strrchr(stem, '/') + 1 : stem;
	AUTO_FREE char *copy = format("%s", stem);
	struct dirent **entries;
	int count;

	*numbers = must(json_object_new_array());
	if (is_operator())
		return list_for_operator(prefix, *numbers);
	count = scandir(dirname(copy), &entries, NULL, alphasort);
	if (count < 0)
		return errno;
	for (int i = 0; i < count; free(entries[i++])) {
		const char *name = entries[i]->d_name;

		if (strlen(name) == strlen(prefix) + NUMBER_DIGITS &&
		    !strncmp(name, prefix, strlen(prefix)) &&
		    strspn(name + strlen(prefix), "0123456789") == NUMBER_DIGITS)
			json_object_array_add(*numbers, json_object_new_uint64(strtoul(
								name + strlen(prefix), NULL, 10)));
	}
	free((void *)entries);
	return json_object_array_length(*numbers) ? 0 : ENOENT;
}

void entry_write(FILE *stream, const struct bytes *body)
{
	fwrite(body->data, 1, body->size, stream);
	fprintf(stream, END_FORMAT, crc32_z(0, (const Bytef *)body->data, body->size));
}

const char *entry_next_line(const struct entry *entry, const char **line)
{
	*line = *line ? strchr(*line, '\n') + 1 : entry->lines;
	return *line < entry->end ? *line : NULL;
}

/* "change|snapshot REVISION FROM TIME AUTHOR", up to the line at @end that has the checksum. */
static bool parse_entry(struct entry *entry, const char *start, const char *end)
{
	char *at = strchr(start, ' '), *after;

	if (strtoul(end + strlen("end "), &after, 16) !=
		    crc32_z(0, (const Bytef *)start, end - start) ||
	    *after != '\n' || !at || memchr(start, '\0', end - start))
		return false;
	entry->is_snapshot = !strncmp(start, "snapshot ", strlen("snapshot "));
	entry->revision = strtoull(at, &at, 10);
	entry->from = strtoull(at, &at, 10);
	entry->time = strtoull(at, &at, 10);
	if (at >= end || *at != ' ')
		return false;
	entry->author = at + 1;
	entry->lines = strchr(at, '\n') + 1;
	entry->end = end;
	return true;
}

struct walk {
	visitor *visit;
	void *data;
	struct flaws *flaws;
	bool is_over;
	bool has_ended; /* the last entry has deleted the state */
};

static void note_damage(struct walk *walk, const char *path, const char *problem)
{
	AUTO_FREE char *message = format("%s %s", path, problem);

	set_add(walk->flaws->damaged, message);
	walk->flaws->ends_badly = true;
}

static void visit_entry(struct walk *walk, struct entry *entry)
{
	static const char forgotten[] = "- " FORGOTTEN " ";
	struct flaws *flaws = walk->flaws;
	char when[TIME_SIZE];

	entry->follows_gap = flaws->ends_badly || (flaws->has_any && !walk->has_ended &&
						   entry->from != flaws->last_revision);
	if (entry->follows_gap && !flaws->ends_badly) {
		AUTO_FREE char *message =
			format("it skips from revision %" PRIu64 " to %" PRIu64 ", before %s",
			       flaws->last_revision, entry->from, time_format(when, entry->time));

		set_add(flaws->gaps, message);
	}
	flaws->has_any = true;
	flaws->ends_badly = false;
	flaws->last_revision = entry->revision;
	walk->has_ended = !strncmp(entry->lines, forgotten, strlen(forgotten));
	walk->is_over = walk->visit && !walk->visit(entry, walk->data);
}

static void walk_segment(struct walk *walk, const char *stem, unsigned long number, bool is_last)
{
	AUTO_FREE char *path = segment_path(stem, number), *data = NULL;
	struct bytes text;
	int error = state_read_beside(path, SEGMENT_MAX, &text);
	const char *at = data = text.data, *stop = data + text.size, *end;

	/* The oldest may be deleted at any moment. */
	if (error == ENOENT)
		return;
	if (error || strncmp(at, HISTORY_MAGIC, strlen(HISTORY_MAGIC)) != 0) {
		note_damage(walk, path,
			    error ? "can't be read" : "is damaged, or of a newer version");
		return;
	}
	for (at += strlen(HISTORY_MAGIC); at < stop && !walk->is_over; at = end + END_SIZE) {
		struct entry entry = { { number, at - data } };

		end = memmem(at, stop - at, "\nend ", strlen("\nend "));
		if (!end || stop - ++end < END_SIZE) {
			walk->flaws->is_torn = is_last;
			if (!is_last)
				note_damage(walk, path, "is cut off");
			return;
		}
		entry.size = end + END_SIZE - at;
		if (parse_entry(&entry, at, end))
			visit_entry(walk, &entry);
		else
			note_damage(walk, path, "is damaged: a checksum does not match");
	}
}

int history_walk(const char *stem, unsigned long first, visitor *visit, void *data,
		 struct flaws *flaws)
{
	struct walk walk = { visit, data, flaws };
	AUTO_JSON json_object *numbers = NULL;
	int error = history_list(stem, &numbers);
	size_t count = json_object_array_length(numbers);

	*flaws = (struct flaws){ object_new(), object_new() };
	for (size_t i = 0; i < count && !walk.is_over; i++) {
		unsigned long number =
			json_object_get_uint64(json_object_array_get_idx(numbers, i));

		if (number >= first)
			walk_segment(&walk, stem, number, i + 1 == count);
	}
	return error;
}
