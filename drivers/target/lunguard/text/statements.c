// SPDX-License-Identifier: GPL-2.0
/* Running a text of statements as one change. Documentation/configfs.rst has the grammar. */
#include <linux/slab.h>

#include "text/parser.h"

static enum lg_refusal edit_ports(struct lg_parser *parser,
				  enum lg_refusal (*edit)(struct lg_ports **, const char *))
{
	char port[LG_PORT_SIZE];

	if (!lg_port_parse(port, lg_next_word(parser)))
		return LG_E_BAD_PORT;
	return lg_change_open_ports(&parser->change) ?: edit(&parser->change.next->ports, port);
}

static enum lg_refusal add_port(struct lg_parser *parser)
{
	return edit_ports(parser, lg_ports_add);
}

static enum lg_refusal remove_port(struct lg_parser *parser)
{
	return edit_ports(parser, lg_ports_remove);
}

static enum lg_refusal enable(struct lg_parser *parser)
{
	lg_change_enable(&parser->change);
	return LG_OK;
}

static enum lg_refusal disable(struct lg_parser *parser)
{
	lg_change_disable(&parser->change);
	return LG_OK;
}

static enum lg_refusal destroy(struct lg_parser *parser)
{
	struct lg_change *change = &parser->change;
	enum lg_refusal refusal = lg_finish_annotation(parser);

	lg_change_disable(change);
	change->next->settings.destroyed = true;
	change->next->settings.held = false;
	change->next->settings.standby = false;
	return refusal ?: lg_change_open_ports(change) ?: lg_policy_unguard(change->next);
}

static enum lg_refusal suspend(struct lg_parser *parser)
{
	return lg_next_id(parser, &parser->id) ?:
	       lg_change_suspend(&parser->change, &parser->id, true);
}

static enum lg_refusal resume(struct lg_parser *parser)
{
	return lg_next_id(parser, &parser->id) ?:
	       lg_change_suspend(&parser->change, &parser->id, false);
}

static enum lg_refusal flush(struct lg_parser *parser)
{
	parser->change.flush = true;
	return LG_OK;
}

static enum lg_refusal force(struct lg_parser *parser)
{
	parser->change.force = true;
	return LG_OK;
}

static enum lg_refusal unsaved(struct lg_parser *parser)
{
	parser->is_unsaved = true;
	return LG_OK;
}

static enum lg_refusal restart_timer(struct lg_parser *parser)
{
	parser->change.restart_timer = true;
	return LG_OK;
}

static enum lg_refusal clear_log(struct lg_parser *parser)
{
	enum lg_log_portion portion;

	/* Nobody may hide an override. */
	if (lg_next_portion(parser, &portion) || portion == LG_LOG_KEY_OVERRIDES)
		return LG_E_SYNTAX;
	parser->change.cleared_logs |= BIT(portion);
	return LG_OK;
}

static enum lg_refusal set_flag(struct lg_parser *parser, bool *flag)
{
	u64 value;

	if (lg_next_number(parser, 1, &value))
		return LG_E_SYNTAX;
	*flag = value;
	return LG_OK;
}

static enum lg_refusal set_choice(struct lg_parser *parser, const char *const *names, size_t count,
				  u8 *choice)
{
	int index = match_string(names, count, lg_next_word(parser));

	if (index < 0)
		return LG_E_SYNTAX;
	*choice = index;
	return LG_OK;
}

static enum lg_refusal set_wire_format(struct lg_parser *parser, struct lg_settings *settings)
{
	if (set_choice(parser, lg_wire_format_names, LG_NR_WIRE_FORMATS, &settings->wire_format))
		return LG_E_SYNTAX;
	if (!lg_rules_of(settings)->has_key_while_disabled && !settings->enabled)
		lg_change_disable(&parser->change);
	return LG_OK;
}

static enum lg_refusal set(struct lg_parser *parser)
{
	struct lg_settings *settings = &parser->change.next->settings;
	u64 value;

	if (lg_next_is(parser, "durable"))
		return set_flag(parser, &settings->durable);
	if (lg_next_is(parser, "monitor"))
		return set_flag(parser, &settings->monitor);
	if (lg_next_is(parser, "inband"))
		return set_flag(parser, &settings->inband);
	if (lg_next_is(parser, "allow_override"))
		return set_flag(parser, &settings->allow_override);
	if (lg_next_is(parser, "require_chap"))
		return set_flag(parser, &settings->require_chap);
	if (lg_next_is(parser, "logins"))
		return set_choice(parser, lg_logins_names, LG_NR_LOGINS, &settings->logins);
	if (lg_next_is(parser, "wire_format"))
		return set_wire_format(parser, settings);

	if (lg_next_is(parser, "key")) {
		if (lg_next_secret(parser, &settings->key))
			return LG_E_SYNTAX;
	} else if (lg_next_is(parser, "lockout") && !lg_next_number(parser, U16_MAX, &value)) {
		settings->lockout = value;
		parser->change.restart_timer = true;
	} else {
		return LG_E_SYNTAX;
	}
	/* While access controls are off, only an override can have left a key. */
	if (settings->enabled || (parser->change.restore && settings->key &&
				  lg_rules_of(settings)->has_key_while_disabled))
		return LG_OK;
	return LG_E_DISABLED;
}

static enum lg_refusal ask_for_report(struct lg_parser *parser)
{
	if (parser->has_begun)
		return LG_E_SYNTAX;
	parser->edits = parser->report ? &parser->report->edits : NULL;
	return LG_OK;
}

static enum lg_refusal if_revision(struct lg_parser *parser)
{
	u64 revision;

	if (lg_next_number(parser, U64_MAX, &revision))
		return LG_E_SYNTAX;
	return revision == parser->change.old->revision ? LG_OK : LG_E_REVISION;
}

#define LIVE	BIT(0)	/* may stand in an ordinary change */
#define STORED	BIT(1)	/* may follow "restore" */
#define NARROWS	BIT(2)	/* gives nobody anything, so it may go unsaved */
#define PORTS	BIT(3)	/* needs no units, so a run of these costs one scan */
#define PREFACE	BIT(4)	/* may come before a statement that has to be the first */

static const struct {
	const char *keyword;
	lg_statement *parse;
	unsigned int flags;
} statements[] = {
	{ "grant", lg_parse_grant, LIVE | STORED },
	{ "replace", lg_parse_replace, LIVE },
	{ "revoke", lg_parse_revoke, LIVE | NARROWS },
	{ "grant-new", lg_parse_grant_new, LIVE },
	{ "grant-disk", lg_parse_grant_disk, LIVE },
	{ "revoke-disk", lg_parse_revoke_disk, LIVE | NARROWS },
	{ "prune", lg_parse_prune, LIVE | NARROWS },
	{ "expire", lg_parse_expire, LIVE | STORED },
	{ "release", lg_parse_release, LIVE },
	{ "cancel-enrollment", lg_parse_cancel, LIVE | NARROWS },
	{ "revoke-token", lg_parse_revoke_token, LIVE | NARROWS },
	{ "suspend", suspend, LIVE | STORED | NARROWS },
	{ "resume", resume, LIVE },
	{ "flush", flush, LIVE | NARROWS },
	{ "add-port", add_port, LIVE | STORED | PORTS },
	{ "remove-port", remove_port, LIVE | PORTS },
	{ "claim", lg_parse_claim, LIVE },
	{ "enable", enable, LIVE | STORED },
	{ "disable", disable, LIVE },
	{ "set", set, LIVE | STORED },
	{ "restart-timer", restart_timer, LIVE },
	{ "clear-log", clear_log, LIVE },
	{ "destroy", destroy, LIVE },
	{ "force", force, LIVE | STORED | NARROWS },
	{ "unsaved", unsaved, LIVE | NARROWS },
	{ "if-revision", if_revision, LIVE | STORED | NARROWS | PORTS | PREFACE },
	{ "report", ask_for_report, LIVE | NARROWS | PREFACE },
	{ "look-up", lg_parse_look_up, LIVE | NARROWS },

	{ "annotate", lg_parse_annotate, LIVE | STORED },
	{ "if-annotation", lg_parse_if_annotation, LIVE | NARROWS | PORTS | PREFACE },
	{ "remark", lg_parse_remark, LIVE | STORED | NARROWS | PORTS | PREFACE },

	{ "set-chap", lg_parse_set_chap, LIVE | STORED },
	{ "clear-chap", lg_parse_clear_chap, LIVE },
	{ "restrict", lg_parse_restrict, LIVE | STORED },
	{ "admit", lg_parse_admit, LIVE | STORED },
	{ "logout", lg_parse_logout, LIVE | NARROWS },

	{ "protect", lg_parse_protect, LIVE | STORED },
	{ "unprotect", lg_parse_unprotect, LIVE },
	{ "set-method", lg_parse_set_method, LIVE | STORED },
	{ "set-tag", lg_parse_set_tag, LIVE | STORED | NARROWS },
	{ "set-wrapped-only", lg_parse_set_wrapped_only, LIVE | STORED },
	{ "set-master-key", lg_parse_set_master_key, LIVE | STORED },
	{ "first-master-key", lg_parse_first_master_key, LIVE },
	{ "set-working-key", lg_parse_set_working_key, LIVE | STORED },
	{ "invalidate-key", lg_parse_invalidate_key, LIVE | NARROWS },

	{ "hold", lg_parse_hold, LIVE },
	{ "restore", lg_parse_restore, LIVE },
	{ "loaded", lg_parse_loaded, STORED },
	{ "stand-by", lg_parse_stand_by, STORED },
	{ "name", lg_parse_name, STORED },
	{ "revision", lg_parse_revision, STORED },
	{ "clock", lg_parse_clock, STORED },
	{ "generation", lg_parse_generation, STORED },
	{ "unit", lg_parse_unit, STORED },
	{ "target", lg_parse_target, STORED },
	{ "member", lg_parse_member, STORED },
	{ "at", lg_parse_at, STORED },
	{ "token", lg_parse_token, STORED },
	{ "enrolled", lg_parse_enrolled, STORED },
	{ "wrote", lg_parse_wrote, STORED },
	{ "taken", lg_parse_taken, STORED },
	{ "grace", lg_parse_grace, STORED },
	{ "events", lg_parse_events, STORED },
	{ "record", lg_parse_record, STORED },
	{ "seeds", lg_parse_seeds, STORED },
};

static enum lg_refusal parse_statement(struct lg_parser *parser)
{
	const char *keyword = lg_next_word(parser);
	enum lg_refusal refusal;

	for (size_t i = 0; i < ARRAY_SIZE(statements); i++) {
		if (strcmp(keyword, statements[i].keyword))
			continue;
		if (!(statements[i].flags & (parser->change.restore ? STORED : LIVE)))
			break;
		parser->widens |= !(statements[i].flags & NARROWS);
		parser->order.target = NULL;
		refusal = statements[i].flags & PORTS || parser->change.restore ?
			  LG_OK : lg_change_scan(&parser->change);
		refusal = refusal ?: statements[i].parse(parser);
		parser->has_begun |= !(statements[i].flags & PREFACE);
		parser->count++;
		return !refusal && lg_has_word(parser) && lg_next_word(parser) ? LG_E_SYNTAX :
										 refusal;
	}
	return LG_E_SYNTAX;
}

static struct lg_outcome parse_text(struct lg_parser *parser, char *text)
{
	struct lg_outcome outcome = {};
	char *line;

	while ((line = strsep(&text, "\n"))) {
		outcome.line++;
		*strchrnul(line, '#') = '\0';
		while ((parser->rest = strsep(&line, ";"))) {
			parser->word = 0;
			if (lg_has_word(parser))
				outcome.refusal = parse_statement(parser);
			outcome.word = parser->word;
			if (outcome.refusal)
				return outcome;
		}
		cond_resched();
	}
	return (struct lg_outcome){};
}

/* Rules about the text as a whole. */
static enum lg_refusal check_text(const struct lg_parser *parser)
{
	const struct lg_change *change = &parser->change;
	const struct lg_settings *next = &change->next->settings;

	if (!parser->count)
		return LG_E_SYNTAX;
	if (parser->is_unsaved && parser->widens)
		return LG_E_WIDENS;
	if (next->destroyed && (next->enabled || change->next->ports->count))
		return LG_E_DESTROYED;
	/* Only the helper starts and ends a standby, since it must move the files too. */
	if ((next->standby || change->old->settings.standby) && !lg_change_is_loaded(change) &&
	    !(next->destroyed && change->force))
		return LG_E_STANDBY;
	if (next->held)
		return lg_change_moves_ports(change) && parser->count == 1 &&
		       !change->next->ports->count ? LG_OK : LG_E_HELD;
	if (change->old->settings.held && !change->restore && !change->force)
		return LG_E_HELD;
	return LG_OK;
}

/* One text on its way through lg_transact(). */
struct run {
	struct lg_transaction transaction;
	const struct lg_buf *text;
	bool dry_run;
	struct lg_report *report;
	struct lg_outcome outcome;
	struct lg_parser parser;
};

static enum lg_refusal conclude(struct run *run)
{
	struct lg_parser *parser = &run->parser;
	struct lg_report *report = parser->report;
	enum lg_refusal refusal;

	refusal = check_text(parser) ?: lg_finish_annotation(parser) ?:
		  lg_change_prepare(&parser->change);
	run->transaction.result.differs =
		!refusal && parser->change.next->revision != parser->change.old->revision;
	if (report && (!refusal || refusal == LG_E_MOVED)) {
		lg_list_effects(&parser->change, &report->effects);
		lg_list_keys(&parser->change, &report->keys);
		lg_list_lost_secrets(&parser->change, &report->keys);
		if (parser->edits)
			lg_list_edits(&parser->change, parser->edits);
		if (parser->edits && lg_change_moves_ports(&parser->change))
			lg_list_exports_of(parser->change.targets, &report->exports);
		if (report->effects.failed || report->keys.failed || report->edits.failed ||
		    report->exports.failed || report->aces.failed)
			return LG_E_NO_MEMORY;
	}
	if (refusal || run->dry_run)
		return refusal;
	run->transaction.is_unsaved = parser->is_unsaved;
	return lg_change_commit(&parser->change, &run->transaction);
}

/* Parsing cuts the text up, so each attempt has a copy. */
static enum lg_refusal attempt(void *data)
{
	struct run *run = data;
	struct lg_parser *parser = &run->parser;
	struct lg_buf copy = {};
	enum lg_refusal refusal;

	memset(parser, 0, sizeof(*parser));
	parser->report = run->report;
	if (run->report)
		lg_report_free(run->report);
	lg_buf_add(&copy, run->text->data, run->text->length);

	run->outcome = (struct lg_outcome){ LG_E_NO_MEMORY };
	if (!lg_change_begin(&parser->change, run->transaction.coordinator) && !copy.failed)
		run->outcome = parse_text(parser, copy.data);
	refusal = run->outcome.refusal ?: conclude(run);
	lg_change_end(&parser->change);
	lg_buf_free(&parser->annotation);
	lg_buf_free(&copy);
	return refusal;
}

/**
 * lg_run() - apply all statements in @text, or none
 * @coordinator: to what
 * @text:	the statements
 * @dry_run:	stop short of applying them
 * @report:	if not NULL, gets what they do
 *
 * Context: As for lg_transact().
 * Return: how they have fared.
 */
struct lg_outcome lg_run(struct lg_coordinator *coordinator, const struct lg_buf *text,
			 bool dry_run, struct lg_report *report)
{
	struct lg_outcome outcome;
	enum lg_refusal refusal;
	struct run *run;

	if (!text->length || memchr(text->data, '\0', text->length))
		return (struct lg_outcome){ LG_E_SYNTAX };
	run = kzalloc(sizeof(*run), GFP_KERNEL);
	if (!run)
		return (struct lg_outcome){ LG_E_NO_MEMORY };
	run->transaction.coordinator = coordinator;
	run->transaction.drain.rows = report ? &report->draining : NULL;
	run->text = text;
	run->dry_run = dry_run;
	run->report = report;

	refusal = lg_transact(&run->transaction, attempt, run);
	outcome = run->outcome;
	outcome.refusal = refusal;
	outcome.result = run->transaction.result;
	kfree_sensitive(run);
	return outcome;
}
