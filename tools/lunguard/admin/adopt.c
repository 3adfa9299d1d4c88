// SPDX-License-Identifier: GPL-2.0
/* lunguard adopt: what LIO gives each host now becomes the policy, in one transaction. */
#include <string.h>

#include "lib/configfs.h"
#include "lib/file.h"
#include "lib/model/lio.h"
#include "lib/model/listings.h"
#include "lib/model/node_acls.h"
#include "lib/model/ports.h"
#include "lib/model/remedies.h"
#include "lib/model/request.h"
#include "lib/model/units.h"
#include "lunguard/admin/admin.h"
#include "lunguard/logins/logins.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

#define WARNINGS_MAX 8

/*
 * @hosts has an object for each host, with a member for each disk: its "lun", whether it is
 * "writable", and whether it is "granted" already. @places has the disk at each "DEVICE LUN HOST",
 * the disk at each default "DEVICE LUN", and the default LUN of each "DEVICE DISK". @by_port and
 * @by_naa index the exports as the module will group them into target devices.
 */
struct adoption {
	const struct invocation *call;
	json_object *hosts, *places, *sessions, *by_port, *by_naa;
	json_object *guarded; /* the ports that are listed already */
	json_object *adopted; /* the set of those that are gone through */
	bool is_enabled, has_many_targets;
	const char *port, *device;
	unsigned int nr_in_demo_mode;
};

static void adoption_free(struct adoption *adoption)
{
	json_object_put(adoption->hosts);
	json_object_put(adoption->places);
	json_object_put(adoption->sessions);
	json_object_put(adoption->by_port);
	json_object_put(adoption->by_naa);
	json_object_put(adoption->guarded);
	json_object_put(adoption->adopted);
}

/* Go on in the target device of the first of @exports. */
static void enter_device(struct adoption *adoption, json_object *exports)
{
	json_object *first = json_object_array_get_idx(exports, 0);

	adoption->device = !adoption->has_many_targets ? "" : first ? field(first, "target") : NULL;
}

static json_object *luns_of(struct adoption *adoption, const char *host)
{
	json_object *luns = json_object_object_get(adoption->hosts, host);

	if (!luns) {
		luns = must(json_object_new_object());
		json_object_object_add(adoption->hosts, host, luns);
	}
	return luns;
}

static enum status clash(const struct adoption *adoption, const char *host, const char *lun,
			 const char *disk, const char *why)
{
	return fail(
		STATUS_CONFLICT,
		"a host has one LUN map on all ports that export the same disks; make them agree, use two coordinators, or add the port with 'lunguard set --add-port'",
		"%s has %s at LUN %s of %s, but %s; nothing was changed", host, disk, lun,
		adoption->port, why);
}

/* LIO's write protection still applies, so the most that any port allows is right for all. */
static enum status add_mapping(struct adoption *adoption, const char *host, const char *lun,
			       const char *disk, bool writable, bool granted)
{
	json_object *luns = luns_of(adoption, host), *row = json_object_object_get(luns, disk);
	AUTO_FREE char *place = format("%s %s %s", adoption->device ?: disk, lun, host);

	if (json_object_object_get(luns, "all"))
		return clash(adoption, host, lun, disk, "is granted every disk already");
	if (!granted && set_has(adoption->places, place) &&
	    !field_is(adoption->places, place, disk))
		return clash(adoption, host, lun, disk, "another disk there elsewhere");
	if (row && !field_is(row, "lun", lun))
		return clash(adoption, host, lun, disk, "the same disk at another LUN too");
	if (row && writable && field_is(row, "granted", "true") &&
	    field_is(row, "writable", "false"))
		return clash(adoption, host, lun, disk, "is granted it read-only");
	if (!row) {
		row = must(json_object_new_object());
		row_set(row, "lun", lun);
		row_set_flag(row, "granted", granted);
		json_object_object_add(luns, disk, row);
	}
	row_set(adoption->places, place, disk);
	row_set_flag(row, "writable", writable || field_is(row, "writable", "true"));
	return STATUS_OK;
}

static enum status add_present(struct adoption *adoption, const struct source *source)
{
	AUTO_JSON json_object *rows = NULL;
	json_object *row;

	TRY(list_rows(source, "acl", &rows));
	for_each_row(row, rows) {
		AUTO_FREE char *path = unit_path(row);
		const char *disk = json_object_object_get(row, "backstore") ? path :
									      field(row, "naa");

		enter_device(adoption, field_rows(adoption->by_naa, field(row, "naa")));
		TRY(add_mapping(adoption, field(row, "host"), field(row, "lun"),
				json_object_object_get(row, "lun") ? disk : "all",
				field_is(row, "access", "rw"), true));
	}
	return STATUS_OK;
}

/* Return: false if the target device has another disk there, or that disk elsewhere. */
static bool add_default(struct adoption *adoption, const char *lun, const char *disk)
{
	AUTO_FREE char *at_lun = format("%s %s", adoption->device ?: disk, lun);
	AUTO_FREE char *of_disk = format("%s %s", adoption->device ?: disk, disk);
	bool fits = field_is(adoption->places, at_lun, disk) ||
		    (!set_has(adoption->places, at_lun) && !set_has(adoption->places, of_disk));

	row_set(adoption->places, at_lun, disk);
	row_set(adoption->places, of_disk, lun);
	return fits;
}

static enum status add_units(struct adoption *adoption, const struct source *source)
{
	AUTO_JSON json_object *rows = NULL;
	json_object *row;

	TRY(list_rows(source, adoption->has_many_targets ? "exports" : "units", &rows));
	for_each_row(row, rows) {
		AUTO_FREE char *disk = unit_path(row);

		enter_device(adoption, field_rows(adoption->by_port, field(row, "port")));
		add_default(adoption, field(row, "default_lun"), disk);
	}
	return STATUS_OK;
}

static char *lun_at(const char *path)
{
	return format("%llu", strtoull(strrchr(path, '_') + 1, NULL, 10));
}

/* No host gets a disk whose default LUN the ports disagree on, whether or not it has it now. */
static enum status check_defaults(struct adoption *adoption, const char *directory)
{
	AUTO_GLOB glob_t luns = lio_list(directory, "lun/lun_*");

	for_each_path(path, luns) {
		AUTO_FREE char *disk = lio_backstore(path), *lun = lun_at(path);

		if (!disk)
			continue;
		if (!add_default(adoption, lun, disk))
			return fail(
				STATUS_CONFLICT, remedy_for("default-lun-conflict"),
				"%s has %s at LUN %s, which other LUNs disagree with; nothing was changed",
				adoption->port, disk, lun);
		if (!strncmp(disk, "user/", strlen("user/")) ||
		    !strncmp(disk, "pscsi/", strlen("pscsi/")))
			say("warning: %s could copy from any disk, so EXTENDED COPY to it will be refused",
			    disk);
	}
	return STATUS_OK;
}

static enum status add_luns(struct adoption *adoption, const char *host, const char *directory,
			    const char *pattern)
{
	AUTO_GLOB glob_t luns = lio_list(directory, pattern);

	for_each_path(path, luns) {
		AUTO_FREE char *disk = lio_backstore(path), *lock = lio_read(path, "write_protect");
		AUTO_FREE char *lun = lun_at(path);

		if (disk)
			TRY(add_mapping(adoption, host, lun, disk, strcmp(lock, "1") != 0, false));
	}
	return STATUS_OK;
}

/* Only monitor mode can put up with a host that no grant can name. */
static enum status add_host(struct adoption *adoption, const struct lg_id *id,
			    const char *directory, const char *pattern)
{
	char host[LG_ID_TEXT_SIZE];

	lg_id_format(id, host);
	if (id->kind != LG_ID_ACCESS && lg_id_is_grantable(id))
		return add_luns(adoption, host, directory, pattern);
	if (!option(adoption->call, OPT_MONITOR))
		return fail(STATUS_CONFLICT,
			    "remove its node ACL or its session, or adopt with --monitor",
			    "no grant can name %s of %s; nothing was changed", host,
			    adoption->port);
	say("warning: no grant can name %s, so it is left out", host);
	return STATUS_OK;
}

/* Writable, since demo_mode_write_protect does not say what a host that is logged in has. */
static enum status add_guest(struct adoption *adoption, const char *directory, json_object *seen,
			     struct lg_id id)
{
	char host[LG_ID_TEXT_SIZE];

	id.has_isid = false;
	lg_id_format(&id, host);
	if (json_object_object_get_ex(seen, host, NULL))
		return STATUS_OK;
	json_object_object_add(seen, host, NULL);
	return add_host(adoption, &id, directory, "lun/lun_*");
}

/* LIO lists only a page of them, and the module may not know one that has sent no command. */
static enum status add_logged_in(struct adoption *adoption, const char *directory,
				 json_object *seen)
{
	AUTO_FREE char *path = format("%s/dynamic_sessions", directory);
	AUTO_WIPE struct bytes listed = {};
	json_object *row;
	struct lg_id id;

	/* A name may have a newline in it, but only its end has a NUL after that. */
	file_read(path, LG_MAX_TEXT, &listed);
	for (size_t at = 0, length; at < listed.size; at += length + 1) {
		length = strlen(listed.data + at);
		if (length < 2 || listed.data[at + length - 1] != '\n')
			continue;
		listed.data[at + length - 1] = '\0';
		TRY(add_guest(adoption, directory, seen,
			      lio_host(adoption->port, listed.data + at)));
	}
	for_each_row(row, field_rows(adoption->sessions, adoption->port))
		if (lg_id_parse(&id, field(row, "initiator")))
			TRY(add_guest(adoption, directory, seen, id));
	return STATUS_OK;
}

static enum status add_portal_group(struct adoption *adoption, const char *directory)
{
	AUTO_FREE char *demo = NULL;
	AUTO_JSON json_object *seen = must(json_object_new_object());
	AUTO_GLOB glob_t acls = {};
	char host[LG_ID_TEXT_SIZE];

	TRY(check_defaults(adoption, directory));
	acls = lio_list(directory, "acls/*");
	for_each_path(path, acls) {
		const struct lg_id id = lio_host(adoption->port, strrchr(path, '/') + 1);

		TRY(add_host(adoption, &id, path, "lun_*"));
		lg_id_format(&id, host);
		json_object_object_add(seen, host, NULL);
	}
	TRY(add_logged_in(adoption, directory, seen));
	demo = lio_read(directory, "attrib/generate_node_acls");
	if (!strcmp(demo, "1") && adoption->nr_in_demo_mode++ < WARNINGS_MAX)
		say("warning: %s is in demo mode, where a host that is not logged in now gets nothing; --monitor finds those",
		    adoption->port);
	return STATUS_OK;
}

static enum status add_ports(struct adoption *adoption, const char *listed)
{
	AUTO_JSON json_object *rows = lio_ports_of(listed);
	json_object *row;

	if (!json_object_array_length(rows) && lg_port_kind(listed) != LG_BY_WILDCARD)
		return fail(STATUS_NOT_FOUND, "check the name against 'targetcli ls'",
			    "LIO has no port %s", listed);
	for_each_row(row, rows) {
		json_object *exports = field_rows(adoption->by_port, field(row, "port"));

		/* Adopting the first would undo revocations. The second is another coordinator's.
		 */
		if ((adoption->is_enabled && ports_match(adoption->guarded, field(row, "port"))) ||
		    (lg_port_kind(listed) != LG_BY_NAME && !json_object_array_length(exports)))
			continue;
		adoption->port = field(row, "port");
		set_add(adoption->adopted, adoption->port);
		enter_device(adoption, exports);
		TRY(add_portal_group(adoption, field(row, "directory")));
	}
	return STATUS_OK;
}

static enum status write_new_ports(const struct adoption *adoption, FILE *stream)
{
	char port[LG_PORT_SIZE];

	for_each_value(typed, adoption->call, OPT_PORT) {
		TRY(parse_port(port, typed));
		if (!ports_match(adoption->guarded, port))
			fprintf(stream, "add-port %s\n", port);
		else if (adoption->is_enabled)
			return fail(
				STATUS_CONFLICT, "use 'lunguard grant'",
				"'%s' guards %s already, and adopting it would undo revocations",
				adoption->call->target, port);
	}
	return STATUS_OK;
}

/* Write the statements that add the ports, and have the module say how it would group them. */
static enum status group_ports(struct adoption *adoption, const struct source *source,
			       FILE *statements)
{
	AUTO_JSON json_object *exports = NULL, *devices = NULL;
	AUTO_ACCOUNT struct account account = {};
	AUTO_WIPE struct bytes text = {};
	FILE *stream = bytes_open(&text);
	enum status status;

	fputs("report\n", stream);
	status = write_new_ports(adoption, stream);
	bytes_close(stream);
	TRY(status);
	fputs(strchr(text.data, '\n') + 1, statements);

	/* If this is refused, so is the change itself, which then says why. */
	TRY(configfs_transact(adoption->call->target, &text, true, &account, &(struct outcome){}));
	if (account.exports.size)
		exports = rows_of(&account.exports, "exports", false);
	else
		TRY(list_rows(source, "exports", &exports));
	devices = set_of(exports, "target");
	adoption->has_many_targets = json_object_object_length(devices) > 1;
	adoption->by_port = index_rows(exports, "port");
	adoption->by_naa = index_rows(exports, "naa");
	return STATUS_OK;
}

/* Enabling access controls would cut off the hosts at a port that is left out. */
static enum status require_all_ports(const struct invocation *call, const struct source *source)
{
	AUTO_JSON json_object *rows = NULL;
	char port[LG_PORT_SIZE];
	json_object *row;

	TRY(list_rows(source, "ports", &rows));
	for_each_row(row, rows) {
		bool is_named = field_is(row, "luns", "0");

		for_each_value(text, call, OPT_PORT) {
			TRY(parse_port(port, text));
			is_named |= lg_port_covers(port, field(row, "port"));
		}
		if (!is_named)
			return fail(STATUS_CONFLICT, "name that port too",
				    "'%s' also guards %s, whose hosts would lose their disks",
				    call->target, field(row, "port"));
	}
	return STATUS_OK;
}

/* Return: whether there are any. */
static bool add_grants(FILE *stream, FILE *shown, const char *host, json_object *luns)
{
	json_object_iter lun;
	bool begun = false;

	json_object_object_foreachC(luns, lun) {
		bool writable = field_is(lun.val, "writable", "true");

		if (field_is(lun.val, "granted", "true"))
			continue;
		if (!begun) {
			fprintf(stream, "grant %s", host);
			fprintf(shown, "+ %s", host);
		}
		fprintf(stream, " %s=%s:%s", field(lun.val, "lun"), lun.key,
			writable ? "rw" : "ro");
		fprintf(shown, " %s=%s%s", field(lun.val, "lun"), lun.key, writable ? "" : ":ro");
		begun = true;
	}
	if (begun) {
		fputc('\n', stream);
		fputc('\n', shown);
	}
	return begun;
}

static enum status require_ports(const struct invocation *call)
{
	AUTO_FREE char *ports = NULL, *remedy = NULL;

	if (option(call, OPT_PORT))
		return STATUS_OK;
	ports = lio_port_options();
	remedy = format("for all of them: lunguard adopt %s%s", call->target, ports);
	return fail(STATUS_USAGE, *ports ? remedy : "LIO has none; make one with targetcli",
		    "name the ports to adopt");
}

/* What an administrator has revoked from a host comes back if LIO gives it at the new port. */
static enum status confirm_widening(const struct request *request)
{
	fflush(stdout);
	say("warning: these grants hold at every port of '%s'; 'lunguard set --add-port' adds a port without any",
	    request->target);
	return require_consent(request);
}

static enum status add_secrets(const struct adoption *adoption, struct change *change, FILE *shown)
{
	AUTO_JSON json_object *all = must(json_object_new_object());
	json_object_iter port;

	if (option(adoption->call, OPT_NO_CHAP) || !configfs_has(adoption->call->target, "logins"))
		return STATUS_OK;
	json_object_object_foreachC(adoption->by_port, port)
		set_add(all, port.key);
	json_object_object_foreachC(adoption->adopted, port)
		set_add(all, port.key);
	return take_secrets_over(change, adoption->adopted, all, shown);
}

/* Return: whether @luns, of a host, have none at LUN 0. */
static bool lacks_lun_0(json_object *luns)
{
	json_object_iter lun;

	json_object_object_foreachC(luns, lun)
		if (field_is(lun.val, "lun", "0") || field_is(lun.val, "granted", "true"))
			return false;
	return true;
}

static void tell_of_new_answers(const struct adoption *adoption)
{
	size_t count = 0;
	json_object_iter host;

	json_object_object_foreachC(adoption->hosts, host)
		if (lacks_lun_0(host.val) && count++ < WARNINGS_MAX)
			say("warning: %s has no LUN 0. Outside monitor mode, TEST UNIT READY there gets 05/25/00 in place of GOOD, at which some initiators give up; grant it a disk there if so",
			    host.key);
	if (count > WARNINGS_MAX)
		say("warning: nor have %zu more hosts", count - WARNINGS_MAX);
	if (json_object_object_length(adoption->adopted))
		say("these answers change too: INQUIRY has the ACC bit; REPORT LUNS goes by SELECT REPORT, which LIO ignores; LOG SENSE works; and outside monitor mode a write-protected disk refuses RESERVE and START STOP UNIT");
}

/* It *@has_lost if another change has come between. */
static enum status try_to_adopt(const struct invocation *call, bool *has_lost)
{
	__attribute__((cleanup(adoption_free))) struct adoption adoption = {
		call, must(json_object_new_object()), must(json_object_new_object())
	};
	AUTO_JSON json_object *sessions = NULL, *ports = NULL;
	char port[LG_PORT_SIZE];
	json_object_iter host;
	AUTO_CHANGE struct change change = {};
	struct source source;
	enum coordinator_state state;
	bool grants = false;
	uint64_t revision;

	TRY(configfs_number(call->target, "revision", &revision));
	TRY(local_source(call->target, false, &source));
	TRY(list_rows(&source, "sessions", &sessions));
	TRY(list_rows(&source, "ports", &ports));
	TRY(coordinator_state(call->target, &state));
	adoption.sessions = index_rows(sessions, "port");
	adoption.guarded = ports_index(ports);
	adoption.adopted = must(json_object_new_object());
	adoption.is_enabled = state == STATE_ENABLED;
	if (state == STATE_DISABLED)
		TRY(require_all_ports(call, &source));

	TRY(change_begin(&change, request_of(call)));
	change_depend_on(&change, revision);
	TRY(add_switches(&change, call));
	TRY(group_ports(&adoption, &source, change.stream));
	TRY(add_present(&adoption, &source));
	TRY(add_units(&adoption, &source));
	for_each_value(text, call, OPT_PORT) {
		TRY(parse_port(port, text));
		TRY(add_ports(&adoption, port));
	}
	if (adoption.nr_in_demo_mode > WARNINGS_MAX)
		say("warning: so are %u more ports", adoption.nr_in_demo_mode - WARNINGS_MAX);
	fputs("enable\n", change.stream);
	json_object_object_foreachC(adoption.hosts, host)
		grants |= add_grants(change.stream, option(call, OPT_JSON) ? stderr : stdout,
				     host.key, host.val);
	TRY(add_secrets(&adoption, &change, option(call, OPT_JSON) ? stderr : stdout));
	tell_of_new_answers(&adoption);
	if (grants && adoption.is_enabled)
		TRY(confirm_widening(&change.request));
	change.warns = !option(call, OPT_DRY_RUN);
	TRY(finish_change(&change));
	*has_lost = change.has_lost;
	return STATUS_OK;
}

enum status local_adopt(const struct invocation *call)
{
	unsigned int losses = 0;
	bool has_lost;

	TRY(require_ports(call));
	if (!configfs_exists(call->target))
		TRY(create_directory(call->target));
	for (;;) {
		TRY(try_to_adopt(call, &has_lost));
		if (!has_lost)
			return STATUS_OK;
		TRY(back_off(&losses));
	}
}
