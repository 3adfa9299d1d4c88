// SPDX-License-Identifier: GPL-2.0
/* Writing a coordinator's whole state as statements. */
#include <linux/sizes.h>

#include "nexus/written.h"
#include "text/parser.h"

/* What hosts cause is cut off here, so that no number of them can make a save fail. */
#define INITIATORS_END	(LG_MAX_TEXT - SZ_2M)
/* The most that a state before format 6 could list. */
#define FEW_PORTS	256

static bool needs_targets(const struct lg_change *change)
{
	const struct lg_ports *ports = change->next->ports;
	const struct lg_acl *acl = change->next->acl;

	if (lg_suspended_at(change->next->suspended, 0) || !change->catalog->is_single ||
	    ports->count > FEW_PORTS)
		return true;
	for (unsigned int i = 0; i < ports->count; i++)
		if (lg_port_kind(ports->names[i]) != LG_BY_NAME)
			return true;
	for (unsigned int i = 0; i < acl->count; i++) {
		const struct lg_ace *ace = acl->aces[i];

		if (ace->rules || ace->count > LG_MAX_ACE_UNITS)
			return true;
		for (unsigned int j = 1; j < ace->count; j++)
			if (ace->mappings[j].lun == ace->mappings[j - 1].lun)
				return true;
	}
	return false;
}

static int format_for(const struct lg_change *change)
{
	struct lg_initiator *initiator;

	if (needs_targets(change))
		return LG_STATE_FORMAT_TARGETS;
	lg_for_each_initiator(initiator, change->coordinator)
		if (initiator->managed)
			return LG_STATE_FORMAT_TARGETS;
	if (change->next->settings.wire_format == LG_FORMAT_R7)
		return LG_STATE_FORMAT_R7;
	if (lg_first_section(change->catalog)->claims.count)
		return LG_STATE_FORMAT_UNITS;
	lg_for_each_initiator(initiator, change->coordinator)
		if (!xa_empty(&initiator->written))
			return LG_STATE_FORMAT_UNITS;
	if (change->next->settings.monitor)
		return LG_STATE_FORMAT_GRACE;
	lg_for_each_initiator(initiator, change->coordinator)
		if (initiator->grace)
			return LG_STATE_FORMAT_GRACE;
	return lg_protections_are_blank(&change->next->protections) ? LG_STATE_FORMAT_PLAIN :
								      LG_STATE_FORMAT_CBCS;
}

static void dump_settings(const struct lg_change *change, int format, struct lg_buf *buf)
{
	const struct lg_settings *settings = &change->next->settings;

	lg_buf_printf(buf, "restore %d\nname ", format);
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
		lg_buf_printf(buf, "generation %u %016llx\n", change->generation,
			      change->catalog->digest);
}

static void dump_claims(const struct lg_claims *claims, int format, struct lg_buf *buf)
{
	for (unsigned int i = 0; i < claims->count; i++) {
		const struct lg_claim *claim = &claims->all[i];
		enum lg_standing with_lun = claim->standing[LG_DEFAULT_LUN];

		if (!lg_claim_is_stored(claim))
			continue;
		lg_buf_printf(buf, "unit ");
		lg_buf_add_naa(buf, &claim->naa);
		lg_buf_printf(buf, " %016llx %llu %llu %s", claim->backstore, claim->lun,
			      claim->first_lun,
			      with_lun == LG_DISPLACED || with_lun == LG_FORMER ? LG_NO_LUN :
			      lg_reasons[lg_claim_fault(claim)].name);
		if (format >= LG_STATE_FORMAT_TARGETS && claim->rank)
			lg_buf_printf(buf, " %u", claim->rank);
		lg_buf_add(buf, "\n", 1);
	}
}

/* The first device exists already, so each of its ports is only a member. */
static void dump_section(const struct lg_section *section, bool is_first, int format,
			 struct lg_buf *buf)
{
	const char *keyword = is_first ? "member" : "target";
	const struct lg_member *member;

	list_for_each_entry(member, &section->members, node) {
		if (format >= LG_STATE_FORMAT_TARGETS)
			lg_buf_printf(buf, "%s %s\n", keyword, member->name);
		keyword = "member";
	}
	dump_claims(&section->claims, format, buf);
}

static void start_line(struct lg_buf *buf, const char *keyword, const struct lg_id *id)
{
	lg_buf_printf(buf, "%s ", keyword);
	lg_buf_add_id(buf, id);
}

static void dump_ace(const struct lg_ace *ace, struct lg_buf *buf)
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
}

static void dump_token(const struct lg_token *token, struct lg_buf *buf)
{
	start_line(buf, "token", &token->owner);
	lg_buf_printf(buf, " %016llx %s ", token->value, token->read_only ? "ro" : "rw");
	lg_buf_add_naa(buf, &token->naa);
	lg_buf_printf(buf, " ");
	lg_buf_add_id(buf, &token->source);
	lg_buf_printf(buf, "\n");
}

static void dump_initiator(const struct lg_change *change, struct lg_initiator *initiator,
			   struct lg_buf *buf)
{
	const struct lg_view view = lg_change_view(change, initiator);
	struct lg_written written;

	if (view.access && buf->length < INITIATORS_END) {
		start_line(buf, "enrolled", &initiator->id);
		lg_buf_printf(buf, " ");
		lg_buf_add_id(buf, &view.access->id);
		lg_buf_printf(buf, "\n");
	}
	if (lg_keeps_grace(initiator, &view) && buf->length < INITIATORS_END) {
		start_line(buf, "grace", &initiator->id);
		lg_buf_printf(buf, " %u%s\n", initiator->grace,
			      initiator->managed ? " managed" : "");
	}
	lg_for_each_written(&written, initiator) {
		if (buf->length >= INITIATORS_END ||
		    lg_change_releases(change, initiator, written.lun))
			continue;
		start_line(buf, "wrote", &initiator->id);
		lg_buf_printf(buf, " %lu ", written.lun);
		lg_buf_add_naa(buf, &written.naa);
		lg_buf_printf(buf, "%s%s\n", written.native ? " native" : "",
			      written.unsure ? " unsure" : "");
	}
}

static void dump_initiators(const struct lg_change *change, const struct lg_section *section,
			    struct lg_buf *buf)
{
	struct lg_initiator *initiator;

	if (list_empty(&section->target->initiators) || buf->length >= INITIATORS_END)
		return;
	if (section != lg_first_section(change->catalog))
		lg_buf_printf(buf, "at %s\n", lg_section_name(section));
	lg_for_each_initiator_at(initiator, section->target) {
		dump_initiator(change, initiator, buf);
		cond_resched();
	}
}

static void dump_record(const struct lg_change *change, enum lg_log_portion portion,
			const struct lg_record *record, struct lg_buf *buf)
{
	lg_buf_printf(buf, "record %s ", lg_portion_names[portion]);
	lg_buf_add_hex(buf, record->wire, record->size);
	if (portion == LG_LOG_CONFLICTS && change->next->settings.wire_format == LG_FORMAT_R7) {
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

	if (change->replaced_logs & BIT(portion))
		log = &change->logs[portion];
	lg_buf_printf(buf, "events %s %u\n", lg_portion_names[portion],
		      log->events + (added && log->events < U16_MAX));
	list_for_each_entry_reverse(record, &log->records, node)
		dump_record(change, portion, record, buf);
	if (added)
		dump_record(change, portion, added, buf);
}

/* Write a stored state. Its statements restore what @change leaves. */
void lg_dump(const struct lg_change *change, bool cbcs_keys, struct lg_buf *buf)
{
	const struct lg_policy *policy = change->next;
	const struct lg_section *section;
	int format = format_for(change);
	const struct lg_id *host;

	dump_settings(change, format, buf);
	lg_for_each_section(section, change->catalog) {
		dump_section(section, section == lg_first_section(change->catalog), format, buf);
		cond_resched();
	}
	lg_dump_protections(&policy->protections, cbcs_keys, buf);
	for (unsigned int i = 0; i < policy->acl->count; i++) {
		dump_ace(policy->acl->aces[i], buf);
		cond_resched();
	}
	lg_for_each_suspended(host, policy->suspended) {
		start_line(buf, "suspend", host);
		lg_buf_add(buf, "\n", 1);
	}
	for (unsigned int i = 0; i < policy->tokens.count; i++)
		dump_token(policy->tokens.all[i], buf);
	lg_for_each_section(section, change->catalog)
		dump_initiators(change, section, buf);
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
