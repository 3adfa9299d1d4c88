// SPDX-License-Identifier: GPL-2.0
/* The state as tables: a record on each line, in words that hold no space. */
#include <linux/slab.h>

#include "check/credential.h"
#include "lib/order.h"
#include "lib/refusal.h"
#include "text/text.h"

static const char *const access_names[] = {
	[LG_READ_WRITE] = "rw",
	[LG_READ_ONLY] = "ro",
	[LG_PENDING] = "pending",
	[LG_MOVED] = "moved",
};

static const char *const source_names[] = {
	[LG_BY_DEFAULT] = "default",
	[LG_BY_TRANSPORT_ID] = "transport-id",
	[LG_BY_ACCESS_ID] = "access-id",
	[LG_BY_PROXY] = "proxy",
};

void lg_buf_add_unit(struct lg_buf *buf, const struct lg_naa *naa, const struct lg_unit *unit)
{
	lg_buf_add_naa(buf, naa);
	if (unit) {
		lg_buf_printf(buf, " %s/", unit->export->plugin);
		lg_buf_add_escaped(buf, unit->export->name);
	} else {
		lg_buf_printf(buf, " -");
	}
}

static void end_with_unit(struct lg_buf *buf, const struct lg_inventory *inventory,
			  const struct lg_naa *naa)
{
	lg_buf_add_unit(buf, naa, lg_unit_by_naa(inventory, naa));
	lg_buf_printf(buf, "\n");
}

void lg_list_ports(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	const struct lg_ports *ports = &lg_policy(coordinator)->ports;
	const struct lg_export *export;

	for (unsigned int i = 0; i < ports->count; i++) {
		unsigned int luns = 0;

		if (coordinator->topology)
			list_for_each_entry(export, &coordinator->topology->exports, node)
				luns += lg_port_covers(ports->names[i], export->port);
		lg_buf_printf(buf, "%s %u\n", ports->names[i], luns);
	}
}

void lg_list_units(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	const struct lg_inventory *inventory = lg_inventory(coordinator);

	for (unsigned int i = 0; i < inventory->count; i++) {
		const struct lg_unit *unit = inventory->by_lun[i];
		u64 blocks = coordinator->env->blocks(unit->export->device);

		lg_buf_printf(buf, "%llu ", unit->default_lun);
		lg_buf_add_unit(buf, &unit->naa, unit);
		lg_buf_printf(buf, " %llu %s %s\n", blocks * unit->export->block_size,
			      lg_reasons[unit->fault].name, unit->exposed ? "exposed" : "guarded");
	}
}

void lg_list_acl(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	const struct lg_acl *acl = lg_policy(coordinator)->acl;

	for (unsigned int i = 0; i < acl->count; i++) {
		const struct lg_ace *ace = acl->aces[i];

		if (ace->all) {
			lg_buf_add_id(buf, &ace->id);
			lg_buf_printf(buf, " all\n");
		}
		for (unsigned int j = 0; j < ace->count; j++) {
			lg_buf_add_id(buf, &ace->id);
			lg_buf_printf(buf, " %u %s ", ace->mappings[j].lun,
				      access_names[ace->mappings[j].read_only]);
			end_with_unit(buf, lg_inventory(coordinator), &ace->mappings[j].naa);
		}
		cond_resched();
	}
}

/* One row for each nexus, and one with a NULL @nexus for a port that is logged out. */
struct row {
	struct lg_initiator *initiator;
	struct lg_nexus *nexus;
	const struct lg_change *change;
	struct lg_buf *buf;
};

static void visit_rows(struct lg_coordinator *coordinator, struct row row,
		       void (*list)(const struct row *row))
{
	lg_for_each_initiator(row.initiator, coordinator) {
		bool connected = false;

		if (row.change && !row.change->protections_changed &&
		    !lg_change_concerns(row.change, row.initiator))
			continue;
		lg_for_each_nexus(row.nexus, row.initiator) {
			if (lg_nexus_is_connected(row.nexus)) {
				connected = true;
				list(&row);
			}
		}
		row.nexus = NULL;
		if (!connected &&
		    (row.initiator->view.access || !xa_empty(&row.initiator->written)))
			list(&row);
		cond_resched();
	}
}

static void start_row(const struct row *row)
{
	lg_buf_add_id(row->buf, &row->initiator->id);
	lg_buf_printf(row->buf, " %s ", row->nexus ? row->nexus->port : "-");
}

static void list_initiator(const struct row *row)
{
	const struct lg_view view = lg_view_of(row->initiator);

	start_row(row);
	if (view.access) {
		lg_buf_printf(row->buf, "%s ", view.pending ? "pending-enrolled" : "enrolled");
		lg_buf_add_id(row->buf, &view.access->id);
		lg_buf_printf(row->buf, "\n");
	} else {
		lg_buf_printf(row->buf, "not-enrolled -\n");
	}
}

void lg_list_initiators(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	visit_rows(coordinator, (struct row){ .buf = buf }, list_initiator);
}

static void list_objections(const struct row *row)
{
	if (row->nexus)
		lg_list_counters(row->nexus, row->buf);
}

void lg_list_objections(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	visit_rows(coordinator, (struct row){ .buf = buf }, list_objections);
}

static void list_map(const struct row *row)
{
	const struct lg_outlook now = lg_outlook_of(row->initiator);
	struct lg_map *map = row->nexus ? lg_map_of(row->nexus) :
					  lg_map_build(row->initiator, &now, NULL);

	if (!map) {
		row->buf->failed = true;
		return;
	}
	for (const struct lg_lun *entry = map->luns; entry < lg_map_end(map); entry++) {
		if (!row->nexus && entry->access != LG_MOVED)
			continue;
		start_row(row);
		lg_buf_printf(row->buf, "%llu %s %s ", entry->lun, access_names[entry->access],
			      source_names[entry->source]);
		end_with_unit(row->buf, now.inventory, &entry->naa);
	}
	kvfree(map);
}

void lg_list_luns(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	visit_rows(coordinator, (struct row){ .buf = buf }, list_map);
}

static void add_effect(const struct row *row, const struct lg_lun *entry, const char *effect)
{
	start_row(row);
	lg_buf_printf(row->buf, "%llu %s ", entry->lun, effect);
	end_with_unit(row->buf, row->change->old_inventory, &entry->naa);
}

static bool is_open_under(const struct lg_policy *policy, const struct row *row,
			  const struct lg_naa *naa)
{
	return policy->settings.monitor || lg_is_open_to(policy, row->nexus, naa);
}

static void compare_maps(const struct row *row, const struct lg_map *before,
			 const struct lg_map *after)
{
	for (const struct lg_lun *old = before->luns; old < lg_map_end(before); old++) {
		const struct lg_lun *new = lg_map_at(after, old->lun);

		if (!row->nexus || old->access == LG_MOVED)
			continue;
		if (!new || !lg_naa_equal(&new->naa, &old->naa))
			add_effect(row, old, "lost");
		else if (new->access > old->access && new->access != LG_MOVED)
			add_effect(row, old, access_names[new->access]);
		else if (is_open_under(row->change->old, row, &old->naa) &&
			 !is_open_under(row->change->next, row, &old->naa))
			add_effect(row, old, "protected");
	}
	for (const struct lg_lun *new = after->luns; new < lg_map_end(after); new++)
		if (new->access == LG_MOVED)
			add_effect(row, new, "moved");
}

static void list_effects(const struct row *row)
{
	struct lg_map *before, *after;

	if (!row->nexus && row->change->next->settings.destroyed)
		return;
	if (lg_change_maps(row->change, row->initiator, row->nexus, &before, &after))
		compare_maps(row, before, after);
	else
		row->buf->failed = true;
	kvfree(before);
	kvfree(after);
}

/*
 * List the effects of @change. They are what logged-in hosts lose, and the LUNs that will be
 * closed as moved.
 */
void lg_list_effects(const struct lg_change *change, struct lg_buf *buf)
{
	visit_rows(change->coordinator, (struct row){ .change = change, .buf = buf }, list_effects);
}

void lg_list_tokens(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	const struct lg_tokens *tokens = &lg_policy(coordinator)->tokens;

	for (unsigned int i = 0; i < tokens->count; i++) {
		const struct lg_token *token = tokens->all[i];

		lg_buf_printf(buf, "%016llx ", token->value);
		lg_buf_add_id(buf, &token->owner);
		lg_buf_printf(buf, " %s ", access_names[token->read_only]);
		end_with_unit(buf, lg_inventory(coordinator), &token->naa);
	}
}

void lg_list_log(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	char text[LG_RECORD_TEXT_SIZE];
	const struct lg_record *record;

	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++) {
		lg_buf_printf(buf, "%s events %u\n", lg_portion_names[i],
			      coordinator->logs[i].events);
		list_for_each_entry(record, &coordinator->logs[i].records, node) {
			lg_record_format(i, record->wire, text);
			lg_buf_printf(buf, "%s %s\n", lg_portion_names[i], text);
		}
	}
	memzero_explicit(text, sizeof(text));
}

static void list_counts(const atomic_t *counts, struct lg_buf *buf)
{
	for (int i = LG_OK + 1; i < LG_FIRST_LOCAL_REFUSAL; i++)
		lg_buf_printf(buf, "%s %u\n", lg_reasons[i].name, atomic_read(&counts[i]));
}

void lg_list_refusals(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	list_counts(coordinator->refusals, buf);
}

void lg_list_monitored(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	list_counts(coordinator->monitored, buf);
}

void lg_list_graces(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	const struct lg_initiator *initiator;

	lg_for_each_initiator(initiator, coordinator) {
		if (!initiator->grace)
			continue;
		lg_buf_add_id(buf, &initiator->id);
		lg_buf_printf(buf, " %u\n", initiator->grace);
	}
}
