// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "lib/model/words.h"

enum status parse_number(const char *text, unsigned int max, const char *what, unsigned int *number)
{
	unsigned long long value = strtoull(text, NULL, 10);

	if (!*text || text[strspn(text, "0123456789")] || value > max)
		return fail(STATUS_USAGE, NULL, "can't use '%s': %s is a number from 0 to %u", text,
			    what, max);
	*number = value;
	return STATUS_OK;
}

enum status parse_port(char port[LG_PORT_SIZE], const char *text)
{
	if (!lg_port_parse(port, text))
		return fail(
			STATUS_USAGE,
			"write FABRIC/WWN, such as iscsi/iqn.2026-01.org.example:store, or FABRIC/WWN/TAG; a * may stand for part of the WWN, or for the tag",
			"'%s' is not a port's name or pattern", text);
	return STATUS_OK;
}

enum status parse_network(const char *text, struct lg_network *network)
{
	if (!lg_network_parse(network, text))
		return fail(STATUS_USAGE, NETWORK_HINT, "'%s' is not an address or a network",
			    text);
	return STATUS_OK;
}

enum status parse_lun(const char *text, unsigned int *lun)
{
	return parse_number(text, LG_MAX_LUN, "a LUN", lun);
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
enum status parse_rule(const char *text, struct mapping *mapping)
{
	char pattern[LG_RULE_SIZE];

	*mapping = parse_disk(text);
	if (!lg_rule_parse(pattern, mapping->unit))
		return fail(
			STATUS_USAGE,
			"write NAME or PLUGIN/NAME in ASCII, with * for any run of characters; ? and [ ] mean nothing here",
			"'%s' is not a pattern for backstores' names", text);
	free(mapping->unit);
	mapping->unit = format("%s", pattern);
	return STATUS_OK;
}

enum status parse_mapping(const char *text, struct mapping *mapping)
{
	AUTO_FREE char *number = must(strndup(text, strcspn(text, "=")));
	const char *unit = text + strlen(number);

	if (!*unit || !unit[1])
		return fail(STATUS_USAGE, "write --lun LUN=BACKSTORE, or LUN=BACKSTORE:ro",
			    "--lun %s names no disk", text);
	*mapping = parse_disk(unit + 1);
	return parse_lun(number, &mapping->lun);
}

enum status parse_portion(const char *text, enum lg_log_portion *portion)
{
	static const char *const names[] = LG_LOG_PORTION_NAMES;

	for (*portion = 0; *portion < ARRAY_SIZE(names); ++*portion)
		if (!strcmp(text, names[*portion]))
			return STATUS_OK;
	return fail(STATUS_USAGE, "the portions are key-overrides, invalid-keys and conflicts",
		    "the log has no portion '%s'", text);
}
