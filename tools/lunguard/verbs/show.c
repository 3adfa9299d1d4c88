// SPDX-License-Identifier: GPL-2.0
/* The verbs that report on a coordinator. */
#include "lunguard/report/show.h"
#include "lib/configfs.h"
#include "lib/model/selection.h"
#include "lib/names/description.h"
#include "lunguard/verbs/verbs.h"

enum status select_by_options(const struct invocation *call, json_object *coordinators)
{
	AUTO_JSON json_object *hosts = NULL;

	if (option(call, OPT_HOST) || option(call, OPT_GROUP))
		hosts = must(json_object_new_array());
	TRY(expand_names(coordinators, call->options[OPT_HOST].values, option(call, OPT_GROUP),
			 hosts));
	return select_in(coordinators, call->options[OPT_DISK].values, hosts);
}

/* The one that the command line names, or all, as 'show' reports them. */
enum status describe_selected(const struct invocation *call, json_object **coordinators)
{
	TRY(describe_coordinators(call->target, option(call, OPT_SECRETS), coordinators));
	return select_by_options(call, *coordinators);
}

enum status choose_explained(const struct invocation *call, json_object *coordinators,
			     struct lg_id **ids, size_t *count)
{
	AUTO_JSON json_object *names = must(json_object_new_array());
	json_object *name;

	TRY(expand_names(coordinators, (const char *[]){ call->words[0], NULL }, NULL, names));
	*ids = must(calloc(json_object_array_length(names) + 1, sizeof(**ids)));
	for_each_row(name, names) {
		struct lg_id *id = &(*ids)[(*count)++];

		if (!host_parse(id, json_object_get_string(name)) || id->kind == LG_ID_ACCESS)
			return fail(STATUS_USAGE, "write an iSCSI name, a WWPN or a SAS address",
				    "that is not a host's name");
	}
	return *count ? STATUS_OK :
			fail(STATUS_NOT_FOUND, NULL, "host '%s' has no initiator", call->words[0]);
}

enum status local_show(const struct invocation *call)
{
	AUTO_JSON json_object *coordinators = NULL;

	TRY(describe_selected(call, &coordinators));
	show_coordinators(call, coordinators);
	return STATUS_OK;
}

enum status local_token_list(const struct invocation *call)
{
	struct source source;

	TRY(local_source(call->target, option(call, OPT_SECRETS), &source));
	return show_tokens(call, &source);
}

enum status local_log(const struct invocation *call)
{
	struct source source;

	if (option(call, OPT_FOLLOW) || option(call, OPT_EVENTS))
		return show_events(call);
	TRY(local_source(call->target, option(call, OPT_SECRETS), &source));
	return show_log(call, &source);
}

enum status local_timer(const struct invocation *call)
{
	AUTO_JSON json_object *overrides = must(json_object_new_object());
	uint64_t running, initial;
	struct source source;

	TRY(local_source(call->target, false, &source));
	TRY(read_portion(&source, "key-overrides", overrides));
	TRY(configfs_number(call->target, "lockout", &initial));
	TRY(configfs_number(call->target, "lockout_remaining", &running));
	show_timer(call, (int)running, (int)initial, (int)field_number(overrides, "events"));
	return STATUS_OK;
}

enum status remote_show(const struct invocation *call)
{
	static const char *const formats[] = LG_WIRE_FORMAT_NAMES;
	AUTO_JSON json_object *all = must(json_object_new_array());
	json_object *object = row_add(all);
	AUTO_REMOTE struct remote remote = {};
	struct source source;
	char *name;

	TRY(open_remote(&remote, call));
	TRY(remote_read(&remote));
	source = remote_source(&remote);
	name = printable(remote.device.name);
	json_object_object_add(object, "name", json_object_new_string(name));
	free(name);
	json_object_object_add(object, "status",
			       json_object_new_string(remote_is_enabled(&remote) ? "enabled" :
										   "disabled"));
	json_object_object_add(object, "generation", json_object_new_int64(remote.generation));
	if (remote.has_revision)
		row_set_number(object, "revision", remote.revision);
	json_object_object_add(object, "wire_format",
			       json_object_new_string(formats[remote.is_r7]));
	TRY(add_listing(object, &source, "units"));
	TRY(add_hosts(object, &source));
	TRY(add_listing(object, &source, "tokens"));
	show_coordinators(call, all);
	return STATUS_OK;
}

static enum status show_from_source(const struct invocation *call,
				    enum status (*show)(const struct invocation *,
							const struct source *))
{
	AUTO_REMOTE struct remote remote = {};
	struct source source;

	TRY(open_remote(&remote, call));
	source = remote_source(&remote);
	return show(call, &source);
}

enum status remote_token_list(const struct invocation *call)
{
	return show_from_source(call, show_tokens);
}

enum status remote_log(const struct invocation *call)
{
	return show_from_source(call, show_log);
}

enum status remote_timer(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};
	AUTO_WIPE struct bytes data = {};
	const struct lg_wire_timer *timer;

	TRY(open_remote(&remote, call));
	TRY(remote_keyed_in(&remote, LG_IN_REPORT_TIMER, sizeof(*timer), &data));
	timer = (const void *)data.data;
	show_timer(call, be16toh(timer->running), be16toh(timer->initial),
		   be16toh(timer->overrides));
	return STATUS_OK;
}
