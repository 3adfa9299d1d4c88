/* SPDX-License-Identifier: GPL-2.0 */
/* The policy of an earlier moment. */
#ifndef LG_HISTORY_PAST_H
#define LG_HISTORY_PAST_H

#include "lib/history/facts.h"
#include "lib/history/segments.h"

/* A line of an entry that has a fact, or that names a disk. */
struct line {
	char sign; /* 0 for a disk, whose NAA name is then the key */
	char *key;
	const char *value; /* points into that */
};

struct line line_parse(const char *text);

static inline void line_free(struct line *line)
{
	free(line->key);
}

#define AUTO_LINE __attribute__((cleanup(line_free)))

/* Set the names that @entry has for disks, by their NAA names. */
void note_disks_of(const struct entry *entry, json_object *disks);

struct moment {
	bool is_time;
	uint64_t value; /* a revision, or milliseconds since 1970 */
};

struct past {
	json_object *facts;
	json_object *disks; /* their names, as far as the history has them */
	uint64_t revision, time; /* of the last change until then */
	json_object *focus; /* the set of the disks for which rules are to be worked out, or NULL */
};

void past_free(struct past *past);

#define AUTO_PAST __attribute__((cleanup(past_free)))

/*
 * Fails if the history in @stem can't tell for sure. The policy is at the revision @present
 * now, or that is 0.
 */
enum status past_read(struct past *past, const char *stem, struct moment moment, uint64_t present);
/* Take out the rights that have ended by then, in seconds. Return: how many grants those were. */
size_t past_drop_ended(struct past *past, uint64_t time);
/* The facts as the listings of a coordinator. It has no sessions and no secrets. */
struct source past_source(struct past *past);

#endif
