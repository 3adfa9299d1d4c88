// SPDX-License-Identifier: GPL-2.0
/* Suspending a host, locally and in band. It keeps its grants, and can use none. */
#include <string.h>

#include "lib/configfs.h"
#include "lib/table.h"
#include "lunguard/admin/admin.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

static enum status change_locally(const struct invocation *call, bool suspends)
{
	AUTO_CHANGE struct change change = {};
	char name[LG_ID_TEXT_SIZE];
	struct lg_id host;

	TRY(choose_whole_host(call, &host));
	lg_id_format(&host, name);
	TRY(change_begin(&change, request_of(call)));
	change.suspended = suspends ? &host : NULL;
	fprintf(change.stream, "%s %s\n", suspends ? "suspend" : "resume", name);
	TRY(finish_change(&change));
	return suspends ? warn_if_unknown(call, &host) : STATUS_OK;
}

enum status local_suspend(const struct invocation *call)
{
	return change_locally(call, true);
}

enum status local_resume(const struct invocation *call)
{
	return change_locally(call, false);
}

static enum status change_in_band(const struct invocation *call, uint8_t action)
{
	struct lg_wire_cdb cdb = { LG_OP_ACCESS_CONTROL_OUT, action };
	AUTO_REMOTE struct remote remote = {};
	struct {
		uint64_t key;
		uint8_t host[LG_ID_WIRE_MAX];
	} list;
	struct command command = { .out = &list };
	enum status status;
	struct lg_id host;

	TRY(choose_whole_host(call, &host));
	command.size = sizeof(list.key) + lg_id_encode(&host, list.host);
	cdb.length = htobe32(command.size);
	TRY(open_remote(&remote, call));
	TRY(remote_require_key(&remote));
	TRY(remote_learn_format(&remote));
	list.key = remote.key;
	status = remote_send(&remote, &cdb, command, true);
	explicit_bzero(&list, sizeof(list));
	return !status && remote.last.status ? remote_give_up(&remote) : status;
}

enum status remote_suspend(const struct invocation *call)
{
	return change_in_band(call, LG_OUT_SUSPEND_HOST);
}

enum status remote_resume(const struct invocation *call)
{
	return change_in_band(call, LG_OUT_RESUME_HOST);
}

static json_object *select_host(const struct lg_id *host, json_object *rows)
{
	json_object *selected = must(json_object_new_array()), *row, *own = row_add(selected);
	char name[LG_ID_TEXT_SIZE];

	lg_id_format(host, name);
	row_set(own, "host", name);
	row_set(own, "state", "active");
	for_each_row(row, rows)
		if (field_is(row, "host", name))
			row_set(own, "state", field(row, "state"));
	return selected;
}

static enum status print_suspended(const struct invocation *call, json_object *all)
{
	AUTO_JSON json_object *rows = NULL;
	struct table table;
	struct lg_id host;
	json_object *row;

	if (option(call, OPT_HOST))
		TRY(choose_whole_host(call, &host));
	rows = option(call, OPT_HOST) ? select_host(&host, all) : json_object_get(all);
	if (option(call, OPT_JSON)) {
		print_report("suspended", rows);
		return STATUS_OK;
	}
	table_begin(&table, "HOST\tSTATE");
	for_each_row(row, rows)
		fprintf(table.rows, "%s\t%s\n", field(row, "host"), field(row, "state"));
	table_print(&table);
	if (!json_object_array_length(rows))
		puts("No host is suspended.");
	return STATUS_OK;
}

enum status local_suspended(const struct invocation *call)
{
	AUTO_JSON json_object *rows = NULL;
	struct source source;

	TRY(bare_source(call->target, false, &source));
	TRY(list_rows(&source, "suspended", &rows));
	TRY(require_state(call->target));
	return print_suspended(call, rows);
}

/* The flag says only that some host is. An older target can't tell which, so then each may be. */
static enum status read_draining(struct remote *remote, json_object **rows)
{
	AUTO_WIPE struct bytes status = {};

	TRY(remote_read_status(remote, &status));
	if (status.data)
		TRY(remote_list_hosts(remote, &status, sizeof(struct lg_wire_status), "draining",
				      rows));
	return STATUS_OK;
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

enum status remote_suspended(const struct invocation *call)
{
	AUTO_JSON json_object *rows = NULL, *draining = NULL;
	AUTO_REMOTE struct remote remote = {};
	AUTO_WIPE struct bytes data = {};
	const struct lg_wire_suspended *header;
	json_object *row;

	TRY(open_remote(&remote, call));
	TRY(remote_keyed_in(&remote, LG_IN_REPORT_SUSPENDED, 0, &data));
	header = (void *)data.data;
	if (data.size < sizeof(*header))
		return remote_malformed(&remote, "list of hosts");
	TRY(remote_list_hosts(&remote, &data, sizeof(*header), "suspended", &rows));
	if (header->flags & LG_SUSPENDED_DRAINING)
		TRY(read_draining(&remote, &draining));

	for_each_row(row, rows) {
		bool drains = header->flags & LG_SUSPENDED_DRAINING &&
			      (!draining || is_among(draining, field(row, "host")));

		row_set(row, "state",
			header->flags & LG_SUSPENDED_EXPOSED ? "exposed" :
			drains				     ? "draining" :
							       "suspended");
	}
	return print_suspended(call, rows);
}
