// SPDX-License-Identifier: GPL-2.0
#include "lunguardd/history.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/clock.h"
#include "lib/configfs.h"
#include "lib/file.h"
#include "lib/history/segments.h"
#include "lunguardd/changes.h"

/* Any host with a disk can make and end tokens without end, and must not crowd out the rest. */
#define MAX_TOKEN_RUN 16
#define PUBLISH_PAUSE_US 10000
#define PUBLISH_PAUSES 20

/* The end of a history. */
struct tail {
	char *path; /* of its last file; NULL if that is not known */
	struct stat status; /* as we have left it */
	unsigned long number;
	bool is_sound; /* so that it can be added to */
	size_t size, snapshot_size;
	size_t last_offset; /* and the rest, of the last entry */
	uint64_t revision, from, time;
	unsigned int token_run; /* how many entries before the end only end tokens in band */
};

/* So that a save need not read the file again. */
static struct tail tail;

static bool only_ends_tokens(const char *author, const char *lines, const char *end)
{
	for (; lines < end; lines = strchr(lines, '\n') + 1)
		if (strncmp(lines, "- token ", strlen("- token ")) != 0 &&
		    strncmp(lines, "disk ", strlen("disk ")) != 0)
			return false;
	return !strncmp(author, "in-band ", strlen("in-band "));
}

static bool note_entry(const struct entry *entry, void *unused)
{
	tail.snapshot_size = tail.snapshot_size ?: entry->size;
	tail.last_offset = entry->place.offset;
	tail.size = entry->place.offset + entry->size;
	tail.revision = entry->revision;
	tail.from = entry->from;
	tail.time = entry->time;
	tail.token_run = only_ends_tokens(entry->author, entry->lines, entry->end) ?
				 tail.token_run + 1 :
				 0;
	return true;
}

static bool is_as_left(const char *path)
{
	struct stat status;

	return tail.path && !strcmp(tail.path, path) && !stat(path, &status) &&
	       status.st_ino == tail.status.st_ino && status.st_size == tail.status.st_size &&
	       !memcmp(&status.st_ctim, &tail.status.st_ctim, sizeof(status.st_ctim));
}

static void turn_to(const char *stem, unsigned long number)
{
	free(tail.path);
	tail = (struct tail){ segment_path(stem, number), .number = number };
}

static void find_tail(const char *stem, json_object *numbers)
{
	size_t count = json_object_array_length(numbers);
	unsigned long number =
		count ? json_object_get_uint64(json_object_array_get_idx(numbers, count - 1)) : 0;
	AUTO_FREE char *path = segment_path(stem, number);
	AUTO_FLAWS struct flaws flaws = {};

	if (is_as_left(path))
		return;
	turn_to(stem, number);
	history_walk(stem, number, note_entry, NULL, &flaws);
	tail.is_sound = flaws.has_any && !count_members(flaws.damaged) && !stat(path, &tail.status);
	for_each_member(message, flaws.damaged)
		say("%s; the history goes on in a new file", message.key);
}

/* The names of a coordinator's disks, by their NAA names. */
struct disks {
	const char *coordinator;
	uint64_t revision; /* that they are wanted for */
	json_object *names;
};

static void read_disks(struct disks *disks)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/units", disks->coordinator);
	AUTO_WIPE struct bytes text = {};

	disks->names = disks->names ?: object_new();
	file_read(path, LG_MAX_TEXT, &text);
	for (char *rest = text.data, *line; (line = strsep(&rest, "\n"));) {
		const char *naa = (strsep(&line, " "), strsep(&line, " "));
		const char *name = strsep(&line, " ");

		if (name && strcmp(name, "-") != 0)
			row_set(disks->names, naa, name);
	}
}

static bool is_published(const struct disks *disks)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/revision", disks->coordinator);
	AUTO_WIPE struct bytes text = {};

	return file_read(path, BUFSIZ, &text) || strtoull(text.data, NULL, 10) >= disks->revision;
}

/* The disks of a port that a change adds are listed a moment after its seal. */
static const char *name_of(struct disks *disks, const char *naa)
{
	if (!disks->names)
		read_disks(disks);
	if (!set_has(disks->names, naa) && disks->revision) {
		for (int i = 0; i < PUBLISH_PAUSES && !is_published(disks); i++)
			usleep(PUBLISH_PAUSE_US);
		disks->revision = 0;
		read_disks(disks);
	}
	return json_object_get_string(json_object_object_get(disks->names, naa));
}

static void note_disks(json_object *naas, const char *text)
{
	char naa[LG_NAA_TEXT_SIZE];

	for (; (text = strstr(text, " naa.")); text++)
		if (strcspn(text + 1, " ") == sizeof(naa) - 1)
			set_add(naas, (snprintf(naa, sizeof(naa), "%s", text + 1), naa));
}

/* A value stops short of its secret. */
static void write_side(FILE *stream, char sign, json_object *facts, json_object *naas)
{
	AUTO_KEYS const char **keys = sorted_keys(facts);

	for_each_word(key, keys) {
		const char *value = field(facts, key);

		fprintf(stream, "%c %s %.*s\n", sign, key, (int)strcspn(value, "\t"), value);
		note_disks(naas, key);
		note_disks(naas, value);
	}
}

/* The facts, and then the disks that they mention. */
static struct bytes lines_of(json_object *change, struct disks *disks)
{
	AUTO_JSON json_object *naas = object_new();
	struct bytes lines = {};
	FILE *stream = bytes_open(&lines);

	write_side(stream, '-', field_object(change, "removed"), naas);
	write_side(stream, '+', field_object(change, "added"), naas);
	for_each_member(naa, naas)
		if (name_of(disks, naa.key))
			fprintf(stream, "disk %s %s\n", naa.key, name_of(disks, naa.key));
	bytes_close(stream);
	return lines;
}

/* What is to be written at @offset of the last file. */
struct addition {
	struct bytes text;
	FILE *stream;
	size_t offset;
};

static void add_entry(struct addition *addition, const char *keyword, json_object *change,
		      struct disks *disks)
{
	AUTO_WIPE struct bytes lines = lines_of(change, disks), body = {};
	struct entry entry = { .revision = field_number(change, "revision"),
			       .from = field_number(change, "from"),
			       .time = field_number(change, "time"),
			       .author = field(change, "author"),
			       .lines = lines.data,
			       .end = lines.data + lines.size };

	/* It then takes the place of the last. */
	if (tail.token_run >= MAX_TOKEN_RUN && !ftell(addition->stream) &&
	    only_ends_tokens(entry.author, entry.lines, entry.end)) {
		addition->offset = tail.last_offset;
		entry.from = tail.from;
	}
	body.data = format("%s %" PRIu64 " %" PRIu64 " %" PRIu64 " %s\n%s", keyword, entry.revision,
			   entry.from, entry.time, entry.author, lines.data);
	body.size = strlen(body.data);
	entry.place.offset = addition->offset + ftell(addition->stream);
	entry_write(addition->stream, &body);
	entry.size = addition->offset + ftell(addition->stream) - entry.place.offset;
	note_entry(&entry, NULL);
}

/* A new file appears whole or not at all, and a torn end of an old one is written over. */
static int store(const struct addition *addition)
{
	int fd, error;

	if (!addition->offset)
		return file_replace(tail.path, addition->text.data, addition->text.size);
	fd = open(tail.path, O_WRONLY | O_APPEND | O_CLOEXEC);
	if (fd < 0)
		return errno;
	error = ftruncate(fd, (off_t)addition->offset) ?
			errno :
			file_write_all(fd, addition->text.data, addition->text.size);
	if (!error && fdatasync(fd))
		error = errno;
	close(fd);
	return error;
}

/* Delete the oldest of the files with @numbers, to leave room for the new one to fill. */
static void trim(const char *stem, json_object *numbers)
{
	size_t total = SEGMENT_SIZE + tail.size;
	struct stat status;

	for (size_t i = json_object_array_length(numbers); i--;) {
		AUTO_FREE char *path = segment_path(
			stem, json_object_get_uint64(json_object_array_get_idx(numbers, i)));

		total += stat(path, &status) ? 0 : status.st_size;
		if (total > HISTORY_SIZE)
			unlink(path);
	}
}

/* Return: how many of @changes an earlier try has got into the history. */
static size_t count_recorded(json_object *changes)
{
	for (size_t count = json_object_array_length(changes); count; count--) {
		json_object *change = json_object_array_get_idx(changes, count - 1);

		if (field_number(change, "revision") == tail.revision &&
		    field_number(change, "time") == tail.time)
			return count;
	}
	return 0;
}

static int record(const char *stem, struct disks *disks, const char *old, const char *new)
{
	AUTO_JSON json_object *changes = changes_between(old, new), *numbers = NULL;
	json_object *first = json_object_array_get_idx(changes, 0), *change;
	struct addition addition = {};
	bool begins, goes_on;
	size_t done;
	int error;

	error = history_list(stem, &numbers);
	if (error && error != ENOENT)
		return error;
	find_tail(stem, numbers);
	done = tail.is_sound ? count_recorded(changes) : 0;
	goes_on = done || (tail.is_sound && *old && tail.revision == revision_of(old));
	if (goes_on && done == json_object_array_length(changes))
		return 0;

	begins = !done && (!tail.is_sound || tail.size - tail.snapshot_size > SEGMENT_SIZE);
	if (begins)
		turn_to(stem, tail.number + 1);
	addition.offset = tail.size;
	addition.stream = bytes_open(&addition.text);
	fputs(begins ? HISTORY_MAGIC : "", addition.stream);
	if (begins || !goes_on) {
		AUTO_JSON json_object *snapshot =
			snapshot_of(old, first ? field_number(first, "time") : time_now());

		add_entry(&addition, "snapshot", snapshot, disks);
	}
	while ((change = json_object_array_get_idx(changes, done++)))
		add_entry(&addition, "change", change, disks);
	bytes_close(addition.stream);

	if (begins)
		trim(stem, numbers);
	error = store(&addition);
	free(addition.text.data);
	tail.is_sound = !error && !stat(tail.path, &tail.status);
	if (!tail.is_sound)
		turn_to(stem, 0);
	return error;
}

void history_record(const char *name, const char *path, const char *old, const char *new)
{
	AUTO_FREE char *stem = history_beside(path);
	struct disks disks = { name, revision_of(new) };
	int error = *old || revision_of(new) ? record(stem, &disks, old, new) : 0;

	json_object_put(disks.names);
	if (error)
		say("can't add to the history beside %s: %s", path, strerror(error));
}

void history_copy(const char *from, const char *to)
{
	AUTO_FREE char *source = history_beside(from), *destination = history_beside(to);
	AUTO_JSON json_object *numbers = NULL, *present = NULL;
	json_object *number;
	int error = 0;

	if (history_list(source, &numbers) || !history_list(destination, &present))
		return;
	for_each_row(number, numbers) {
		AUTO_FREE char *old = segment_path(source, json_object_get_uint64(number));
		AUTO_FREE char *new = segment_path(destination, json_object_get_uint64(number));
		AUTO_WIPE struct bytes text = {};

		error = error					?:
				file_read(old, SIZE_MAX, &text) ?:
				file_replace(new, text.data, text.size);
	}
	if (error)
		say("can't copy the history beside %s: %s", from, strerror(error));
}
