// SPDX-License-Identifier: GPL-2.0
/* The statements about when grants end, and their listing. */
#include "listings/walk.h"
#include "text/parser.h"

/* clock SECONDS: when the state was stored. */
enum lg_refusal lg_parse_clock(struct lg_parser *parser)
{
	struct lg_change *change = &parser->change;
	u64 then;

	if (lg_next_number(parser, U32_MAX, &then))
		return LG_E_SYNTAX;
	change->restore->skew = then > change->now.clock ? then - change->now.clock : 0;
	return LG_OK;
}

/* SECONDS or never. A stored state adds +SECONDS, for how long that was away at the time. */
static enum lg_refusal to_expiry(const struct lg_change *change, char *word, struct lg_time *expiry)
{
	const char *until = change->restore ? strsep(&word, "+") : word;
	u64 clock, left, stored;

	*expiry = (struct lg_time){};
	if (!strcmp(until, "never"))
		return LG_OK;
	if (!lg_to_number(until, U32_MAX, &clock) || !clock)
		return LG_E_BAD_TIME;
	/* The two clocks' seconds don't begin together, and the uptime must not come first. */
	left = clock > change->now.clock ? clock - change->now.clock + 1 : 0;
	if (!change->restore && !left)
		return LG_E_BAD_TIME;
	if (change->restore && word) {
		u32 skew = change->restore->skew;

		if (!lg_to_number(word, U32_MAX, &stored))
			return LG_E_BAD_TIME;
		/* A clock that has gone back can't tell how much time has passed. */
		left = skew > LG_MAX_SKEW_S || skew >= stored ? 0 : min(left, stored - skew);
	}
	*expiry = (struct lg_time){ clock, min_t(u64, change->now.uptime + left, U32_MAX) };
	return LG_OK;
}

/* Get the host's ACE for editing. Grant All stays one only if @keeps_all. */
static enum lg_refusal edit_ace(struct lg_parser *parser, bool keeps_all, struct lg_ace **ace)
{
	struct lg_change *change = &parser->change;
	const struct lg_ace *old = lg_change_ace(change, &parser->id);
	enum lg_refusal refusal = LG_OK;

	if (!lg_change_edit(change, &parser->id) || (old->all && !keeps_all)) {
		*ace = lg_ace_expand(&old->id, old->all && keeps_all ? NULL : old, change->targets,
				     0);
		if (*ace)
			(*ace)->all = old->all && keeps_all;
		refusal = lg_change_set_ace(change, *ace, true);
	}
	if (!refusal)
		*ace = lg_change_edit(change, &parser->id)->ace;
	return refusal;
}

/* Set *@place to the expiry of the right that @word names, unless that is at @clock already. */
static enum lg_refusal locate(struct lg_parser *parser, const char *word, u32 clock,
			      struct lg_time **place)
{
	const struct lg_ace *old = lg_change_ace(&parser->change, &parser->id);
	const struct lg_mapping *listed;
	const struct lg_rule *rule;
	char pattern[LG_RULE_SIZE];
	struct lg_mapping mapping;
	enum lg_refusal refusal;
	struct lg_ace *ace;
	struct lg_naa naa;

	if (!strcmp(word, "all") && old->all) {
		if (old->expiry.clock == clock)
			return LG_OK;
		refusal = edit_ace(parser, true, &ace);
		*place = refusal ? NULL : &ace->expiry;
		return refusal;
	}
	if (!strncmp(word, "match=", strlen("match="))) {
		rule = lg_rule_parse(pattern, word + strlen("match=")) ?
		       lg_ace_find_rule(old, pattern) : NULL;
		if (!rule || rule->expiry.clock == clock)
			return rule ? LG_OK : LG_E_NO_RULE;
		refusal = edit_ace(parser, false, &ace);
		*place = refusal ? NULL : &lg_ace_find_rule(ace, pattern)->expiry;
		return refusal;
	}

	refusal = lg_to_unit(parser, word, &naa);
	if (refusal || !lg_ace_anywhere(old, parser->change.targets, &naa, &mapping))
		return refusal ?: LG_E_NOT_GRANTED;
	if (mapping.expiry.clock == clock)
		return LG_OK;
	refusal = edit_ace(parser, false, &ace);
	if (refusal)
		return refusal;
	listed = lg_ace_find(ace, &naa);
	*place = listed ? &ace->mappings[listed - ace->mappings].expiry : NULL;
	return listed ? LG_OK : LG_E_BY_RULE;
}

static enum lg_refusal expire_one(struct lg_parser *parser)
{
	char *word = lg_next_word(parser), *time = strrchr(word, '@');
	struct lg_time expiry, *place = NULL;
	enum lg_refusal refusal;

	if (!time)
		return LG_E_SYNTAX;
	*time++ = '\0';
	refusal = to_expiry(&parser->change, time, &expiry) ?:
		  locate(parser, word, expiry.clock, &place);
	if (place)
		*place = expiry;
	return refusal;
}

/* expire HOST DISK@TIME|match=PATTERN@TIME|all@TIME... */
enum lg_refusal lg_parse_expire(struct lg_parser *parser)
{
	struct lg_edit *edit;
	enum lg_refusal refusal;

	if (lg_next_id(parser, &parser->id))
		return LG_E_BAD_HOST;
	do {
		refusal = lg_change_ace(&parser->change, &parser->id) ? expire_one(parser) :
									LG_E_NO_HOST;
		cond_resched();
	} while (!refusal && lg_has_word(parser));
	edit = lg_change_edit(&parser->change, &parser->id);
	if (edit)
		lg_ace_count_expiries(edit->ace);
	return refusal;
}

static void list_expiries(struct lg_coordinator *coordinator, const struct lg_ace *ace,
			  struct lg_buf *buf)
{
	for (struct lg_expiring right = {}; lg_ace_next_expiring(ace, &right);) {
		lg_buf_add_id(buf, &ace->id);
		lg_buf_add(buf, " ", 1);
		lg_buf_add_right(buf, &right);
		lg_buf_printf(buf, " %u %u\n", right.expiry.clock,
			      lg_time_left(right.expiry, lg_time_now(coordinator)));
	}
}

void lg_list_expiries(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	if (lg_policy(coordinator)->acl->nr_expiries)
		lg_walk_aces(coordinator, buf, list_expiries);
}
