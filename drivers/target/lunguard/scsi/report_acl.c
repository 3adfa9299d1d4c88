// SPDX-License-Identifier: GPL-2.0
/*
 * The parameter data of REPORT ACL. 99-245r7's entries are SPC-4's without their first four bytes.
 * A unit that is absent has no default LUN to name it by, and is left out.
 */
#include "lib/order.h"
#include "scsi/access.h"

struct report {
	struct lg_buf *reply;
	const struct lg_inventory *inventory;
	bool is_r7;
};

static void add_entry(const struct report *report, const void *entry, size_t size)
{
	size_t skip = report->is_r7 ? size - sizeof(struct lg_r7_pair) : 0;

	lg_buf_add(report->reply, entry + skip, size - skip);
}

static void finish_page(struct lg_buf *reply, size_t start)
{
	size_t size = reply->length - start - sizeof(struct lg_wire_page);
	__be16 length = cpu_to_be16(size);

	/* Rules can give a host more units than one page holds. */
	reply->failed |= size > U16_MAX;
	lg_buf_patch(reply, start + offsetof(struct lg_wire_page, length), &length, sizeof(length));
}

/* Whether @ace has each unit at its default LUN, which 99-245r7 calls Granted All. */
static bool has_all(const struct lg_ace *ace, const struct lg_inventory *inventory)
{
	const struct lg_ace all = { .all = true };
	struct lg_mapping wanted, found;
	unsigned int count = 0;

	lg_for_each_mapping(&wanted, &all, inventory) {
		if (!lg_ace_at_lun(ace, inventory, wanted.lun, &found) ||
		    !lg_naa_equal(&found.naa, &wanted.naa))
			return false;
		count++;
	}
	lg_for_each_mapping(&found, ace, inventory)
		count--;
	return !count;
}

static void add_ace(const struct report *report, const struct lg_ace *ace)
{
	bool all = ace->all || (report->is_r7 && has_all(ace, report->inventory));
	struct lg_mapping mapping;
	size_t start = report->reply->length;
	u8 id[LG_ID_WIRE_MAX];
	size_t id_size = (report->is_r7 ? lg_r7_id_encode : lg_id_encode)(&ace->id, id);
	const struct lg_wire_ace header = {
		.page.code = all ? LG_PAGE_GRANT_ALL : LG_PAGE_GRANT,
		.id_type = lg_id_type(&ace->id),
		.id_length = cpu_to_be16(id_size),
	};

	lg_buf_add(report->reply, &header, sizeof(header));
	lg_buf_add(report->reply, id, id_size);
	memzero_explicit(id, sizeof(id));

	lg_for_each_mapping(&mapping, all ? NULL : ace, report->inventory) {
		const struct lg_unit *unit = lg_unit_by_naa(report->inventory, &mapping.naa);
		struct lg_wire_luacd luacd = {
			.mode = mapping.read_only ? LG_MODE_READ_ONLY : LG_MODE_NORMAL,
			.lun = lg_lun_to_wire(mapping.lun),
		};

		if (unit) {
			luacd.default_lun = lg_lun_to_wire(unit->default_lun);
			add_entry(report, &luacd, sizeof(luacd));
		}
	}
	finish_page(report->reply, start);
}

static void add_tokens(const struct report *report, const struct lg_tokens *tokens)
{
	const struct lg_wire_page header = { .code = LG_PAGE_TOKENS };
	size_t start = report->reply->length;

	BUILD_BUG_ON(LG_MAX_TOKENS * sizeof(struct lg_wire_token) > U16_MAX);
	lg_buf_add(report->reply, &header, sizeof(header));
	for (unsigned int i = 0; i < tokens->count; i++) {
		const struct lg_token *token = tokens->all[i];
		const struct lg_unit *unit = lg_unit_by_naa(report->inventory, &token->naa);
		struct lg_wire_token wire = { .token = cpu_to_be64(token->value) };

		if (unit) {
			wire.default_lun = lg_lun_to_wire(unit->default_lun);
			add_entry(report, &wire, sizeof(wire));
		}
	}
	finish_page(report->reply, start);
}

static bool is_meant_for(const struct lg_ace *ace, const struct lg_inventory *inventory)
{
	struct lg_mapping mapping;
	unsigned int cursor = 0;

	return ace->all || lg_ace_next(ace, inventory, &cursor, &mapping);
}

static bool has_tokens(const struct lg_tokens *tokens, const struct lg_inventory *inventory)
{
	for (unsigned int i = 0; i < tokens->count; i++)
		if (lg_inventory_holds(inventory, &tokens->all[i]->naa))
			return true;
	return false;
}

void lg_report_acl(struct lg_task *task, enum lg_wire_format format)
{
	const struct lg_policy *policy = lg_policy(lg_task_coordinator(task));
	const struct report report = { &task->reply, lg_task_inventory(task),
				       format == LG_FORMAT_R7 };
	const struct lg_wire_acl_header header = {
		.generation = cpu_to_be32(lg_task_target(task)->generation),
	};

	lg_buf_add(&task->reply, &header, sizeof(header));
	for (unsigned int i = 0; i < policy->acl->count; i++) {
		if (is_meant_for(policy->acl->aces[i], report.inventory))
			add_ace(&report, policy->acl->aces[i]);
		cond_resched();
	}
	if (has_tokens(&policy->tokens, report.inventory))
		add_tokens(&report, &policy->tokens);
	lg_reply_finish(&task->reply);
}
