// SPDX-License-Identifier: GPL-2.0
/* The verbs that change a local coordinator. Each writes the statements of one change. */
#include <stdarg.h>
#include <string.h>

#include "lib/configfs.h"
#include "lib/local/naming.h"
#include "lib/model/limits.h"
#include "lib/model/listings.h"
#include "lib/model/remedies.h"
#include "lib/secret.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

static PRINTF(2) enum status apply(const struct invocation *call, const char *format, ...)
{
	AUTO_CHANGE struct change change = {};
	va_list args;

	TRY(change_begin(&change, request_of(call)));
	va_start(args, format);
	vfprintf(change.stream, format, args);
	va_end(args);
	fputc('\n', change.stream);
	return finish_change(&change);
}

/* Those that are logged in have been named before the change. */
static enum status warn_of_shut_out(const struct invocation *call)
{
	AUTO_JSON json_object *coordinator = must(json_object_new_object());
	bool has_others;
	json_object *row;

	TRY(describe_coordinator(call->target, false, coordinator));
	warn_of_limits(field_rows(coordinator, "limits"));
	has_others = field_is(coordinator, "inband", "true") ||
		     json_object_array_length(field_rows(coordinator, "tokens"));
	for_each_row(row, field_rows(coordinator, "hosts"))
		has_others |= !strncmp(field(row, "host"), FINGERPRINT_PREFIX,
				       strlen(FINGERPRINT_PREFIX));
	if (has_others && option(call, OPT_LOGINS) && field_is(coordinator, "logins", "granted"))
		say("warning: a host with no grant can't log in to enroll, use a token or manage, until 'lunguard admit'");
	return STATUS_OK;
}

enum status local_set(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};
	long start;

	TRY(change_begin(&change, request_of(call)));
	start = ftell(change.stream);
	TRY(add_switches(&change, call));
	TRY(change_add_ports(&change, call->options[OPT_REMOVE_PORT].values, "remove-port"));
	TRY(change_add_ports(&change, call->options[OPT_ADD_PORT].values, "add-port"));
	TRY(change_add_ports(&change, call->options[OPT_PORT].values, "add-port"));
	if (ftell(change.stream) == start)
		return fail(STATUS_USAGE, "try --help", "say what to set");
	change.added_ports = call->options[OPT_ADD_PORT].values;
	change.warns = true;
	TRY(finish_change(&change));
	if (change.outcome.applied && (option(call, OPT_REQUIRE_CHAP) || option(call, OPT_LOGINS)))
		TRY(warn_of_shut_out(call));
	return STATUS_OK;
}

enum status local_create(const struct invocation *call)
{
	if (!option(call, OPT_PORT))
		return fail(STATUS_USAGE, "for example --port iscsi/iqn.2026-01.org.example:store",
			    "a coordinator needs a port to guard");
	TRY(create_directory(call->target));
	return local_set(call);
}

enum status local_destroy(const struct invocation *call)
{
	TRY(apply(call, "destroy"));
	if (!option(call, OPT_DRY_RUN))
		TRY(coordinator_remove(call->target));
	return STATUS_OK;
}

enum status local_claim(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};

	TRY(change_begin(&change, request_of(call)));
	fputs("claim ", change.stream);
	TRY(change_add_unit(&change, call->unit));
	fputc('\n', change.stream);
	return finish_change(&change);
}

/* Or a host that joins a group would get what its other hosts have lost. @disks is NULL for all. */
static enum status withdraw_from_groups(struct change *change, json_object *disks)
{
	AUTO_NAMING struct naming naming = {};

	TRY(naming_open(&naming, change->request.target, NULL));
	naming_withdraw(&naming, disks, false, NULL);
	return names_write(&naming.after, "", NULL) ? naming_stage(&naming, change) : STATUS_OK;
}

/* The change names its disks, so that none is pruned that goes while we ask for consent. */
enum status local_prune(const struct invocation *call)
{
	static char all[] = "report\nprune\n";
	AUTO_JSON json_object *rows = NULL, *named = must(json_object_new_object());
	AUTO_ACCOUNT struct account account = {};
	struct outcome outcome;
	AUTO_CHANGE struct change change = {};
	json_object *row;

	TRY(change_begin(&change, request_of(call)));
	TRY(configfs_transact(call->target, &(struct bytes){ all, strlen(all) }, true, &account,
			      &outcome));
	if (outcome.error)
		return fail(status_for(outcome.reason, outcome.error), remedy_for(outcome.reason),
			    "%s: %s; nothing was changed", call->target, outcome.message);
	/* For an older module. A second one does no harm. */
	fputs(change.reports ? "" : "report\n", change.stream);
	rows = rows_of(&account.edits, "edits", false);
	for_each_row(row, rows) {
		if (!json_object_object_get_ex(named, field(row, "naa"), NULL))
			fprintf(change.stream, "prune %s\n", field(row, "naa"));
		json_object_object_add(named, field(row, "naa"), NULL);
	}
	TRY(withdraw_from_groups(&change, named));
	change.reports = true;
	change.prunes = true;
	return finish_change(&change);
}

enum status local_enable(const struct invocation *call)
{
	return apply(call, "enable");
}

enum status local_disable(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};

	TRY(change_begin(&change, request_of(call)));
	TRY(withdraw_from_groups(&change, NULL));
	fputs("disable\n", change.stream);
	return finish_change(&change);
}

enum status local_flush(const struct invocation *call)
{
	return apply(call, "flush");
}

enum status local_token_revoke(const struct invocation *call)
{
	struct source source;
	uint64_t token;

	TRY(local_source(call->target, false, &source));
	TRY(require_one_of(call, OPT(TOKEN_FILE) | OPT(TOKEN) | OPT(ALL)));
	if (option(call, OPT_ALL))
		return apply(call, "revoke-token all");
	TRY(choose_token(call, &source, &token));
	return apply(call, "revoke-token %016" PRIx64, be64toh(token));
}

enum status local_log_clear(const struct invocation *call)
{
	enum lg_log_portion portion;

	TRY(require_clearable_portion(call, &portion));
	return apply(call, "clear-log %s", option(call, OPT_PORTION));
}

enum status local_key_set(const struct invocation *call)
{
	uint64_t key;

	TRY(read_key(call, OPT_NEW_KEY_FILE, &key));
	return apply(call, "set key %016" PRIx64, be64toh(key));
}

enum status local_timer_set(const struct invocation *call)
{
	unsigned int seconds;

	TRY(parse_seconds(call, &seconds));
	return apply(call, "set lockout %u", seconds);
}

enum status local_timer_restart(const struct invocation *call)
{
	return apply(call, "restart-timer");
}

enum status local_backup(const struct invocation *call)
{
	return backup_write(call->target, call->file);
}

static enum status prepare_directory(const struct invocation *call)
{
	enum coordinator_state state;

	if (!configfs_exists(call->target))
		return create_directory(call->target);
	if (option(call, OPT_FORCE) || option(call, OPT_DRY_RUN))
		return STATUS_OK;
	TRY(coordinator_state(call->target, &state));
	if (state != STATE_HELD)
		return fail(
			STATUS_CONFLICT,
			"--force replaces its state, which may revive revoked grants; --dry-run tells what would happen",
			"'%s' exists", call->target);
	return STATUS_OK;
}

enum status local_restore(const struct invocation *call)
{
	AUTO_STATE struct state_file state = {};
	struct request request = request_of(call);
	AUTO_CHANGE struct change change = {};

	TRY(backup_read(call->file, &state));
	TRY(prepare_directory(call));
	/* Here --force is consent to replace the state, not to release moved LUNs. */
	request.force = false;
	request.asks = !option(call, OPT_YES);
	TRY(backup_stage(&change, request, &state, call->options[OPT_PORT].values));
	fputs(option(call, OPT_VOLATILE) ? "set durable 0\n" : "", change.stream);
	return finish_change(&change);
}
