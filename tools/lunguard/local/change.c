// SPDX-License-Identifier: GPL-2.0
/* Applying a local change: say whom it cuts off, ask, commit, and explain a refusal. */
#include <errno.h>
#include <string.h>

#include "lib/configfs.h"
#include "lunguard/local/local.h"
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

/* Parse a listing, and leave its text whole. */
static json_object *copy_rows(const struct bytes *text, const char *name)
{
	AUTO_WIPE struct bytes copy = {};
	FILE *stream = bytes_open(&copy);

	if (text->size)
		fwrite(text->data, 1, text->size, stream);
	bytes_close(stream);
	return rows_of(&copy, name, false);
}

/* Return: whether a host that is logged in is among them. */
static bool tell_effects(const struct change *change, struct bytes *text, bool leaving)
{
	json_object *rows = copy_rows(text, "effects"), *row;
	bool logged_in = false;

	if (json_object_array_length(rows))
		local_source(change->call);
	for_each_row(row, rows) {
		const char *who = field(row, "initiator"), *lun = field(row, "lun");
		const char *effect = field(row, "effect"), *disk = disk_of(row);

		logged_in |= json_object_object_get(row, "port") != NULL;
		if (!strcmp(effect, "lost"))
			say("%s is logged in, and loses %s at LUN %s", who, disk, lun);
		else if (!strcmp(effect, "ro"))
			say("%s is logged in, and can no longer write to %s at LUN %s", who, disk,
			    lun);
		else if (!strcmp(effect, "pending"))
			say("%s is logged in, and must enroll again for %s at LUN %s", who, disk,
			    lun);
		else if (!strcmp(effect, "protected"))
			say("%s is logged in, and will need a new credential for %s at LUN %s", who,
			    disk, lun);
		else if (leaving)
			say("%s has written through LUN %s, and its next write would land on %s",
			    who, lun, disk);
		else
			say("%s has written to another disk through LUN %s, which stays closed to it; once that is unmounted, run 'lunguard release %s --host %s'",
			    who, lun, change->call->target, who);
	}
	json_object_put(rows);
	return logged_in;
}

/* Return: whether one is lost. */
static bool tell_keys(const struct bytes *text)
{
	AUTO_JSON json_object *rows = copy_rows(text, "keys");
	bool loses = false;
	json_object *row;

	for_each_row(row, rows) {
		const char *owner = field_is(row, "naa", "-") ? "the coordinator" : disk_of(row);

		loses |= !field_is(row, "fate", "kept");
		if (field_is(row, "key", "management-key"))
			say("the management key is forgotten");
		else if (field_is(row, "fate", "kept"))
			say("%s keeps the CbCS keys and the tag that it has now", owner);
		else if (field_is(row, "fate", "volatile"))
			say("the CbCS keys of %s leave the disk, and a reboot loses them for good",
			    owner);
		else
			say("the CbCS keys that %s has now are lost for good", owner);
	}
	return loses;
}

/* The module knows nothing of hosts at a port until it guards that port. */
static bool tell_newcomers(const struct change *change)
{
	const struct source source = local_source(change->call);
	json_object *sessions = list_rows(&source, "sessions"), *row;
	char port[LG_PORT_SIZE];
	bool found = false;

	for_each_value(text, change->call, OPT_ADD_PORT) {
		lg_port_parse(port, text);
		for_each_row(row, sessions) {
			if (!lg_port_covers(port, field(row, "port")))
				continue;
			say("%s is logged in at %s, and keeps only what it is granted",
			    field(row, "initiator"), field(row, "port"));
			found = true;
		}
	}
	json_object_put(sessions);
	return found;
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

static void print_json(const struct invocation *call, const struct outcome *outcome,
		       const struct account *account, bool has_edits)
{
	AUTO_JSON json_object *report = must(json_object_new_object());

	row_set(report, "coordinator", call->target);
	row_set_flag(report, "applied", outcome->applied);
	if (outcome->may_be_saved)
		row_set(report, "saved", NULL);
	else
		row_set_flag(report, "saved", outcome->saved);
	row_set_flag(report, "drained", outcome->drained);
	row_set_number(report, "revision", outcome->revision);
	json_object_object_add(report, "draining", copy_rows(&account->draining, "draining"));
	if (has_edits)
		json_object_object_add(report, "edits", copy_rows(&account->edits, "edits"));
	json_object_object_add(report, "keys", copy_rows(&account->keys, "keys"));
	json_object_object_add(report, "effects", copy_rows(&account->effects, "effects"));
	print_report("change", report);
}

/* For a command that has found nothing to change. */
void change_tell_nothing(const struct invocation *call, uint64_t revision)
{
	bool is_real = !option(call, OPT_DRY_RUN);
	const struct outcome outcome = {
		.applied = is_real,
		.drained = is_real,
		.revision = revision,
		.saved = is_real && option(call, OPT_JSON) &&
			 configfs_reads(call->target, "durable", "1") &&
			 configfs_reads(call->target, "unsaved", "0"),
	};

	if (option(call, OPT_JSON))
		print_json(call, &outcome, &(struct account){}, true);
	else
		puts("Nothing changes.");
}

/* Return: whether there are any. */
static bool tell_pruned(const struct change *change, const struct bytes *text)
{
	AUTO_JSON json_object *rows = copy_rows(text, "edits");
	json_object *row;

	for_each_row(row, rows)
		if (!option(change->call, OPT_JSON))
			printf("%s %s %s\n", field(row, "host"), field(row, "lun"),
			       field(row, "naa"));
	fflush(stdout);
	return json_object_array_length(rows);
}

/* The listing has a row for each port of the disk. */
static void tell_edits(const struct change *change, const struct bytes *text)
{
	AUTO_JSON json_object *rows = copy_rows(text, "edits");
	AUTO_JSON json_object *printed = must(json_object_new_object());
	json_object *row;

	for_each_row(row, rows) {
		char sign = field_is(row, "action", "revoked") ? '-' : '+';
		AUTO_FREE char *line = field_is(row, "naa", "-") ?
					       format("%c %s all", sign, field(row, "host")) :
					       format("%c %s %s=%s%s", sign, field(row, "host"),
						      field(row, "lun"), disk_of(row),
						      field_is(row, "access", "ro") ? ":ro" : "");

		if (!field_is(row, "action", "kept") && !set_has(printed, line))
			puts(line);
		set_add(printed, line);
	}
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
		tell_edits(change, &account->edits);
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
	struct outcome outcome;

	fputs(option(call, OPT_FORCE) ? "force\n" : "", change->stream);
	fputs(option(call, OPT_UNSAVED) ? "unsaved\n" : "", change->stream);
	bytes_close(change->stream);

	outcome = check(change, &account);
	if (!outcome.error && !option(call, OPT_DRY_RUN))
		outcome = commit(change, &account);
	if (option(call, OPT_JSON) && (!outcome.error || outcome.applied || outcome.may_be_saved))
		print_json(call, &outcome, &account, change->reports);
	if (outcome.error &&
	    !(change->is_conditional && has_lost(&outcome) && !outcome.interrupted))
		give_up(change, &outcome);
	if (!outcome.error && change->warns)
		warn_afterwards(change);
	bytes_wipe(&change->text);
	json_object_put(change->before);
	return !outcome.error;
}
