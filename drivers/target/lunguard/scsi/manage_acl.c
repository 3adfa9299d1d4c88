// SPDX-License-Identifier: GPL-2.0
/* The parameter list of MANAGE ACL: SPC-4's pages, and all that 99-245r7 has the same. */
#include "scsi/access.h"

#define WLUN_METHOD	0xc1

/* A LUN is refused only for being too high, so the nearest is the highest that is free. */
static void suggest_lun(struct lg_task *task, const struct lg_ace *ace)
{
	struct lg_mapping mapping;
	u16 lun = LG_MAX_LUN;

	while (lun && lg_ace_at_lun(ace, lg_task_inventory(task), lun, &mapping))
		lun--;
	task->detail.has_suggestion = true;
	task->detail.suggested_lun = lun;
}

static enum lg_refusal add_luacd(struct lg_task *task, const struct lg_targets *targets,
				 struct lg_ace *ace, const struct lg_wire_luacd *luacd)
{
	u64 default_lun = lg_lun_from_wire(luacd->default_lun), lun = lg_lun_from_wire(luacd->lun);
	const struct lg_unit *unit = lg_unit_by_lun(lg_task_inventory(task), default_lun);

	if (default_lun >> 8 == WLUN_METHOD)
		return lg_blame(task, &luacd->default_lun, LG_E_PARAMETER);
	if (luacd->mode != LG_MODE_NORMAL && luacd->mode != LG_MODE_READ_ONLY)
		return lg_blame(task, &luacd->mode, LG_E_BAD_LU);
	if (lun > LG_MAX_LUN) {
		suggest_lun(task, ace);
		return lg_blame(task, &luacd->lun, LG_E_BAD_LU);
	}
	if (!unit)
		return lg_blame(task, &luacd->default_lun, LG_E_BAD_LU);

	lg_ace_map(ace, targets,
		   &(struct lg_mapping){ unit->naa, lun, luacd->mode == LG_MODE_READ_ONLY });
	return LG_OK;
}

static bool has_relative_port(const struct lg_change *change, u16 relative_port)
{
	const struct lg_target_config *config = lg_config_of(change->targets, change->target);
	struct lg_exports *exports = change->coordinator->env->exports;
	const struct lg_tport *tport;
	const struct lg_export *export;
	bool found = false;

	mutex_lock(&exports->lock);
	list_for_each_entry(tport, &config->ports, node)
		lg_for_each_export_at(export, exports, tport->name)
			found |= export->relative_port == relative_port;
	mutex_unlock(&exports->lock);
	return found && relative_port;
}

static bool decode_id(const struct lg_task *task, const struct lg_change *change,
		      const struct lg_wire_ace *page, struct lg_id *id)
{
	const struct lg_format_rules *rules = lg_task_rules(task);

	if (!rules->decode_id(id, page->id_type, page + 1, be16_to_cpu(page->id_length)) ||
	    id->length > rules->max_name)
		return false;
	/* A SCSI address means something only on the bus of an existing port. */
	return id->kind != LG_ID_SPI || has_relative_port(change, id->name[2] << 8 | id->name[3]);
}

/**
 * lg_open_ace_page() - check a page that is about one identifier, and take it apart
 * @task:	whose list it is in
 * @change:	which must have no page for that identifier yet
 * @page:	all of it has arrived
 * @entry_size:	of what may follow the identifier, or 0 if nothing may
 * @id:		gets the identifier, which the caller wipes
 * @entries:	gets what follows it
 * @count:	gets how many those are
 *
 * Return: LG_OK, or why the page is refused, with the field at fault noted in @task.
 */
enum lg_refusal lg_open_ace_page(struct lg_task *task, const struct lg_change *change,
				 const struct lg_wire_page *page, size_t entry_size,
				 struct lg_id *id, const void **entries, size_t *count)
{
	size_t size = sizeof(*page) + be16_to_cpu(page->length);
	const struct lg_wire_ace *ace = (const void *)page;

	if (size < sizeof(*ace) || be16_to_cpu(ace->id_length) > size - sizeof(*ace))
		return lg_blame(task, &page->length, LG_E_PARAMETER);
	size -= sizeof(*ace) + be16_to_cpu(ace->id_length);
	if (entry_size ? size % entry_size : size)
		return lg_blame(task, &page->length, LG_E_PARAMETER);
	if (!decode_id(task, change, ace, id) || lg_change_edit(change, id))
		return lg_blame(task, ace + 1, LG_E_PARAMETER);
	*entries = (const void *)(ace + 1) + be16_to_cpu(ace->id_length);
	*count = entry_size ? size / entry_size : 0;
	return LG_OK;
}

/* No page can edit a rule, so one must not seem to take away what a rule goes on giving. */
static bool rule_gives_more(const struct lg_ace *ace, const struct lg_inventory *inventory)
{
	struct lg_mapping mapping;

	for (unsigned int i = 0; ace->rules && i < inventory->count; i++)
		if (lg_ace_implies(ace, &inventory->units[i], &mapping) &&
		    !lg_ace_find(ace, &mapping.naa))
			return true;
	return false;
}

/* Stage @ace, unless making it has met a @refusal. Takes it over in any case. */
enum lg_refusal lg_stage_ace(struct lg_task *task, struct lg_change *change, struct lg_ace *ace,
			     enum lg_refusal refusal, bool keep_enrollments)
{
	if (!refusal && rule_gives_more(ace, lg_task_inventory(task)))
		refusal = LG_E_PARAMETER;
	if (!refusal)
		return lg_change_set_ace(change, ace, keep_enrollments);
	lg_ace_put(ace);
	return refusal;
}

/* Grant All is for all target devices, so among several the page stands for a list. */
static struct lg_ace *grant_all(const struct lg_change *change, const struct lg_id *id,
				const struct lg_inventory *inventory)
{
	const struct lg_ace *old = lg_change_ace(change, id), all = { .all = true };
	struct lg_mapping mapping;
	struct lg_ace *ace;

	if (inventory->holds_all || (old && old->all)) {
		ace = lg_ace_alloc(id, 0);
		if (ace)
			ace->all = true;
		return ace;
	}
	ace = lg_ace_elsewhere(id, old, change->targets, inventory, inventory->count);
	if (ace)
		lg_for_each_mapping(&mapping, &all, inventory)
			lg_ace_map(ace, change->targets, &mapping);
	return ace;
}

static enum lg_refusal grant_page(struct lg_task *task, struct lg_change *change,
				  const struct lg_wire_ace *page)
{
	const struct lg_inventory *inventory = lg_task_inventory(task);
	bool all = page->page.code == LG_PAGE_GRANT_ALL;
	const struct lg_wire_luacd *luacds;
	struct lg_ace *ace = NULL;
	enum lg_refusal refusal;
	struct lg_id id;
	size_t count;

	refusal = lg_open_ace_page(task, change, &page->page, all ? 0 : sizeof(*luacds), &id,
				   (const void **)&luacds, &count);
	if (!refusal)
		ace = all ? grant_all(change, &id, inventory) :
			    lg_ace_elsewhere(&id, lg_change_ace(change, &id), change->targets,
					     inventory, count);
	memzero_explicit(&id, sizeof(id));
	if (!ace)
		return refusal ?: LG_E_NO_MEMORY;
	for (size_t i = 0; i < count && !refusal; i++)
		refusal = add_luacd(task, change->targets, ace, &luacds[i]);
	return lg_stage_ace(task, change, ace, refusal, page->flags & LG_NOCNCL);
}

/* Stage a page that revokes the tokens that it lists, or that lists none and revokes @all. */
enum lg_refusal lg_stage_token_page(struct lg_task *task, struct lg_change *change,
				    const struct lg_wire_page *page, bool all)
{
	size_t size = be16_to_cpu(page->length);
	const void *body = page + 1;
	__be64 token;

	if (all ? size : size % sizeof(token))
		return lg_blame(task, &page->length, LG_E_PARAMETER);
	if (all)
		lg_tokens_remove_at(&change->next->tokens, lg_task_inventory(task));
	for (; size; size -= sizeof(token), body += sizeof(token)) {
		memcpy(&token, body, sizeof(token));
		lg_tokens_remove(&change->next->tokens, be64_to_cpu(token));
	}
	return LG_OK;
}

static enum lg_refusal stage_page(struct lg_task *task, struct lg_change *change,
				  const struct lg_wire_page *page)
{
	size_t length = be16_to_cpu(page->length);

	switch (page->code) {
	case LG_PAGE_GRANT:
	case LG_PAGE_GRANT_ALL:
		return grant_page(task, change, (const void *)page);
	case LG_PAGE_TOKENS:
		if (!length || length % sizeof(__be64))
			return LG_E_LENGTH;
		return lg_stage_token_page(task, change, page, false);
	case LG_PAGE_REVOKE_ALL_TOKENS:
		return lg_stage_token_page(task, change, page, true);
	default:
		return lg_blame(task, &page->code, LG_E_PARAMETER);
	}
}

static enum lg_refusal check_revision(struct lg_task *task, const struct lg_change *change,
				      const struct lg_wire_if_revision *page)
{
	if (be16_to_cpu(page->page.length) != sizeof(page->revision))
		return lg_blame(task, &page->page.length, LG_E_PARAMETER);
	if (be64_to_cpu(page->revision) != change->old->revision)
		return lg_blame(task, &page->revision, LG_E_REVISION);
	return LG_OK;
}

/* Return: the page after @page, or NULL if the list ends inside @page. */
static const struct lg_wire_page *skip_page(const struct lg_wire_page *page, const void *end)
{
	size_t left = end - (const void *)page;

	if (left < sizeof(*page) || left - sizeof(*page) < be16_to_cpu(page->length))
		return NULL;
	return (const void *)(page + 1) + be16_to_cpu(page->length);
}

/*
 * Apply the list, which has at least its header. That lacks the first @shift bytes of SPC-4's.
 * @stage takes each page.
 */
enum lg_refusal lg_manage_acl(struct lg_task *task, struct lg_change *change, size_t shift,
			      lg_page_stager *stage)
{
	const void *end = task->list + task->list_length;
	const struct lg_wire_page *first, *page;
	struct lg_wire_manage_acl header;
	enum lg_refusal refusal;

	first = task->list + sizeof(header) - shift;
	for (page = first; page != end; page = skip_page(page, end))
		if (!page)
			return LG_E_LENGTH;
	memcpy((u8 *)&header + shift, task->list, sizeof(header) - shift);
	refusal = lg_check_key(task, header.key);
	if (!refusal && be32_to_cpu(header.generation) != change->target->generation)
		refusal = lg_blame(task, (const u8 *)first - sizeof(header.generation), LG_E_STALE);

	lg_change_enable(change);
	change->next->settings.key = be64_to_cpu(header.new_key);
	change->flush = header.flags & LG_FLUSH;
	memzero_explicit(&header, sizeof(header));
	for (page = first; page != end && !refusal; page = skip_page(page, end)) {
		if (page->code == LG_PAGE_IF_REVISION)
			refusal = check_revision(task, change, (const void *)page);
		else
			refusal = stage(task, change, page);
		cond_resched();
	}
	return refusal ?: lg_task_commit(task, change);
}

enum lg_refusal lg_serve_manage_acl(struct lg_task *task, struct lg_change *change)
{
	return lg_manage_acl(task, change, 0, stage_page);
}
