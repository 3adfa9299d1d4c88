// SPDX-License-Identifier: GPL-2.0
/* Making, removing and describing local coordinators. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/local/local.h"
#include "lib/model/listings.h"
#include "lib/model/ports.h"
#include "lib/model/remedies.h"
#include "lib/model/reservations.h"

static struct bytes read_listing(void *name, const char *listing)
{
	static const char *const portions[] = LG_LOG_PORTION_NAMES;

	for (size_t i = 0; i < ARRAY_SIZE(portions); i++)
		if (!strcmp(listing, portions[i]))
			listing = "log";
	return configfs_read_if_there(name, listing);
}

struct source bare_source(const char *name, bool secrets)
{
	configfs_require(name);
	return (struct source){ read_listing, (void *)name, secrets };
}

struct source local_source(const char *name, bool secrets)
{
	const struct source source = bare_source(name, secrets);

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

json_object *describe_faults(const char *name)
{
	static const char *const listings[] = { "ports", "units" };
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/warnings", name);
	AUTO_WIPE struct bytes warnings = configfs_read_if_there(name, "warnings");
	const struct source source = { read_listing, (void *)name };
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

json_object *describe_coordinator(const char *name, bool secrets)
{
	static const char *const listings[] = { "initiators", "luns",	     "tokens",
						"refusals",   "monitored",   "objections",
						"graces",     "credentials", "exports",
						"replaced",   "suspended",   "draining",
						"taken" };
	const struct source source = { read_listing, (void *)name, secrets };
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

json_object *describe_coordinators(const char *name, bool secrets)
{
	json_object *coordinators = must(json_object_new_array());
	struct dirent **entries;

	if (name) {
		configfs_require(name);
		json_object_array_add(coordinators, describe_coordinator(name, secrets));
	} else {
		configfs_require_module();
		for (int i = 0, count = configfs_list(NULL, &entries); i < count;
		     free(entries[i++]))
			json_object_array_add(coordinators,
					      describe_coordinator(entries[i]->d_name, secrets));
		free(entries);
	}
	return coordinators;
}

void coordinator_create(const char *name)
{
	int error;

	if (!lg_is_name(name))
		fail(STATUS_USAGE,
		     "use up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit",
		     "'%s' can't be a coordinator's name", name);
	configfs_require_module();
	error = configfs_mkdir(name);
	if (error)
		fail(status_of_errno(error),
		     error == EEXIST ?
			     "choose another name, or change that one with 'lunguard set'" :
			     "run it as root",
		     "can't create '%s': %s", name,
		     error == EEXIST ? "it exists" : strerror(error));
}

void coordinator_remove(const char *name)
{
	struct dirent **left;
	int error;

	for (int count = configfs_list(name, &left); count--; free(left[count])) {
		AUTO_FREE char *path = format("%s/transactions/%s", name, left[count]->d_name);

		configfs_rmdir(path);
	}
	free(left);
	error = configfs_rmdir(name);
	if (error)
		fail(status_of_errno(error), "its ports are open already; try again",
		     "can't remove '%s': %s", name, strerror(error));
}
