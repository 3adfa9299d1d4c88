// SPDX-License-Identifier: GPL-2.0
/* The spelling of coordinators, units and the pieces that host names are made of. */
#include <linux/kernel.h>
#include <linux/string.h>
#include <lunguard/limits.h>
#include <lunguard/names.h>

#include "hex.h"

/* The kernel's ctype takes Latin-1 letters for letters, which would corrupt UTF-8. */
bool lg_is_alnum(u8 c)
{
	return (c >= '0' && c <= '9') || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
}

/* Characters that are safe in a path, a log line and a terminal, and in our statements. */
bool lg_is_plain(u8 c)
{
	return lg_is_alnum(c) || c == '.' || c == '-' || c == '_' || c == ':';
}

/*
 * Tell whether @name can be a coordinator's. A coordinator's name is also the name of its state
 * file.
 */
bool lg_is_name(const char *name)
{
	size_t length = strlen(name);

	if (length > LG_MAX_NAME || !lg_is_alnum(name[0]))
		return false;
	for (size_t i = 0; i < length; i++)
		if (!lg_is_plain(name[i]) || name[i] == ':')
			return false;
	return true;
}

static bool hex_byte(u8 *byte, const char *text)
{
	int high = hex_to_bin(text[0]);
	int low = high < 0 ? -1 : hex_to_bin(text[1]);

	if (low < 0)
		return false;
	*byte = high << 4 | low;
	return true;
}

/* Parse hex digits. @text must be exactly @size bytes in hex. */
bool lg_hex_parse(void *bytes, size_t size, const char *text)
{
	for (size_t i = 0; i < size; i++)
		if (!hex_byte((u8 *)bytes + i, text + 2 * i))
			return false;
	return !text[2 * size];
}

/* Write @bytes as hex digits. Return: the terminating NUL. */
char *lg_hex_format(char *text, const void *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++)
		text = hex_byte_pack(text, ((const u8 *)bytes)[i]);
	*text = '\0';
	return text;
}

/*
 * Parse a WWN of @size bytes. Its hex digits may follow 0x, and have colons or dashes between
 * bytes.
 */
bool lg_wwn_parse(void *bytes, size_t size, const char *text)
{
	if (!strncasecmp(text, "0x", 2))
		text += 2;
	for (size_t i = 0; i < size; i++, text += 2) {
		if (i && (*text == ':' || *text == '-'))
			text++;
		if (!hex_byte((u8 *)bytes + i, text))
			return false;
	}
	return !*text;
}

bool lg_naa_parse(struct lg_naa *naa, const char *text)
{
	return !strncasecmp(text, "naa.", 4) && lg_hex_parse(naa, sizeof(*naa), text + 4);
}

/*
 * Parse a WWID. That is an NAA name as multipath and udev spell it. A backstore may have such a
 * name too.
 */
bool lg_wwid_parse(struct lg_naa *naa, const char *text)
{
	static const char *const prefixes[] = { "3", "scsi-3", "0x", "wwn-0x" };

	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++)
		if (!strncasecmp(text, prefixes[i], strlen(prefixes[i])) &&
		    lg_hex_parse(naa, sizeof(*naa), text + strlen(prefixes[i])))
			return true;
	return false;
}

void lg_naa_format(const struct lg_naa *naa, char text[LG_NAA_TEXT_SIZE])
{
	memcpy(text, "naa.", 4);
	lg_hex_format(text + 4, naa, sizeof(*naa));
}

/*
 * Write each byte that is not plain as %XX. @text needs room for 3 * @size + 1.
 * Return: the terminating NUL.
 */
char *lg_escape(char *text, const void *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		u8 c = ((const u8 *)bytes)[i];

		if (lg_is_plain(c)) {
			*text++ = (char)c;
		} else {
			*text++ = '%';
			text = hex_byte_pack(text, c);
		}
	}
	*text = '\0';
	return text;
}

/* Undo lg_escape(). UTF-8 may also stand as it is. Return: the length, or -1. */
int lg_unescape(void *bytes, size_t size, const char *text, size_t length)
{
	size_t used = 0;

	for (size_t i = 0; i < length; i++) {
		u8 c = text[i];

		if (c == '%') {
			if (length - i < 3 || !hex_byte(&c, text + i + 1) || !c)
				return -1;
			i += 2;
		} else if (!lg_is_plain(c) && c < 0x80) {
			return -1;
		}
		if (used == size)
			return -1;
		((u8 *)bytes)[used++] = c;
	}
	return (int)used;
}
