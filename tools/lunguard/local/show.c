// SPDX-License-Identifier: GPL-2.0
/* The verbs that report on local coordinators. */
#include <string.h>

#include "lib/configfs.h"
#include "lunguard/local/local.h"
#include "lunguard/model/listings.h"
#include "lunguard/options/options.h"
#include "lunguard/report/show.h"

static struct bytes read_listing(void *name, const char *listing)
{
	static const char *const portions[] = LG_LOG_PORTION_NAMES;

	for (size_t i = 0; i < ARRAY_SIZE(portions); i++)
		if (!strcmp(listing, portions[i]))
			listing = "log";
	return configfs_read_if_there(name, listing);
}

struct source local_source(const struct invocation *call)
{
	const struct source source = { read_listing, call->target, option(call, OPT_SECRETS) };

	configfs_require(call->target);
	/* So that disk_of() knows every name, whichever listing a report is made from. */
	json_object_put(list_rows(&source, "units"));
	return source;
}

static long long read_number(const char *name, const char *file)
{
	AUTO_WIPE struct bytes text = configfs_read_if_there(name, file);

	return strtoll(text.data, NULL, 10);
}

static json_object *describe_basics(const struct source *source)
{
	static const char *const flags[] = { "durable", "unsaved", "inband", "allow_override",
					     "monitor" };
	json_object *object = must(json_object_new_object());
	const char *name = source->context;
	AUTO_WIPE struct bytes status = configfs_read(name, "status");
	AUTO_WIPE struct bytes wire = configfs_read_if_there(name, "wire_format");

	json_object_object_add(object, "name", json_object_new_string(name));
	json_object_object_add(object, "status",
			       json_object_new_string_len(status.data,
							  (int)strcspn(status.data, "\n")));
	json_object_object_add(object, "generation",
			       json_object_new_int64(read_number(name, "generation")));
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		json_object_object_add(object, flags[i],
				       json_object_new_boolean(read_number(name, flags[i]) != 0));
	wire.data[strcspn(wire.data, "\n")] = '\0';
	json_object_object_add(object, "wire_format",
			       json_object_new_string(*wire.data ? wire.data : "spc4"));
	json_object_object_add(object, "ports", list_rows(source, "ports"));
	json_object_object_add(object, "units", list_rows(source, "units"));
	return object;
}

json_object *describe_local(char *name)
{
	return describe_basics(&(struct source){ read_listing, name });
}

/* The listing has those of all ports. */
static void add_sessions(json_object *object, const struct source *source)
{
	AUTO_JSON json_object *all = list_rows(source, "sessions");
	json_object *sessions = row_add_rows(object, "sessions"), *session, *port;

	for_each_row(session, all)
		for_each_row(port, field_rows(object, "ports"))
			if (lg_port_covers(field(port, "port"), field(session, "port"))) {
				json_object_array_add(sessions, json_object_get(session));
				break;
			}
}

static json_object *describe(char *name, bool secrets)
{
	static const char *const listings[] = {
		"initiators", "luns",	    "tokens", "refusals",
		"monitored",  "objections", "graces", "credentials"
	};
	const struct source source = { read_listing, name, secrets };
	json_object *object = describe_basics(&source);

	row_set_number(object, "changes", read_number(name, "changes"));
	row_set_number(object, "verifications", read_number(name, "verifications"));
	add_sessions(object, &source);
	json_object_object_add(object, "cbcs", list_protections(&source));
	json_object_object_add(object, "hosts", list_hosts(&source));
	for (size_t i = 0; i < ARRAY_SIZE(listings); i++)
		json_object_object_add(object, listings[i], list_rows(&source, listings[i]));
	return object;
}

json_object *describe_coordinators(const struct invocation *call)
{
	json_object *coordinators = must(json_object_new_array());
	bool secrets = option(call, OPT_SECRETS);
	struct dirent **entries;

	if (call->target) {
		configfs_require(call->target);
		json_object_array_add(coordinators, describe(call->target, secrets));
	} else {
		configfs_require_module();
		for (int i = 0, count = configfs_list(NULL, &entries); i < count;
		     free(entries[i++]))
			json_object_array_add(coordinators, describe(entries[i]->d_name, secrets));
		free(entries);
	}
	return coordinators;
}

void local_show(const struct invocation *call)
{
	show_coordinators(call, describe_coordinators(call));
}

void local_token_list(const struct invocation *call)
{
	const struct source source = local_source(call);

	show_tokens(call, &source);
}

void local_log(const struct invocation *call)
{
	struct source source;

	if (option(call, OPT_FOLLOW) || option(call, OPT_EVENTS)) {
		show_events(call);
		return;
	}
	if (!call->target)
		fail(STATUS_USAGE, "try --help",
		     "name a coordinator, or give --follow or --events");
	source = local_source(call);
	show_log(call, &source);
}

void local_timer(const struct invocation *call)
{
	const struct source source = local_source(call);
	json_object *overrides = read_portion(&source, "key-overrides");

	show_timer(call, (int)read_number(call->target, "lockout_remaining"),
		   (int)read_number(call->target, "lockout"),
		   json_object_get_int(json_object_object_get(overrides, "events")));
	json_object_put(overrides);
}
