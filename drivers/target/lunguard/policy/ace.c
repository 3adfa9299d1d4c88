// SPDX-License-Identifier: GPL-2.0
/* Making and editing an entry of the access control list. */
#include <linux/slab.h>
#include <lunguard/limits.h>

#include "policy/ace.h"

struct lg_ace *lg_ace_alloc(const struct lg_id *id, unsigned int capacity)
{
	struct lg_ace *ace = kvzalloc(struct_size(ace, mappings, capacity) +
				      capacity * sizeof(*ace->by_naa), GFP_KERNEL);

	if (ace) {
		refcount_set(&ace->refs, 1);
		ace->id = *id;
		ace->by_naa = (u16 *)&ace->mappings[capacity];
	}
	return ace;
}

struct lg_ace *lg_ace_get(struct lg_ace *ace)
{
	refcount_inc(&ace->refs);
	return ace;
}

void lg_ace_put(struct lg_ace *ace)
{
	if (!ace || !refcount_dec_and_test(&ace->refs))
		return;
	while (ace->rules)
		lg_ace_remove_rule(ace, ace->rules->pattern);
	kvfree_sensitive(ace, sizeof(*ace));
}

/* Return: the link that leads to the rule with @pattern, or to where it belongs. */
static struct lg_rule **locate_rule(struct lg_ace *ace, const char *pattern)
{
	struct lg_rule **link = &ace->rules;

	while (*link && strcmp((*link)->pattern, pattern) < 0)
		link = &(*link)->next;
	return link;
}

/**
 * lg_ace_add_rule() - add a rule, in place of any with its pattern
 * @ace:	one that is not published
 * @pattern:	for the names of backstores
 * @read_only:	what it grants
 *
 * Context: May sleep.
 * Return: LG_OK, or why not.
 */
enum lg_refusal lg_ace_add_rule(struct lg_ace *ace, const char *pattern, bool read_only)
{
	struct lg_rule **link = locate_rule(ace, pattern), *rule = *link;
	unsigned int count = 0;

	if (!rule || strcmp(rule->pattern, pattern)) {
		for (rule = ace->rules; rule; rule = rule->next)
			count++;
		if (count == LG_MAX_RULES)
			return LG_E_LIMIT;
		rule = kzalloc(struct_size(rule, pattern, strlen(pattern) + 1), GFP_KERNEL);
		if (!rule)
			return LG_E_NO_MEMORY;
		memcpy(rule->pattern, pattern, strlen(pattern) + 1);
		rule->next = *link;
		*link = rule;
	}
	rule->read_only = read_only;
	return LG_OK;
}

struct lg_rule *lg_ace_find_rule(const struct lg_ace *ace, const char *pattern)
{
	struct lg_rule *rule = ace->rules;

	while (rule && strcmp(rule->pattern, pattern))
		rule = rule->next;
	return rule;
}

bool lg_ace_remove_rule(struct lg_ace *ace, const char *pattern)
{
	struct lg_rule **link = locate_rule(ace, pattern), *rule = *link;

	if (!rule || strcmp(rule->pattern, pattern))
		return false;
	*link = rule->next;
	kfree(rule);
	return true;
}

/* Add @mapping, whose unit @ace does not have. It is quickest in the order of the mappings. */
void lg_ace_insert(struct lg_ace *ace, const struct lg_mapping *mapping)
{
	unsigned int rank = lg_ace_place_of(ace, &mapping->naa), place = ace->count;

	for (; place && (lg_compare(ace->mappings[place - 1].lun, mapping->lun) ?:
			 lg_naa_order(&ace->mappings[place - 1].naa, &mapping->naa)) > 0; place--)
		ace->mappings[place] = ace->mappings[place - 1];
	ace->mappings[place] = *mapping;
	for (unsigned int i = 0; place < ace->count && i < ace->count; i++)
		ace->by_naa[i] += ace->by_naa[i] >= place;
	memmove(&ace->by_naa[rank + 1], &ace->by_naa[rank],
		(ace->count++ - rank) * sizeof(*ace->by_naa));
	ace->by_naa[rank] = place;
}

/* Remove the mapping of @naa, if there is one. */
void lg_ace_unmap(struct lg_ace *ace, const struct lg_naa *naa)
{
	unsigned int rank = lg_ace_place_of(ace, naa), place;

	if (!lg_ace_find(ace, naa))
		return;
	place = ace->by_naa[rank];
	ace->count--;
	memmove(&ace->mappings[place], &ace->mappings[place + 1],
		(ace->count - place) * sizeof(ace->mappings[0]));
	memmove(&ace->by_naa[rank], &ace->by_naa[rank + 1],
		(ace->count - rank) * sizeof(*ace->by_naa));
	for (unsigned int i = 0; i < ace->count; i++)
		ace->by_naa[i] -= ace->by_naa[i] > place;
}

/* Add @mapping in place of any with its unit, and any with its LUN in the same target device. */
void lg_ace_map(struct lg_ace *ace, const struct lg_targets *targets,
		const struct lg_mapping *mapping)
{
	const struct lg_mapping *rival;

	lg_ace_unmap(ace, &mapping->naa);
	while ((rival = lg_ace_rival(ace, targets, mapping)))
		lg_ace_unmap(ace, &rival->naa);
	lg_ace_insert(ace, mapping);
}

static struct lg_ace *spell_out(const struct lg_ace *all, const struct lg_targets *targets,
				unsigned int extra)
{
	const struct lg_claim *claim;
	struct lg_mapping mapping;
	unsigned int count = 0;
	struct lg_ace *copy;

	lg_for_each_claim(claim, targets, NULL)
		count += !!claim->device;
	/* More could not be granted, and would overflow &lg_ace.by_naa. */
	copy = count > 2 * LG_MAX_HOST_UNITS ? NULL : lg_ace_alloc(&all->id, count + extra);
	lg_for_each_claim(claim, targets, NULL)
		if (copy && !lg_ace_find(copy, &claim->naa) &&
		    lg_ace_of_unit(all, claim->config->inventory, &claim->naa, &mapping))
			lg_ace_insert(copy, &mapping);
	return copy;
}

/* Return: a new ACE with the rules of @ace, which may be NULL, and room for mappings. */
static struct lg_ace *copy_rules(const struct lg_id *id, const struct lg_ace *ace,
				 unsigned int capacity)
{
	struct lg_ace *copy = lg_ace_alloc(id, capacity);

	for (const struct lg_rule *rule = ace ? ace->rules : NULL; copy && rule;
	     rule = rule->next) {
		if (lg_ace_add_rule(copy, rule->pattern, rule->read_only)) {
			lg_ace_put(copy);
			return NULL;
		}
	}
	return copy;
}

/* Copy @ace with Grant All spelled out, and room for @extra more mappings. */
struct lg_ace *lg_ace_expand(const struct lg_id *id, const struct lg_ace *ace,
			     const struct lg_targets *targets, unsigned int extra)
{
	struct lg_ace *copy;

	if (ace && ace->all) {
		copy = spell_out(ace, targets, extra);
		if (copy)
			copy->id = *id;
		return copy;
	}
	copy = copy_rules(id, ace, (ace ? ace->count : 0) + extra);
	if (copy && ace) {
		copy->count = ace->count;
		memcpy(copy->mappings, ace->mappings, ace->count * sizeof(ace->mappings[0]));
		memcpy(copy->by_naa, ace->by_naa, ace->count * sizeof(*ace->by_naa));
	}
	return copy;
}

/* The same, without the mappings that are meant for the target device of @inventory. */
struct lg_ace *lg_ace_elsewhere(const struct lg_id *id, const struct lg_ace *ace,
				const struct lg_targets *targets,
				const struct lg_inventory *inventory, unsigned int extra)
{
	struct lg_ace *copy;

	if (inventory->holds_all)
		return copy_rules(id, ace, extra);
	copy = lg_ace_expand(id, ace, targets, extra);
	for (unsigned int i = 0; copy && i < inventory->nr_known; i++)
		lg_ace_unmap(copy, &inventory->known[i].naa);
	return copy;
}
