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

/* Cut :ro or :rw off the end of @word. Return: whether it was the first. */
static bool cut_mode(char *word)
{
	char *mode = strrchr(word, ':');
	bool read_only = mode && !strcmp(mode, ":ro");

	if (mode && (read_only || !strcmp(mode, ":rw")))
		*mode = '\0';
	return read_only;
}

/* Fill all of @mapping but its LUN from @word: a unit, then :ro or :rw if wanted. */
enum lg_refusal lg_to_access(struct lg_parser *parser, char *word, struct lg_mapping *mapping)
{
	mapping->read_only = cut_mode(word);
	return lg_to_unit(parser, word, &mapping->naa);
}

static bool displaces(const struct lg_parser *parser, const struct lg_mapping *mapping)
{
	const struct lg_ace *ace = lg_change_ace(&parser->change, &parser->id);
	const struct lg_targets *targets = parser->change.targets;
	const struct lg_target_config *config;
	struct lg_mapping old;

	if (lg_ace_anywhere(ace, targets, &mapping->naa, &old))
		return !lg_mappings_equal(&old, mapping);
	lg_for_each_config_with(config, targets, &mapping->naa)
		if (lg_ace_at_lun(ace, config->inventory, mapping->lun, &old))
			return true;
	return ace && ace->all;
}

/* LUN=UNIT[:ro], which has been split into @number and @unit. */
static enum lg_refusal parse_mapping(struct lg_parser *parser, struct lg_ace *listed,
				     enum grant_mode mode, const char *number, char *unit)
{
	struct lg_mapping mapping = {};
	enum lg_refusal refusal;
	u64 lun;

	if (listed->count == LG_MAX_HOST_UNITS)
		return LG_E_LIMIT;
	if (!lg_to_number(number, LG_MAX_LUN, &lun))
		return LG_E_BAD_LU;
	mapping.lun = lun;
	refusal = lg_to_access(parser, unit, &mapping);
	if (refusal)
		return refusal;
	if (mode == GRANT_NEW && displaces(parser, &mapping))
		return LG_E_OCCUPIED;
	if (lg_ace_find(listed, &mapping.naa) ||
	    lg_ace_rival(listed, parser->change.targets, &mapping))
		return LG_E_REPEATED;
	lg_ace_insert(listed, &mapping);
	return LG_OK;
}

/* PATTERN[:ro] */
static enum lg_refusal parse_rule(struct lg_ace *listed, char *word)
{
	bool read_only = cut_mode(word);
	char pattern[LG_RULE_SIZE];

	if (!lg_rule_parse(pattern, word))
		return LG_E_BAD_RULE;
	if (lg_ace_remove_rule(listed, pattern))
		return LG_E_REPEATED;
	return lg_ace_add_rule(listed, pattern, read_only);
}

/* The rest of the statement, as an ACE of its own. */
static enum lg_refusal parse_rights(struct lg_parser *parser, struct lg_ace *listed,
				    enum grant_mode mode)
{
	enum lg_refusal refusal;

	do {
		char *value = lg_next_word(parser), *name = strsep(&value, "=");

		if (!value)
			refusal = LG_E_SYNTAX;
		else if (mode != GRANT_NEW && !strcmp(name, "match"))
			refusal = parse_rule(listed, value);
		else
			refusal = parse_mapping(parser, listed, mode, name, value);
		cond_resched();
	} while (!refusal && lg_has_word(parser));
	return refusal;
}

static unsigned int count_mappings(const char *text)
{
	unsigned int count = 0;

	for (; *text && count < LG_MAX_HOST_UNITS; text++)
		count += *text == '=';
	return count;
}

static enum lg_refusal add_rights(struct lg_change *change, const struct lg_ace *old,
				  const struct lg_ace *listed)
{
	struct lg_ace *ace = lg_ace_expand(&listed->id, old, change->targets, listed->count);
	enum lg_refusal refusal = ace ? LG_OK : LG_E_NO_MEMORY;

	for (unsigned int i = 0; ace && i < listed->count; i++) {
		lg_ace_map(ace, change->targets, &listed->mappings[i]);
		cond_resched();
	}
	for (const struct lg_rule *rule = listed->rules; rule && !refusal; rule = rule->next)
		refusal = lg_ace_add_rule(ace, rule->pattern, rule->read_only);
	if (!refusal)
		return lg_change_set_ace(change, ace, true);
	lg_ace_put(ace);
	return refusal;
}

static enum lg_refusal grant_listed(struct lg_parser *parser, enum grant_mode mode)
{
	struct lg_ace *listed = lg_ace_alloc(&parser->id, count_mappings(parser->rest));
	struct lg_change *change = &parser->change;
	const struct lg_ace *old = mode == REPLACE ? NULL : lg_change_ace(change, &parser->id);
	enum lg_refusal refusal;

	if (!listed)
		return LG_E_NO_MEMORY;
	refusal = parse_rights(parser, listed, mode);
	for (unsigned int i = 0; !refusal && i < listed->count; i++)
		lg_note_if_kept(parser, &listed->mappings[i]);
	if (!refusal && !old)
		refusal = lg_change_set_ace(change, lg_ace_get(listed), true);
	/* What displaces nothing is in a Grant All already, which must stay one. */
	else if (!refusal && !(mode == GRANT_NEW && old->all))
		refusal = add_rights(change, old, listed);
	lg_ace_put(listed);
	return refusal;
}

/* HOST all | HOST LUN=UNIT[:ro]|match=PATTERN[:ro]... */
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

/*
 * Take @naa out of @ace, which has no Grant All. Refuse if a rule would go on giving it or, with
 * @only_writing, would go on letting the host write to it.
 */
enum lg_refusal lg_take_away(const struct lg_change *change, struct lg_ace *ace,
			     const struct lg_naa *naa, bool only_writing)
{
	struct lg_mapping left;

	if (lg_ace_implies(ace, lg_find_unit(change->targets, naa), &left) &&
	    !(only_writing && left.read_only))
		return LG_E_BY_RULE;
	lg_ace_unmap(ace, naa);
	return LG_OK;
}

static enum lg_refusal revoke_lun(const struct lg_change *change, struct lg_ace *ace, u16 lun)
{
	const struct lg_target_config *config;
	const struct lg_mapping *first;
	unsigned int count = lg_ace_run(ace, lun, &first);
	struct lg_mapping implied;

	if (count)
		return count > 1 ? LG_E_WHICH_LUN : lg_take_away(change, ace, &first->naa, false);
	lg_for_each_config(config, change->targets)
		if (ace->rules && lg_ace_at_lun(ace, config->inventory, lun, &implied))
			return LG_E_BY_RULE;
	return LG_E_UNMAPPED;
}

static enum lg_refusal revoke_one(struct lg_parser *parser, struct lg_ace *ace)
{
	char *word = lg_next_word(parser), pattern[LG_RULE_SIZE];
	u64 lun;

	if (strncmp(word, "match=", strlen("match=")))
		return lg_to_number(word, LG_MAX_LUN, &lun) ?
		       revoke_lun(&parser->change, ace, lun) : LG_E_BAD_LU;
	cut_mode(word);
	if (!lg_rule_parse(pattern, word + strlen("match=")))
		return LG_E_BAD_RULE;
	return lg_ace_remove_rule(ace, pattern) ? LG_OK : LG_E_NO_RULE;
}

/* revoke HOST [LUN|match=PATTERN]... */
enum lg_refusal lg_parse_revoke(struct lg_parser *parser)
{
	struct lg_change *change = &parser->change;
	enum lg_refusal refusal = LG_OK;
	const struct lg_ace *old;
	struct lg_ace *ace;

	if (lg_next_id(parser, &parser->id))
		return LG_E_BAD_HOST;
	/* A mistyped revocation must not look like a success. */
	old = lg_change_ace(change, &parser->id);
	if (!old)
		return LG_E_NO_HOST;

	ace = lg_ace_expand(&old->id, lg_has_word(parser) ? old : NULL, change->targets, 0);
	while (ace && !refusal && lg_has_word(parser))
		refusal = revoke_one(parser, ace);
	if (!refusal)
		return lg_change_set_ace(change, ace, true);
	lg_ace_put(ace);
	return refusal;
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
