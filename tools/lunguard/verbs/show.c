// SPDX-License-Identifier: GPL-2.0
/* The verbs that report on a coordinator. */
#include "lunguard/report/show.h"
#include "lib/configfs.h"
#include "lib/model/selection.h"
#include "lunguard/verbs/verbs.h"

/* The one that the command line names, or all, as 'show' reports them. */
json_object *describe_selected(const struct invocation *call)
{
	json_object *coordinators = describe_coordinators(call->target, option(call, OPT_SECRETS));

	select_in(coordinators, call->options[OPT_DISK].values, option(call, OPT_HOST));
	return coordinators;
}

void local_show(const struct invocation *call)
{
	show_coordinators(call, describe_selected(call));
}

void local_token_list(const struct invocation *call)
{
	const struct source source = local_source(call->target, option(call, OPT_SECRETS));

	show_tokens(call, &source);
}

void local_log(const struct invocation *call)
{
	struct source source;

	if (option(call, OPT_FOLLOW) || option(call, OPT_EVENTS)) {
		show_events(call);
		return;
	}
	source = local_source(call->target, option(call, OPT_SECRETS));
	show_log(call, &source);
}

void local_timer(const struct invocation *call)
{
	const struct source source = local_source(call->target, option(call, OPT_SECRETS));
	json_object *overrides = read_portion(&source, "key-overrides");

	show_timer(call, (int)configfs_number(call->target, "lockout_remaining"),
		   (int)configfs_number(call->target, "lockout"),
		   json_object_get_int(json_object_object_get(overrides, "events")));
	json_object_put(overrides);
}

void remote_show(const struct invocation *call)
{
	static const char *const formats[] = LG_WIRE_FORMAT_NAMES;
	json_object *all = must(json_object_new_array()), *object = must(json_object_new_object());
	AUTO_REMOTE struct remote remote = {};
	struct source source;
	char *name;

	open_remote(&remote, call);
	remote_read(&remote);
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
	json_object_object_add(object, "units", list_rows(&source, "units"));
	json_object_object_add(object, "hosts", list_hosts(&source));
	json_object_object_add(object, "tokens", list_rows(&source, "tokens"));
	json_object_array_add(all, object);
	show_coordinators(call, all);
}

static void show_from_source(const struct invocation *call,
			     void (*show)(const struct invocation *, const struct source *))
{
	AUTO_REMOTE struct remote remote = {};
	struct source source;

	open_remote(&remote, call);
	source = remote_source(&remote);
	show(call, &source);
}

void remote_token_list(const struct invocation *call)
{
	show_from_source(call, show_tokens);
}

void remote_log(const struct invocation *call)
{
	show_from_source(call, show_log);
}

void remote_timer(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};
	AUTO_WIPE struct bytes data = {};
	const struct lg_wire_timer *timer;

	open_remote(&remote, call);
	data = remote_in(&remote,
			 (struct lg_wire_cdb){ .action = LG_IN_REPORT_TIMER,
					       .key = remote_key(&remote) },
			 sizeof(*timer));
	timer = (const void *)data.data;
	show_timer(call, be16toh(timer->running), be16toh(timer->initial),
		   be16toh(timer->overrides));
}
