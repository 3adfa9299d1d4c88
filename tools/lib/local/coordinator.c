// SPDX-License-Identifier: GPL-2.0
/* Making, removing and describing local coordinators. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/local/local.h"
#include "lib/model/limits.h"
#include "lib/model/listings.h"
#include "lib/model/ports.h"
#include "lib/model/remedies.h"
#include "lib/model/reservations.h"
#include "lib/names/description.h"

static enum status read_listing(void *name, const char *listing, struct bytes *text)
{
	static const char *const portions[] = LG_LOG_PORTION_NAMES;

	for (size_t i = 0; i < ARRAY_SIZE(portions); i++)
		if (!strcmp(listing, portions[i]))
			listing = "log";
	return configfs_read_if_there(name, listing, text);
}

enum status bare_source(const char *name, bool secrets, struct source *source)
{
	*source = (struct source){ read_listing, (void *)name, secrets };
	return configfs_require(name);
}

enum status local_source(const char *name, bool secrets, struct source *source)
{
	AUTO_JSON json_object *units = NULL;

	TRY(bare_source(name, secrets, source));
	/* So that disk_of() knows every name, whichever listing a report is made from. */
	return list_rows(source, "units", &units);
}

enum status coordinator_state(const char *name, enum coordinator_state *state)
{
	static const char *const names[] = {
		[STATE_DISABLED] = "disabled\n",
		[STATE_ENABLED] = "enabled\n",
		[STATE_HELD] = "held\n",
		[STATE_STANDBY] = "standby\n",
	};
	AUTO_WIPE struct bytes text = {};

	TRY(configfs_read(name, "status", &text));
	for (*state = STATE_DISABLED; *state < STATE_OTHER; ++*state)
		if (!strcmp(text.data, names[*state]))
			break;
	return STATUS_OK;
}

enum status require_state(const char *name)
{
	enum coordinator_state state;

	TRY(coordinator_state(name, &state));
	if (state == STATE_HELD || state == STATE_STANDBY)
		return fail(STATUS_CONFLICT,
			    remedy_for(state == STATE_HELD ? "not-restored" : "standby"),
			    "'%s' has no policy here: it is %s", name,
			    state == STATE_HELD ? "held" : "on standby");
	return STATUS_OK;
}

static enum status require_file(const char *name, const char *file)
{
	if (!configfs_has(name, file))
		return fail(STATUS_UNREACHABLE, "reboot, to load the one that is installed",
			    "the module in memory is too old for this");
	return STATUS_OK;
}

enum status require_present_module(const char *name)
{
	return require_file(name, "result");
}

enum status require_logins(const char *name)
{
	TRY(configfs_require(name));
	return require_file(name, "logins");
}

enum status require_names(const char *name)
{
	TRY(configfs_require(name));
	return require_file(name, "annotation");
}

enum status require_usage(const char *name)
{
	TRY(configfs_require(name));
	return require_file(name, "usage");
}

static enum status add_number(json_object *object, const char *name, const char *file)
{
	uint64_t number;

	TRY(configfs_number(name, file, &number));
	row_set_number(object, file, number);
	return STATUS_OK;
}

static enum status describe_basics(const char *name, json_object *object)
{
	static const char *const flags[] = { "durable",	       "unsaved", "inband",
					     "allow_override", "monitor", "many_targets",
					     "require_chap" };
	AUTO_WIPE struct bytes status = {}, wire = {}, logins = {};
	uint64_t flag;

	TRY(configfs_read(name, "status", &status));
	TRY(configfs_read_if_there(name, "wire_format", &wire));
	TRY(configfs_read_if_there(name, "logins", &logins));
	status.data[strcspn(status.data, "\n")] = '\0';
	wire.data[strcspn(wire.data, "\n")] = '\0';
	row_set(object, "name", name);
	row_set(object, "status", status.data);
	TRY(add_number(object, name, "generation"));
	/* Before the listings, so that a change between them makes it the older. */
	if (configfs_has(name, "revision"))
		TRY(add_number(object, name, "revision"));
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
		TRY(configfs_number(name, flags[i], &flag));
		row_set_flag(object, flags[i], flag);
	}
	row_set(object, "wire_format", *wire.data ? wire.data : "spc4");
	row_set(object, "logins", strcmp(logins.data, "granted\n") ? "any" : "granted");
	return STATUS_OK;
}

enum status describe_faults(const char *name, json_object *object)
{
	static const char *const listings[] = { "ports", "units" };
	const struct source source = { read_listing, (void *)name };
	AUTO_WIPE struct bytes warnings = {};

	TRY(configfs_read_if_there(name, "warnings", &warnings));
	TRY(describe_basics(name, object));
	/* An older module, until the reboot after an upgrade, has only the whole lists. */
	for (size_t i = 0; i < ARRAY_SIZE(listings); i++) {
		if (configfs_has(name, "warnings"))
			json_object_object_add(object, listings[i],
					       tagged_rows(&warnings, listings[i]));
		else
			TRY(add_listing(object, &source, listings[i]));
	}
	return STATUS_OK;
}

/* The listing has those of all ports. One that a pattern matches may be another coordinator's. */
static enum status add_sessions(json_object *object, const struct source *source)
{
	AUTO_JSON json_object *all = NULL;
	AUTO_JSON json_object *listed = ports_index(field_rows(object, "ports"));
	AUTO_JSON json_object *served = set_of(field_rows(object, "initiators"), "port");
	AUTO_JSON json_object *exporting = set_of(field_rows(object, "exports"), "port");
	json_object *sessions = row_add_rows(object, "sessions"), *session;

	TRY(list_rows(source, "sessions", &all));
	for_each_row(session, all) {
		enum lg_port_match match = ports_match(listed, field(session, "port"));

		if (match >= LG_BY_ALIAS || (match && (set_has(served, field(session, "port")) ||
						       set_has(exporting, field(session, "port")))))
			json_object_array_add(sessions, json_object_get(session));
	}
	return STATUS_OK;
}

enum status describe_sessions(const char *name, json_object *object)
{
	static const char *const listings[] = { "ports", "initiators", "exports" };
	const struct source source = { read_listing, (void *)name };

	for (size_t i = 0; i < ARRAY_SIZE(listings); i++)
		TRY(add_listing(object, &source, listings[i]));
	return add_sessions(object, &source);
}

enum status describe_coordinator(const char *name, bool secrets, json_object *object)
{
	static const char *const listings[] = { "initiators",  "luns",		 "tokens",
						"refusals",    "monitored",	 "objections",
						"graces",      "credentials",	 "replaced",
						"suspended",   "draining",	 "taken",
						"login_rules", "refused_logins", "login_refusals" };
	const struct source source = { read_listing, (void *)name, secrets };
	json_object *protections = NULL;

	TRY(describe_basics(name, object));
	TRY(add_listing(object, &source, "ports"));
	TRY(add_listing(object, &source, "units"));
	TRY(add_number(object, name, "changes"));
	TRY(add_number(object, name, "verifications"));
	TRY(list_protections(&source, &protections));
	json_object_object_add(object, "cbcs", protections);
	TRY(add_listing(object, &source, "exports"));
	TRY(add_hosts(object, &source));
	TRY(add_expiries(object, &source));
	TRY(add_names(object, &source));
	for (size_t i = 0; i < ARRAY_SIZE(listings); i++)
		TRY(add_listing(object, &source, listings[i]));
	TRY(add_sessions(object, &source));
	add_reservations(object);
	add_limits(object);
	if (secrets)
		TRY(add_listing(object, &source, "chap_secrets"));
	return STATUS_OK;
}

enum status describe_coordinators(const char *name, bool secrets, json_object **coordinators)
{
	AUTO_JSON json_object *all = NULL;
	json_object *row;

	*coordinators = must(json_object_new_array());
	if (name) {
		TRY(configfs_require(name));
		return describe_coordinator(name, secrets, row_add(*coordinators));
	}
	TRY(configfs_require_module());
	TRY(configfs_list(NULL, &all));
	for_each_row(row, all)
		TRY(describe_coordinator(field(row, "name"), secrets, row_add(*coordinators)));
	return STATUS_OK;
}

enum status coordinator_create(const char *name)
{
	int error;

	if (!lg_is_name(name))
		return fail(
			STATUS_USAGE,
			"use up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit",
			"'%s' can't be a coordinator's name", name);
	TRY(configfs_require_module());
	error = configfs_mkdir(name);
	if (error)
		return fail(status_of_errno(error),
			    error == EEXIST ?
				    "choose another name, or change that one with 'lunguard set'" :
				    "run it as root",
			    "can't create '%s': %s", name,
			    error == EEXIST ? "it exists" : strerror(error));
	return STATUS_OK;
}

enum status coordinator_remove(const char *name)
{
	AUTO_JSON json_object *left = NULL;
	json_object *row;
	int error;

	TRY(configfs_list(name, &left));
	for_each_row(row, left) {
		AUTO_FREE char *path = format("%s/transactions/%s", name, field(row, "name"));

		configfs_rmdir(path);
	}
	error = configfs_rmdir(name);
	if (error)
		return fail(status_of_errno(error), "its ports are open already; try again",
			    "can't remove '%s': %s", name, strerror(error));
	return STATUS_OK;
}
