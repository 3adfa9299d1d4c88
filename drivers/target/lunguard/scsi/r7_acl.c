// SPDX-License-Identifier: GPL-2.0
/* The pages of 99-245r7's MANAGE ACL. Their pairs have no access mode. */
#include "scsi/access.h"

/* A unit that the host may only read stays so: the page can't have meant to change that. */
static void grant(const struct lg_change *change, struct lg_ace *ace, struct lg_mapping mapping)
{
	const struct lg_ace *old = lg_change_ace(change, &ace->id);
	struct lg_mapping was;

	mapping.read_only = lg_ace_anywhere(old, change->targets, &mapping.naa, &was) &&
			    was.read_only;
	lg_ace_map(ace, change->targets, &mapping);
}

static enum lg_refusal grant_pairs(struct lg_task *task, const struct lg_change *change,
				   struct lg_ace *ace, const struct lg_r7_pair *pairs, size_t count)
{
	for (const struct lg_r7_pair *pair = pairs; pair < pairs + count; pair++) {
		u64 lun = lg_lun_from_wire(pair->lun);
		const struct lg_unit *unit;

		unit = lg_unit_by_lun(lg_task_inventory(task), lg_lun_from_wire(pair->default_lun));
		if (lun > LG_MAX_LUN)
			return lg_blame(task, &pair->lun, LG_E_BAD_LU);
		if (!unit)
			return lg_blame(task, &pair->default_lun, LG_E_BAD_LU);
		grant(change, ace, (struct lg_mapping){ unit->naa, lun });
	}
	return LG_OK;
}

/* The units that there are now: unlike SPC-4's page, this one stands for a list of them. */
static void grant_all(const struct lg_change *change, struct lg_ace *ace,
		      const struct lg_inventory *inventory)
{
	const struct lg_ace all = { .all = true };
	struct lg_mapping mapping;

	lg_for_each_mapping(&mapping, &all, inventory)
		grant(change, ace, mapping);
}

static enum lg_refusal revoke_units(const struct lg_inventory *inventory, struct lg_ace *ace,
				    const struct lg_wire_lun *default_luns, size_t count)
{
	struct lg_mapping mapping;

	for (size_t i = 0; i < count; i++) {
		const struct lg_unit *unit;

		unit = lg_unit_by_lun(inventory, lg_lun_from_wire(default_luns[i]));
		/* No page can edit the rule that would go on giving it. */
		if (lg_ace_implies(ace, unit, &mapping))
			return LG_E_PARAMETER;
		if (unit)
			lg_ace_unmap(ace, &unit->naa);
	}
	return LG_OK;
}

/* Each of the four pages edits what the identifier has. */
static enum lg_refusal stage_ace_page(struct lg_task *task, struct lg_change *change,
				      const struct lg_wire_page *page)
{
	static const size_t entry_sizes[LG_R7_PAGE_REVOKE_ALL + 1] = {
		[LG_R7_PAGE_GRANT] = sizeof(struct lg_r7_pair),
		[LG_R7_PAGE_REVOKE] = sizeof(struct lg_wire_lun),
	};
	const struct lg_inventory *inventory = lg_task_inventory(task);
	struct lg_ace *ace = NULL;
	enum lg_refusal refusal;
	const void *entries;
	struct lg_id id;
	size_t count;

	refusal = lg_open_ace_page(task, change, page, entry_sizes[page->code], &id, &entries,
				   &count);
	if (!refusal && page->code == LG_R7_PAGE_REVOKE_ALL)
		ace = lg_ace_elsewhere(&id, lg_change_ace(change, &id), change->targets,
				       inventory, 0);
	else if (!refusal)
		ace = lg_ace_expand(&id, lg_change_ace(change, &id), change->targets,
				    page->code == LG_R7_PAGE_GRANT_ALL ? inventory->count : count);
	memzero_explicit(&id, sizeof(id));
	if (!ace)
		return refusal ?: LG_E_NO_MEMORY;

	if (page->code == LG_R7_PAGE_GRANT)
		refusal = grant_pairs(task, change, ace, entries, count);
	else if (page->code == LG_R7_PAGE_REVOKE)
		refusal = revoke_units(inventory, ace, entries, count);
	else if (page->code == LG_R7_PAGE_GRANT_ALL)
		grant_all(change, ace, inventory);
	if (!refusal && page->code == LG_R7_PAGE_REVOKE_ALL)
		return lg_stage_ace(task, change, ace, LG_OK, true);
	if (!refusal)
		return lg_change_set_ace(change, ace, true);
	lg_ace_put(ace);
	return refusal;
}

static enum lg_refusal stage_page(struct lg_task *task, struct lg_change *change,
				  const struct lg_wire_page *page)
{
	if (page->code <= LG_R7_PAGE_REVOKE_ALL)
		return stage_ace_page(task, change, page);
	if (page->code <= LG_R7_PAGE_REVOKE_ALL_TOKENS)
		return lg_stage_token_page(task, change, page,
					   page->code == LG_R7_PAGE_REVOKE_ALL_TOKENS);
	return lg_blame(task, &page->code, LG_E_PARAMETER);
}

enum lg_refusal lg_r7_manage_acl(struct lg_task *task, struct lg_change *change)
{
	change->may_clash = lg_rules_of(&change->next->settings)->merges;
	return lg_manage_acl(task, change, LG_R7_MANAGE_ACL_SHIFT, stage_page);
}
