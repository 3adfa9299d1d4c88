/* SPDX-License-Identifier: GPL-2.0 */
/* The files of a history. Documentation/state-formats.rst has their format. */
#ifndef LG_HISTORY_SEGMENTS_H
#define LG_HISTORY_SEGMENTS_H

#include "lib/model/words.h"

#define HISTORY_MAGIC "lunguard-history 1\n"
/* A new file is begun after this many bytes of changes; the oldest go to keep all within the rest.
 */
#define SEGMENT_SIZE (16 << 20)
#define HISTORY_SIZE (256 << 20)

/* Where an entry is. Later ones have higher places. */
struct place {
	unsigned long segment;
	size_t offset;
};

/* A change; or a snapshot, which has all the facts at its revision. */
struct entry {
	struct place place;
	size_t size;
	bool is_snapshot;
	bool follows_gap; /* some changes before it are missing or damaged */
	uint64_t revision, from, time;
	const char *author; /* ROUTE NAME=VALUE..., up to a newline */
	const char *lines, *end;
};

/* What a reader has found amiss. */
struct flaws {
	json_object *damaged; /* a message for each damaged file */
	json_object *gaps; /* and for each run of changes that is missing otherwise */
	uint64_t last_revision;
	bool has_any; /* entries at all */
	bool is_torn; /* the last file ends inside an entry, as it does while one is written */
	bool ends_badly; /* in damage */
};

void flaws_free(struct flaws *flaws);

#define AUTO_FLAWS __attribute__((cleanup(flaws_free)))

/*
 * These two are for free(). A history goes by the stem of its files' paths. @state is the path of
 * the state file itself, past any link.
 */
char *history_beside(const char *state);
char *segment_path(const char *stem, unsigned long number);
/* The numbers of its files in order, as an array. Return: 0 or an errno; ENOENT for none. */
int history_list(const char *stem, json_object **numbers);
void entry_write(FILE *stream, const struct bytes *body);
/* Return: the next line of an entry, or NULL. *@line starts as NULL. */
const char *entry_next_line(const struct entry *entry, const char **line);

/* Return: whether to go on. */
typedef bool visitor(const struct entry *entry, void *data);

/* Visit each sound entry, from the file @first on. Return: 0 or an errno, if there is no reading.
 */
int history_walk(const char *stem, unsigned long first, visitor *visit, void *data,
		 struct flaws *flaws);

#endif
