// SPDX-License-Identifier: GPL-2.0
/* The verbs that report on local coordinators. */
#include <string.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lunguard/local/local.h"
#include "lunguard/model/listings.h"
#include "lunguard/model/ports.h"
#include "lunguard/model/remedies.h"
#include "lunguard/model/reservations.h"
#include "lunguard/model/selection.h"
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

struct source bare_source(const struct invocation *call)
{
	configfs_require(call->target);
	return (struct source){ read_listing, call->target, option(call, OPT_SECRETS) };
}

struct source local_source(const struct invocation *call)
{
	const struct source source = bare_source(call);

	/* So that disk_of() knows every name, whichever listing a report is made from. */
	json_object_put(list_rows(&source, "units"));
	return source;
}

void require_state(const char *name)
{
	static const char *const without[][2] = { { "held", "not-restored" },
						  { "standby", "standby" } };

	for (size_t i = 0; i < ARRAY_SIZE(without); i++)
		if (configfs_reads(name, "status", without[i][0]))
			fail(STATUS_CONFLICT, remedy_for(without[i][1]),
			     "'%s' has no policy here: it is %s", name, i ? "on standby" : "held");
}

void require_present_module(const char *name)
{
	if (!configfs_has(name, "result"))
		fail(STATUS_UNREACHABLE, "reboot, to load the one that is installed",
		     "the module in memory is too old for this");
}

static json_object *describe_basics(const struct source *source)
{
	static const char *const flags[] = { "durable",	       "unsaved", "inband",
					     "allow_override", "monitor", "many_targets" };
	json_object *object = must(json_object_new_object());
	const char *name = source->context;
	AUTO_WIPE struct bytes status = configfs_read(name, "status");
	AUTO_WIPE struct bytes wire = configfs_read_if_there(name, "wire_format");

	json_object_object_add(object, "name", json_object_new_string(name));
	json_object_object_add(object, "status",
			       json_object_new_string_len(status.data,
							  (int)strcspn(status.data, "\n")));
	row_set_number(object, "generation", configfs_number(name, "generation"));
	/* Before the listings, so that a change between them makes it the older. */
	if (configfs_has(name, "revision"))
		row_set_number(object, "revision", configfs_number(name, "revision"));
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		json_object_object_add(object, flags[i],
				       json_object_new_boolean(configfs_number(name, flags[i]) !=
							       0));
	wire.data[strcspn(wire.data, "\n")] = '\0';
	json_object_object_add(object, "wire_format",
			       json_object_new_string(*wire.data ? wire.data : "spc4"));
	return object;
}

json_object *describe_faults(char *name)
{
	static const char *const listings[] = { "ports", "units" };
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/warnings", name);
	AUTO_WIPE struct bytes warnings = configfs_read_if_there(name, "warnings");
	const struct source source = { read_listing, name };
	json_object *object = describe_basics(&source);

	/* An older module, until the reboot after an upgrade, has only the whole lists. */
	for (size_t i = 0; i < ARRAY_SIZE(listings); i++)
		json_object_object_add(object, listings[i],
				       access(path, F_OK) ? list_rows(&source, listings[i]) :
							    tagged_rows(&warnings, listings[i]));
	return object;
}

/* The listing has those of all ports. One that a pattern matches may be another coordinator's. */
static void add_sessions(json_object *object, const struct source *source)
{
	AUTO_JSON json_object *all = list_rows(source, "sessions");
	AUTO_JSON json_object *listed = ports_index(field_rows(object, "ports"));
	AUTO_JSON json_object *served = set_of(field_rows(object, "initiators"), "port");
	json_object *sessions = row_add_rows(object, "sessions"), *session;

	for_each_row(session, all) {
		enum lg_port_match match = ports_match(listed, field(session, "port"));

		if (match >= LG_BY_ALIAS || (match && set_has(served, field(session, "port"))))
			json_object_array_add(sessions, json_object_get(session));
	}
}

json_object *describe_coordinator(char *name, bool secrets)
{
	static const char *const listings[] = { "initiators", "luns",	     "tokens",
						"refusals",   "monitored",   "objections",
						"graces",     "credentials", "exports",
						"replaced",   "suspended",   "draining",
						"taken" };
	const struct source source = { read_listing, name, secrets };
	json_object *object = describe_basics(&source);

	json_object_object_add(object, "ports", list_rows(&source, "ports"));
	json_object_object_add(object, "units", list_rows(&source, "units"));
	row_set_number(object, "changes", configfs_number(name, "changes"));
	row_set_number(object, "verifications", configfs_number(name, "verifications"));
	json_object_object_add(object, "cbcs", list_protections(&source));
	json_object_object_add(object, "hosts", list_hosts(&source));
	for (size_t i = 0; i < ARRAY_SIZE(listings); i++)
		json_object_object_add(object, listings[i], list_rows(&source, listings[i]));
	add_sessions(object, &source);
	add_reservations(object);
	return object;
}

json_object *describe_coordinators(const struct invocation *call)
{
	json_object *coordinators = must(json_object_new_array());
	bool secrets = option(call, OPT_SECRETS);
	struct dirent **entries;

	if (call->target) {
		configfs_require(call->target);
		json_object_array_add(coordinators, describe_coordinator(call->target, secrets));
	} else {
		configfs_require_module();
		for (int i = 0, count = configfs_list(NULL, &entries); i < count;
		     free(entries[i++]))
			json_object_array_add(coordinators,
					      describe_coordinator(entries[i]->d_name, secrets));
		free(entries);
	}
	select_in(coordinators, call);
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
	source = local_source(call);
	show_log(call, &source);
}

void local_timer(const struct invocation *call)
{
	const struct source source = local_source(call);
	json_object *overrides = read_portion(&source, "key-overrides");

	show_timer(call, (int)configfs_number(call->target, "lockout_remaining"),
		   (int)configfs_number(call->target, "lockout"),
		   json_object_get_int(json_object_object_get(overrides, "events")));
	json_object_put(overrides);
}
