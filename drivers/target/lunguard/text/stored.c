// SPDX-License-Identifier: GPL-2.0
/* A coordinator's whole state as statements: writing it, and the statements that only it has. */
#include <linux/sizes.h>
#include <linux/slab.h>

#include "nexus/written.h"
#include "text/parser.h"

/* What hosts cause is cut off here, so that no number of them can make a save fail. */
#define INITIATORS_END	(LG_MAX_TEXT - SZ_2M)

/* The state of an absent unit whose default LUN has gone to another. */
#define NO_LUN		"no-lun"

static int format_for(const struct lg_change *change)
{
	struct lg_initiator *initiator;

	if (change->next->settings.wire_format == LG_FORMAT_R7)
		return LG_STATE_FORMAT_R7;
	if (lg_change_claims(change)->count)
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

static void dump_settings(const struct lg_change *change, struct lg_buf *buf)
{
	const struct lg_settings *settings = &change->next->settings;

	lg_buf_printf(buf, "restore %d\nname ", format_for(change));
	lg_buf_add_naa(buf, &settings->naa);
	lg_buf_printf(buf, "\nset inband %d\nset allow_override %d\n", settings->inband,
		      settings->allow_override);
	if (settings->monitor)
		lg_buf_printf(buf, "set monitor 1\n");
	if (settings->wire_format)
		lg_buf_printf(buf, "set wire_format %s\n",
			      lg_wire_format_names[settings->wire_format]);
	for (unsigned int i = 0; i < change->next->ports.count; i++)
		lg_buf_printf(buf, "add-port %s\n", change->next->ports.names[i]);
	if (lg_is_default_state(settings))
		return;
	lg_buf_printf(buf, "%sset key %016llx\n", settings->enabled ? "enable\n" : "",
		      settings->key);
	lg_buf_printf(buf, "set lockout %u\n", settings->lockout);
	if (settings->enabled)
		lg_buf_printf(buf, "generation %u %016llx\n", change->generation,
			      change->inventory->digest);
}

static void dump_claims(const struct lg_claims *claims, struct lg_buf *buf)
{
	for (unsigned int i = 0; i < claims->count; i++) {
		const struct lg_claim *claim = &claims->all[i];
		enum lg_standing with_lun = claim->standing[LG_DEFAULT_LUN];

		if (!lg_claim_is_stored(claim))
			continue;
		lg_buf_printf(buf, "unit ");
		lg_buf_add_naa(buf, &claim->naa);
		lg_buf_printf(buf, " %016llx %llu %llu %s\n", claim->backstore, claim->lun,
			      claim->first_lun,
			      with_lun == LG_DISPLACED || with_lun == LG_FORMER ? NO_LUN :
			      lg_reasons[lg_claim_fault(claim)].name);
	}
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
		lg_buf_printf(buf, " %u\n", initiator->grace);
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
	struct lg_initiator *initiator;

	dump_settings(change, buf);
	dump_claims(lg_change_claims(change), buf);
	lg_dump_protections(&policy->protections, cbcs_keys, buf);
	for (unsigned int i = 0; i < policy->acl->count; i++) {
		dump_ace(policy->acl->aces[i], buf);
		cond_resched();
	}
	for (unsigned int i = 0; i < policy->tokens.count; i++)
		dump_token(policy->tokens.all[i], buf);
	lg_for_each_initiator(initiator, change->coordinator) {
		dump_initiator(change, initiator, buf);
		cond_resched();
	}
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		dump_log(change, i, buf);
}

static void list_state(struct lg_coordinator *coordinator, bool cbcs_keys, struct lg_buf *buf)
{
	struct lg_change nothing;

	if (lg_change_begin(&nothing, coordinator))
		buf->failed = true;
	else if (!nothing.old->settings.held && !nothing.old->settings.destroyed)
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

/* restore FORMAT: start from nothing. */
enum lg_refusal lg_parse_restore(struct lg_parser *parser)
{
	struct lg_change *change = &parser->change;
	struct lg_settings *settings = &change->next->settings;
	u64 format;

	if (parser->count || lg_next_number(parser, LG_STATE_FORMAT_R7, &format) || !format)
		return LG_E_SYNTAX;
	parser->format = format;
	*settings = (struct lg_settings){ .durable = settings->durable, .naa = settings->naa };
	lg_change_empty(change);
	lg_tokens_clear(&change->next->tokens);
	lg_ports_clear(&change->next->ports);
	change->old_claims = &change->own_claims;
	change->restoring = true;
	change->restart_timer = true;
	change->generation = 1;
	change->replaced_logs = GENMASK(LG_NR_LOG_PORTIONS - 1, 0);
	return lg_protections_reset(&change->next->protections) ?: lg_change_refresh_ports(change);
}

/* The helper must not undo what an administrator has set up under the same name. */
static enum lg_refusal check_blank(const struct lg_policy *policy)
{
	if (policy->ports.count || policy->settings.enabled || !policy->settings.durable ||
	    !lg_protections_are_blank(&policy->protections))
		return LG_E_STATE_EXISTS;
	return LG_OK;
}

enum lg_refusal lg_parse_loaded(struct lg_parser *parser)
{
	parser->change.loaded = true;
	return check_blank(parser->change.old);
}

enum lg_refusal lg_parse_hold(struct lg_parser *parser)
{
	parser->change.next->settings.held = true;
	parser->change.ports_changed = true;
	return check_blank(parser->change.old);
}

enum lg_refusal lg_parse_name(struct lg_parser *parser)
{
	return lg_next_naa(parser, &parser->change.next->settings.naa);
}

/* generation NUMBER DIGEST */
enum lg_refusal lg_parse_generation(struct lg_parser *parser)
{
	u64 generation;

	if (lg_next_number(parser, U32_MAX, &generation))
		return LG_E_SYNTAX;
	parser->change.generation = generation;
	return lg_next_secret(parser, &parser->change.digest);
}

/* unit NAA BACKSTORE LUN FIRST-LUN ok|no-lun|same-naa|default-lun-conflict */
enum lg_refusal lg_parse_unit(struct lg_parser *parser)
{
	struct lg_claim claim = { .standing = { LG_AWAITED, LG_AWAITED } };

	if (lg_next_naa(parser, &claim.naa) || lg_next_secret(parser, &claim.backstore) ||
	    lg_next_number(parser, U64_MAX, &claim.lun) ||
	    lg_next_number(parser, U64_MAX, &claim.first_lun))
		return LG_E_SYNTAX;
	if (lg_next_is(parser, lg_reasons[LG_E_SAME_NAA].name))
		claim.standing[LG_NAA_NAME] = LG_RIVAL;
	else if (lg_next_is(parser, lg_reasons[LG_E_DEFAULT_LUN].name))
		claim.standing[LG_DEFAULT_LUN] = LG_RIVAL;
	else if (lg_next_is(parser, NO_LUN))
		claim.standing[LG_DEFAULT_LUN] = LG_FORMER;
	else if (!lg_next_is(parser, lg_reasons[LG_OK].name))
		return LG_E_SYNTAX;
	return lg_claims_add(&parser->change.own_claims, &claim);
}

/* token OWNER TOKEN ro|rw NAA SOURCE */
enum lg_refusal lg_parse_token(struct lg_parser *parser)
{
	struct lg_tokens *tokens = &parser->change.next->tokens;
	struct lg_token *token = &parser->token;

	if (lg_next_id(parser, &token->owner) || lg_next_secret(parser, &token->value))
		return LG_E_SYNTAX;
	token->read_only = lg_next_is(parser, "ro");
	if ((!token->read_only && !lg_next_is(parser, "rw")) || lg_next_naa(parser, &token->naa) ||
	    lg_next_id(parser, &token->source) || lg_tokens_find(tokens, token->value))
		return LG_E_SYNTAX;
	return lg_tokens_add(tokens, token);
}

static enum lg_refusal start_recall(struct lg_parser *parser, enum lg_order_type type)
{
	parser->order.type = type;
	if (lg_next_id(parser, &parser->order.id) || parser->order.id.kind == LG_ID_ACCESS)
		return LG_E_BAD_HOST;
	return LG_OK;
}

/* enrolled PORT ACCESSID */
enum lg_refusal lg_parse_enrolled(struct lg_parser *parser)
{
	if (start_recall(parser, LG_ORDER_ENROLLED) || lg_next_id(parser, &parser->id) ||
	    parser->id.kind != LG_ID_ACCESS)
		return LG_E_BAD_HOST;
	if (!lg_change_ace(&parser->change, &parser->id))
		return LG_E_NO_HOST;
	memcpy(parser->order.access_id, parser->id.name, LG_ACCESS_ID_SIZE);
	return lg_change_order(&parser->change, &parser->order);
}

/* wrote PORT LUN NAA [native] [unsure] */
enum lg_refusal lg_parse_wrote(struct lg_parser *parser)
{
	enum lg_refusal refusal;

	refusal = start_recall(parser, LG_ORDER_WROTE) ?:
		  lg_next_number(parser, U64_MAX, &parser->order.lun) ?:
		  lg_next_naa(parser, &parser->order.naa);
	if (refusal)
		return refusal;
	if (parser->format < LG_STATE_FORMAT_UNITS) {
		parser->order.native = !parser->change.next->settings.enabled;
		parser->order.unsure = true;
	} else {
		parser->order.native = lg_next_is(parser, "native");
		parser->order.unsure = lg_next_is(parser, "unsure");
	}
	return lg_change_order(&parser->change, &parser->order);
}

/* grace PORT SECONDS */
enum lg_refusal lg_parse_grace(struct lg_parser *parser)
{
	enum lg_refusal refusal;
	u64 seconds;

	refusal = start_recall(parser, LG_ORDER_GRACE) ?:
		  lg_next_number(parser, LG_MAX_GRACE, &seconds);
	if (refusal)
		return refusal;
	parser->order.seconds = seconds;
	return lg_change_order(&parser->change, &parser->order);
}

/* events PORTION COUNT */
enum lg_refusal lg_parse_events(struct lg_parser *parser)
{
	enum lg_log_portion portion;
	u64 events;

	if (lg_next_portion(parser, &portion) || lg_next_number(parser, U16_MAX, &events))
		return LG_E_SYNTAX;
	parser->change.logs[portion].events = events;
	return LG_OK;
}

/* record PORTION HEX [CLASH], oldest first */
enum lg_refusal lg_parse_record(struct lg_parser *parser)
{
	enum lg_log_portion portion;
	struct lg_record *record;
	const char *hex;
	size_t size;

	if (lg_next_portion(parser, &portion))
		return LG_E_SYNTAX;
	hex = lg_next_word(parser);
	size = strlen(hex) / 2;
	if (!size || size > 2 * LG_ID_WIRE_MAX)
		return LG_E_SYNTAX;
	record = lg_record_alloc(size);
	if (!record)
		return LG_E_NO_MEMORY;
	if (!lg_hex_parse(record->wire, size, hex) ||
	    lg_record_size(portion, record->wire, size) != size ||
	    (lg_has_word(parser) &&
	     !lg_hex_parse(&record->clash, sizeof(record->clash), lg_next_word(parser)))) {
		kfree_sensitive(record);
		return LG_E_SYNTAX;
	}
	lg_log_keep(&parser->change.logs[portion], record);
	return LG_OK;
}
