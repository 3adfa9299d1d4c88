// SPDX-License-Identifier: GPL-2.0
/* Finding the unit that a statement names. */
#include "text/parser.h"

/* Whether @word, which is "NAME" or "PLUGIN/NAME", may name a backstore of @plugin. */
static bool has_plugin(const char *plugin, const char *word)
{
	const char *slash = strchr(word, '/');

	return !slash || (strlen(plugin) == slash - word && !strncmp(word, plugin, slash - word));
}

static enum lg_refusal find_named(const struct lg_targets *targets, const char *word,
				  const char *name, const struct lg_unit **found)
{
	const struct lg_unit *unit = NULL;

	*found = NULL;
	while ((unit = lg_next_namesake(targets, name, unit))) {
		if (!has_plugin(unit->export->plugin, word))
			continue;
		if (*found && (*found)->export->device != unit->export->device)
			return LG_E_UNIT_NAME;
		if (!*found || (*found)->fault)
			*found = unit;
	}
	return *found ? LG_OK : LG_E_NO_UNIT;
}

/* By its name as the listings escape it or, failing that, as it is. */
static enum lg_refusal find_backstore(const struct lg_targets *targets, const char *word,
				      const struct lg_unit **found)
{
	const char *slash = strchr(word, '/'), *typed = slash ? slash + 1 : word;
	enum lg_refusal refusal = LG_E_NO_UNIT;
	char name[NAME_MAX + 1];
	int length;

	length = lg_unescape(name, NAME_MAX, typed, strlen(typed));
	if (length > 0) {
		name[length] = '\0';
		refusal = find_named(targets, word, name, found);
	}
	return refusal == LG_E_NO_UNIT ? find_named(targets, word, typed, found) : refusal;
}

/*
 * Turn @word into a unit's name. It is a backstore, or the NAA name or WWID of a unit that may be
 * yet to come.
 */
enum lg_refusal lg_to_unit(struct lg_parser *parser, const char *word, struct lg_naa *naa)
{
	const struct lg_unit *unit;
	enum lg_refusal refusal;

	if (lg_naa_parse(naa, word))
		return LG_OK;
	/* A stored state must mean the same whatever backstores there are. */
	if (parser->change.restore)
		return LG_E_SYNTAX;
	refusal = find_backstore(parser->change.targets, word, &unit);
	if (refusal == LG_E_NO_UNIT && lg_wwid_parse(naa, word))
		return LG_OK;
	if (refusal)
		return refusal;
	*naa = unit->naa;
	return unit->fault;
}

/*
 * Find a backstore that is no longer exported, by the @word that named it. A program may delete a
 * volume first and revoke it later. Of several that have had the name, prefer one of @ace's.
 */
enum lg_refusal lg_to_absent_unit(const struct lg_targets *targets, const struct lg_ace *ace,
				  const char *word, struct lg_naa *naa)
{
	static const char *const plugins[] = LG_PLUGINS;
	const char *slash = strchr(word, '/'), *typed = slash ? slash + 1 : word;
	enum lg_refusal refusal = LG_E_NO_UNIT;
	const struct lg_claim *claim;
	char name[NAME_MAX + 1] = "";

	if (lg_unescape(name, NAME_MAX, typed, strlen(typed)) < 0)
		return refusal;
	for (size_t i = 0; i < ARRAY_SIZE(plugins); i++) {
		u64 backstore = lg_backstore_digest(plugins[i], name);

		if (!has_plugin(plugins[i], word))
			continue;
		lg_for_each_claim(claim, targets, NULL) {
			if (claim->backstore != backstore || lg_claim_fault(claim) == LG_E_SAME_NAA)
				continue;
			*naa = claim->naa;
			refusal = LG_OK;
			if (ace && lg_ace_find(ace, naa))
				return LG_OK;
		}
	}
	return refusal;
}

/* claim BACKSTORE */
enum lg_refusal lg_parse_claim(struct lg_parser *parser)
{
	const struct lg_unit *unit;

	return find_backstore(parser->change.targets, lg_next_word(parser), &unit) ?:
	       lg_change_claim(&parser->change, unit->export->device);
}
