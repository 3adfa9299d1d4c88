// SPDX-License-Identifier: GPL-2.0
/* The spelling of ports, and the patterns that stand for several. */
#include <linux/kernel.h>
#include <linux/string.h>
#include <lunguard/names.h>

#include "hex.h"

#define FABRIC_SIZE	32
#define WWN_SIZE	(LG_ISCSI_NAME_MAX + 1)

enum reading {
	STRICT,
	WITH_STARS,
	ANY_NAME,	/* a character that can't be listed becomes a % */
};

/* Copy the text up to the next slash in lower case. Return: where that ends, or NULL. */
static const char *copy_part(char *part, size_t size, const char *text, enum reading reading)
{
	size_t length = 0;

	for (; *text && *text != '/'; text++) {
		/* An NPIV port is PHYSICAL@VIRTUAL. */
		bool fits = lg_is_alnum(*text) || (*text == '*' && reading == WITH_STARS) ||
			    (length && (lg_is_plain(*text) || *text == '@'));

		if (reading != ANY_NAME && (!fits || length + 1 == size))
			return NULL;
		if (length + 1 == size || (fits && *text == '*' && length && text[-1] == '*'))
			continue;
		part[length++] = (char)(!fits ? '%' :
					*text >= 'A' && *text <= 'Z' ? *text | 0x20 : *text);
	}
	part[length] = '\0';
	return length ? text : NULL;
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

		if (rest == name || !lg_is_alnum(*rest))
			return name;
		name = rest;
	}
}

static bool read_tag(char *tag, size_t size, const char *text, enum reading reading)
{
	unsigned int number = 0;

	if (*text)
		text = skip_prefix(skip_prefix(text + 1, "tpgt_"), "tpg");
	else
		text = "*";
	if (!strcmp(text, "*")) {
		snprintf(tag, size, "*");
		return reading == WITH_STARS;
	}
	do {
		if (*text < '0' || *text > '9')
			return false;
		number = 10 * number + (*text - '0');
		if (number > 0xffff)
			return false;
	} while (*++text);
	snprintf(tag, size, "%u", number);
	return true;
}

/* A pattern for a WWPN, written as configfs has it, must match that in our spelling. */
static bool respell_pattern(char wwn[WWN_SIZE], const char *fabric)
{
	const char *prefix = !strcmp(fabric, "srpt") ? "ib." : "naa.";
	const char *digits = skip_prefix(skip_prefix(wwn, prefix), "0x");
	char plain[WWN_SIZE];
	size_t length = 0;

	if (!strcmp(fabric, "iscsi") || !strcmp(fabric, "loopback") || !strcmp(fabric, "vhost") ||
	    strstr(fabric, "npiv") || digits[strspn(digits, "0123456789abcdef:-*")])
		return true;
	for (; *digits; digits++)
		if (*digits != ':' && *digits != '-' &&
		    !(*digits == '*' && length && plain[length - 1] == '*'))
			plain[length++] = *digits;
	plain[length] = '\0';
	return snprintf(wwn, WWN_SIZE, "%s%s", *wwn == '*' ? "" : prefix, plain) < WWN_SIZE;
}

static bool read_port(char port[LG_PORT_SIZE], const char *text, enum reading reading)
{
	char fabric[FABRIC_SIZE], wwn[WWN_SIZE], tag[sizeof("65535")];
	u8 bytes[16];

	text = copy_part(fabric, sizeof(fabric), skip_prefix(text, "/"), STRICT);
	text = text && *text ? copy_part(wwn, sizeof(wwn), text + 1, reading) : NULL;
	if (!text || !read_tag(tag, sizeof(tag), text, reading))
		return false;

	if (lg_wwn_parse(bytes, 8, skip_prefix(wwn, "naa."))) {
		memcpy(wwn, "naa.", 4);
		lg_hex_format(wwn + 4, bytes, 8);
	} else if (lg_wwn_parse(bytes, 16, skip_prefix(wwn, "ib."))) {
		memcpy(wwn, "ib.", 3);
		lg_hex_format(wwn + 3, bytes, 16);
	} else if (strchr(wwn, '*') && !respell_pattern(wwn, short_fabric_name(fabric))) {
		return false;
	}
	snprintf(port, LG_PORT_SIZE, "%s/%s/%s", short_fabric_name(fabric), wwn, tag);
	return true;
}

/*
 * Bring FABRIC/WWN/TAG, or a pattern, into one spelling. configfs and targetcli spell the same
 * port differently, and a port whose name failed to match would go unguarded.
 */
bool lg_port_parse(char port[LG_PORT_SIZE], const char *text)
{
	return read_port(port, text, WITH_STARS);
}

/* The same for a port that exists. Whatever its WWN has in it, a pattern must be able to match. */
bool lg_port_name(char port[LG_PORT_SIZE], const char *text)
{
	return read_port(port, text, ANY_NAME);
}

/* Return: what kind of entry @listed, from lg_port_parse(), is. */
enum lg_port_match lg_port_kind(const char *listed)
{
	const char *star = strchr(listed, '*');

	return !star ? LG_BY_NAME : star[1] ? LG_BY_WILDCARD : LG_BY_TARGET;
}

/* Set @listed to the name of @port with another @tag. */
void lg_port_with_tag(char listed[LG_PORT_SIZE], const char *port, const char *tag)
{
	const char *slash = strrchr(port, '/');
	size_t length = slash ? slash - port : 0, more = strnlen(tag, LG_PORT_SIZE - 2 - length);

	/* A login comes here several times, which makes snprintf() too dear. */
	memcpy(listed, port, length);
	listed[length] = '/';
	memcpy(listed + length + 1, tag, more);
	listed[length + 1 + more] = '\0';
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
	lg_port_with_tag(alias, port, "1");
	return true;
}

/* Whether @listed, among a coordinator's ports, stands for @port. */
bool lg_port_covers(const char *listed, const char *port)
{
	char alias[LG_PORT_SIZE];

	return lg_matches(listed, port) ||
	       (lg_port_alias(alias, port) && lg_matches(listed, alias));
}

static bool has_every_tag(const char *listed)
{
	char alias[LG_PORT_SIZE];

	return listed[strlen(listed) - 1] == '*' ||
	       (lg_port_alias(alias, listed) && !strcmp(alias, listed));
}

/* Whether some port could match both patterns. */
bool lg_patterns_overlap(const char *a, const char *b)
{
	char x[LG_PORT_SIZE], y[LG_PORT_SIZE];
	const char *end_x, *end_y;
	size_t head;

	if (!has_every_tag(a) && !has_every_tag(b) && strcmp(strrchr(a, '/'), strrchr(b, '/')) != 0)
		return false;
	lg_port_with_tag(x, a, "");
	lg_port_with_tag(y, b, "");
	if (!strchr(x, '*') || !strchr(y, '*'))
		return lg_matches(x, y) || lg_matches(y, x);

	/* With a star in each, whatever is between the two ends can be had by both. */
	head = strcspn(x, "*") < strcspn(y, "*") ? strcspn(x, "*") : strcspn(y, "*");
	end_x = x + strlen(x) - 1;
	end_y = y + strlen(y) - 1;
	while (*end_x != '*' && *end_x == *end_y) {
		end_x--;
		end_y--;
	}
	return !strncmp(x, y, head) && (*end_x == '*' || *end_y == '*');
}
