// SPDX-License-Identifier: GPL-2.0
/* Patterns, in which * stands for any run of characters, and the spelling of a rule's. */
#include <linux/kernel.h>
#include <linux/string.h>
#include <lunguard/names.h>

#include "hex.h"

#define ESCAPE_LENGTH	3

/* Return: the ASCII character that @text starts with as %XX, if that is one to escape, or 0. */
static char escaped_at(const char *text)
{
	int high = *text == '%' ? hex_to_bin(text[1]) : -1;
	int low = high < 0 || high > 7 ? -1 : hex_to_bin(text[2]);

	return (char)(low < 0 || lg_is_plain(high << 4 | low) ? 0 : high << 4 | low);
}

/* Whether @pattern, which may have escapes, matches all of @text. */
bool lg_matches(const char *pattern, const char *text)
{
	const char *after_star = NULL, *resume = NULL;

	while (*text) {
		char escaped = escaped_at(pattern);

		if (*pattern == '*') {
			after_star = ++pattern;
			resume = text;
		} else if ((escaped ?: *pattern) == *text) {
			pattern += escaped ? ESCAPE_LENGTH : 1;
			text++;
		} else if (after_star) {
			pattern = after_star;
			text = ++resume;
		} else {
			return false;
		}
	}
	return !pattern[strspn(pattern, "*")];
}

/* Return: the length of the PLUGIN/ that @text starts with. */
static size_t plugin_length(const char *text)
{
	static const char *const plugins[] = LG_PLUGINS;
	size_t length = strcspn(text, "/");

	for (size_t i = 0; text[length] && i < ARRAY_SIZE(plugins); i++)
		if (strlen(plugins[i]) == length && !strncmp(text, plugins[i], length))
			return length + 1;
	return 0;
}

/*
 * Bring [PLUGIN/]NAME into one spelling. Whoever writes ? or [ expects more of a pattern than we
 * do, so those must be escaped. A % that starts no escape is itself, as in targetd's names.
 */
bool lg_rule_parse(char rule[LG_RULE_SIZE], const char *text)
{
	size_t length = plugin_length(text);
	char *end = rule + length;

	memcpy(rule, text, length);
	text += length;
	if (!*text)
		return false;
	while (*text) {
		char escaped = escaped_at(text), piece[ESCAPE_LENGTH + 1] = "*";
		u8 c = escaped ?: *text;

		if (c < ' ' || c > '~' || c == '/' || strchr("?[]", *text))
			return false;
		if (*text != '*')
			lg_escape(piece, &c, 1);
		if (end + strlen(piece) >= rule + LG_RULE_SIZE)
			return false;
		memcpy(end, piece, strlen(piece));
		end += strlen(piece);
		text += *text == '*' ? strspn(text, "*") : escaped ? ESCAPE_LENGTH : 1;
	}
	*end = '\0';
	return true;
}

/* Whether @rule, from lg_rule_parse(), matches the backstore @name of @plugin. */
bool lg_rule_matches(const char *rule, const char *plugin, const char *name)
{
	const char *slash = strchr(rule, '/');

	if (slash && (strlen(plugin) != (size_t)(slash - rule) ||
		      strncmp(rule, plugin, slash - rule) != 0))
		return false;
	return lg_matches(slash ? slash + 1 : rule, name);
}
