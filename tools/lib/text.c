// SPDX-License-Identifier: GPL-2.0
#include <iconv.h>
#include <string.h>
#include <time.h>

#include "lib/text.h"

/* Our files all start with ASCII, so its zeros tell the encoding where no mark does. */
static const char *wide_encoding(const struct bytes *text)
{
	const unsigned char *start = (unsigned char *)text->data;

	if (text->size >= 4 && !start[0] && !start[1])
		return "UTF-32BE";
	if (text->size >= 4 && !start[2] && !start[3])
		return "UTF-32LE";
	if (text->size >= 2 && (!start[0] || (start[0] == 0xfe && start[1] == 0xff)))
		return "UTF-16BE";
	if (text->size >= 2 && (!start[1] || (start[0] == 0xff && start[1] == 0xfe)))
		return "UTF-16LE";
	return NULL;
}

static bool convert(struct bytes *text, const char *encoding)
{
	size_t left = text->size, room = 2 * text->size;
	iconv_t converter = iconv_open("UTF-8", encoding);
	char *in = text->data, *start, *out;

	if ((intptr_t)converter == -1)
		return false;
	start = out = must(calloc(room + 1, 1));
	iconv(converter, &in, &left, &out, &room);
	iconv_close(converter);
	bytes_wipe(text);
	*text = (struct bytes){ start, out - start };
	return !left;
}

bool text_decode(struct bytes *text)
{
	const char *encoding = wide_encoding(text);
	size_t size = 0;

	if (encoding && !convert(text, encoding))
		return false;
	for (size_t i = strncmp(text->data, "\xef\xbb\xbf", 3) ? 0 : 3; i < text->size; i++)
		if (text->data[i] != '\r')
			text->data[size++] = text->data[i];
		else if (text->data[i + 1] != '\n')
			text->data[size++] = '\n';
	explicit_bzero(text->data + size, text->size - size);
	text->size = size;
	return strlen(text->data) == size;
}

#define BLANKS " \t\r\n"

bool host_parse(struct lg_id *id, const char *text)
{
	static const char key[] = "InitiatorName";
	AUTO_WIPE struct bytes name = {};

	text += strspn(text, BLANKS);
	if (!strncasecmp(text, key, strlen(key))) {
		text += strlen(key) + strspn(text + strlen(key), BLANKS);
		if (*text++ != '=')
			return false;
		text += strspn(text, BLANKS);
	}
	name.size = strcspn(text, BLANKS);
	name.data = must(strndup(text, name.size));
	return !text[name.size + strspn(text + name.size, BLANKS)] && lg_id_parse(id, name.data);
}

static const char units[] = "smhd";
static const unsigned int seconds[] = { 1, 60, 3600, 86400 };

/* Six digits of days still fit a capability's expiry. */
uint64_t duration_parse(const char *text)
{
	size_t digits = strspn(text, "0123456789");
	const char *unit = text[digits] ? strchr(units, text[digits] | 0x20) : NULL;

	if (digits > 6 || !unit || text[digits + 1])
		return 0;
	return strtoull(text, NULL, 10) * seconds[unit - units] * 1000;
}

/* In its two largest units. */
const char *duration_format(char text[DURATION_SIZE], uint64_t milliseconds)
{
	unsigned long long left = milliseconds / 1000;
	size_t unit = 3;
	int length;

	while (unit && left < seconds[unit])
		unit--;
	length = snprintf(text, DURATION_SIZE, "%llu%c", left / seconds[unit], units[unit]);
	left %= seconds[unit];
	if (unit && left >= seconds[unit - 1])
		snprintf(text + length, DURATION_SIZE - length, "%llu%c", left / seconds[unit - 1],
			 units[unit - 1]);
	return text;
}

const char *time_format(char text[TIME_SIZE], uint64_t time)
{
	time_t whole = (time_t)(time / 1000);
	struct tm parts;

	if (!gmtime_r(&whole, &parts) || !strftime(text, TIME_SIZE, "%FT%TZ", &parts))
		snprintf(text, TIME_SIZE, "-");
	return text;
}

char *lower_case(const char *text)
{
	char *copy = format("%s", text);

	for (char *c = copy; *c; c++)
		if (*c >= 'A' && *c <= 'Z')
			*c += 'a' - 'A';
	return copy;
}
