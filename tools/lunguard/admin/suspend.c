// SPDX-License-Identifier: GPL-2.0
/* Suspending a host, locally and in band. It keeps its grants, and can use none. */
#include <string.h>

#include "lib/configfs.h"
#include "lib/table.h"
#include "lunguard/admin/admin.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

static struct lg_id whole_host(const struct invocation *call)
{
	const char *text = require(call, OPT_HOST);
	struct lg_id id;

	if (!host_parse(&id, text) || id.kind == LG_ID_ACCESS || id.has_isid ||
	    !lg_id_is_grantable(&id))
		fail(STATUS_USAGE, "write an iSCSI name without an ISID, a WWPN or a SAS address",
		     "--host must name a host");
	lg_id_truncate(&id);
	return id;
}

/* A mistake in the name would leave the real host writing. */
static void warn_if_unknown(const struct invocation *call, const struct lg_id *host)
{
	static const char *const listings[][2] = { { "initiators", "initiator" },
						   { "acl", "host" },
						   { "rules", "host" } };
	const struct source source = bare_source(call->target, false);
	struct lg_id id;

	for (size_t i = 0; i < ARRAY_SIZE(listings); i++) {
		AUTO_JSON json_object *rows = list_rows(&source, listings[i][0]);
		json_object *row;

		for_each_row(row, rows)
			if (lg_id_parse(&id, field(row, listings[i][1])) &&
			    !lg_id_compare_hosts(&id, host))
				return;
	}
	say("warning: '%s' has no grant or session of that host; check its name", call->target);
}

static void change_locally(const struct invocation *call, bool suspends)
{
	const struct lg_id host = whole_host(call);
	char name[LG_ID_TEXT_SIZE];
	struct change change;

	lg_id_format(&host, name);
	change_begin(&change, request_of(call));
	change.suspended = suspends ? &host : NULL;
	fprintf(change.stream, "%s %s\n", suspends ? "suspend" : "resume", name);
	finish_change(&change);
}

void local_suspend(const struct invocation *call)
{
	const struct lg_id host = whole_host(call);

	change_locally(call, true);
	warn_if_unknown(call, &host);
}

void local_resume(const struct invocation *call)
{
	change_locally(call, false);
}

static void change_in_band(const struct invocation *call, uint8_t action)
{
	const struct lg_id host = whole_host(call);
	AUTO_REMOTE struct remote remote = {};
	struct {
		uint64_t key;
		uint8_t host[LG_ID_WIRE_MAX];
	} list;
	size_t size = sizeof(list.key) + lg_id_encode(&host, list.host);
	const struct lg_wire_cdb cdb = { LG_OP_ACCESS_CONTROL_OUT, action,
					 .length = htobe32(size) };

	open_remote(&remote, call);
	list.key = remote_key(&remote);
	remote_is_r7(&remote);
	if (!remote_send(&remote, &cdb, (struct command){ .out = &list, .size = size }, true))
		remote_give_up(&remote);
	explicit_bzero(&list, sizeof(list));
}

void remote_suspend(const struct invocation *call)
{
	change_in_band(call, LG_OUT_SUSPEND_HOST);
}

void remote_resume(const struct invocation *call)
{
	change_in_band(call, LG_OUT_RESUME_HOST);
}

static json_object *select_host(const struct invocation *call, json_object *rows)
{
	json_object *selected = must(json_object_new_array()), *row, *own = row_add(selected);
	const struct lg_id host = whole_host(call);
	char name[LG_ID_TEXT_SIZE];

	lg_id_format(&host, name);
	row_set(own, "host", name);
	row_set(own, "state", "active");
	for_each_row(row, rows)
		if (field_is(row, "host", name))
			row_set(own, "state", field(row, "state"));
	return selected;
}

static void print_suspended(const struct invocation *call, json_object *all)
{
	AUTO_JSON json_object *rows = option(call, OPT_HOST) ? select_host(call, all) :
							       json_object_get(all);
	struct table table;
	json_object *row;

	if (option(call, OPT_JSON)) {
		print_report("suspended", rows);
		return;
	}
	table_begin(&table, "HOST\tSTATE");
	for_each_row(row, rows)
		fprintf(table.rows, "%s\t%s\n", field(row, "host"), field(row, "state"));
	table_print(&table);
	if (!json_object_array_length(rows))
		puts("No host is suspended.");
}

void local_suspended(const struct invocation *call)
{
	const struct source source = bare_source(call->target, false);
	AUTO_JSON json_object *rows = list_rows(&source, "suspended");

	require_state(call->target);
	print_suspended(call, rows);
}

/* The flag says only that some host is. An older target can't tell which, so then each may be. */
static json_object *read_draining(struct remote *remote)
{
	AUTO_WIPE struct bytes status = {}, text = {};
	FILE *stream;

	if (!remote_read_status(remote, &status))
		return NULL;
	stream = bytes_open(&text);
	remote_list_hosts(remote, &status, sizeof(struct lg_wire_status), stream);
	bytes_close(stream);
	return rows_of(&text, "draining", false);
}

static bool is_among(json_object *draining, const char *name)
{
	json_object *row;
	struct lg_id host;

	lg_id_parse(&host, name);
	for_each_row(row, draining)
		if (names_host(field(row, "initiator"), &host))
			return true;
	return false;
}

void remote_suspended(const struct invocation *call)
{
	AUTO_JSON json_object *rows = NULL, *draining = NULL;
	AUTO_REMOTE struct remote remote = {};
	AUTO_WIPE struct bytes data = {}, text = {};
	const struct lg_wire_suspended *header;
	json_object *row;
	FILE *stream;

	open_remote(&remote, call);
	data = remote_in(&remote,
			 (struct lg_wire_cdb){ .action = LG_IN_REPORT_SUSPENDED,
					       .key = remote_key(&remote) },
			 0);
	header = (void *)data.data;
	if (data.size < sizeof(*header))
		remote_malformed(&remote, "list of hosts");
	stream = bytes_open(&text);
	remote_list_hosts(&remote, &data, sizeof(*header), stream);
	bytes_close(stream);
	rows = rows_of(&text, "suspended", false);
	if (header->flags & LG_SUSPENDED_DRAINING)
		draining = read_draining(&remote);

	for_each_row(row, rows) {
		bool drains = header->flags & LG_SUSPENDED_DRAINING &&
			      (!draining || is_among(draining, field(row, "host")));

		row_set(row, "state",
			header->flags & LG_SUSPENDED_EXPOSED ? "exposed" :
			drains				     ? "draining" :
							       "suspended");
	}
	print_suspended(call, rows);
}
