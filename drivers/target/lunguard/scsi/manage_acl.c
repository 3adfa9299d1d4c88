// SPDX-License-Identifier: GPL-2.0
/* The parameter list of MANAGE ACL. */
#include "change/change.h"
#include "scsi/serve.h"

#define WLUN_METHOD	0xc1

static enum lg_refusal blame(struct lg_task *task, const void *field, enum lg_refusal refusal)
{
	task->detail.has_field = true;
	task->detail.field = field - task->list;
	return refusal;
}

/* A LUN is refused only for being too high, so the nearest is the highest that is free. */
static void suggest_lun(struct lg_task *task, const struct lg_ace *ace)
{
	u16 lun = LG_MAX_LUN;

	for (unsigned int i = ace->count; i-- && ace->mappings[i].lun == lun;)
		lun--;
	task->detail.has_suggestion = true;
	task->detail.suggested_lun = lun;
}

static enum lg_refusal add_luacd(struct lg_task *task, const struct lg_inventory *inventory,
				 struct lg_ace *ace, const struct lg_wire_luacd *luacd)
{
	u64 default_lun = lg_lun_from_wire(luacd->default_lun), lun = lg_lun_from_wire(luacd->lun);
	const struct lg_unit *unit = lg_unit_by_lun(inventory, default_lun);

	if (default_lun >> 8 == WLUN_METHOD)
		return blame(task, &luacd->default_lun, LG_E_PARAMETER);
	if (luacd->mode != LG_MODE_NORMAL && luacd->mode != LG_MODE_READ_ONLY)
		return blame(task, &luacd->mode, LG_E_BAD_LU);
	if (lun > LG_MAX_LUN) {
		suggest_lun(task, ace);
		return blame(task, &luacd->lun, LG_E_BAD_LU);
	}
	if (!unit)
		return blame(task, &luacd->default_lun, LG_E_BAD_LU);

	lg_ace_map(ace, &(struct lg_mapping){ unit->naa, lun, luacd->mode == LG_MODE_READ_ONLY });
	return LG_OK;
}

static bool decode_id(const struct lg_change *change, const struct lg_wire_ace *page,
		      struct lg_id *id)
{
	if (!lg_id_decode(id, page->id_type, page + 1, be16_to_cpu(page->id_length)))
		return false;
	/* A SCSI address means something only on the bus of an existing port. */
	return id->kind != LG_ID_SPI ||
	       lg_inventory_has_relative_port(change->inventory, &change->next->ports,
					      id->name[2] << 8 | id->name[3]);
}

static enum lg_refusal grant_page(struct lg_task *task, struct lg_change *change,
				  const struct lg_wire_ace *page, size_t size)
{
	bool all = page->page.code == LG_PAGE_GRANT_ALL;
	const struct lg_wire_luacd *luacds;
	enum lg_refusal refusal = LG_OK;
	struct lg_ace *ace;
	struct lg_id id;
	size_t count;

	if (size < sizeof(*page) || be16_to_cpu(page->id_length) > size - sizeof(*page))
		return blame(task, &page->page.length, LG_E_PARAMETER);
	luacds = (const void *)(page + 1) + be16_to_cpu(page->id_length);
	size -= sizeof(*page) + be16_to_cpu(page->id_length);
	count = size / sizeof(*luacds);
	if (size % sizeof(*luacds) || (all && count))
		return blame(task, &page->page.length, LG_E_PARAMETER);
	if (!decode_id(change, page, &id) || lg_change_edit(change, &id))
		return blame(task, page + 1, LG_E_PARAMETER);

	ace = lg_ace_alloc(&id, count);
	memzero_explicit(&id, sizeof(id));
	if (!ace)
		return LG_E_NO_MEMORY;
	ace->all = all;
	for (size_t i = 0; i < count && !refusal; i++)
		refusal = add_luacd(task, change->inventory, ace, &luacds[i]);
	if (refusal) {
		lg_ace_put(ace);
		return refusal;
	}
	return lg_change_set_ace(change, ace, page->flags & LG_NOCNCL);
}

static enum lg_refusal revoke_tokens_page(struct lg_change *change, const void *body, size_t size)
{
	__be64 token;

	if (!size || size % sizeof(token))
		return LG_E_LENGTH;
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
		return grant_page(task, change, (const void *)page, sizeof(*page) + length);
	case LG_PAGE_TOKENS:
		return revoke_tokens_page(change, page + 1, length);
	case LG_PAGE_REVOKE_ALL_TOKENS:
		if (length)
			return blame(task, &page->length, LG_E_PARAMETER);
		lg_tokens_clear(&change->next->tokens);
		return LG_OK;
	default:
		return blame(task, &page->code, LG_E_PARAMETER);
	}
}

/* Return: the page after @page, or NULL if the list ends inside @page. */
static const struct lg_wire_page *skip_page(const struct lg_wire_page *page, const void *end)
{
	size_t left = end - (const void *)page;

	if (left < sizeof(*page) || left - sizeof(*page) < be16_to_cpu(page->length))
		return NULL;
	return (const void *)(page + 1) + be16_to_cpu(page->length);
}

/* Stage the list, which has at least its header, in @change. */
enum lg_refusal lg_serve_manage_acl(struct lg_task *task, struct lg_change *change)
{
	const struct lg_wire_manage_acl *header = task->list;
	const struct lg_wire_page *first = (const void *)(header + 1), *page;
	const void *end = task->list + task->list_length;
	enum lg_refusal refusal;

	for (page = first; page != end; page = skip_page(page, end))
		if (!page)
			return LG_E_LENGTH;
	refusal = lg_check_key(task, header->key);
	if (refusal)
		return refusal;
	if (be32_to_cpu(header->generation) != change->generation)
		return blame(task, &header->generation, LG_E_STALE);

	lg_change_enable(change);
	change->next->settings.key = be64_to_cpu(header->new_key);
	change->flush = header->flags & LG_FLUSH;
	for (page = first; page != end && !refusal; page = skip_page(page, end)) {
		refusal = stage_page(task, change, page);
		cond_resched();
	}
	return refusal;
}
