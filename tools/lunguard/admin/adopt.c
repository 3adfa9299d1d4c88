// SPDX-License-Identifier: GPL-2.0
/* lunguard adopt: what LIO gives each host now becomes the policy, in one transaction. */
#include <string.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/file.h"
#include "lunguard/admin/admin.h"
#include "lunguard/local/local.h"
#include "lunguard/model/lio.h"
#include "lunguard/model/listings.h"
#include "lunguard/model/remedies.h"
#include "lunguard/model/units.h"
#include "lunguard/options/options.h"

/*
 * @hosts has an object for each host, with a member for each LUN: its "disk", whether it is
 * "writable", and whether it is "granted" already. @defaults has the disk at each default LUN,
 * and the default LUN of each disk.
 */
struct adoption {
	const struct invocation *call;
	json_object *hosts;
	json_object *defaults;
	json_object *sessions;
	const char *port;
};

static json_object *luns_of(struct adoption *adoption, const char *host)
{
	json_object *luns = json_object_object_get(adoption->hosts, host);

	if (!luns) {
		luns = must(json_object_new_object());
		json_object_object_add(adoption->hosts, host, luns);
	}
	return luns;
}

static _Noreturn void clash(const struct adoption *adoption, const char *host, const char *lun,
			    const char *disk, const char *why)
{
	fail(STATUS_CONFLICT,
	     "a host has one LUN map on all of a coordinator's ports; make them agree, use two coordinators, or add the port with 'lunguard set --add-port'",
	     "%s has %s at LUN %s of %s, but %s; nothing was changed", host, disk, lun,
	     adoption->port, why);
}

/* LIO's write protection still applies, so the most that any port allows is right for all. */
static void add_mapping(struct adoption *adoption, const char *host, const char *lun,
			const char *disk, bool writable, bool granted)
{
	json_object *luns = luns_of(adoption, host), *row = json_object_object_get(luns, lun);
	json_object_iter other;

	if (json_object_object_get(luns, "all"))
		clash(adoption, host, lun, disk, "is granted every disk already");
	if (row && !field_is(row, "disk", disk))
		clash(adoption, host, lun, disk, "another disk there elsewhere");
	if (row && writable && field_is(row, "granted", "true") &&
	    field_is(row, "writable", "false"))
		clash(adoption, host, lun, disk, "is granted it read-only");
	json_object_object_foreachC(luns, other)
		if (!granted && other.val != row && field_is(other.val, "disk", disk))
			clash(adoption, host, lun, disk, "the same disk at another LUN too");
	if (!row) {
		row = must(json_object_new_object());
		row_set(row, "disk", disk);
		row_set_flag(row, "granted", granted);
		json_object_object_add(luns, lun, row);
	}
	row_set_flag(row, "writable", writable || field_is(row, "writable", "true"));
}

static void add_present(struct adoption *adoption, const struct source *source)
{
	AUTO_JSON json_object *rows = list_rows(source, "acl");
	json_object *row;

	for_each_row(row, rows) {
		AUTO_FREE char *disk = unit_path(row);

		add_mapping(adoption, field(row, "host"),
			    json_object_object_get(row, "lun") ? field(row, "lun") : "all", disk,
			    field_is(row, "access", "rw"), true);
	}
}

static void add_default(struct adoption *adoption, const char *lun, const char *disk)
{
	row_set(adoption->defaults, lun, disk);
	row_set(adoption->defaults, disk, lun);
}

static void add_units(struct adoption *adoption, const struct source *source)
{
	AUTO_JSON json_object *rows = list_rows(source, "units");
	json_object *row;

	for_each_row(row, rows) {
		AUTO_FREE char *disk = unit_path(row);

		add_default(adoption, field(row, "default_lun"), disk);
	}
}

static char *lun_at(const char *path)
{
	return format("%llu", strtoull(strrchr(path, '_') + 1, NULL, 10));
}

/* No host gets a disk whose default LUN the ports disagree on, whether or not it has it now. */
static void check_defaults(struct adoption *adoption, const char *directory)
{
	AUTO_GLOB glob_t luns = lio_list(directory, "lun/lun_*");

	for_each_path(path, luns) {
		AUTO_FREE char *disk = lio_backstore(path), *lun = lun_at(path);

		if (!disk)
			continue;
		if (!field_is(adoption->defaults, lun, disk) &&
		    (json_object_object_get(adoption->defaults, lun) ||
		     json_object_object_get(adoption->defaults, disk)))
			fail(STATUS_CONFLICT, remedy_for("default-lun-conflict"),
			     "%s has %s at LUN %s, which other LUNs disagree with; nothing was changed",
			     adoption->port, disk, lun);
		add_default(adoption, lun, disk);
		if (!strncmp(disk, "user/", strlen("user/")) ||
		    !strncmp(disk, "pscsi/", strlen("pscsi/")))
			say("warning: %s could copy from any disk, so EXTENDED COPY to it will be refused",
			    disk);
	}
}

/* Return: false if no grant can name it, which only monitor mode can put up with. */
static bool name_host(const struct adoption *adoption, const struct lg_id *id,
		      char host[LG_ID_TEXT_SIZE])
{
	lg_id_format(id, host);
	if (id->kind != LG_ID_ACCESS && lg_id_is_grantable(id))
		return true;
	if (!option(adoption->call, OPT_MONITOR))
		fail(STATUS_CONFLICT, "remove its node ACL or its session, or adopt with --monitor",
		     "no grant can name %s of %s; nothing was changed", host, adoption->port);
	say("warning: no grant can name %s, so it is left out", host);
	return false;
}

/* From LIO's name for a node ACL or a session. */
static struct lg_id identify(const struct adoption *adoption, const char *name)
{
	size_t length = strnlen(name, LG_ISCSI_NAME_MAX);
	struct lg_id id;

	if (!strncmp(adoption->port, "iscsi/", strlen("iscsi/")))
		lg_id_set(&id, LG_ID_ISCSI, LG_PROTOCOL_ISCSI, name, length);
	else if (!lg_id_parse(&id, name))
		lg_id_set(&id, LG_ID_OTHER, LG_PROTOCOL_NONE, name, length);
	return id;
}

static void add_luns(struct adoption *adoption, const char *host, const char *directory,
		     const char *pattern)
{
	AUTO_GLOB glob_t luns = lio_list(directory, pattern);

	for_each_path(path, luns) {
		AUTO_FREE char *disk = lio_backstore(path), *lock = lio_read(path, "write_protect");
		AUTO_FREE char *lun = lun_at(path);

		if (disk)
			add_mapping(adoption, host, lun, disk, strcmp(lock, "1") != 0, false);
	}
}

/* Writable, since demo_mode_write_protect does not say what a host that is logged in has. */
static void add_guest(struct adoption *adoption, const char *directory, json_object *seen,
		      struct lg_id id)
{
	char host[LG_ID_TEXT_SIZE];

	id.has_isid = false;
	lg_id_format(&id, host);
	if (json_object_object_get_ex(seen, host, NULL))
		return;
	json_object_object_add(seen, host, NULL);
	if (name_host(adoption, &id, host))
		add_luns(adoption, host, directory, "lun/lun_*");
}

/* The module knows only sessions that have sent a command, and LIO lists only a page of them. */
static void add_logged_in(struct adoption *adoption, const char *directory, json_object *seen)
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
		add_guest(adoption, directory, seen, identify(adoption, listed.data + at));
	}
	for_each_row(row, adoption->sessions)
		if (lg_port_covers(adoption->port, field(row, "port")) &&
		    lg_id_parse(&id, field(row, "initiator")))
			add_guest(adoption, directory, seen, id);
}

static void add_portal_group(struct adoption *adoption, const char *directory)
{
	AUTO_FREE char *demo = NULL;
	AUTO_JSON json_object *seen = must(json_object_new_object());
	AUTO_GLOB glob_t acls = {};
	char host[LG_ID_TEXT_SIZE];

	check_defaults(adoption, directory);
	acls = lio_list(directory, "acls/*");
	for_each_path(path, acls) {
		const struct lg_id id = identify(adoption, strrchr(path, '/') + 1);

		if (name_host(adoption, &id, host))
			add_luns(adoption, host, path, "lun_*");
		json_object_object_add(seen, host, NULL);
	}
	add_logged_in(adoption, directory, seen);
	demo = lio_read(directory, "attrib/generate_node_acls");
	if (!strcmp(demo, "1"))
		say("warning: %s is in demo mode, where a host that is not logged in now gets nothing; --monitor finds those",
		    adoption->port);
}

static void add_port(struct adoption *adoption)
{
	AUTO_JSON json_object *directories = lio_port_directories(adoption->port);
	json_object *directory;

	if (!json_object_array_length(directories))
		fail(STATUS_NOT_FOUND, "check the name against 'targetcli ls'",
		     "LIO has no port %s", adoption->port);
	for_each_row(directory, directories)
		add_portal_group(adoption, json_object_get_string(directory));
}

static bool is_guarded(const struct source *source, const char *port)
{
	AUTO_JSON json_object *rows = list_rows(source, "ports");
	json_object *row;

	for_each_row(row, rows)
		if (lg_port_covers(field(row, "port"), port))
			return true;
	return false;
}

/* Enabling access controls would cut off the hosts at a port that is left out. */
static void require_all_ports(const struct invocation *call, const struct source *source)
{
	AUTO_JSON json_object *rows = list_rows(source, "ports");
	char port[LG_PORT_SIZE];
	json_object *row;

	for_each_row(row, rows) {
		bool is_named = field_is(row, "luns", "0");

		for_each_value(text, call, OPT_PORT) {
			parse_port(port, text);
			is_named |= field_is(row, "port", port);
		}
		if (!is_named)
			fail(STATUS_CONFLICT, "name that port too",
			     "'%s' also guards %s, whose hosts would lose their disks",
			     call->target, field(row, "port"));
	}
}

/* Return: whether there are any. */
static bool add_grants(FILE *stream, const char *host, json_object *luns)
{
	json_object_iter lun;
	bool begun = false;

	json_object_object_foreachC(luns, lun) {
		bool writable = field_is(lun.val, "writable", "true");

		if (field_is(lun.val, "granted", "true"))
			continue;
		if (!begun) {
			fprintf(stream, "grant %s", host);
			printf("+ %s", host);
		}
		fprintf(stream, " %s=%s:%s", lun.key, field(lun.val, "disk"),
			writable ? "rw" : "ro");
		printf(" %s=%s%s", lun.key, field(lun.val, "disk"), writable ? "" : ":ro");
		begun = true;
	}
	if (begun) {
		fputc('\n', stream);
		putchar('\n');
	}
	return begun;
}

static void require_ports(const struct invocation *call)
{
	AUTO_FREE char *ports = NULL;

	if (option(call, OPT_PORT))
		return;
	ports = lio_port_options();
	fail(STATUS_USAGE,
	     *ports ? format("for all of them: lunguard adopt %s%s", call->target, ports) :
		      "LIO has none; make one with targetcli",
	     "name the ports to adopt");
}

/* What an administrator has revoked from a host comes back if LIO gives it at the new port. */
static void confirm_widening(const struct invocation *call)
{
	fflush(stdout);
	say("warning: these grants hold at every port of '%s'; 'lunguard set --add-port' adds a port without any",
	    call->target);
	if (!option(call, OPT_DRY_RUN) && !confirm(call))
		fail(STATUS_CONFLICT, NULL, "nothing was changed");
}

void local_adopt(const struct invocation *call)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s", call->target);
	AUTO_JSON json_object *hosts = must(json_object_new_object()), *sessions = NULL;
	AUTO_JSON json_object *defaults = must(json_object_new_object());
	struct adoption adoption = { call, hosts, defaults };
	char port[LG_PORT_SIZE];
	json_object_iter host;
	struct change change;
	struct source source;
	bool grants = false;

	require_ports(call);
	if (!lg_is_name(call->target) || access(path, F_OK))
		create_directory(call->target);
	source = local_source(call);
	sessions = list_rows(&source, "sessions");
	adoption.sessions = sessions;
	adoption.port = port;
	add_present(&adoption, &source);
	add_units(&adoption, &source);
	if (configfs_reads(call->target, "status", "disabled"))
		require_all_ports(call, &source);

	change_begin(&change, call);
	change_add_switches(&change);
	for_each_value(text, call, OPT_PORT) {
		parse_port(port, text);
		if (!is_guarded(&source, port))
			fprintf(change.stream, "add-port %s\n", port);
		else if (configfs_reads(call->target, "status", "enabled"))
			fail(STATUS_CONFLICT, "use 'lunguard grant'",
			     "'%s' guards %s already, and adopting it would undo revocations",
			     call->target, port);
		add_port(&adoption);
	}
	fputs("enable\n", change.stream);
	json_object_object_foreachC(hosts, host)
		grants |= add_grants(change.stream, host.key, host.val);
	if (grants && configfs_reads(call->target, "status", "enabled"))
		confirm_widening(call);
	change.warns = !option(call, OPT_DRY_RUN);
	change_apply(&change);
}
