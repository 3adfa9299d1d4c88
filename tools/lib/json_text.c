// SPDX-License-Identifier: GPL-2.0
#include "lib/json_text.h"

#include <errno.h>
#include <iconv.h>
#include <linux/kernel.h>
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
		if (*c == '"') {
			const char *start = c;

			c = end_of_string(c);
			if (!survey.runaway && memchr(start, '\n', c - start))
				survey.runaway = start;
		}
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

const char *find_typography(const char *text, size_t length, const char **name)
{
	static const struct {
		const char *characters; /* in UTF-8, all of one size */
		const char *legacy; /* in Windows-1252 */
		const char *name;
	} kinds[] = {
		{ "\u201c\u201d\u201e\u2018\u2019\u201a\u2033\uff02", "\x93\x94\x84\x91\x92",
		  "a curly quote; write a straight \" in its place" },
		{ "\u00ab\u00bb", "\xab\xbb", "an angle quote; write a straight \" in its place" },
		{ "\u00a0", "\xa0", "a no-break space; write an ordinary space, or none" },
		{ "\u202f\u2007", "", "a no-break space; write an ordinary space, or none" },
		{ "\u2002\u2003\u2009\u3000", "", "a wide or thin space; write an ordinary one" },
		{ "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", "",
		  "an invisible character; delete it" },
		{ "\u00ad", "\xad", "a soft hyphen; delete it" },
		{ "\u2010\u2011\u2012\u2013\u2014\u2212", "\x96\x97",
		  "a long dash; write - in its place" },
	};

	for (const char *at = text; at < text + length && *at; at++) {
		bool is_alone = (at == text || !(at[-1] & 0x80)) && (at[0] & 0xc0) == 0x80;

		for (size_t i = 0; *at & 0x80 && i < ARRAY_SIZE(kinds); i++) {
			size_t size = *kinds[i].characters == '\xc2' ? 2 : 3;
			bool is_one = is_alone && strchr(kinds[i].legacy, *at);

			for (const char *c = kinds[i].characters; *c; c += size)
				is_one |= !strncmp(at, c, size);
			*name = kinds[i].name;
			if (is_one)
				return at;
		}
	}
	return NULL;
}
