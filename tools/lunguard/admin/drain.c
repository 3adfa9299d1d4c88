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

/* Return: the rows of the writes that still run after @milliseconds, or none as soon as none do. */
json_object *await_drained(const struct source *source, uint64_t milliseconds)
{
	uint64_t deadline = time_steady() + milliseconds;

	for (;;) {
		json_object *rows = list_rows(source, "draining");

		if (!json_object_array_length(rows) || time_steady() >= deadline)
			return rows;
		json_object_put(rows);
		usleep(PAUSE_MS * 1000);
	}
}

static uint64_t parse_timeout(const struct invocation *call)
{
	return 1000ULL * parse_number(option(call, OPT_TIMEOUT) ?: DEFAULT_TIMEOUT, MAX_TIMEOUT_S,
				      "--timeout");
}

static void drain(const struct invocation *call, const struct source *source, uint64_t timeout)
{
	AUTO_JSON json_object *rows = await_drained(source, timeout);

	if (option(call, OPT_JSON))
		print_report("draining", rows);
	if (!json_object_array_length(rows))
		return;
	warn_of_draining(rows);
	fail(STATUS_FAILED, remedy_for("not-drained"), "a forbidden write may still land");
}

void local_drain(const struct invocation *call)
{
	uint64_t timeout = parse_timeout(call);
	const struct source source = bare_source(call->target, false);

	require_present_module(call->target);
	drain(call, &source, timeout);
}

void remote_drain(const struct invocation *call)
{
	uint64_t timeout = parse_timeout(call);
	AUTO_REMOTE struct remote remote = {};
	struct source source;

	open_remote(&remote, call);
	source = remote_source(&remote);
	drain(call, &source, timeout);
}
