/* SPDX-License-Identifier: GPL-2.0 */
/* Text as people write it and save it. */
#ifndef LG_TEXT_H
#define LG_TEXT_H

#include <lunguard/names.h>
#include <stdint.h>

#include "lib/report.h"

/*
 * Make it UTF-8 with newlines and no byte-order mark, whatever the editor chose.
 * Return: false if it is no text. @text has a NUL after its last byte, and keeps one.
 */
bool text_decode(struct bytes *text);

/* Of ASCII letters only; for free(). */
char *lower_case(const char *text);

/* Like lg_id_parse(), but it also takes the line of initiatorname.iscsi, and blanks around it. */
bool host_parse(struct lg_id *id, const char *text);

#define DURATION_HINT "like 90s, 15m, 1h or 7d"
#define DURATION_SIZE 24

/* Return: milliseconds, or 0 if @text is no duration. */
uint64_t duration_parse(const char *text);
const char *duration_format(char text[DURATION_SIZE], uint64_t milliseconds);

#define TIME_SIZE 32

/* Of milliseconds since 1970, in UTC. */
const char *time_format(char text[TIME_SIZE], uint64_t time);

#define TIME_HINT "like 2026-03-01, '2026-03-01 18:00' or 2026-03-01T17:00:00Z"

/* Into seconds since 1970. Without a zone it is local time, or is refused if it @needs_zone. */
bool time_parse(const char *text, bool needs_zone, uint64_t *seconds);

/* lg_escape() and its reverse, for free(). What can't be unescaped stays as it is. */
char *text_escape(const char *text);
char *text_unescape(const char *text);
/* Like printable(), but it leaves UTF-8 that can't steer a terminal as it is. */
char *text_readable(const char *text);
/* The fewest characters that have to be added, dropped, changed or swapped to make one the other.
 */
size_t text_distance(const char *a, const char *b);

#endif
