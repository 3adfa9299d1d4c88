// SPDX-License-Identifier: GPL-2.0
/* Applying a local change: say whom it cuts off, ask, commit, and explain a refusal. */
#include <errno.h>
#include <string.h>

#include "lib/configfs.h"
#include "lunguard/local/tell.h"
#include "lunguard/model/listings.h"
#include "lunguard/model/remedies.h"
#include "lunguard/model/units.h"
#include "lunguard/options/cbcs.h"
#include "lunguard/options/options.h"
#include "lunguard/report/show.h"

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
		return format("%s", change->call->target);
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

void change_begin(struct change *change, const struct invocation *call)
{
	uint64_t revision;

	configfs_require(call->target);
	*change = (struct change){ .call = call, .before = describe_faults(call->target) };
	change->stream = bytes_open(&change->text);
	change->reports = option(call, OPT_JSON);
	if (parse_revision(call, &revision)) {
		require_present_module(call->target);
		fprintf(change->stream, "if-revision %" PRIu64 "\n", revision);
	}
	/* An older module, until the reboot after an upgrade, may not know it. */
	if (change->reports || configfs_has(call->target, "result"))
		fputs("report\n", change->stream);
}

/* Have change_apply() return false if the policy has left @revision. Call before any statement. */
void change_depend_on(struct change *change, uint64_t revision)
{
	if (!configfs_has(change->call->target, "revision"))
		return;
	fprintf(change->stream, "if-revision %" PRIu64 "\n", revision);
	change->is_conditional = !option(change->call, OPT_IF_REVISION);
}

static void add_switch(struct change *change, const char *name, enum option_id on,
		       enum option_id off)
{
	if (!option(change->call, on) && !option(change->call, off))
		return;
	require_one_of(change->call, OPTION_BIT(on) | OPTION_BIT(off));
	fprintf(change->stream, "set %s %d\n", name, option(change->call, on) != NULL);
}

static void add_wire_format(struct change *change, const char *name)
{
	static const char *const names[] = LG_WIRE_FORMAT_NAMES;

	if (strcmp(name, names[LG_FORMAT_SPC4]) != 0 && strcmp(name, names[LG_FORMAT_R7]) != 0)
		fail(STATUS_USAGE, "the formats are spc4 and 99-245r7",
		     "there is no wire format '%s'", name);
	fprintf(change->stream, "set wire_format %s\n", name);
}

void change_add_switches(struct change *change)
{
	if (option(change->call, OPT_WIRE_FORMAT))
		add_wire_format(change, option(change->call, OPT_WIRE_FORMAT));
	add_switch(change, "durable", OPT_DURABLE, OPT_VOLATILE);
	add_switch(change, "inband", OPT_INBAND, OPT_NO_INBAND);
	add_switch(change, "allow_override", OPT_ALLOW_OVERRIDE, OPT_NO_ALLOW_OVERRIDE);
	add_switch(change, "monitor", OPT_MONITOR, OPT_NO_MONITOR);
}

void change_add_ports(struct change *change, enum option_id id, const char *keyword)
{
	char port[LG_PORT_SIZE];

	for_each_value(text, change->call, id) {
		parse_port(port, text);
		fprintf(change->stream, "%s %s\n", keyword, port);
	}
}

void change_add_unit(struct change *change, const char *unit)
{
	const struct source source = bare_source(change->call);
	/* Only a % can be read in two ways. */
	AUTO_JSON json_object *units = strchr(unit, '%') ? list_rows(&source, "units") :
							   must(json_object_new_array());
	AUTO_FREE char *word = unit_word(unit, units);

	fputs(word, change->stream);
}

static const char *unfinished;

static void remove_unfinished(void)
{
	if (unfinished)
		configfs_rmdir(unfinished);
}

/* Make a coordinator that is removed again if we exit before its first change is applied. */
void create_directory(const char *name)
{
	int error;

	if (!lg_is_name(name))
		fail(STATUS_USAGE,
		     "use up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit",
		     "'%s' can't be a coordinator's name", name);
	configfs_require_module();
	error = configfs_mkdir(name);
	if (error)
		fail(status_of_errno(error),
		     error == EEXIST ?
			     "choose another name, or change that one with 'lunguard set'" :
			     "run it as root",
		     "can't create '%s': %s", name,
		     error == EEXIST ? "it exists" : strerror(error));
	unfinished = name;
	atexit(remove_unfinished);
}

/* Return: what would become of it. Exits if the user says no. */
static struct outcome check(struct change *change, struct account *account)
{
	const struct invocation *call = change->call;
	struct outcome outcome = configfs_transact(call->target, &change->text, true, account);
	bool cuts_off = tell_effects(change, &account->effects, outcome.error);

	if (outcome.error)
		return outcome;
	if (change->lists_edits && !option(call, OPT_JSON))
		tell_edits(&account->edits);
	cuts_off |= tell_keys(&account->keys);
	if (option(call, OPT_ADD_PORT) && configfs_reads(call->target, "status", "enabled"))
		cuts_off |= tell_newcomers(change);
	if (change->prunes)
		cuts_off |= tell_pruned(change, &account->edits);
	if (!(cuts_off || change->needs_consent) || change->has_consent ||
	    option(call, OPT_DRY_RUN))
		return outcome;
	if (!confirm(call))
		fail(STATUS_CONFLICT, NULL, "nothing was changed");
	change->has_consent = true;
	return outcome;
}

static struct outcome commit(struct change *change, struct account *account)
{
	const struct invocation *call = change->call;
	struct outcome outcome = configfs_commit(call->target, &change->text, account);
	AUTO_JSON json_object *draining = copy_rows(&account->draining, "draining");

	if (outcome.applied || outcome.may_be_saved)
		keep_new_key();
	if (!outcome.applied)
		return outcome;
	unfinished = NULL;
	if (outcome.interrupted)
		say("interrupted; the change was made");
	if (option(call, OPT_UNSAVED) && configfs_reads(call->target, "durable", "1"))
		say("warning: the change is in force but unsaved; a reboot undoes it until lunguardd has caught up");
	warn_of_draining(draining);
	return outcome;
}

static void warn_afterwards(const struct change *change)
{
	AUTO_JSON json_object *after = describe_faults(change->call->target);

	if (json_object_array_length(field_rows(after, "units")))
		local_source(change->call);
	warn_of_coordinator(after, change->before, change->text.data);
}

/*
 * Return: true once the change is applied and has drained, or would be but for --dry-run; or see
 * change_depend_on(). Otherwise it exits.
 */
bool change_apply(struct change *change)
{
	const struct invocation *call = change->call;
	AUTO_ACCOUNT struct account account = {};
	AUTO_JSON json_object *stranded = NULL;
	struct outcome outcome;

	fputs(option(call, OPT_FORCE) ? "force\n" : "", change->stream);
	fputs(option(call, OPT_UNSAVED) ? "unsaved\n" : "", change->stream);
	bytes_close(change->stream);

	outcome = check(change, &account);
	if (!outcome.error && !option(call, OPT_DRY_RUN))
		outcome = commit(change, &account);
	if (outcome.applied)
		stranded = tell_stranded(change, &account);
	if (option(call, OPT_JSON) && (!outcome.error || outcome.applied || outcome.may_be_saved))
		tell_result(call, &outcome, &account, change->reports, stranded);
	if (outcome.error &&
	    !(change->is_conditional && has_lost(&outcome) && !outcome.interrupted))
		give_up(change, &outcome);
	if (!outcome.error && change->warns)
		warn_afterwards(change);
	bytes_wipe(&change->text);
	json_object_put(change->before);
	return !outcome.error;
}
