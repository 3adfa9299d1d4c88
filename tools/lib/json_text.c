// SPDX-License-Identifier: GPL-2.0
#include "lib/json_text.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>

static const char *end_of_string(const char *c)
{
	for (c++; *c && *c != '"'; c++)
		c += *c == '\\' && c[1];
	return *c ? c : c - 1;
}

struct json_survey json_survey(const char *text)
{
	struct json_survey survey = { .values = 1 };
	const char *comma = NULL; /* if it is the last thing seen */

	for (const char *c = text; *c; c++) {
		if (*c == ' ' || *c == '\t' || *c == '\n')
			continue;
		if (!survey.extension && (*c == '/' || *c == '#'))
			survey.extension = c;
		if (!survey.extension && (*c == ']' || *c == '}'))
			survey.extension = comma;
		survey.objects += *c == '{';
		survey.values += *c == ',' || *c == '[' || *c == '{';
		comma = *c == ',' ? c : NULL;
		if (*c == '"')
			c = end_of_string(c);
	}
	return survey;
}

const char *find_bad_utf8(const char *text)
{
	iconv_t converter = iconv_open("WCHAR_T", "UTF-8");
	size_t left = strlen(text), room;
	char *in = (char *)text, *out;
	wchar_t scratch[1024];

	if ((intptr_t)converter == -1)
		return NULL;
	do {
		out = (char *)scratch;
		room = sizeof(scratch);
	} while (iconv(converter, &in, &left, &out, &room) == (size_t)-1 && errno == E2BIG);
	iconv_close(converter);
	explicit_bzero(scratch, sizeof(scratch));
	return left ? in : NULL;
}
