// SPDX-License-Identifier: GPL-2.0
/* Suspending a host, locally and in band. It keeps its grants, and can use none. */
#include <string.h>

#include "lib/configfs.h"
#include "lib/table.h"
#include "lunguard/admin/admin.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

/* A host that is fenced under one of its names keeps every disk under the others. */
static enum status warn_of_other_names(const struct source *source, struct hosts *hosts)
{
	char key[LG_ID_TEXT_SIZE];

	if (!hosts->names.text.data)
		TRY(names_read(&hosts->names, source));
	for_each_host(host, hosts) {
		json_object *owner = names_owner(&hosts->names, initiator_key(key, &host->id));

		for_each_member(other, field_object(owner, "initiators"))
			if (!hosts_include(hosts, other.key))
				say("warning: %s is also %s, which this leaves as it is; --host %s takes in all its names",
				    host->text, other.key, field(owner, "name"));
	}
	return STATUS_OK;
}

static enum status change_locally(const struct invocation *call, bool suspends)
{
	AUTO_JSON json_object *suspended = object_new();
	AUTO_CHANGE struct change change = {};
	AUTO_HOSTS struct hosts hosts = {};
	char key[LG_ID_TEXT_SIZE];
	struct source source;

	TRY(begin_about_hosts(&change, call, WHOLE_HOSTS, &hosts));
	for_each_host(host, &hosts) {
		fprintf(change.stream, "%s %s\n", suspends ? "suspend" : "resume", host->text);
		set_add(suspended, initiator_key(key, &host->id));
	}
	change.suspended = suspends ? suspended : NULL;
	TRY(finish_change(&change));
	TRY(bare_source(call->target, false, &source));
	TRY(warn_of_other_names(&source, &hosts));
	return suspends ? warn_if_unknown(call, &hosts) : STATUS_OK;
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
	AUTO_HOSTS struct hosts hosts = {};
	AUTO_WIPE struct bytes list = {};
	uint8_t wire[LG_ID_WIRE_MAX];
	struct source source;
	FILE *stream;

	TRY(open_remote(&remote, call));
	TRY(remote_require_key(&remote));
	TRY(remote_learn_format(&remote));
	source = remote_source(&remote);
	TRY(choose_hosts(call, &source, WHOLE_HOSTS, &hosts));
	stream = bytes_open(&list);
	fwrite(&remote.key, sizeof(remote.key), 1, stream);
	for_each_host(host, &hosts)
		fwrite(wire, lg_id_encode(&host->id, wire), 1, stream);
	bytes_close(stream);
	cdb.length = htobe32(list.size);
	TRY(remote_send(&remote, &cdb, (struct command){ .out = list.data, .size = list.size },
			true));
	return remote.last.status ? remote_give_up(&remote) : STATUS_OK;
}

enum status remote_suspend(const struct invocation *call)
{
	return change_in_band(call, LG_OUT_SUSPEND_HOST);
}

enum status remote_resume(const struct invocation *call)
{
	return change_in_band(call, LG_OUT_RESUME_HOST);
}

static json_object *select_hosts(const struct hosts *hosts, json_object *rows)
{
	json_object *selected = must(json_object_new_array()), *row;

	for_each_host(host, hosts) {
		json_object *own = row_add(selected);

		row_set(own, "host", host->text);
		row_set(own, "state", "active");
		for_each_row(row, rows)
			if (names_host(field(row, "host"), &host->id))
				row_set(own, "state", field(row, "state"));
	}
	return selected;
}

static enum status print_suspended(const struct invocation *call, const struct source *source,
				   json_object *all)
{
	AUTO_HOSTS struct hosts hosts = {};
	AUTO_JSON json_object *rows = NULL;
	struct table table;
	json_object *row;

	if (option(call, OPT_HOST) || option(call, OPT_GROUP))
		TRY(choose_hosts(call, source, WHOLE_HOSTS, &hosts));
	rows = hosts.count ? select_hosts(&hosts, all) : json_object_get(all);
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
	return print_suspended(call, &source, rows);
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
	struct source source;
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
	source = remote_source(&remote);
	return print_suspended(call, &source, rows);
}
