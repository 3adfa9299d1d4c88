// SPDX-License-Identifier: GPL-2.0
/* The statements about hosts. */
#include <linux/slab.h>

#include "lib/order.h"
#include "text/parser.h"

enum grant_mode {
	GRANT,		/* in place of what has the same LUNs or units */
	GRANT_NEW,	/* in place of nothing */
	REPLACE,	/* in place of everything */
};

/* Whether @word, which is "NAME" or "PLUGIN/NAME", names @export. */
static bool is_named(const struct lg_export *export, const char *word, const char *name)
{
	const char *slash = strchr(word, '/');

	if (slash && (strlen(export->plugin) != slash - word ||
		      strncmp(word, export->plugin, slash - word)))
		return false;
	return !strcmp(export->name, name);
}

static enum lg_refusal find_named(const struct lg_inventory *inventory, const char *word,
				  const char *name, const struct lg_unit **found)
{
	*found = NULL;
	for (unsigned int i = 0; i < inventory->count; i++) {
		if (!is_named(inventory->units[i].export, word, name))
			continue;
		if (*found)
			return LG_E_UNIT_NAME;
		*found = &inventory->units[i];
	}
	return *found ? LG_OK : LG_E_NO_UNIT;
}

/* By its name as the listings escape it or, failing that, as it is. */
static enum lg_refusal find_backstore(const struct lg_inventory *inventory, const char *word,
				      const struct lg_unit **found)
{
	const char *slash = strchr(word, '/'), *typed = slash ? slash + 1 : word;
	enum lg_refusal refusal = LG_E_NO_UNIT;
	char name[NAME_MAX + 1];
	int length;

	length = lg_unescape(name, NAME_MAX, typed, strlen(typed));
	if (length > 0) {
		name[length] = '\0';
		refusal = find_named(inventory, word, name, found);
	}
	return refusal == LG_E_NO_UNIT ? find_named(inventory, word, typed, found) : refusal;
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
	if (parser->change.restoring)
		return LG_E_SYNTAX;
	refusal = find_backstore(parser->change.inventory, word, &unit);
	if (refusal == LG_E_NO_UNIT && lg_wwid_parse(naa, word))
		return LG_OK;
	if (refusal)
		return refusal;
	*naa = unit->naa;
	return unit->fault;
}

/* claim BACKSTORE */
enum lg_refusal lg_parse_claim(struct lg_parser *parser)
{
	const struct lg_unit *unit;

	return find_backstore(parser->change.inventory, lg_next_word(parser), &unit) ?:
	       lg_change_claim(&parser->change, unit->export->device);
}

/* Fill all of @mapping but its LUN from @word: a unit, then :ro or :rw if wanted. */
enum lg_refusal lg_to_access(struct lg_parser *parser, char *word, struct lg_mapping *mapping)
{
	char *mode = strrchr(word, ':');

	mapping->read_only = mode && !strcmp(mode, ":ro");
	if (mode && (mapping->read_only || !strcmp(mode, ":rw")))
		*mode = '\0';
	return lg_to_unit(parser, word, &mapping->naa);
}

/* LUN=UNIT[:ro] */
static enum lg_refusal parse_mapping(struct lg_parser *parser, struct lg_mapping *mapping)
{
	char *unit = lg_next_word(parser), *number = strsep(&unit, "=");
	u64 lun;

	if (!unit)
		return LG_E_SYNTAX;
	if (!lg_to_number(number, LG_MAX_LUN, &lun))
		return LG_E_BAD_LU;
	mapping->lun = lun;
	return lg_to_access(parser, unit, mapping);
}

static bool displaces(const struct lg_parser *parser, const struct lg_mapping *mapping)
{
	const struct lg_ace *ace = lg_change_ace(&parser->change, &parser->id);
	const struct lg_inventory *inventory = parser->change.inventory;
	struct lg_mapping old;

	if (lg_ace_at_lun(ace, inventory, mapping->lun, &old))
		return !lg_mappings_equal(&old, mapping);
	return (ace && ace->all) || lg_ace_of_unit(ace, inventory, &mapping->naa, &old);
}

/* The rest of the statement, as an ACE of its own. */
static enum lg_refusal parse_mappings(struct lg_parser *parser, struct lg_ace *listed,
				      enum grant_mode mode)
{
	struct lg_mapping mapping;
	enum lg_refusal refusal;

	do {
		unsigned int before = listed->count;

		if (before == LG_MAX_ACE_UNITS)
			return LG_E_LIMIT;
		refusal = parse_mapping(parser, &mapping);
		if (refusal)
			return refusal;
		if (mode == GRANT_NEW && displaces(parser, &mapping))
			return LG_E_OCCUPIED;
		lg_ace_map(listed, &mapping);
		if (listed->count != before + 1)
			return LG_E_REPEATED;
	} while (lg_has_word(parser));
	return LG_OK;
}

static unsigned int count_mappings(const char *text)
{
	unsigned int count = 0;

	for (; *text && count < LG_MAX_ACE_UNITS; text++)
		count += *text == '=';
	return count;
}

static enum lg_refusal grant_listed(struct lg_parser *parser, enum grant_mode mode)
{
	struct lg_ace *listed = lg_ace_alloc(&parser->id, count_mappings(parser->rest)), *ace;
	struct lg_change *change = &parser->change;
	const struct lg_ace *old = mode == REPLACE ? NULL : lg_change_ace(change, &parser->id);
	enum lg_refusal refusal;

	if (!listed)
		return LG_E_NO_MEMORY;
	refusal = parse_mappings(parser, listed, mode);
	for (unsigned int i = 0; !refusal && i < listed->count; i++)
		lg_note_if_kept(parser, &listed->mappings[i]);
	/* What displaces nothing is in a Grant All already, which must stay one. */
	if (!refusal && !(mode == GRANT_NEW && old && old->all)) {
		ace = lg_ace_expand(&parser->id, old, change->inventory, listed->count);
		for (unsigned int i = 0; ace && i < listed->count; i++)
			lg_ace_map(ace, &listed->mappings[i]);
		refusal = lg_change_set_ace(change, ace, true);
	}
	lg_ace_put(listed);
	return refusal;
}

/* HOST all | HOST LUN=UNIT[:ro]... */
static enum lg_refusal parse_grant(struct lg_parser *parser, enum grant_mode mode)
{
	struct lg_ace *ace;

	if (lg_next_id(parser, &parser->id) || !lg_id_is_grantable(&parser->id))
		return LG_E_BAD_HOST;
	lg_change_enable(&parser->change);
	if (mode == GRANT_NEW || !lg_next_is(parser, "all"))
		return grant_listed(parser, mode);

	ace = lg_ace_alloc(&parser->id, 0);
	if (ace)
		ace->all = true;
	return lg_change_set_ace(&parser->change, ace, true);
}

enum lg_refusal lg_parse_grant(struct lg_parser *parser)
{
	return parse_grant(parser, GRANT);
}

enum lg_refusal lg_parse_grant_new(struct lg_parser *parser)
{
	return parse_grant(parser, GRANT_NEW);
}

/* Parse "replace". Unlike a revocation and a grant, this keeps the enrollments whose LUNs stay. */
enum lg_refusal lg_parse_replace(struct lg_parser *parser)
{
	return parse_grant(parser, REPLACE);
}

/* revoke HOST [LUN...] */
enum lg_refusal lg_parse_revoke(struct lg_parser *parser)
{
	struct lg_change *change = &parser->change;
	const struct lg_ace *old;
	struct lg_ace *ace;
	u64 lun;

	if (lg_next_id(parser, &parser->id))
		return LG_E_BAD_HOST;
	/* A mistyped revocation must not look like a success. */
	old = lg_change_ace(change, &parser->id);
	if (!old)
		return LG_E_NO_HOST;

	ace = lg_ace_expand(&old->id, lg_has_word(parser) ? old : NULL, change->inventory, 0);
	while (ace && lg_has_word(parser)) {
		bool valid = lg_to_number(lg_next_word(parser), LG_MAX_LUN, &lun);

		if (!valid || !lg_ace_unmap(ace, lun)) {
			lg_ace_put(ace);
			return valid ? LG_E_UNMAPPED : LG_E_BAD_LU;
		}
	}
	return lg_change_set_ace(change, ace, true);
}

static enum lg_refusal start_order(struct lg_parser *parser, enum lg_order_type type)
{
	struct lg_initiator *initiator;

	parser->order.type = type;
	parser->order.lun = LG_EVERY_LUN;
	if (lg_next_id(parser, &parser->order.id))
		return LG_E_BAD_HOST;
	lg_for_each_initiator(initiator, parser->change.coordinator)
		if (lg_order_concerns(&parser->order, initiator) &&
		    (type != LG_ORDER_CANCEL || initiator->view.access))
			return LG_OK;
	return LG_E_NO_HOST;
}

/* release HOST [LUN...] */
enum lg_refusal lg_parse_release(struct lg_parser *parser)
{
	enum lg_refusal refusal = start_order(parser, LG_ORDER_RELEASE);

	while (!refusal) {
		if (lg_has_word(parser) &&
		    !lg_to_number(lg_next_word(parser), LG_EVERY_LUN - 1, &parser->order.lun))
			return LG_E_BAD_LU;
		refusal = lg_change_order(&parser->change, &parser->order);
		if (!lg_has_word(parser))
			break;
	}
	return refusal;
}

/* cancel-enrollment HOST */
enum lg_refusal lg_parse_cancel(struct lg_parser *parser)
{
	return start_order(parser, LG_ORDER_CANCEL) ?:
	       lg_change_order(&parser->change, &parser->order);
}

/* revoke-token all | revoke-token TOKEN */
enum lg_refusal lg_parse_revoke_token(struct lg_parser *parser)
{
	struct lg_tokens *tokens = &parser->change.next->tokens;
	u64 value;

	if (lg_next_is(parser, "all")) {
		lg_tokens_clear(tokens);
		return LG_OK;
	}
	if (lg_next_secret(parser, &value))
		return LG_E_SYNTAX;
	return lg_tokens_remove(tokens, value) ? LG_OK : LG_E_BAD_TOKEN;
}
