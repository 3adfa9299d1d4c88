// SPDX-License-Identifier: GPL-2.0
/* The listing of what a transaction does to the ACL, and so of where its hosts must log in. */
#include "lib/order.h"
#include "text/parser.h"

struct edit {
	const struct lg_change *change;
	struct lg_buf *buf;
	const struct lg_id *host;
	const char *action;
};

static void add_row(const struct edit *edit, const char *port, const struct lg_mapping *mapping,
		    const struct lg_unit *unit)
{
	lg_buf_add_id(edit->buf, edit->host);
	lg_buf_printf(edit->buf, " %s %s %u %s ", edit->action, port, mapping->lun,
		      mapping->read_only ? "ro" : "rw");
	lg_buf_add_unit(edit->buf, &mapping->naa, unit);
	lg_buf_printf(edit->buf, "\n");
}

/* One row for each guarded port that exports the unit, or else one without a port. */
static void add_rows(const struct edit *edit, const struct lg_targets *targets,
		     const struct lg_mapping *mapping)
{
	const struct lg_claim *claim;
	const struct lg_unit *unit;

	if (!lg_find_unit(targets, &mapping->naa))
		add_row(edit, "-", mapping, NULL);
	lg_for_each_claim(claim, targets, &mapping->naa) {
		unit = lg_unit_by_device(claim->config->inventory, claim->device);
		for (unsigned int i = 0; unit && !unit->fault && i < unit->nr_exports; i++)
			add_row(edit, unit->exports[i]->port, mapping, unit);
	}
	cond_resched();
}

/* List @mapping unless @other, which may be NULL, has it too. A new mode revokes nothing. */
static void add_if_lacking(const struct edit *edit, const struct lg_mapping *mapping,
			   const struct lg_ace *other, bool is_new)
{
	const struct lg_targets *targets = is_new ? edit->change->targets :
						    edit->change->old_targets;
	struct lg_mapping twin;

	if (!lg_ace_anywhere(other, targets, &mapping->naa, &twin) || twin.lun != mapping->lun ||
	    (is_new && twin.read_only != mapping->read_only))
		add_rows(edit, targets, mapping);
}

/* List what @ace has and @other has not. */
static void add_difference(const struct edit *edit, const struct lg_ace *ace,
			   const struct lg_ace *other, bool is_new)
{
	const struct lg_targets *targets = is_new ? edit->change->targets :
						    edit->change->old_targets;
	const struct lg_target_config *config;
	struct lg_mapping mapping;

	if (ace->all && !(other && other->all)) {
		lg_buf_add_id(edit->buf, edit->host);
		lg_buf_printf(edit->buf, " %s - all rw - -\n", edit->action);
	}
	for (unsigned int i = 0; i < ace->count; i++)
		add_if_lacking(edit, &ace->mappings[i], other, is_new);
	if (!ace->all && !ace->rules)
		return;
	lg_for_each_config(config, targets)
		lg_for_each_mapping(&mapping, ace, config->inventory)
			if (!lg_ace_find(ace, &mapping.naa) &&
			    lg_find_unit(targets, &mapping.naa) ==
			    lg_unit_by_naa(config->inventory, &mapping.naa))
				add_if_lacking(edit, &mapping, other, is_new);
}

static void add_differences(struct edit edit, const struct lg_acl *acl, const struct lg_acl *other,
			    bool is_new)
{
	for (unsigned int i = 0; acl != other && i < acl->count; i++) {
		const struct lg_ace *ace = acl->aces[i], *twin = lg_acl_find(other, &ace->id);

		edit.host = &ace->id;
		if (ace != twin)
			add_difference(&edit, ace, twin, is_new);
	}
}

void lg_list_edits(const struct lg_change *change, struct lg_buf *buf)
{
	const struct lg_acl *old = change->old->acl, *new = change->next->acl;

	add_differences((struct edit){ change, buf, NULL, "revoked" }, old, new, false);
	add_differences((struct edit){ change, buf, NULL, "granted" }, new, old, true);
}

/* If @parser->id had @mapping before, list it all the same: a caller that retries needs its LUN. */
void lg_note_if_kept(struct lg_parser *parser, const struct lg_mapping *mapping)
{
	const struct lg_change *change = &parser->change;
	const struct edit edit = { change, parser->edits, &parser->id, "kept" };
	struct lg_mapping old;

	if (parser->edits &&
	    lg_ace_anywhere(lg_acl_find(change->old->acl, &parser->id), change->targets,
			    &mapping->naa, &old) &&
	    lg_mappings_equal(&old, mapping))
		add_rows(&edit, change->targets, mapping);
}

/* look-up HOST: list its ACEs as they were before, which spares a tool reading all the others. */
enum lg_refusal lg_parse_look_up(struct lg_parser *parser)
{
	struct lg_ace *const *first;
	unsigned int count;

	if (lg_next_id(parser, &parser->id))
		return LG_E_BAD_HOST;
	count = lg_acl_of_host(parser->change.old->acl, &parser->id, &first);
	for (unsigned int i = 0; parser->report && i < count; i++)
		lg_dump_ace(first[i], parser->change.now, &parser->report->aces);
	return LG_OK;
}
