// SPDX-License-Identifier: GPL-2.0
/* The rights of an ACE that expire. No command looks at these: a change takes them away. */
#include "policy/ace.h"

/* Step through the mappings, the rules and Grant All. @right starts as zeros. */
static bool next_right(const struct lg_ace *ace, struct lg_expiring *right)
{
	unsigned int i = right->cursor++;

	right->mapping = i < ace->count ? &ace->mappings[i] : NULL;
	if (!right->mapping)
		right->rule = i == ace->count ? ace->rules : right->rule ? right->rule->next : NULL;
	right->expiry = right->mapping ? right->mapping->expiry :
			right->rule ? right->rule->expiry : ace->expiry;
	return right->mapping || right->rule || (ace->all && !i);
}

bool lg_ace_next_expiring(const struct lg_ace *ace, struct lg_expiring *right)
{
	while (next_right(ace, right))
		if (right->expiry.clock)
			return true;
	return false;
}

/* Call whenever an expiry of @ace has changed. */
void lg_ace_count_expiries(struct lg_ace *ace)
{
	ace->nr_expiries = 0;
	ace->soonest = (struct lg_time){ U32_MAX, U32_MAX };
	for (struct lg_expiring right = {}; lg_ace_next_expiring(ace, &right);) {
		ace->nr_expiries++;
		ace->soonest.clock = min(ace->soonest.clock, right.expiry.clock);
		ace->soonest.uptime = min(ace->soonest.uptime, right.expiry.uptime);
	}
}

/**
 * lg_ace_inherit_expiries() - have the rights that stay in an ACE end when they would have
 * @ace:	one that is not published
 * @old:	the one that it replaces, or NULL
 * @targets:	for what the rules of @old give
 *
 * A client that knows nothing of expiries rewrites whole ACEs, and must not make them last.
 *
 * Context: Under the coordinator's mutex.
 */
void lg_ace_inherit_expiries(struct lg_ace *ace, const struct lg_ace *old,
			     const struct lg_targets *targets)
{
	const struct lg_rule *twin;
	struct lg_mapping was;

	if (old && old->nr_expiries) {
		if (ace->all)
			ace->expiry = old->expiry;
		for (unsigned int i = 0; i < ace->count; i++)
			ace->mappings[i].expiry =
				lg_ace_anywhere(old, targets, &ace->mappings[i].naa, &was) ?
				was.expiry : old->expiry;
		for (struct lg_rule *rule = ace->rules; rule; rule = rule->next) {
			twin = lg_ace_find_rule(old, rule->pattern);
			rule->expiry = twin ? twin->expiry : old->expiry;
		}
	}
	lg_ace_count_expiries(ace);
}

/**
 * lg_ace_without_due() - copy an ACE, but for the rights whose time has come
 * @ace:	which has some
 * @now:	the time
 *
 * Context: May sleep.
 * Return: NULL if out of memory.
 */
struct lg_ace *lg_ace_without_due(const struct lg_ace *ace, struct lg_time now)
{
	struct lg_ace *copy = lg_ace_alloc(&ace->id, ace->count);

	for (unsigned int i = 0; copy && i < ace->count; i++)
		if (!lg_is_due(ace->mappings[i].expiry, now))
			lg_ace_insert(copy, &ace->mappings[i]);
	for (const struct lg_rule *rule = ace->rules; copy && rule; rule = rule->next) {
		if (!lg_is_due(rule->expiry, now) &&
		    lg_ace_add_rule(copy, rule->pattern, rule->read_only)) {
			lg_ace_put(copy);
			return NULL;
		}
	}
	return copy;
}

/* NAA, match=PATTERN or all */
void lg_buf_add_right(struct lg_buf *buf, const struct lg_expiring *right)
{
	if (right->mapping)
		lg_buf_add_naa(buf, &right->mapping->naa);
	else if (right->rule)
		lg_buf_printf(buf, "match=%s", right->rule->pattern);
	else
		lg_buf_printf(buf, "all");
}
