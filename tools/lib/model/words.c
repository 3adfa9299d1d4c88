// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "lib/model/words.h"

unsigned int parse_number(const char *text, unsigned int max, const char *what)
{
	unsigned long long number = strtoull(text, NULL, 10);

	if (!*text || text[strspn(text, "0123456789")] || number > max)
		fail(STATUS_USAGE, NULL, "can't use '%s': %s is a number from 0 to %u", text, what,
		     max);
	return number;
}

void parse_port(char port[LG_PORT_SIZE], const char *text)
{
	if (!lg_port_parse(port, text))
		fail(STATUS_USAGE,
		     "write FABRIC/WWN, such as iscsi/iqn.2026-01.org.example:store, or FABRIC/WWN/TAG; a * may stand for part of the WWN, or for the tag",
		     "'%s' is not a port's name or pattern", text);
}

unsigned int parse_lun(const char *text)
{
	return parse_number(text, LG_MAX_LUN, "a LUN");
}

/* UNIT[:ro], which leaves the LUN at 0. */
struct mapping parse_disk(const char *text)
{
	struct mapping mapping = { .unit = format("%s", text) };
	char *mode = strrchr(mapping.unit, ':');

	mapping.read_only = mode && !strcasecmp(mode, ":ro");
	if (mode && (mapping.read_only || !strcasecmp(mode, ":rw")))
		*mode = '\0';
	return mapping;
}

/* PATTERN[:ro], with the pattern as the module spells it. */
struct mapping parse_rule(const char *text)
{
	struct mapping mapping = parse_disk(text);
	char pattern[LG_RULE_SIZE];

	if (!lg_rule_parse(pattern, mapping.unit))
		fail(STATUS_USAGE,
		     "write NAME or PLUGIN/NAME in ASCII, with * for any run of characters; ? and [ ] mean nothing here",
		     "'%s' is not a pattern for backstores' names", text);
	free(mapping.unit);
	mapping.unit = format("%s", pattern);
	return mapping;
}

struct mapping parse_mapping(const char *text)
{
	AUTO_FREE char *number = must(strndup(text, strcspn(text, "=")));
	const char *unit = text + strlen(number);
	struct mapping mapping;

	if (!*unit || !unit[1])
		fail(STATUS_USAGE, "write --lun LUN=BACKSTORE, or LUN=BACKSTORE:ro",
		     "--lun %s names no disk", text);
	mapping = parse_disk(unit + 1);
	mapping.lun = parse_lun(number);
	return mapping;
}

enum lg_log_portion parse_portion(const char *text)
{
	static const char *const names[] = LG_LOG_PORTION_NAMES;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!strcmp(text, names[i]))
			return i;
	fail(STATUS_USAGE, "the portions are key-overrides, invalid-keys and conflicts",
	     "the log has no portion '%s'", text);
}
