// SPDX-License-Identifier: GPL-2.0
/* The verbs that change a local coordinator. Each writes the statements of one change. */
#include <stdarg.h>
#include <string.h>

#include "lib/configfs.h"
#include "lib/secret.h"
#include "lunguard/local/local.h"
#include "lunguard/model/listings.h"
#include "lunguard/model/remedies.h"
#include "lunguard/options/options.h"

static PRINTF(2) void apply(const struct invocation *call, const char *format, ...)
{
	struct change change;
	va_list args;

	change_begin(&change, call);
	va_start(args, format);
	vfprintf(change.stream, format, args);
	va_end(args);
	fputc('\n', change.stream);
	change_apply(&change);
}

void local_set(const struct invocation *call)
{
	struct change change;
	long start;

	change_begin(&change, call);
	start = ftell(change.stream);
	change_add_switches(&change);
	change_add_ports(&change, OPT_REMOVE_PORT, "remove-port");
	change_add_ports(&change, OPT_ADD_PORT, "add-port");
	change_add_ports(&change, OPT_PORT, "add-port");
	if (ftell(change.stream) == start)
		fail(STATUS_USAGE, "try --help", "say what to set");
	change.warns = true;
	change_apply(&change);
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
	struct dirent **left;
	int error;

	apply(call, "destroy");
	if (option(call, OPT_DRY_RUN))
		return;

	for (int count = configfs_list(call->target, &left); count--; free(left[count])) {
		AUTO_FREE char *path = format("%s/transactions/%s", call->target,
					      left[count]->d_name);

		configfs_rmdir(path);
	}
	free(left);
	error = configfs_rmdir(call->target);
	if (error)
		fail(status_of_errno(error), "its ports are open already; try again",
		     "can't remove '%s': %s", call->target, strerror(error));
}

void local_claim(const struct invocation *call)
{
	struct change change;

	change_begin(&change, call);
	fputs("claim ", change.stream);
	change_add_unit(&change, call->unit);
	fputc('\n', change.stream);
	change_apply(&change);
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

	change_begin(&change, call);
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
	change_apply(&change);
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
	const struct source source = local_source(call);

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
