// SPDX-License-Identifier: GPL-2.0
/*
 * Which target device a port belongs to. That is decided at its first export, and stays: a device
 * that split or merged under its hosts would change what their LUNs and enrollments mean. A port
 * joins the device that exports one of its disks, unless their LUN numbers clash. Ports that are
 * listed by name also join each other without a common disk, as far as their numbers allow.
 */
#include "policy/survey.h"

static bool remembers(const struct lg_survey *survey, const struct lg_section *section,
		      const struct lg_export *export)
{
	const struct lg_claim *claim;

	lg_for_each_claim(claim, survey->catalog, &export->naa)
		if (claim->section == section)
			return true;
	return false;
}

static bool remembers_any(const struct lg_survey *survey, const struct lg_section *section,
			  const char *port)
{
	const struct lg_export *export;

	lg_for_each_export_at(export, survey->topology, port)
		if (remembers(survey, section, export))
			return true;
	return false;
}

/* Return: @wanted, or with NULL any section, if it exports that backstore at another port. */
static struct lg_section *exporter(const struct lg_survey *survey, const struct lg_export *export,
				   const struct lg_section *wanted)
{
	const struct lg_member *member;
	const struct lg_export *other;

	lg_for_each_export_of(other, survey->topology, &export->naa, export->device) {
		member = strcmp(other->port, export->port) ?
			 lg_member_find(survey->catalog, other->port) : NULL;
		if (member && (!wanted || member->section == wanted))
			return member->section;
	}
	return NULL;
}

/* Whether another port of @section has the LUN of @export, or may come back for it. */
static bool is_taken(const struct lg_survey *survey, const struct lg_section *section,
		     const struct lg_export *export)
{
	const struct lg_member *member;
	const struct lg_export *other;
	bool has_absent_port = false;

	list_for_each_entry(member, &section->members, node) {
		if (!strcmp(member->name, export->port))
			continue;
		has_absent_port |= !lg_next_export_at(survey->topology, member->name, NULL);
		lg_for_each_export_at(other, survey->topology, member->name)
			if (other->lun == export->lun)
				return true;
	}
	for (unsigned int i = 0; has_absent_port && i < section->claims.count; i++)
		if (section->claims.all[i].lun == export->lun)
			return true;
	return false;
}

static bool clashes(const struct lg_survey *survey, const struct lg_section *section,
		    const char *port)
{
	const struct lg_export *export;

	lg_for_each_export_at(export, survey->topology, port) {
		if (!exporter(survey, export, section) && is_taken(survey, section, export))
			return true;
		cond_resched();
	}
	return false;
}

static struct lg_section *find_partner(const struct lg_survey *survey, const char *port)
{
	struct lg_section *section, *refused = NULL;
	const struct lg_export *export;

	lg_for_each_export_at(export, survey->topology, port) {
		section = exporter(survey, export, NULL);
		if (!section || section == refused)
			continue;
		if (!clashes(survey, section, port))
			return section;
		refused = section;
	}
	return NULL;
}

/* Return: the section for a port that is in none, or NULL for a new one. */
static struct lg_section *choose(const struct lg_survey *survey, const char *port,
				 enum lg_port_match match)
{
	struct lg_section *first = lg_first_section(survey->catalog), *partner;

	/* A stored state before format 6 has units, but does not say which ports had them. */
	if (match >= LG_BY_ALIAS && remembers_any(survey, first, port))
		return first;
	partner = find_partner(survey, port);
	if (partner || match == LG_BY_WILDCARD)
		return partner;
	if (list_empty(&first->members) || (match >= LG_BY_ALIAS && !clashes(survey, first, port)))
		return first;
	return NULL;
}

/* Whether the port exported nothing until now, and has come back as something else. */
static bool is_reused(const struct lg_survey *survey, const struct lg_member *member)
{
	const struct lg_section *section = member->section, *partner;

	if (section->inventory == &lg_no_inventory || remembers_any(survey, section, member->name))
		return false;
	for (const struct lg_export **export = section->inventory->exports; *export; export++)
		if (!strcmp((*export)->port, member->name))
			return false;
	partner = find_partner(survey, member->name);
	return partner ? partner != section : clashes(survey, section, member->name);
}

/* See to it that @port, which is guarded and exports something, is in a section. */
enum lg_refusal lg_place_port(struct lg_survey *survey, const char *port,
			      enum lg_port_match match)
{
	const struct lg_member *member = lg_member_find(survey->catalog, port);
	struct lg_section *section, *old = member ? member->section : NULL;

	if (member && (match >= LG_BY_ALIAS || !is_reused(survey, member)))
		return LG_OK;
	section = (old ? find_partner(survey, port) : choose(survey, port, match)) ?:
		  lg_section_add(survey->catalog, port);
	if (!section || lg_member_join(survey->catalog, section, port))
		return LG_E_NO_MEMORY;
	if (old) {
		lg_target_put(section->heritage);
		section->heritage = lg_target_get(old->target);
	}
	survey->regrouped = true;
	survey->must_save = true;
	return LG_OK;
}
