// SPDX-License-Identifier: GPL-2.0
/*
 * Rebuilding the inventories that a change of the exports, or of the ports, concerns. Those are the
 * device of the port and the devices that have an NAA name in common with it, so the work does not
 * grow with the number of others.
 */
#include <linux/slab.h>
#include <linux/sort.h>

#include "lib/order.h"
#include "policy/survey.h"

static void mark(struct lg_catalog *catalog, struct lg_section *section)
{
	if (list_empty(&section->stale))
		list_add_tail(&section->stale, &catalog->stale);
}

static void mark_port(struct lg_catalog *catalog, const char *port)
{
	const struct lg_member *member = lg_member_find(catalog, port);

	if (member)
		mark(catalog, member->section);
}

static void mark_claimants(struct lg_catalog *catalog, const struct lg_naa *naa)
{
	const struct lg_claim *claim;

	lg_for_each_claim(claim, catalog, naa)
		mark(catalog, claim->section);
}

/* Return: how many exports @section has, which go to @exports unless that is NULL. */
static size_t gather(const struct lg_survey *survey, const struct lg_section *section,
		     const struct lg_export **exports)
{
	const struct lg_member *member;
	const struct lg_export *export;
	size_t count = 0;

	list_for_each_entry(member, &section->members, node) {
		lg_for_each_export_at(export, survey->topology, member->name) {
			if (exports)
				exports[count] = export;
			else
				mark_claimants(survey->catalog, &export->naa);
			count++;
		}
	}
	return count;
}

/* Add the sections that contest a name with a stale one. Return: the room for all their lists. */
static size_t close_over_names(const struct lg_survey *survey)
{
	const struct lg_section *section;
	size_t room = 0;

	list_for_each_entry(section, &survey->catalog->stale, stale) {
		room += 2 * (gather(survey, section, NULL) + 1);
		for (unsigned int i = 0; i < section->claims.count; i++)
			mark_claimants(survey->catalog, &section->claims.all[i].naa);
		cond_resched();
	}
	return room;
}

static int export_order(const void *a, const void *b)
{
	const struct lg_export *x = *(struct lg_export *const *)a;
	const struct lg_export *y = *(struct lg_export *const *)b;

	return lg_order((uintptr_t)x->device, (uintptr_t)y->device) ?: lg_order(x->lun, y->lun) ?:
	       strcmp(x->port, y->port);
}

/* Fill @lists, which is zeroed, with two for each section: all exports, and those with a serial. */
static enum lg_refusal meet_all(const struct lg_survey *survey, const struct lg_export **lists,
				struct lg_claims *claims)
{
	struct lg_section *section;

	list_for_each_entry(section, &survey->catalog->stale, stale) {
		size_t count = gather(survey, section, lists), nr_named = 0;
		const struct lg_export **named = lists + count + 1;

		sort(lists, count, sizeof(*lists), export_order, NULL);
		for (size_t i = 0; i < count; i++)
			if (lists[i]->serial[0])
				named[nr_named++] = lists[i];
		if (lg_claims_meet(claims, section, &section->claims, named, survey->now))
			return LG_E_NO_MEMORY;
		lists = named + count + 1;
	}
	return LG_OK;
}

static bool is_granted(const void *acl, const struct lg_naa *naa)
{
	return !acl || lg_acl_names(acl, naa);
}

/* Copy the claims of @section, which are together in @all, to @own. */
static enum lg_refusal take_own(struct lg_claims *own, const struct lg_claims *all,
				const struct lg_section *section)
{
	unsigned int first = 0, end = all->count;

	while (first < end) {
		unsigned int middle = first + (end - first) / 2;

		if ((uintptr_t)all->all[middle].section < (uintptr_t)section)
			first = middle + 1;
		else
			end = middle;
	}
	while (end < all->count && all->all[end].section == section)
		end++;
	return end > first ? lg_claims_append(own, &all->all[first], end - first) : LG_OK;
}

static bool is_exposed(const struct lg_survey *survey, const struct lg_unit *unit)
{
	const struct lg_export *export;

	lg_for_each_export_of(export, survey->topology, &unit->naa, unit->export->device)
		if (!lg_member_find(survey->catalog, export->port))
			return true;
	return false;
}

static enum lg_refusal rebuild(struct lg_survey *survey, struct lg_section *section,
			       const struct lg_export *const *exports, const struct lg_claims *all)
{
	struct lg_catalog *catalog = survey->catalog;
	struct lg_inventory *inventory = NULL;
	struct lg_claims own = {};

	if (!take_own(&own, all, section))
		inventory = lg_inventory_build(exports, &own);
	if (inventory) {
		inventory->holds_all = catalog->is_single;
		for (unsigned int i = 0; i < inventory->count; i++)
			inventory->units[i].exposed = is_exposed(survey, &inventory->units[i]);
		survey->must_save |= !lg_claims_store_alike(&own, &section->claims);
		lg_section_set(catalog, section, inventory, &own);
	}
	lg_claims_clear(&own);
	return inventory ? LG_OK : LG_E_NO_MEMORY;
}

/* What can be told only once all stale sections have their claims. */
static void finish(const struct lg_survey *survey, struct lg_section *section)
{
	struct lg_catalog *catalog = survey->catalog;
	bool idle = !section->inventory->count && section != lg_first_section(catalog);
	const struct lg_claim *other;

	for (unsigned int i = 0; i < section->claims.count; i++)
		lg_for_each_claim(other, catalog, &section->claims.all[i].naa)
			section->inventory->shares |=
				other->section != section &&
				other->backstore == section->claims.all[i].backstore;
	if (idle == list_empty(&section->idle)) {
		lg_section_set_idle(catalog, section, idle);
		section->idle_since = survey->now;
	}
}

static bool is_single(const struct lg_survey *survey)
{
	const struct lg_section *section;

	if (survey->has_wildcards)
		return false;
	lg_for_each_section(section, survey->catalog)
		if (section != lg_first_section(survey->catalog) && !list_empty(&section->members))
			return false;
	return true;
}

static enum lg_refusal settle(struct lg_survey *survey)
{
	struct lg_catalog *catalog = survey->catalog;
	const struct lg_export **lists, **exports;
	struct lg_claims claims = {};
	struct lg_section *section;
	enum lg_refusal refusal;

	if (catalog->is_single != is_single(survey)) {
		catalog->is_single = !catalog->is_single;
		mark(catalog, lg_first_section(catalog));
	}
	if (list_empty(&catalog->stale))
		return LG_OK;
	lists = kvcalloc(close_over_names(survey), sizeof(*lists), GFP_KERNEL);
	refusal = lists ? meet_all(survey, lists, &claims) : LG_E_NO_MEMORY;
	if (!refusal)
		lg_claims_settle(&claims, is_granted, survey->acl, survey->now);

	exports = lists;
	list_for_each_entry(section, &catalog->stale, stale) {
		size_t count = 0;

		refusal = refusal ?: rebuild(survey, section, exports, &claims);
		if (refusal)
			break;
		while (exports[count])
			count++;
		exports += 2 * (count + 1);
		cond_resched();
	}
	lg_claims_clear(&claims);
	kvfree(lists);
	return refusal;
}

/* Without memory the stale sections have no units, since theirs may be gone. */
static enum lg_refusal conclude(struct lg_survey *survey, enum lg_refusal refusal)
{
	struct lg_section *section;

	refusal = refusal ?: settle(survey);
	list_for_each_entry(section, &survey->catalog->stale, stale) {
		if (refusal)
			lg_section_set(survey->catalog, section, &lg_no_inventory, NULL);
		else
			finish(survey, section);
	}
	survey->catalog->is_partial |= refusal || survey->topology->is_partial;
	return refusal;
}

/* Go through all ports, as after a change of those that are guarded. */
enum lg_refusal lg_survey_all(struct lg_survey *survey)
{
	struct lg_catalog *catalog = survey->catalog;
	const struct lg_export *export;
	enum lg_refusal refusal = LG_OK;
	struct lg_member *member, *next;
	struct lg_section *section;
	enum lg_port_match match;
	const char *last = "";

	catalog->is_partial = false;
	lg_for_each_section(section, catalog) {
		list_for_each_entry_safe(member, next, &section->members, node) {
			if (survey->match(survey, member->name))
				continue;
			lg_member_remove(catalog, member);
			survey->must_save = true;
		}
	}
	lg_for_each_export_at(export, survey->topology, NULL) {
		match = strcmp(export->port, last) ? survey->match(survey, export->port) : 0;
		if (match && !refusal)
			refusal = lg_place_port(survey, export->port, match);
		last = export->port;
		cond_resched();
	}
	lg_for_each_section(section, catalog)
		mark(catalog, section);
	return conclude(survey, refusal);
}

/* Follow the coming or the going of @export, on any port. */
enum lg_refusal lg_survey_export(struct lg_survey *survey, const struct lg_export *export)
{
	enum lg_port_match match = survey->match(survey, export->port);
	enum lg_refusal refusal = LG_OK;
	const struct lg_export *other;

	/* Both the device that the port was in and the one that it is in now. */
	mark_port(survey->catalog, export->port);
	if (match && lg_next_export_at(survey->topology, export->port, NULL))
		refusal = lg_place_port(survey, export->port, match);
	mark_port(survey->catalog, export->port);
	lg_for_each_export_of(other, survey->topology, &export->naa, export->device)
		mark_port(survey->catalog, other->port);
	return conclude(survey, refusal);
}
