/* SPDX-License-Identifier: GPL-2.0 */
/* What can be told of JSON from its text, before it is parsed or when that has failed. */
#ifndef LG_JSON_TEXT_H
#define LG_JSON_TEXT_H

#include <stddef.h>

struct json_survey {
	size_t objects, values;
	const char *extension; /* the first comment or trailing comma, or NULL */
	const char *runaway; /* the first string that does not end on its line, or NULL */
};

struct json_survey json_survey(const char *text);
/* Return: the first byte that is not UTF-8, or NULL. */
const char *find_bad_utf8(const char *text);
/* Return: the first character that only word processors make, or NULL. *@name says what it is. */
const char *find_typography(const char *text, size_t length, const char **name);

#endif
