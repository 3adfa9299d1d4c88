// SPDX-License-Identifier: GPL-2.0
/* Applying a local change: say whom it cuts off, ask, commit, and explain a refusal. */
#include <errno.h>
#include <string.h>

#include "lib/configfs.h"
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

	for (unsigned int i = 1; word && i < outcome->line; i++)
		word = strchr(word, '\n') ? strchr(word, '\n') + 1 : NULL;
	if (!word || !outcome->word || strstr(outcome->reason, "token") ||
	    !strcmp(outcome->reason, "has-master-key") || !strcmp(outcome->reason, "syntax") ||
	    !strcmp(outcome->reason, "disabled") || has_lost(outcome))
		return format("%s", change->request.target);
	for (unsigned int i = 1; i < outcome->word && word[strcspn(word, " \n")] == ' '; i++)
		word += strcspn(word, " ") + 1;
	if (!strncmp(word, "accessid.", strlen("accessid.")))
		return format("that AccessID");
	return format("%.*s", (int)strcspn(word, " \n"), word);
}

static void give_up(const struct change *change, const struct outcome *outcome)
{
	fail(status_for(outcome->reason, outcome->error), remedy_for(outcome->reason), "%s: %s%s",
	     blamed_word(change, outcome), outcome->message,
	     outcome->applied || outcome->may_be_saved ? "" : "; nothing was changed");
}

void change_begin(struct change *change, struct request request)
{
	configfs_require(request.target);
	*change = (struct change){ .request = request, .before = describe_faults(request.target) };
	change->stream = bytes_open(&change->text);
	change->reports = request.json;
	if (request.if_revision) {
		uint64_t revision = parse_revision(&request);

		require_present_module(request.target);
		fprintf(change->stream, "if-revision %" PRIu64 "\n", revision);
	}
	/* An older module, until the reboot after an upgrade, may not know it. */
	if (change->reports || configfs_has(request.target, "result"))
		fputs("report\n", change->stream);
}

/* Have change_apply() return false if the policy has left @revision. Call before any statement. */
void change_depend_on(struct change *change, uint64_t revision)
{
	if (!configfs_has(change->request.target, "revision"))
		return;
	fprintf(change->stream, "if-revision %" PRIu64 "\n", revision);
	change->is_conditional = !change->request.if_revision;
}

void change_add_ports(struct change *change, const char *const *ports, const char *keyword)
{
	char port[LG_PORT_SIZE];

	for_each_word(text, ports)
	{
		parse_port(port, text);
		fprintf(change->stream, "%s %s\n", keyword, port);
	}
}

void change_add_unit(struct change *change, const char *unit)
{
	const struct source source = bare_source(change->request.target, false);
	/* Only a % can be read in two ways. */
	AUTO_JSON json_object *units = strchr(unit, '%') ? list_rows(&source, "units") :
							   must(json_object_new_array());
	AUTO_FREE char *word = unit_word(unit, units);

	fputs(word, change->stream);
}

/* Return: what would become of it. Exits if the user says no. */
static struct outcome check(struct change *change, struct account *account)
{
	const struct request *request = &change->request;
	struct outcome outcome = configfs_transact(request->target, &change->text, true, account);
	bool cuts_off = tell_effects(change, &account->effects, outcome.error);

	if (outcome.error)
		return outcome;
	if (change->lists_edits && !request->json)
		tell_edits(&account->edits);
	cuts_off |= tell_keys(&account->keys);
	if (change->added_ports && configfs_reads(request->target, "status", "enabled"))
		cuts_off |= tell_newcomers(change);
	if (change->prunes)
		cuts_off |= tell_pruned(change, &account->edits);
	if (!(cuts_off || change->needs_consent) || change->has_consent || request->dry_run)
		return outcome;
	require_consent(request);
	change->has_consent = true;
	return outcome;
}

static struct outcome commit(struct change *change, struct account *account)
{
	const struct request *request = &change->request;
	struct outcome outcome = configfs_commit(request->target, &change->text, account);
	AUTO_JSON json_object *draining = copy_rows(&account->draining, "draining");

	if (change->committed)
		change->committed(&outcome);
	if (!outcome.applied)
		return outcome;
	if (outcome.interrupted)
		say("interrupted; the change was made");
	if (request->unsaved && configfs_reads(request->target, "durable", "1"))
		say("warning: the change is in force but unsaved; a reboot undoes it until lunguardd has caught up");
	warn_of_draining(draining);
	return outcome;
}

static void warn_afterwards(const struct change *change)
{
	AUTO_JSON json_object *after = describe_faults(change->request.target);

	if (json_object_array_length(field_rows(after, "units")))
		local_source(change->request.target, false);
	warn_of_coordinator(after, change->before, change->text.data);
}

/*
 * Return: true once the change is applied and has drained, or would be but for --dry-run; or see
 * change_depend_on(). Otherwise it exits.
 */
bool change_apply(struct change *change)
{
	const struct request *request = &change->request;
	AUTO_ACCOUNT struct account account = {};
	AUTO_JSON json_object *stranded = NULL;
	struct outcome outcome;

	fputs(request->force ? "force\n" : "", change->stream);
	fputs(request->unsaved ? "unsaved\n" : "", change->stream);
	bytes_close(change->stream);

	outcome = check(change, &account);
	if (!outcome.error && !request->dry_run)
		outcome = commit(change, &account);
	if (outcome.applied)
		stranded = tell_stranded(change, &account);
	if (request->json && (!outcome.error || outcome.applied || outcome.may_be_saved))
		tell_result(request, &outcome, &account, change->reports, stranded);
	if (outcome.error &&
	    !(change->is_conditional && has_lost(&outcome) && !outcome.interrupted))
		give_up(change, &outcome);
	if (!outcome.error && change->warns)
		warn_afterwards(change);
	bytes_wipe(&change->text);
	json_object_put(change->before);
	return !outcome.error;
}
