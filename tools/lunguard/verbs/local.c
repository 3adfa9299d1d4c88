// SPDX-License-Identifier: GPL-2.0
/* The verbs that change a local coordinator. Each writes the statements of one change. */
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/model/listings.h"
#include "lib/model/remedies.h"
#include "lib/secret.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

static PRINTF(2) void apply(const struct invocation *call, const char *format, ...)
{
	struct change change;
	va_list args;

	change_begin(&change, request_of(call));
	va_start(args, format);
	vfprintf(change.stream, format, args);
	va_end(args);
	fputc('\n', change.stream);
	finish_change(&change);
}

void local_set(const struct invocation *call)
{
	struct change change;
	long start;

	change_begin(&change, request_of(call));
	start = ftell(change.stream);
	add_switches(&change, call);
	change_add_ports(&change, call->options[OPT_REMOVE_PORT].values, "remove-port");
	change_add_ports(&change, call->options[OPT_ADD_PORT].values, "add-port");
	change_add_ports(&change, call->options[OPT_PORT].values, "add-port");
	if (ftell(change.stream) == start)
		fail(STATUS_USAGE, "try --help", "say what to set");
	change.added_ports = call->options[OPT_ADD_PORT].values;
	change.warns = true;
	finish_change(&change);
}

void local_create(const struct invocation *call)
{
	if (!option(call, OPT_PORT))
		fail(STATUS_USAGE, "for example --port iscsi/iqn.2026-01.org.example:store",
		     "a coordinator needs a port to guard");
	create_directory(call->target);
	local_set(call);
}

void local_destroy(const struct invocation *call)
{
	apply(call, "destroy");
	if (!option(call, OPT_DRY_RUN))
		coordinator_remove(call->target);
}

void local_claim(const struct invocation *call)
{
	struct change change;

	change_begin(&change, request_of(call));
	fputs("claim ", change.stream);
	change_add_unit(&change, call->unit);
	fputc('\n', change.stream);
	finish_change(&change);
}

/* The change names its disks, so that none is pruned that goes while we ask for consent. */
void local_prune(const struct invocation *call)
{
	static char all[] = "report\nprune\n";
	AUTO_JSON json_object *rows = NULL, *named = must(json_object_new_object());
	AUTO_ACCOUNT struct account account = {};
	struct outcome outcome;
	struct change change;
	json_object *row;

	change_begin(&change, request_of(call));
	outcome = configfs_transact(call->target, &(struct bytes){ all, strlen(all) }, true,
				    &account);
	if (outcome.error)
		fail(status_for(outcome.reason, outcome.error), remedy_for(outcome.reason),
		     "%s: %s; nothing was changed", call->target, outcome.message);
	/* For an older module. A second one does no harm. */
	fputs(change.reports ? "" : "report\n", change.stream);
	rows = rows_of(&account.edits, "edits", false);
	for_each_row(row, rows) {
		if (!json_object_object_get_ex(named, field(row, "naa"), NULL))
			fprintf(change.stream, "prune %s\n", field(row, "naa"));
		json_object_object_add(named, field(row, "naa"), NULL);
	}
	change.reports = true;
	change.prunes = true;
	finish_change(&change);
}

void local_enable(const struct invocation *call)
{
	apply(call, "enable");
}

void local_disable(const struct invocation *call)
{
	apply(call, "disable");
}

void local_flush(const struct invocation *call)
{
	apply(call, "flush");
}

void local_token_revoke(const struct invocation *call)
{
	const struct source source = local_source(call->target, false);

	require_one_of(call, OPT(TOKEN_FILE) | OPT(TOKEN) | OPT(ALL));
	if (option(call, OPT_ALL))
		apply(call, "revoke-token all");
	else
		apply(call, "revoke-token %016" PRIx64, be64toh(choose_token(call, &source)));
}

void local_log_clear(const struct invocation *call)
{
	require_clearable_portion(call);
	apply(call, "clear-log %s", option(call, OPT_PORTION));
}

void local_key_set(const struct invocation *call)
{
	apply(call, "set key %016" PRIx64, be64toh(read_key(call, OPT_NEW_KEY_FILE)));
}

void local_timer_set(const struct invocation *call)
{
	apply(call, "set lockout %u", parse_seconds(call));
}

void local_timer_restart(const struct invocation *call)
{
	apply(call, "restart-timer");
}

void local_backup(const struct invocation *call)
{
	backup_write(call->target, call->file);
}

static void prepare_directory(const struct invocation *call)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s", call->target);

	if (!lg_is_name(call->target) || access(path, F_OK))
		create_directory(call->target);
	else if (!option(call, OPT_FORCE) && !option(call, OPT_DRY_RUN) &&
		 !configfs_reads(call->target, "status", "held"))
		fail(STATUS_CONFLICT,
		     "--force replaces its state, which may revive revoked grants; --dry-run tells what would happen",
		     "'%s' exists", call->target);
}

void local_restore(const struct invocation *call)
{
	AUTO_STATE struct state_file state = {};
	struct request request = request_of(call);
	struct change change;

	backup_read(call->file, &state);
	prepare_directory(call);
	/* Here --force is consent to replace the state, not to release moved LUNs. */
	request.force = false;
	request.asks = !option(call, OPT_YES);
	backup_stage(&change, request, &state, call->options[OPT_PORT].values);
	fputs(option(call, OPT_VOLATILE) ? "set durable 0\n" : "", change.stream);
	finish_change(&change);
}
