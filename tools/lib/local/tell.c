// SPDX-License-Identifier: GPL-2.0
/* Telling what a local change would do, and what it has done. */
#include "lib/local/tell.h"

#include <string.h>

#include "lib/model/limits.h"
#include "lib/model/reservations.h"
#include "lib/model/units.h"
#include "lib/model/warnings.h"
#include "lib/names/sharing.h"

/* Parse a listing, and leave its text whole. */
json_object *copy_rows(const struct bytes *text, const char *name)
{
	AUTO_WIPE struct bytes copy = {};
	FILE *stream = bytes_open(&copy);

	if (text->size)
		fwrite(text->data, 1, text->size, stream);
	bytes_close(stream);
	return rows_of(&copy, name, false);
}

/* Sets *@cuts_off if a host that is logged in is among them. */
enum status tell_effects(const struct change *change, struct bytes *text, bool *cuts_off)
{
	AUTO_JSON json_object *rows = copy_rows(text, "effects");
	json_object *row;

	if (json_object_array_length(rows))
		TRY(local_source(change->request.target, false, &(struct source){}));
	for_each_row(row, rows) {
		const char *who = field(row, "initiator"), *lun = field(row, "lun");
		const char *effect = field(row, "effect"), *disk = disk_of(row);

		if (change->hosts_are_ready && !strcmp(effect, "protected"))
			continue;
		*cuts_off |= json_object_object_get(row, "port") != NULL;
		if (!strcmp(effect, "lost"))
			say("%s is logged in, and loses %s at LUN %s", who, disk, lun);
		else if (!strcmp(effect, "ro"))
			say("%s is logged in, and can no longer write to %s at LUN %s", who, disk,
			    lun);
		else if (!strcmp(effect, "pending"))
			say("%s is logged in, and must enroll again for %s at LUN %s", who, disk,
			    lun);
		else if (!strcmp(effect, "protected"))
			say("%s is logged in, and will need a new credential for %s at LUN %s", who,
			    disk, lun);
		else if (change->outcome.error)
			say("%s has written through LUN %s, and its next write would land on %s",
			    who, lun, disk);
		else
			say("%s has written to another disk through LUN %s, which stays closed to it; once that is unmounted, run 'lunguard release %s --host %s'",
			    who, lun, change->request.target, who);
	}
	return STATUS_OK;
}

/* Return: whether one is lost. */
bool tell_keys(const struct bytes *text)
{
	AUTO_JSON json_object *rows = copy_rows(text, "keys");
	bool loses = false;
	json_object *row;

	for_each_row(row, rows) {
		const char *owner = field_is(row, "naa", "-") ? "the coordinator" : disk_of(row);

		loses |= !field_is(row, "fate", "kept");
		if (field_is(row, "key", "management-key"))
			say("the management key is forgotten");
		else if (field_is(row, "key", "chap-secret"))
			say(field_is(row, "fate", "lost") ?
				    "the CHAP secret that %s has now is forgotten" :
				    "the CHAP secret of %s leaves the disk, and a reboot loses it",
			    field(row, "host"));
		else if (field_is(row, "fate", "kept"))
			say("%s keeps the CbCS keys and the tag that it has now", owner);
		else if (field_is(row, "fate", "volatile"))
			say("the CbCS keys of %s leave the disk, and a reboot loses them for good",
			    owner);
		else
			say("the CbCS keys that %s has now are lost for good", owner);
	}
	return loses;
}

/* The module knows nothing of hosts at a port until it guards that port. */
enum status tell_newcomers(const struct change *change, bool *cuts_off)
{
	AUTO_JSON json_object *sessions = NULL;
	enum coordinator_state state;
	char port[LG_PORT_SIZE];
	struct source source;
	json_object *row;

	TRY(coordinator_state(change->request.target, &state));
	if (state != STATE_ENABLED)
		return STATUS_OK;
	TRY(local_source(change->request.target, false, &source));
	TRY(list_rows(&source, "sessions", &sessions));

	for_each_word(text, change->added_ports) {
		lg_port_parse(port, text);
		for_each_row(row, sessions) {
			if (!lg_port_covers(port, field(row, "port")))
				continue;
			say("%s is logged in at %s, and keeps only what it is granted",
			    field(row, "initiator"), field(row, "port"));
			*cuts_off = true;
		}
	}
	return STATUS_OK;
}

void tell_result(const struct request *request, const struct outcome *outcome,
		 const struct account *account, bool has_edits, json_object *stranded)
{
	AUTO_JSON json_object *report = must(json_object_new_object());

	row_set(report, "coordinator", request->target);
	row_set_flag(report, "applied", outcome->applied);
	row_set_flag(report, "differs", outcome->differs);
	if (outcome->may_be_saved)
		row_set(report, "saved", NULL);
	else
		row_set_flag(report, "saved", outcome->saved);
	row_set_flag(report, "drained", outcome->drained);
	row_set_number(report, "revision", outcome->revision);
	json_object_object_add(report, "draining", copy_rows(&account->draining, "draining"));
	if (has_edits)
		json_object_object_add(report, "edits", copy_rows(&account->edits, "edits"));
	json_object_object_add(report, "reservations",
			       stranded ? json_object_get(stranded) :
					  must(json_object_new_array()));
	json_object_object_add(report, "keys", copy_rows(&account->keys, "keys"));
	json_object_object_add(report, "effects", copy_rows(&account->effects, "effects"));
	print_report("change", report);
}

/* For a command that has found nothing to change. */
enum status change_tell_nothing(const struct request *request, uint64_t revision)
{
	bool is_real = !request->dry_run;
	struct outcome outcome = { .applied = is_real, .drained = is_real, .revision = revision };
	uint64_t is_durable = false, is_unsaved = false;

	if (!request->json) {
		puts("Nothing changes.");
		return STATUS_OK;
	}
	if (is_real) {
		TRY(configfs_number(request->target, "durable", &is_durable));
		TRY(configfs_number(request->target, "unsaved", &is_unsaved));
	}
	outcome.saved = is_durable && !is_unsaved;
	tell_result(request, &outcome, &(struct account){}, true, NULL);
	return STATUS_OK;
}

/* Return: whether there are any. */
bool tell_pruned(const struct change *change, const struct bytes *text)
{
	AUTO_JSON json_object *rows = copy_rows(text, "edits");
	json_object *row;

	for_each_row(row, rows)
		if (!change->request.json)
			printf("%s %s %s\n", field(row, "host"), field(row, "lun"),
			       field(row, "naa"));
	fflush(stdout);
	return json_object_array_length(rows);
}

/* The listing has a row for each port of the disk. */
void tell_edits(const struct bytes *text)
{
	AUTO_JSON json_object *rows = copy_rows(text, "edits");
	AUTO_JSON json_object *printed = must(json_object_new_object());
	json_object *row;

	for_each_row(row, rows) {
		char sign = field_is(row, "action", "revoked") ? '-' : '+';
		AUTO_FREE char *line = field_is(row, "naa", "-") ?
					       format("%c %s all", sign, field(row, "host")) :
					       format("%c %s %s=%s%s", sign, field(row, "host"),
						      field(row, "lun"), disk_of(row),
						      field_is(row, "access", "ro") ? ":ro" : "");

		if (!field_is(row, "action", "kept") && !set_has(printed, line))
			puts(line);
		set_add(printed, line);
	}
}

static void say_once(json_object *said, char *message)
{
	if (!set_has(said, message))
		say("%s", message);
	set_add(said, message);
	free(message);
}

/* What a grant does to those that its hosts have, whether they are logged in or not. */
void tell_displaced(const struct change *change, const struct account *account)
{
	AUTO_JSON json_object *rows = copy_rows(&account->edits, "edits"), *said = object_new();
	AUTO_JSON json_object *aces = aces_of_text(&account->aces), *hosts = object_new();
	char key[LG_ID_TEXT_SIZE];
	struct right old;
	json_object *row;

	for_each_row(row, rows)
		if (!field_is(row, "action", "revoked"))
			row_set(row_object(hosts, field(row, "host")), field(row, "naa"),
				field(row, "lun"));
	for_each_row(row, rows) {
		json_object *granted = json_object_object_get(hosts, field(row, "host"));
		const char *host = field(row, "host"), *naa = field(row, "naa");

		if (!granted || field_is(row, "naa", "-"))
			continue;
		if (field_is(row, "action", "revoked"))
			say_once(said, set_has(granted, naa) ?
					       format("this moves %s from LUN %s to %s for %s",
						      disk_of(row), field(row, "lun"),
						      field(granted, naa), host) :
					       format("this displaces %s, which %s had at LUN %s",
						      disk_of(row), host, field(row, "lun")));
		else if (change->lifts_expiries &&
			 rights_get(field_object(aces, listed_key(key, host)), naa, &old) &&
			 old.until)
			say_once(said,
				 format("the grant of %s to %s was to expire, and no longer does",
					disk_of(row), host));
	}
}

static void add_losses(json_object *losses, const struct bytes *text, const char *name)
{
	AUTO_JSON json_object *rows = copy_rows(text, name);
	json_object *row;

	for_each_row(row, rows)
		if (!field_is(row, "access", "rw") || field_is(row, "action", "revoked"))
			json_object_array_add(losses, json_object_get(row));
}

static bool is_among(json_object *hosts, const char *name)
{
	char key[LG_ID_TEXT_SIZE];
	struct lg_id id;

	return lg_id_parse(&id, name) && set_has(hosts, initiator_key(key, &id));
}

/* Add the reservations that the change, which is in force, has left to hosts that can't write. */
enum status tell_stranded(const struct change *change, const struct account *account,
			  json_object *stranded)
{
	AUTO_JSON json_object *losses = NULL, *reserved = NULL, *naas = NULL, *coordinator = NULL;
	struct source source;
	json_object *row;

	TRY(bare_source(change->request.target, false, &source));
	if (change->suspended)
		TRY(list_rows(&source, "units", &losses));
	else
		losses = must(json_object_new_array());

	add_losses(losses, &account->edits, "edits");
	add_losses(losses, &account->effects, "effects");
	/* That seldom finds any, and spares the whole description. */
	reserved = list_reservations(losses);
	if (!json_object_array_length(reserved))
		return STATUS_OK;

	naas = set_of(reserved, "naa");
	coordinator = must(json_object_new_object());
	TRY(describe_coordinator(change->request.target, false, coordinator));
	for_each_row(row, field_rows(coordinator, "reservations")) {
		if (!field_is(row, "stranded", "true") || !set_has(naas, field(row, "naa")) ||
		    (change->suspended && !is_among(change->suspended, field(row, "holder"))))
			continue;
		warn_if_stranded(row);
		json_object_array_add(stranded, json_object_get(row));
	}
	return STATUS_OK;
}

/* The rules of the @hosts alone, since there may be thousands. */
static enum status read_rules(const char *name, json_object *hosts, json_object **index)
{
	AUTO_WIPE struct bytes all = {}, some = {};
	AUTO_JSON json_object *rows = NULL;
	FILE *stream;

	TRY(configfs_read_if_there(name, "login_rules", &all));
	stream = bytes_open(&some);
	for (char *rest = all.data, *line; (line = strsep(&rest, "\n"));) {
		const char *host = strsep(&line, " ");

		/* Only an iSCSI name has one spelling. */
		if (line && (set_has(hosts, host) || strncmp(host, "iqn.", strlen("iqn.")) != 0))
			fprintf(stream, "%s %s\n", host, line);
	}
	bytes_close(stream);
	rows = rows_of(&some, "login_rules", false);
	*index = index_rows(rows, "host");
	return STATUS_OK;
}

static void add_grant(json_object *grants, const char *host, const char *access, json_object *disk)
{
	AUTO_FREE char *key = format("%s %s %s", host, access, field(disk, "naa"));

	json_object_array_add(json_object_object_get(grants, key) ?: row_add_rows(grants, key),
			      json_object_get(disk));
}

/* Warn of the grants among the edits in @text that their hosts won't get in full. */
enum status tell_limits(const struct change *change, const struct bytes *text)
{
	AUTO_JSON json_object *edits = copy_rows(text, "edits"), *exports = NULL, *rules = NULL;
	AUTO_JSON json_object *grants = must(json_object_new_object());
	AUTO_JSON json_object *hosts = must(json_object_new_object());
	AUTO_JSON json_object *limits = must(json_object_new_array());
	const char *name = change->request.target;
	uint64_t requires_chap, is_open;
	json_object *row, *export;
	json_object_iter grant;
	struct source source;

	TRY(bare_source(name, false, &source));
	for_each_row(row, edits) {
		AUTO_FREE char *host = format("%s", field(row, "host"));

		if (field_is(row, "action", "revoked"))
			continue;
		host[strcspn(host, ",")] = '\0';
		set_add(hosts, host);
		if (!field_is(row, "naa", "-")) {
			add_grant(grants, field(row, "host"), field(row, "access"), row);
			continue;
		}
		if (!exports)
			TRY(list_rows(&source, "exports", &exports));
		for_each_row(export, exports)
			add_grant(grants, field(row, "host"), "rw", export);
	}
	if (!json_object_object_length(grants))
		return STATUS_OK;

	TRY(read_rules(name, hosts, &rules));
	TRY(configfs_number(name, "require_chap", &requires_chap));
	TRY(configfs_number(name, "monitor", &is_open));
	json_object_object_foreachC(grants, grant) {
		AUTO_FREE char *copy = format("%s", grant.key);
		char *rest = copy, *host = strsep(&rest, " ");

		add_limit(limits, &(struct gate){ rules, requires_chap, is_open }, host,
			  strsep(&rest, " "), json_object_array_get_idx(grant.val, 0), grant.val);
	}
	warn_of_limits(limits);
	return STATUS_OK;
}
