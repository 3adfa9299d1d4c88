// SPDX-License-Identifier: GPL-2.0
/* The spelling of coordinators, ports, units and the pieces that host names are made of. */
#include <linux/kernel.h>
#include <linux/string.h>
#include <lunguard/limits.h>
#include <lunguard/names.h>

#include "hex.h"

/* The kernel's ctype takes Latin-1 letters for letters, which would corrupt UTF-8. */
static bool is_alnum(u8 c)
{
	return (c >= '0' && c <= '9') || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
}

/* Characters that are safe in a path, a log line and a terminal, and in our statements. */
static bool is_plain(u8 c)
{
	return is_alnum(c) || c == '.' || c == '-' || c == '_' || c == ':';
}

/*
 * Tell whether @name can be a coordinator's. A coordinator's name is also the name of its state
 * file.
 */
bool lg_is_name(const char *name)
{
	size_t length = strlen(name);

	if (length > LG_MAX_NAME || !is_alnum(name[0]))
		return false;
	for (size_t i = 0; i < length; i++)
		if (!is_plain(name[i]) || name[i] == ':')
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

		if (is_plain(c)) {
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
		} else if (!is_plain(c) && c < 0x80) {
			return -1;
		}
		if (used == size)
			return -1;
		((u8 *)bytes)[used++] = c;
	}
	return (int)used;
}

/* Copy the text before the next slash in lower case. Return: what follows the slash. */
static const char *port_part(char *part, size_t size, const char *text)
{
	size_t length = 0;

	for (; *text != '/'; text++) {
		/* An NPIV port is PHYSICAL@VIRTUAL. */
		if ((!is_plain(*text) && *text != '@') || length + 1 == size)
			return NULL;
		part[length++] = (char)(*text >= 'A' && *text <= 'Z' ? *text | 0x20 : *text);
	}
	part[length] = '\0';
	return is_alnum(part[0]) ? text + 1 : NULL;
}

static const char *skip_prefix(const char *text, const char *prefix)
{
	size_t length = strlen(prefix);

	return strncasecmp(text, prefix, length) ? text : text + length;
}

/* What is left must read as itself again, since it is stored. */
static const char *short_fabric_name(const char *name)
{
	for (;;) {
		const char *rest = skip_prefix(name, strncmp(name, "ib_", 3) ? "tcm_" : "ib_");

		if (rest == name || !is_alnum(*rest))
			return name;
		name = rest;
	}
}

/*
 * Bring FABRIC/WWN/TAG into one spelling. configfs and targetcli spell the same
 * port differently, and a port whose name failed to match would go unguarded.
 */
bool lg_port_parse(char port[LG_PORT_SIZE], const char *text)
{
	char fabric[32], wwn[LG_ISCSI_NAME_MAX + 1];
	unsigned int tag = 0;
	u8 bytes[16];

	text = port_part(fabric, sizeof(fabric), skip_prefix(text, "/"));
	if (text)
		text = port_part(wwn, sizeof(wwn), text);
	if (!text)
		return false;

	text = skip_prefix(skip_prefix(text, "tpgt_"), "tpg");
	do {
		if (*text < '0' || *text > '9')
			return false;
		tag = 10 * tag + (*text - '0');
		if (tag > 0xffff)
			return false;
	} while (*++text);

	if (lg_wwn_parse(bytes, 8, skip_prefix(wwn, "naa."))) {
		memcpy(wwn, "naa.", 4);
		lg_hex_format(wwn + 4, bytes, 8);
	} else if (lg_wwn_parse(bytes, 16, skip_prefix(wwn, "ib."))) {
		memcpy(wwn, "ib.", 3);
		lg_hex_format(wwn + 3, bytes, 16);
	}
	snprintf(port, LG_PORT_SIZE, "%s/%s/%u", short_fabric_name(fabric), wwn, tag);
	return true;
}

/*
 * Set @alias to the other name that guards @port. Return: false if there is none. All portal
 * groups of an SRP port report the tag 1, whatever their directories are called, so that tag
 * stands for all of them.
 */
bool lg_port_alias(char alias[LG_PORT_SIZE], const char *port)
{
	if (strncmp(port, "srpt/", strlen("srpt/")) != 0)
		return false;
	snprintf(alias, LG_PORT_SIZE, "%.*s/1", (int)(strrchr(port, '/') - port), port);
	return true;
}

/* Whether a coordinator that has @listed among its ports guards @port with that. */
bool lg_port_covers(const char *listed, const char *port)
{
	char alias[LG_PORT_SIZE];

	return !strcmp(listed, port) || (lg_port_alias(alias, port) && !strcmp(listed, alias));
}
