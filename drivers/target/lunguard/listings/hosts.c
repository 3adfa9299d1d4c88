// SPDX-License-Identifier: GPL-2.0
/* The listings of what hosts are granted, have and do. */
#include <linux/slab.h>

#include "change/exposure.h"
#include "check/credential.h"
#include "lib/order.h"
#include "lib/refusal.h"
#include "listings/listings.h"
#include "listings/walk.h"
#include "nexus/taken.h"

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

static void end_with_unit(struct lg_buf *buf, const struct lg_targets *targets,
			  const struct lg_naa *naa)
{
	lg_buf_add_unit(buf, naa, lg_find_unit(targets, naa));
	lg_buf_printf(buf, "\n");
}

static void list_mapping(const struct lg_targets *targets, const struct lg_ace *ace,
			 const struct lg_mapping *mapping, struct lg_buf *buf)
{
	lg_buf_add_id(buf, &ace->id);
	lg_buf_printf(buf, " %u %s ", mapping->lun, access_names[mapping->read_only]);
	end_with_unit(buf, targets, &mapping->naa);
}

static void list_ace(struct lg_coordinator *coordinator, const struct lg_ace *ace,
		     struct lg_buf *buf)
{
	if (ace->all) {
		lg_buf_add_id(buf, &ace->id);
		lg_buf_printf(buf, " all\n");
	}
	for (unsigned int i = 0; i < ace->count; i++)
		list_mapping(coordinator->targets, ace, &ace->mappings[i], buf);
}

void lg_list_acl(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	lg_walk_aces(coordinator, buf, list_ace);
}

static void list_rules(struct lg_coordinator *coordinator, const struct lg_ace *ace,
		       struct lg_buf *buf)
{
	for (const struct lg_rule *rule = ace->rules; rule; rule = rule->next) {
		lg_buf_add_id(buf, &ace->id);
		lg_buf_printf(buf, " %s %s\n", rule->pattern, access_names[rule->read_only]);
	}
}

void lg_list_rules(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	lg_walk_aces(coordinator, buf, list_rules);
}

static void list_matches(struct lg_coordinator *coordinator, const struct lg_ace *ace,
			 struct lg_buf *buf)
{
	const struct lg_target_config *config;
	struct lg_mapping mapping;

	if (!ace->rules)
		return;
	lg_for_each_config(config, coordinator->targets)
		lg_for_each_mapping(&mapping, ace, config->inventory)
			if (!lg_ace_find(ace, &mapping.naa))
				list_mapping(coordinator->targets, ace, &mapping, buf);
}

/* The mappings that only rules give. */
void lg_list_matches(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	lg_walk_aces(coordinator, buf, list_matches);
}

/* One row for each nexus, and one with a NULL @nexus for a port that is logged out. */
struct row {
	struct lg_initiator *initiator;
	struct lg_nexus *nexus;
	const struct lg_change *change;
	struct lg_buf *buf;
	void (*list)(const struct row *row);
};

/* Whether hosts may need credentials that they don't have. */
static bool protects_anew(const struct lg_change *change)
{
	const struct lg_protections *old = &change->old->protections;
	const struct lg_protections *new = &change->next->protections;

	for (unsigned int i = 0; i < new->count; i++)
		if (new->units[i] != lg_protection_find(old, &new->units[i]->naa))
			return true;
	return old->global != new->global;
}

static void visit_rows(struct lg_initiator *initiator, void *data)
{
	struct row *row = data;
	bool connected = false;

	row->initiator = initiator;
	lg_for_each_nexus(row->nexus, initiator) {
		if (lg_nexus_is_connected(row->nexus)) {
			connected = true;
			row->list(row);
		}
	}
	row->nexus = NULL;
	if (!connected && (initiator->view.access || !xa_empty(&initiator->written)))
		row->list(row);
}

static void list_rows(struct lg_coordinator *coordinator, struct lg_buf *buf,
		      void (*list)(const struct row *row))
{
	lg_walk_initiators(coordinator, &(struct row){ .buf = buf, .list = list }, visit_rows);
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
	list_rows(coordinator, buf, list_initiator);
}

static void list_denials(const struct row *row)
{
	if (row->nexus)
		lg_list_counters(row->nexus, row->buf);
}

void lg_list_denials(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	list_rows(coordinator, buf, list_denials);
}

static void list_map(const struct row *row)
{
	const struct lg_snapshot now = lg_snapshot_of(row->initiator);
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
		end_with_unit(row->buf, row->initiator->coordinator->targets, &entry->naa);
	}
	kvfree(map);
}

void lg_list_luns(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	list_rows(coordinator, buf, list_map);
}

static void add_effect(const struct row *row, const struct lg_lun *entry, const char *effect)
{
	start_row(row);
	lg_buf_printf(row->buf, "%llu %s ", entry->lun, effect);
	end_with_unit(row->buf, row->change->old_targets, &entry->naa);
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
	struct row row = { .change = change, .buf = buf, .list = list_effects };
	bool all = protects_anew(change);
	struct lg_initiator *initiator;

	lg_for_each_initiator(initiator, change->coordinator) {
		if (!all && !lg_change_concerns(change, initiator))
			continue;
		visit_rows(initiator, &row);
		cond_resched();
	}
}

void lg_list_tokens(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	const struct lg_tokens *tokens = &lg_policy(coordinator)->tokens;

	for (unsigned int i = 0; i < tokens->count; i++) {
		const struct lg_token *token = tokens->all[i];

		lg_buf_printf(buf, "%016llx ", token->value);
		lg_buf_add_id(buf, &token->owner);
		lg_buf_printf(buf, " %s ", access_names[token->read_only]);
		end_with_unit(buf, coordinator->targets, &token->naa);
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

static void list_grace(struct lg_initiator *initiator, void *buf)
{
	if (!initiator->grace)
		return;
	lg_buf_add_id(buf, &initiator->id);
	lg_buf_printf(buf, " %u\n", initiator->grace);
}

void lg_list_graces(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	lg_walk_initiators(coordinator, buf, list_grace);
}

static void list_taken(struct lg_initiator *initiator, void *buf)
{
	struct lg_taken taken;

	lg_for_each_taken(&taken, initiator) {
		lg_buf_add_id(buf, &initiator->id);
		lg_buf_printf(buf, " %lu ", taken.lun);
		end_with_unit(buf, initiator->coordinator->targets, &taken.naa);
	}
}

void lg_list_taken(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	lg_walk_initiators(coordinator, buf, list_taken);
}

void lg_list_suspended(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	bool is_exposed = lg_has_exposed_units(coordinator->targets);
	struct lg_drain drain = { .all = true };
	const struct lg_id *host;

	lg_drain_round(coordinator, &drain);
	lg_for_each_suspended(host, lg_policy(coordinator)->suspended) {
		lg_buf_add_id(buf, host);
		lg_buf_printf(buf, " %s\n", is_exposed ? "exposed" :
			      lg_host_is_draining(coordinator, host) ? "draining" : "suspended");
	}
}
