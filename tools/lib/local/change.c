// SPDX-License-Identifier: GPL-2.0
/* Applying a local change: say whom it cuts off, ask, commit, and explain a refusal. */
#include <errno.h>
#include <string.h>

#include "lib/configfs.h"
#include "lib/json_text.h"
#include "lib/local/tell.h"
#include "lib/model/listings.h"
#include "lib/model/remedies.h"
#include "lib/model/units.h"
#include "lib/model/warnings.h"

static bool has_lost(const struct outcome *outcome)
{
	return !strcmp(outcome->reason, "other-revision");
}

/* The word that the module blames, if it may be shown. */
static char *blamed_word(const struct change *change, const struct outcome *outcome)
{
	const char *word = change->text.data;
	unsigned int last;

	for (unsigned int i = 1; word && i < outcome->line; i++)
		word = strchr(word, '\n') ? strchr(word, '\n') + 1 : NULL;
	if (!word || !outcome->word || strstr(outcome->reason, "token") ||
	    !strcmp(outcome->reason, "has-master-key") || !strcmp(outcome->reason, "syntax") ||
	    !strcmp(outcome->reason, "disabled") || has_lost(outcome))
		return format("%s", change->request.target);
	/* After its host, that statement has secrets. */
	last = strncmp(word, "set-chap ", strlen("set-chap ")) ? outcome->word : 2;
	for (unsigned int i = 1; i < last && word[strcspn(word, " \n")] == ' '; i++)
		word += strcspn(word, " ") + 1;
	if (!strncmp(word, "accessid.", strlen("accessid.")))
		return format("that AccessID");
	return format("%.*s", (int)strcspn(word, " \n"), word);
}

static enum status give_up(const struct change *change, const struct outcome *outcome)
{
	AUTO_FREE char *word = blamed_word(change, outcome);

	return fail(status_for(outcome->reason, outcome->error), remedy_for(outcome->reason),
		    "%s: %s%s", word, outcome->message,
		    outcome->applied || outcome->may_be_saved ? "" : "; nothing was changed");
}

void change_free(struct change *change)
{
	if (change->stream)
		bytes_close(change->stream);
	bytes_wipe(&change->text);
	json_object_put(change->before);
}

static void add_remark(struct change *change, const char *name, const char *text)
{
	AUTO_FREE char *word = text && *text && strlen(text) <= LG_MAX_REMARK ? text_escape(text) :
										NULL;

	if (word)
		fprintf(change->stream, "remark %s %s\n", name, word);
}

/* The module adds the user's number, and the one that they have logged in with. */
static enum status add_remarks(struct change *change)
{
	const char *reason = change->request.reason;

	if (reason && (!*reason || strlen(reason) > LG_MAX_REMARK || find_bad_utf8(reason)))
		return fail(STATUS_USAGE, NULL, "a reason is from 1 to %d bytes of UTF-8",
			    LG_MAX_REMARK);
	if (reason)
		TRY(require_names(change->request.target));
	if (!configfs_has(change->request.target, "annotation"))
		return STATUS_OK;
	add_remark(change, "reason", reason);
	add_remark(change, "user", getenv("SUDO_USER") ?: getenv("DOAS_USER"));
	add_remark(change, "program", getenv("LUNGUARD_PROGRAM"));
	return STATUS_OK;
}

enum status change_begin(struct change *change, struct request request)
{
	TRY(configfs_require(request.target));
	*change = (struct change){ .request = request, .before = must(json_object_new_object()) };
	TRY(describe_faults(request.target, change->before));
	change->stream = bytes_open(&change->text);
	change->reports = request.json;
	if (request.if_revision) {
		uint64_t revision;

		TRY(parse_revision(&request, &revision));
		TRY(require_present_module(request.target));
		fprintf(change->stream, "if-revision %" PRIu64 "\n", revision);
	}
	/* An older module, until the reboot after an upgrade, may not know it. */
	if (change->reports || configfs_has(request.target, "result"))
		fputs("report\n", change->stream);
	return add_remarks(change);
}

/* Have change_apply() set @has_lost if the policy has left @revision. Call before any statement. */
void change_depend_on(struct change *change, uint64_t revision)
{
	if (!configfs_has(change->request.target, "revision"))
		return;
	fprintf(change->stream, "if-revision %" PRIu64 "\n", revision);
	change->is_conditional = !change->request.if_revision;
}

void change_rely_on(struct change *change, uint64_t revision, bool only_names)
{
	fprintf(change->stream, "%s %" PRIu64 "\n", only_names ? "if-annotation" : "if-revision",
		revision);
	change->is_conditional = !change->request.if_revision;
	change->starts_over = true;
}

enum status change_add_ports(struct change *change, const char *const *ports, const char *keyword)
{
	char port[LG_PORT_SIZE];

	for_each_word(text, ports) {
		TRY(parse_port(port, text));
		fprintf(change->stream, "%s %s\n", keyword, port);
	}
	return STATUS_OK;
}

enum status change_spell_unit(const struct change *change, const char *unit, char **word)
{
	AUTO_JSON json_object *units = NULL;
	struct source source;

	TRY(bare_source(change->request.target, false, &source));
	/* Only a % can be read in two ways. */
	if (strchr(unit, '%'))
		TRY(list_rows(&source, "units", &units));
	else
		units = must(json_object_new_array());
	*word = unit_word(unit, units);
	return STATUS_OK;
}

enum status change_add_unit(struct change *change, const char *unit)
{
	AUTO_FREE char *word = NULL;

	TRY(change_spell_unit(change, unit, &word));
	fputs(word, change->stream);
	return STATUS_OK;
}

/* Find what would become of it. Fails if the user says no. */
static enum status check(struct change *change, struct account *account)
{
	const struct request *request = &change->request;
	bool cuts_off = false;

	TRY(configfs_transact(request->target, &change->text, true, account, &change->outcome));
	TRY(tell_effects(change, &account->effects, &cuts_off));
	if (change->outcome.error)
		return STATUS_OK;
	if (change->lists_edits && !request->json)
		tell_edits(&account->edits);
	if (!change->moves_secret)
		cuts_off |= tell_keys(&account->keys);
	if (change->tells_displaced)
		tell_displaced(change, account);
	if (change->added_ports)
		TRY(tell_newcomers(change, &cuts_off));
	if (change->prunes)
		cuts_off |= tell_pruned(change, &account->edits);
	if (!(cuts_off || change->needs_consent) || change->has_consent || request->dry_run)
		return STATUS_OK;
	TRY(require_consent(request));
	change->has_consent = true;
	return STATUS_OK;
}

static enum status commit(struct change *change, struct account *account)
{
	const struct request *request = &change->request;
	AUTO_JSON json_object *draining = NULL;
	uint64_t is_durable = false;

	TRY(configfs_commit(request->target, &change->text, account, &change->outcome));
	draining = copy_rows(&account->draining, "draining");
	if (!change->outcome.applied)
		return STATUS_OK;
	if (change->outcome.interrupted)
		say("interrupted; the change was made");
	if (request->unsaved)
		TRY(configfs_number(request->target, "durable", &is_durable));
	if (is_durable)
		say("warning: the change is in force but unsaved; a reboot undoes it until lunguardd has caught up");
	warn_of_draining(draining);
	return STATUS_OK;
}

static enum status warn_afterwards(const struct change *change)
{
	AUTO_JSON json_object *after = must(json_object_new_object());

	TRY(describe_faults(change->request.target, after));
	if (json_object_array_length(field_rows(after, "units")))
		TRY(local_source(change->request.target, false, &(struct source){}));
	warn_of_coordinator(after, change->before, change->text.data);
	return STATUS_OK;
}

/*
 * Succeeds once the change is applied and has drained, or would be but for a dry run; or see
 * change_depend_on().
 */
enum status change_apply(struct change *change)
{
	AUTO_JSON json_object *stranded = must(json_object_new_array());
	const struct request *request = &change->request;
	const struct outcome *outcome = &change->outcome;
	AUTO_ACCOUNT struct account account = {};

	fputs(request->force ? "force\n" : "", change->stream);
	fputs(request->unsaved ? "unsaved\n" : "", change->stream);
	bytes_close(change->stream);
	change->stream = NULL;

	TRY(check(change, &account));
	if (!outcome->error && !request->dry_run)
		TRY(commit(change, &account));
	if (outcome->applied)
		TRY(tell_stranded(change, &account, stranded));
	if (!outcome->error && change->warns && !request->dry_run)
		TRY(tell_limits(change, &account.edits));
	if (request->json && (!outcome->error || outcome->applied || outcome->may_be_saved))
		tell_result(request, outcome, &account, change->reports, stranded);
	if (!outcome->error)
		return change->warns ? warn_afterwards(change) : STATUS_OK;
	change->has_lost = change->is_conditional && has_lost(outcome) && !outcome->interrupted;
	if (!change->has_lost)
		return give_up(change, outcome);
	return change->starts_over ? STATUS_OVERTAKEN : STATUS_OK;
}
