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
static void add_rows(const struct edit *edit, const struct lg_inventory *inventory,
		     const struct lg_ports *ports, const struct lg_mapping *mapping)
{
	const struct lg_unit *unit = lg_unit_by_naa(inventory, &mapping->naa);
	const struct lg_export *export;

	if (!unit) {
		add_row(edit, "-", mapping, NULL);
		return;
	}
	list_for_each_entry(export, &inventory->topology->exports, node)
		if (export->device == unit->export->device && lg_ports_has(ports, export->port))
			add_row(edit, export->port, mapping, unit);
	cond_resched();
}

/* List what @ace has and @other, which may be NULL, has not. A new mode revokes nothing. */
static void add_difference(const struct edit *edit, const struct lg_ace *ace,
			   const struct lg_ace *other, bool is_new)
{
	const struct lg_change *change = edit->change;
	const struct lg_inventory *inventory = is_new ? change->inventory : change->old_inventory;
	const struct lg_policy *policy = is_new ? change->next : change->old;
	struct lg_mapping mapping, twin;

	if (ace->all && !(other && other->all)) {
		lg_buf_add_id(edit->buf, edit->host);
		lg_buf_printf(edit->buf, " %s - all rw - -\n", edit->action);
	}
	lg_for_each_mapping(&mapping, ace, inventory)
		if (!lg_ace_at_lun(other, inventory, mapping.lun, &twin) ||
		    !lg_naa_equal(&twin.naa, &mapping.naa) ||
		    (is_new && twin.read_only != mapping.read_only))
			add_rows(edit, inventory, &policy->ports, &mapping);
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
	    lg_ace_at_lun(lg_acl_find(change->old->acl, &parser->id), change->inventory,
			  mapping->lun, &old) &&
	    lg_mappings_equal(&old, mapping))
		add_rows(&edit, change->inventory, &change->next->ports, mapping);
}
