// SPDX-License-Identifier: GPL-2.0
/* The statements that only a stored state has. */
#include <linux/slab.h>

#include "text/parser.h"

/* restore FORMAT: start from nothing. */
enum lg_refusal lg_parse_restore(struct lg_parser *parser)
{
	struct lg_change *change = &parser->change;
	enum lg_refusal refusal;
	u64 format;

	if (parser->has_begun || lg_next_number(parser, LG_STATE_FORMAT, &format) || !format)
		return LG_E_SYNTAX;
	refusal = lg_change_restore(change, format);
	if (refusal)
		return refusal;
	/* Its mappings may then have any LUNs, since no device holds them until the end. */
	change->targets->is_single = format < LG_STATE_FORMAT_TARGETS;
	parser->config = lg_first_config(change->targets);
	parser->stored.target = parser->config->target;
	return LG_OK;
}

/* The helper must not undo what an administrator has set up under the same name. */
static enum lg_refusal check_blank(const struct lg_policy *policy)
{
	if (policy->ports->count || policy->settings.enabled || !policy->settings.durable ||
	    !lg_protections_are_blank(&policy->protections) ||
	    lg_login_rule_at(policy->login_rules, 0))
		return LG_E_STATE_EXISTS;
	return LG_OK;
}

enum lg_refusal lg_parse_loaded(struct lg_parser *parser)
{
	struct lg_change *change = &parser->change;

	change->restore->is_loaded = true;
	if (change->old->settings.standby || (change->next->settings.standby && change->force))
		return LG_OK;
	return check_blank(change->old);
}

/* With access controls on and nothing granted, no way past the closed ports leads anywhere. */
enum lg_refusal lg_parse_stand_by(struct lg_parser *parser)
{
	lg_change_enable(&parser->change);
	parser->change.next->settings.standby = true;
	parser->change.next->settings.durable = true;
	return LG_OK;
}

enum lg_refusal lg_parse_hold(struct lg_parser *parser)
{
	parser->change.next->settings.held = true;
	return check_blank(parser->change.old) ?: lg_change_open_ports(&parser->change);
}

enum lg_refusal lg_parse_name(struct lg_parser *parser)
{
	return lg_next_naa(parser, &parser->change.next->settings.naa);
}

/* revision NUMBER. There is room left to count on. */
enum lg_refusal lg_parse_revision(struct lg_parser *parser)
{
	return lg_next_number(parser, S64_MAX, &parser->change.next->revision);
}

/* generation NUMBER DIGEST */
enum lg_refusal lg_parse_generation(struct lg_parser *parser)
{
	u64 generation;

	if (lg_next_number(parser, U32_MAX, &generation))
		return LG_E_SYNTAX;
	parser->change.restore->generation = generation;
	return lg_next_secret(parser, &parser->change.restore->digest);
}

/* unit NAA BACKSTORE LUN FIRST-LUN ok|no-lun|same-naa|default-lun-conflict [RANK] */
enum lg_refusal lg_parse_unit(struct lg_parser *parser)
{
	struct lg_claim claim = { .tenure = { LG_AWAITED, LG_AWAITED } };
	u64 rank = 0;

	if (lg_next_naa(parser, &claim.naa) || lg_next_secret(parser, &claim.backstore) ||
	    lg_next_number(parser, U64_MAX, &claim.lun) ||
	    lg_next_number(parser, U64_MAX, &claim.first_lun))
		return LG_E_SYNTAX;
	if (lg_next_is(parser, lg_reasons[LG_E_SAME_NAA].name))
		claim.tenure[LG_NAA_NAME] = LG_RIVAL;
	else if (lg_next_is(parser, lg_reasons[LG_E_DEFAULT_LUN].name))
		claim.tenure[LG_DEFAULT_LUN] = LG_RIVAL;
	else if (lg_next_is(parser, LG_NO_LUN))
		claim.tenure[LG_DEFAULT_LUN] = LG_FORMER;
	else if (!lg_next_is(parser, lg_reasons[LG_OK].name))
		return LG_E_SYNTAX;
	if (lg_has_word(parser) && lg_next_number(parser, S32_MAX, &rank))
		return LG_E_SYNTAX;
	claim.rank = rank;
	return lg_claims_add(&parser->config->claims, &claim);
}

static enum lg_refusal next_port(struct lg_parser *parser, char port[LG_PORT_SIZE])
{
	if (parser->change.restore->format < LG_STATE_FORMAT_TARGETS)
		return LG_E_SYNTAX;
	return lg_port_name(port, lg_next_word(parser)) ? LG_OK : LG_E_BAD_PORT;
}

static enum lg_refusal add_member(struct lg_parser *parser, bool begins_a_device)
{
	struct lg_targets *targets = parser->change.targets;
	char port[LG_PORT_SIZE];
	enum lg_refusal refusal = next_port(parser, port);

	if (refusal || lg_tport_find(targets, port))
		return refusal ?: LG_E_REPEATED;
	if (begins_a_device)
		parser->config = lg_config_add(targets, port);
	return parser->config ? lg_tport_join(targets, parser->config, port) : LG_E_NO_MEMORY;
}

/* target PORT */
enum lg_refusal lg_parse_target(struct lg_parser *parser)
{
	return add_member(parser, true);
}

/* member PORT */
enum lg_refusal lg_parse_member(struct lg_parser *parser)
{
	return add_member(parser, false);
}

/* at PORT */
enum lg_refusal lg_parse_at(struct lg_parser *parser)
{
	const struct lg_tport *tport;
	char port[LG_PORT_SIZE];
	enum lg_refusal refusal = next_port(parser, port);

	tport = refusal ? NULL : lg_tport_find(parser->change.targets, port);
	if (!tport)
		return refusal ?: LG_E_NO_PORT;
	parser->stored.target = tport->config->target;
	return LG_OK;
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

static enum lg_refusal start_stored(struct lg_parser *parser, enum lg_stored_type type)
{
	parser->stored.type = type;
	if (lg_next_id(parser, &parser->stored.id) || parser->stored.id.kind == LG_ID_ACCESS)
		return LG_E_BAD_HOST;
	return LG_OK;
}

/* enrolled PORT ACCESSID */
enum lg_refusal lg_parse_enrolled(struct lg_parser *parser)
{
	if (start_stored(parser, LG_STORED_ENROLLED) || lg_next_id(parser, &parser->id) ||
	    parser->id.kind != LG_ID_ACCESS)
		return LG_E_BAD_HOST;
	if (!lg_change_ace(&parser->change, &parser->id))
		return LG_E_NO_HOST;
	memcpy(parser->stored.access_id, parser->id.name, LG_ACCESS_ID_SIZE);
	return lg_restore_add(parser->change.restore, &parser->stored);
}

/* wrote PORT LUN NAA [native] [unsure] */
enum lg_refusal lg_parse_wrote(struct lg_parser *parser)
{
	struct lg_written *written = &parser->stored.written;
	bool is_old = parser->change.restore->format < LG_STATE_FORMAT_UNITS;
	enum lg_refusal refusal;
	u64 lun;

	refusal = start_stored(parser, LG_STORED_WROTE) ?: lg_next_number(parser, U64_MAX, &lun) ?:
		  lg_next_naa(parser, &written->naa);
	if (refusal)
		return refusal;
	written->lun = lun;
	written->native = is_old ? !parser->change.next->settings.enabled :
				   lg_next_is(parser, "native");
	written->unsure = is_old || lg_next_is(parser, "unsure");
	return lg_restore_add(parser->change.restore, &parser->stored);
}

/* taken PORT LUN NAA */
enum lg_refusal lg_parse_taken(struct lg_parser *parser)
{
	enum lg_refusal refusal;
	u64 lun = 0;

	refusal = start_stored(parser, LG_STORED_TAKEN) ?:
		  lg_next_number(parser, LG_MAX_LUN, &lun) ?:
		  lg_next_naa(parser, &parser->stored.taken.naa);
	parser->stored.taken.lun = lun;
	return refusal ?: lg_restore_add(parser->change.restore, &parser->stored);
}

/* grace PORT SECONDS [managed] */
enum lg_refusal lg_parse_grace(struct lg_parser *parser)
{
	enum lg_refusal refusal;
	u64 seconds;

	refusal = start_stored(parser, LG_STORED_GRACE) ?:
		  lg_next_number(parser, LG_MAX_GRACE, &seconds);
	if (refusal)
		return refusal;
	parser->stored.grace.seconds = seconds;
	parser->stored.grace.managed = parser->change.restore->format >= LG_STATE_FORMAT_TARGETS &&
				       lg_next_is(parser, "managed");
	return lg_restore_add(parser->change.restore, &parser->stored);
}

/* events PORTION COUNT */
enum lg_refusal lg_parse_events(struct lg_parser *parser)
{
	enum lg_log_portion portion;
	u64 events;

	if (lg_next_portion(parser, &portion) || lg_next_number(parser, U16_MAX, &events))
		return LG_E_SYNTAX;
	parser->change.restore->logs[portion].events = events;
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
	lg_log_keep(&parser->change.restore->logs[portion], record);
	return LG_OK;
}
