// SPDX-License-Identifier: GPL-2.0
/* lunguard drain: waiting for the writes that a change has forbidden, and has not seen end. */
#include <unistd.h>

#include "lib/clock.h"
#include "lib/model/remedies.h"
#include "lib/model/warnings.h"
#include "lunguard/admin/admin.h"
#include "lunguard/report/show.h"
#include "lunguard/verbs/verbs.h"

#define DEFAULT_TIMEOUT "60"
#define MAX_TIMEOUT_S 1000000
#define PAUSE_MS 100

/* *@rows gets the writes that still run after @milliseconds, or none as soon as none do. */
enum status await_drained(const struct source *source, uint64_t milliseconds, json_object **rows)
{
	uint64_t deadline = time_steady() + milliseconds;

	for (;;) {
		TRY(list_rows(source, "draining", rows));
		if (!json_object_array_length(*rows) || time_steady() >= deadline)
			return STATUS_OK;
		json_object_put(*rows);
		*rows = NULL;
		usleep(PAUSE_MS * 1000);
	}
}

static enum status parse_timeout(const struct invocation *call, unsigned int *seconds)
{
	return parse_number(option(call, OPT_TIMEOUT) ?: DEFAULT_TIMEOUT, MAX_TIMEOUT_S,
			    "--timeout", seconds);
}

static enum status drain(const struct invocation *call, const struct source *source,
			 unsigned int timeout)
{
	AUTO_JSON json_object *rows = NULL;

	TRY(await_drained(source, 1000ULL * timeout, &rows));
	if (option(call, OPT_JSON))
		print_report("draining", rows);
	if (!json_object_array_length(rows))
		return STATUS_OK;
	warn_of_draining(rows);
	return fail(STATUS_FAILED, remedy_for("not-drained"), "a forbidden write may still land");
}

enum status local_drain(const struct invocation *call)
{
	unsigned int timeout;
	struct source source;

	TRY(parse_timeout(call, &timeout));
	TRY(bare_source(call->target, false, &source));
	TRY(require_present_module(call->target));
	return drain(call, &source, timeout);
}

enum status remote_drain(const struct invocation *call)
{
	unsigned int timeout;
	AUTO_REMOTE struct remote remote = {};
	struct source source;

	TRY(parse_timeout(call, &timeout));
	TRY(open_remote(&remote, call));
	source = remote_source(&remote);
	return drain(call, &source, timeout);
}
