// SPDX-License-Identifier: GPL-2.0
/*
 * What an ACE gives in one target device. A host may have thousands of mappings at LUN 0, of which
 * one is meant for the device, so each search starts from whichever of the two has fewer units.
 */
#include <lunguard/limits.h>

#include "policy/ace.h"

/* Return: where in @ace->by_naa the mapping of @naa is, or belongs. */
unsigned int lg_ace_place_of(const struct lg_ace *ace, const struct lg_naa *naa)
{
	unsigned int first = 0, end = ace->count;

	while (first < end) {
		unsigned int middle = first + (end - first) / 2;

		if (lg_naa_order(&ace->mappings[ace->by_naa[middle]].naa, naa) < 0)
			first = middle + 1;
		else
			end = middle;
	}
	return first;
}

const struct lg_mapping *lg_ace_find(const struct lg_ace *ace, const struct lg_naa *naa)
{
	unsigned int rank = lg_ace_place_of(ace, naa);
	const struct lg_mapping *found =
		rank < ace->count ? &ace->mappings[ace->by_naa[rank]] : NULL;

	return found && lg_naa_equal(&found->naa, naa) ? found : NULL;
}

static unsigned int count_below(const struct lg_ace *ace, unsigned int lun)
{
	unsigned int first = 0, end = ace->count;

	while (first < end) {
		unsigned int middle = first + (end - first) / 2;

		if (ace->mappings[middle].lun < lun)
			first = middle + 1;
		else
			end = middle;
	}
	return first;
}

/* Return: how many mappings have @lun, in all target devices. They start at *@first. */
unsigned int lg_ace_run(const struct lg_ace *ace, u16 lun, const struct lg_mapping **first)
{
	unsigned int place = count_below(ace, lun);

	*first = &ace->mappings[place];
	return count_below(ace, lun + 1) - place;
}

/* The lower the better: a disk that comes to a device must not take the LUN of one in use there. */
static u64 precedence(const struct lg_inventory *inventory, const struct lg_naa *naa)
{
	const struct lg_known *known = lg_known_unit(inventory, naa);

	if (!known)
		return inventory->holds_all ? U64_MAX - 1 : U64_MAX;
	return (u64)!lg_unit_by_naa(inventory, naa) << 32 | known->rank;
}

/* Return: the mapping that has @lun in this device, leaving out that of any unit @except. */
static const struct lg_mapping *listed_at(const struct lg_ace *ace,
					  const struct lg_inventory *inventory, u16 lun,
					  const struct lg_naa *except)
{
	const struct lg_mapping *run, *best = NULL;
	unsigned int count = lg_ace_run(ace, lun, &run);
	bool from_run = inventory->holds_all || count <= inventory->nr_known;
	u64 lowest = U64_MAX;

	if (count == 1 && inventory->holds_all && !except)
		return run;
	for (unsigned int i = 0; i < (from_run ? count : inventory->nr_known); i++) {
		const struct lg_mapping *mapping;
		u64 own;

		mapping = from_run ? &run[i] : lg_ace_find(ace, &inventory->known[i].naa);
		if (!mapping || mapping->lun != lun ||
		    (except && lg_naa_equal(&mapping->naa, except)))
			continue;
		own = precedence(inventory, &mapping->naa);
		best = own < lowest ? mapping : best;
		lowest = min(own, lowest);
	}
	return best;
}

/* Return: a mapping of another unit that has the LUN of @mapping in one of its target devices. */
const struct lg_mapping *lg_ace_rival(const struct lg_ace *ace, const struct lg_targets *targets,
				      const struct lg_mapping *mapping)
{
	const struct lg_target_config *config;
	const struct lg_mapping *rival;

	lg_for_each_config_with(config, targets, &mapping->naa) {
		rival = listed_at(ace, config->inventory, mapping->lun, &mapping->naa);
		if (rival)
			return rival;
	}
	return NULL;
}

/**
 * lg_ace_is_too_large() - check the number of an ACE's mappings
 * @ace:	the ACE
 * @targets:	among which they are spread
 *
 * Context: Under the coordinator's mutex.
 * Return: true if it has more than one target device, or than all, may give a host.
 */
bool lg_ace_is_too_large(const struct lg_ace *ace, const struct lg_targets *targets)
{
	const struct lg_target_config *config;

	if (ace->count <= LG_MAX_ACE_UNITS)
		return false;
	if (targets->is_single || ace->count > LG_MAX_HOST_UNITS)
		return true;
	lg_for_each_config(config, targets) {
		const struct lg_inventory *inventory = config->inventory;
		unsigned int count = 0;

		if (inventory->nr_known <= LG_MAX_ACE_UNITS)
			continue;
		for (unsigned int i = 0; i < inventory->nr_known; i++)
			count += !!lg_ace_find(ace, &inventory->known[i].naa);
		if (count > LG_MAX_ACE_UNITS)
			return true;
	}
	return false;
}

/**
 * lg_ace_implies() - work out what Grant All or the rules make of a unit
 * @ace:	or NULL
 * @unit:	or NULL
 * @mapping:	gets the greatest right that they give
 *
 * Context: Any context.
 * Return: false if they give none.
 */
bool lg_ace_implies(const struct lg_ace *ace, const struct lg_unit *unit,
		    struct lg_mapping *mapping)
{
	bool reads = ace && ace->all, writes = reads;
	struct lg_time expiry;

	if (!ace || !unit || unit->fault || unit->default_lun > LG_MAX_LUN)
		return false;
	expiry = ace->expiry;
	for (const struct lg_rule *rule = ace->rules; rule && !writes; rule = rule->next) {
		if (lg_rule_matches(rule->pattern, unit->export->plugin, unit->export->name)) {
			reads = true;
			writes = !rule->read_only;
			expiry = rule->expiry;
		}
	}
	if (reads)
		*mapping = (struct lg_mapping){ unit->naa, unit->default_lun, !writes, expiry };
	return reads;
}

/* A mapping wins over a rule, unless its unit is gone, as after a disk has been made anew. */
bool lg_ace_at_lun(const struct lg_ace *ace, const struct lg_inventory *inventory, u64 lun,
		   struct lg_mapping *mapping)
{
	const struct lg_mapping *found;
	const struct lg_unit *unit;

	if (!ace || lun > LG_MAX_LUN)
		return false;
	found = listed_at(ace, inventory, lun, NULL);
	if ((ace->all || ace->rules) && !(found && lg_unit_by_naa(inventory, &found->naa))) {
		unit = lg_unit_by_lun(inventory, lun);
		if (unit && !lg_ace_find(ace, &unit->naa) && lg_ace_implies(ace, unit, mapping))
			return true;
	}
	if (found)
		*mapping = *found;
	return found;
}

/* Whether @ace has a right to @naa, even if another unit has that LUN for now. */
bool lg_ace_of_unit(const struct lg_ace *ace, const struct lg_inventory *inventory,
		    const struct lg_naa *naa, struct lg_mapping *mapping)
{
	const struct lg_mapping *found = ace ? lg_ace_find(ace, naa) : NULL;

	if (found)
		*mapping = *found;
	return found || lg_ace_implies(ace, lg_unit_by_naa(inventory, naa), mapping);
}

/* The same, in any target device. */
bool lg_ace_anywhere(const struct lg_ace *ace, const struct lg_targets *targets,
		     const struct lg_naa *naa, struct lg_mapping *mapping)
{
	return lg_ace_of_unit(ace, &lg_no_inventory, naa, mapping) ||
	       (ace && (ace->all || ace->rules) &&
		lg_ace_implies(ace, lg_find_unit(targets, naa), mapping));
}

/**
 * lg_ace_next() - step through the mappings that hold in a target device
 * @ace:	or NULL for an empty one
 * @inventory:	the device's units
 * @cursor:	0 at first
 * @mapping:	gets the next one
 *
 * Context: Any context.
 * Return: false at the end.
 */
bool lg_ace_next(const struct lg_ace *ace, const struct lg_inventory *inventory,
		 unsigned int *cursor, struct lg_mapping *mapping)
{
	unsigned int nr_listed, end;
	bool from_ace;

	if (!ace)
		return false;
	from_ace = inventory->holds_all || ace->count <= inventory->nr_known;
	nr_listed = from_ace ? ace->count : inventory->nr_known;
	end = nr_listed + (ace->all || ace->rules ? inventory->count : 0);

	while (*cursor < end) {
		unsigned int i = (*cursor)++;
		const struct lg_mapping *listed;
		const struct lg_unit *unit;

		if (i < nr_listed) {
			listed = from_ace ? &ace->mappings[i] :
					    lg_ace_find(ace, &inventory->known[i].naa);
			if (listed && lg_ace_at_lun(ace, inventory, listed->lun, mapping) &&
			    lg_naa_equal(&mapping->naa, &listed->naa))
				return true;
		} else {
			unit = inventory->by_lun[i - nr_listed];
			if (!unit->fault && !lg_ace_find(ace, &unit->naa) &&
			    lg_ace_at_lun(ace, inventory, unit->default_lun, mapping) &&
			    lg_naa_equal(&mapping->naa, &unit->naa))
				return true;
		}
	}
	return false;
}

static bool includes(const struct lg_ace *a, const struct lg_ace *b,
		     const struct lg_inventory *inventory)
{
	struct lg_mapping ours, theirs;

	lg_for_each_mapping(&theirs, b, inventory)
		if (!lg_ace_at_lun(a, inventory, theirs.lun, &ours) ||
		    !lg_mappings_equal(&ours, &theirs))
			return false;
	return true;
}

/* Whether @a and @b give the same in this device. */
static bool aces_agree(const struct lg_ace *a, const struct lg_ace *b,
		       const struct lg_inventory *inventory)
{
	return a == b || (includes(a, b, inventory) && includes(b, a, inventory));
}

/* A host's ACE is replaced for a volume at any of its targets, which is nothing to the others. */
bool lg_ace_replaces(const struct lg_ace *new, const struct lg_ace *old,
		     const struct lg_inventory *inventory)
{
	return new != old && (inventory->holds_all || !aces_agree(new, old, inventory));
}

/* Whether @a and @b give one LUN to different units. */
bool lg_aces_differ_at_a_lun(const struct lg_ace *a, const struct lg_ace *b,
			     const struct lg_inventory *inventory)
{
	struct lg_mapping ours, theirs;

	lg_for_each_mapping(&ours, a, inventory)
		if (lg_ace_at_lun(b, inventory, ours.lun, &theirs) &&
		    !lg_naa_equal(&ours.naa, &theirs.naa))
			return true;
	return false;
}

/*
 * Whether one initiator port can't have both: they disagree on a LUN or on a unit. If so, @pair
 * gets the first two mappings that do, @a's and then @b's.
 */
bool lg_aces_conflict(const struct lg_ace *a, const struct lg_ace *b,
		      const struct lg_inventory *inventory, struct lg_mapping pair[2])
{
	lg_for_each_mapping(&pair[0], a, inventory)
		if ((lg_ace_at_lun(b, inventory, pair[0].lun, &pair[1]) &&
		     !lg_naa_equal(&pair[0].naa, &pair[1].naa)) ||
		    (lg_ace_of_unit(b, inventory, &pair[0].naa, &pair[1]) &&
		     pair[0].lun != pair[1].lun))
			return true;
	return false;
}
