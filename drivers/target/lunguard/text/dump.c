// SPDX-License-Identifier: GPL-2.0
/* Writing a coordinator's whole state as statements. */
#include <linux/sizes.h>

#include "nexus/taken.h"
#include "nexus/written.h"
#include "text/parser.h"

/* What hosts cause is cut off here, so that no number of them can make a save fail. */
#define INITIATORS_END	(LG_MAX_TEXT - LG_MAX_JOURNAL - SZ_2M)

static void dump_settings(const struct lg_change *change, struct lg_buf *buf)
{
	const struct lg_settings *settings = &change->next->settings;

	lg_buf_printf(buf, "restore %d\nrevision %llu\nname ", LG_STATE_FORMAT,
		      change->next->revision);
	lg_buf_add_naa(buf, &settings->naa);
	lg_buf_printf(buf, "\nset inband %d\nset allow_override %d\n", settings->inband,
		      settings->allow_override);
	if (settings->monitor)
		lg_buf_printf(buf, "set monitor 1\n");
	if (settings->wire_format)
		lg_buf_printf(buf, "set wire_format %s\n",
			      lg_wire_format_names[settings->wire_format]);
	for (unsigned int i = 0; i < change->next->ports->count; i++)
		lg_buf_printf(buf, "add-port %s\n", change->next->ports->names[i]);
	if (lg_is_default_state(settings))
		return;
	lg_buf_printf(buf, "%sset key %016llx\n", settings->enabled ? "enable\n" : "",
		      settings->key);
	lg_buf_printf(buf, "set lockout %u\n", settings->lockout);
	if (settings->enabled)
		lg_buf_printf(buf, "generation %u %016llx\n", lg_change_generation(change),
			      change->targets->digest);
}

static void dump_claims(const struct lg_claims *claims, struct lg_buf *buf)
{
	for (unsigned int i = 0; i < claims->count; i++) {
		const struct lg_claim *claim = &claims->all[i];
		enum lg_tenure with_lun = claim->tenure[LG_DEFAULT_LUN];

		if (!lg_claim_is_stored(claim))
			continue;
		lg_buf_printf(buf, "unit ");
		lg_buf_add_naa(buf, &claim->naa);
		lg_buf_printf(buf, " %016llx %llu %llu %s", claim->backstore, claim->lun,
			      claim->first_lun,
			      with_lun == LG_DISPLACED || with_lun == LG_FORMER ? LG_NO_LUN :
			      lg_reasons[lg_claim_fault(claim)].name);
		if (claim->rank)
			lg_buf_printf(buf, " %u", claim->rank);
		lg_buf_add(buf, "\n", 1);
	}
}

/* The first device exists already, so each of its ports is only a member. */
static void dump_config(const struct lg_target_config *config, bool is_first, struct lg_buf *buf)
{
	const char *keyword = is_first ? "member" : "target";
	const struct lg_tport *tport;

	list_for_each_entry(tport, &config->ports, node) {
		lg_buf_printf(buf, "%s %s\n", keyword, tport->name);
		keyword = "member";
	}
	dump_claims(&config->claims, buf);
}

static void start_line(struct lg_buf *buf, const char *keyword, const struct lg_id *id)
{
	lg_buf_printf(buf, "%s ", keyword);
	lg_buf_add_id(buf, id);
}

/**
 * lg_dump_ace() - write the statements that restore an ACE
 * @ace:	the ACE
 * @now:	the time, for how long its rights have left
 * @buf:	gets the text
 *
 * Context: May sleep.
 */
void lg_dump_ace(const struct lg_ace *ace, struct lg_time now, struct lg_buf *buf)
{
	start_line(buf, "grant", &ace->id);
	for (unsigned int i = 0; i < ace->count; i++) {
		lg_buf_printf(buf, " %u=", ace->mappings[i].lun);
		lg_buf_add_naa(buf, &ace->mappings[i].naa);
		if (ace->mappings[i].read_only)
			lg_buf_printf(buf, ":ro");
	}
	for (const struct lg_rule *rule = ace->rules; rule; rule = rule->next)
		lg_buf_printf(buf, " match=%s:%s", rule->pattern, rule->read_only ? "ro" : "rw");
	lg_buf_printf(buf, "%s\n", ace->all ? " all" : "");
	if (!ace->nr_expiries)
		return;

	start_line(buf, "expire", &ace->id);
	for (struct lg_expiring right = {}; lg_ace_next_expiring(ace, &right);) {
		lg_buf_add(buf, " ", 1);
		lg_buf_add_right(buf, &right);
		lg_buf_printf(buf, "@%u+%u", right.expiry.clock, lg_time_left(right.expiry, now));
	}
	lg_buf_add(buf, "\n", 1);
}

void lg_dump_token(const struct lg_token *token, struct lg_buf *buf)
{
	start_line(buf, "token", &token->owner);
	lg_buf_printf(buf, " %016llx %s ", token->value, token->read_only ? "ro" : "rw");
	lg_buf_add_naa(buf, &token->naa);
	lg_buf_printf(buf, " ");
	lg_buf_add_id(buf, &token->source);
	lg_buf_printf(buf, "\n");
}

static void dump_enrolled(const struct lg_id *id, const struct lg_id *access_id, struct lg_buf *buf)
{
	start_line(buf, "enrolled", id);
	lg_buf_printf(buf, " ");
	lg_buf_add_id(buf, access_id);
	lg_buf_printf(buf, "\n");
}

static void dump_grace(const struct lg_id *id, u16 seconds, bool managed, struct lg_buf *buf)
{
	start_line(buf, "grace", id);
	lg_buf_printf(buf, " %u%s\n", seconds, managed ? " managed" : "");
}

static void dump_written(const struct lg_id *id, const struct lg_written *written,
			 struct lg_buf *buf)
{
	start_line(buf, "wrote", id);
	lg_buf_printf(buf, " %lu ", written->lun);
	lg_buf_add_naa(buf, &written->naa);
	lg_buf_printf(buf, "%s%s\n", written->native ? " native" : "",
		      written->unsure ? " unsure" : "");
}

static void dump_taken(const struct lg_id *id, const struct lg_taken *taken, struct lg_buf *buf)
{
	start_line(buf, "taken", id);
	lg_buf_printf(buf, " %lu ", taken->lun);
	lg_buf_add_naa(buf, &taken->naa);
	lg_buf_printf(buf, "\n");
}

static void dump_initiator(const struct lg_change *change, struct lg_initiator *initiator,
			   struct lg_buf *buf)
{
	const struct lg_view view = lg_change_view(change, initiator);
	struct lg_written written;
	struct lg_taken taken;

	if (view.access)
		dump_enrolled(&initiator->id, &view.access->id, buf);
	if (lg_keeps_grace(initiator, &view))
		dump_grace(&initiator->id, initiator->grace, initiator->managed, buf);
	lg_for_each_written(&written, initiator)
		if (buf->length < INITIATORS_END &&
		    !lg_change_releases(change, initiator, written.lun))
			dump_written(&initiator->id, &written, buf);
	lg_for_each_taken(&taken, initiator)
		if (buf->length < INITIATORS_END &&
		    lg_change_keeps_taken(change, initiator, &view, taken.lun))
			dump_taken(&initiator->id, &taken, buf);
}

static void dump_stored(const struct lg_stored *stored, struct lg_buf *buf)
{
	struct lg_id access_id;

	if (stored->type == LG_STORED_WROTE) {
		dump_written(&stored->id, &stored->written, buf);
	} else if (stored->type == LG_STORED_TAKEN) {
		dump_taken(&stored->id, &stored->taken, buf);
	} else if (stored->type == LG_STORED_GRACE) {
		dump_grace(&stored->id, stored->grace.seconds, stored->grace.managed, buf);
	} else {
		lg_stored_access_id(stored, &access_id);
		dump_enrolled(&stored->id, &access_id, buf);
		memzero_explicit(&access_id, sizeof(access_id));
	}
}

/* Make @config the device that the next lines are about. Return: false if there is no room. */
static bool go_to(const struct lg_target_config **at, const struct lg_target_config *config,
		  struct lg_buf *buf)
{
	if (!config || buf->length >= INITIATORS_END)
		return false;
	if (*at != config)
		lg_buf_printf(buf, "at %s\n", lg_config_name(config));
	*at = config;
	return true;
}

/*
 * What a restore says of initiator ports is nowhere else until it is in force. The first device may
 * have no port to name it by, so all that is about it comes first.
 */
static void dump_initiators(const struct lg_change *change, struct lg_buf *buf)
{
	const struct lg_target_config *first = lg_first_config(change->targets);
	const struct lg_target_config *at = first, *config;
	struct lg_initiator *initiator;
	const struct lg_stored *stored;

	if (change->restore)
		list_for_each_entry(stored, &change->restore->initiators, node)
			if (stored->target == first->target && go_to(&at, first, buf))
				dump_stored(stored, buf);
	lg_for_each_config(config, change->targets) {
		lg_for_each_initiator_at(initiator, config->target) {
			if (go_to(&at, config, buf))
				dump_initiator(change, initiator, buf);
			cond_resched();
		}
	}
	if (change->restore)
		list_for_each_entry(stored, &change->restore->initiators, node)
			if (stored->target != first->target &&
			    go_to(&at, lg_config_of(change->targets, stored->target), buf))
				dump_stored(stored, buf);
}

static void dump_record(const struct lg_change *change, enum lg_log_portion portion,
			const struct lg_record *record, struct lg_buf *buf)
{
	lg_buf_printf(buf, "record %s ", lg_portion_names[portion]);
	lg_buf_add_hex(buf, record->wire, record->size);
	if (portion == LG_LOG_CONFLICTS && lg_rules_of(&change->next->settings)->logs_clashes) {
		lg_buf_printf(buf, " ");
		lg_buf_add_hex(buf, &record->clash, sizeof(record->clash));
	}
	lg_buf_printf(buf, "\n");
}

static void dump_log(const struct lg_change *change, enum lg_log_portion portion,
		     struct lg_buf *buf)
{
	const struct lg_record *added = portion == LG_LOG_KEY_OVERRIDES ? change->override : NULL;
	const struct lg_log *log = &change->coordinator->logs[portion];
	const struct lg_record *record;
	struct lg_log empty;

	lg_log_init(&empty);
	if (change->restore)
		log = &change->restore->logs[portion];
	else if (change->cleared_logs & BIT(portion))
		log = &empty;
	lg_buf_printf(buf, "events %s %u\n", lg_portion_names[portion],
		      log->events + (added && log->events < U16_MAX));
	list_for_each_entry_reverse(record, &log->records, node)
		dump_record(change, portion, record, buf);
	if (added)
		dump_record(change, portion, added, buf);
}

/**
 * lg_dump() - write a stored state, as statements
 * @change:	prepared. The state is what it leaves.
 * @cbcs_keys:	include the CbCS keys, which only the helper may get
 * @buf:	gets the text
 *
 * Context: Under the coordinator's mutex. May sleep.
 */
void lg_dump(const struct lg_change *change, bool cbcs_keys, struct lg_buf *buf)
{
	const struct lg_policy *policy = change->next;
	const struct lg_target_config *config;
	const struct lg_id *host;

	dump_settings(change, buf);
	lg_for_each_config(config, change->targets) {
		dump_config(config, config == lg_first_config(change->targets), buf);
		cond_resched();
	}
	lg_dump_protections(&policy->protections, cbcs_keys, buf);
	lg_dump_annotation(policy->annotation, buf);
	if (policy->acl->nr_expiries)
		lg_buf_printf(buf, "clock %u\n", change->now.clock);
	for (unsigned int i = 0; i < policy->acl->count; i++) {
		lg_dump_ace(policy->acl->aces[i], change->now, buf);
		cond_resched();
	}
	lg_for_each_suspended(host, policy->suspended) {
		start_line(buf, "suspend", host);
		lg_buf_add(buf, "\n", 1);
	}
	lg_dump_logins(policy, buf);
	for (unsigned int i = 0; i < policy->tokens.count; i++)
		lg_dump_token(policy->tokens.all[i], buf);
	dump_initiators(change, buf);
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		dump_log(change, i, buf);
}

static void list_state(struct lg_coordinator *coordinator, bool cbcs_keys, struct lg_buf *buf)
{
	struct lg_change nothing;

	if (lg_change_begin(&nothing, coordinator))
		buf->failed = true;
	else if (!nothing.old->settings.held && !nothing.old->settings.standby &&
		 !nothing.old->settings.destroyed)
		lg_dump(&nothing, cbcs_keys, buf);
	lg_change_end(&nothing);
}

void lg_list_state(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	list_state(coordinator, false, buf);
}

void lg_list_state_with_keys(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	list_state(coordinator, true, buf);
}
