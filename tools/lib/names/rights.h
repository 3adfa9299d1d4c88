/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What one host or group is granted. A set of rights is an object whose keys say what: an NAA name,
 * match=PATTERN or all. Its values are LUN,rw|ro,UNTIL, with - for no LUN and for no end.
 */
#ifndef LG_NAMES_RIGHTS_H
#define LG_NAMES_RIGHTS_H

#include <string.h>

#include "lib/model/words.h"

#define RULE_PREFIX "match="
#define GRANT_ALL "all"
#define NO_LUN (-1)

struct right {
	int lun;
	bool read_only;
	uint64_t until; /* in seconds since 1970, or 0 */
};

static inline bool is_disk(const char *what)
{
	return !strncmp(what, "naa.", strlen("naa."));
}

static inline bool is_rule(const char *what)
{
	return !strncmp(what, RULE_PREFIX, strlen(RULE_PREFIX));
}

/* Whether the rule @what gives the disk that listings call @disk, as PLUGIN/BACKSTORE. */
bool rule_gives(const char *what, const char *disk);

/* Return: what follows it in @text, or NULL if that is no right. */
const char *right_parse(const char *text, struct right *right);
bool right_is_valid(const char *what, const struct right *right);
bool right_has_ended(const struct right *right);
/* Judge that by an earlier @time from now on, in milliseconds, and not by the clock. */
void rights_set_time(uint64_t time);
/* Make @right the greater of the two. Return: false if neither has all that the other has. */
bool right_merge(struct right *right, const struct right *other);
/* Such as 3=fileio/orders:ro until TIME, for free(). @disk stands for @what if it is not NULL. */
char *right_describe(const char *what, const char *disk, const struct right *right);

bool rights_get(json_object *rights, const char *what, struct right *right);
void rights_set(json_object *rights, const char *what, const struct right *right);
/* From a "grant" or an "expire" statement of a stored state, past its host. @words is used up. */
void rights_read(json_object *rights, bool is_expiry, char *words);
/* From one of the "hosts" that 'show' has. */
json_object *rights_of_row(json_object *host);
/* " WORD", as "grant" takes it, and as "expire" does. */
void right_write(FILE *stream, const char *what, const struct right *right);
void right_write_end(FILE *stream, const char *what, uint64_t until);

#endif
