// SPDX-License-Identifier: GPL-2.0
#include <iconv.h>
#include <limits.h>
#include <locale.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>
#include <wchar.h>
#include <wctype.h>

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
#define DIGITS "0123456789"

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
	size_t digits = strspn(text, DIGITS);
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

/* Z, +HH, +HHMM or +HH:MM. Return: whether that is all of @text. */
static bool parse_zone(const char *text, long *offset)
{
	struct tm zone = {};
	const char *end = strptime(text, "%z", &zone);

	*offset = zone.tm_gmtoff;
	return !strcasecmp(text, "z") || !strcasecmp(text, "utc") || (end && !*end);
}

bool time_parse(const char *text, bool needs_zone, uint64_t *seconds)
{
	struct tm parts = { .tm_isdst = -1 }, normal;
	const char *rest = strptime(text, "%Y-%m-%d", &parts);
	long offset = 0;
	time_t time;

	if (text[0] == '@' && text[1] && strlen(text) < 12 && !text[1 + strspn(text + 1, DIGITS)]) {
		*seconds = strtoull(text + 1, NULL, 10);
		return true;
	}
	if (rest && *rest && strchr("Tt ", *rest) && rest[1] && strchr(DIGITS, rest[1]))
		rest = strptime(rest + 1, "%H:%M", &parts);
	if (rest && *rest == ':')
		rest = strptime(rest + 1, "%S", &parts);
	if (!rest)
		return false;
	if (*rest == '.')
		rest += 1 + strspn(rest + 1, DIGITS);
	rest += strspn(rest, " ");
	if (*rest ? !parse_zone(rest, &offset) : needs_zone)
		return false;

	normal = parts;
	time = *rest ? timegm(&normal) - offset : mktime(&normal);
	*seconds = time;
	/* Such as the 30th of February, or an hour that summer time skips. */
	return time > 0 && normal.tm_mday == parts.tm_mday && normal.tm_hour == parts.tm_hour;
}

char *text_escape(const char *text)
{
	char *escaped = must(malloc(3 * strlen(text) + 1));

	lg_escape(escaped, text, strlen(text));
	return escaped;
}

char *text_unescape(const char *text)
{
	char *plain = must(calloc(strlen(text) + 1, 1));

	return lg_unescape(plain, strlen(text), text, strlen(text)) < 0 ?
		       memcpy(plain, text, strlen(text)) :
		       plain;
}

/* Those that change the direction of writing count as printable, and could disguise a line. */
static bool is_harmless(wchar_t character)
{
	return iswprint(character) && !(character >= 0x2028 && character <= 0x202e) &&
	       !(character >= 0x2066 && character <= 0x2069);
}

char *text_readable(const char *text)
{
	static locale_t unicode;
	mbstate_t state = {};
	const char *at = text;
	wchar_t character;
	locale_t before;

	unicode = unicode ?: newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
	before = uselocale(unicode);
	for (size_t size; *at; at += size) {
		size = mbrtowc(&character, at, MB_LEN_MAX, &state);
		if (size > MB_LEN_MAX || !is_harmless(character))
			break;
	}
	uselocale(before);
	return *at ? printable(text) : format("%s", text);
}

size_t text_distance(const char *a, const char *b)
{
	size_t width = strlen(b) + 1, height = strlen(a) + 1, distance;
	size_t *cells = must(calloc(width * height, sizeof(*cells)));

	for (size_t i = 0; i < height; i++) {
		for (size_t j = 0, at = i * width; j < width; j++, at++) {
			if (!i || !j) {
				cells[at] = i + j;
				continue;
			}
			cells[at] = MIN(MIN(cells[at - 1], cells[at - width]) + 1,
					cells[at - width - 1] + (a[i - 1] != b[j - 1]));
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				cells[at] = MIN(cells[at], cells[at - 2 * width - 2] + 1);
		}
	}
	distance = cells[width * height - 1];
	free(cells);
	return distance;
}
