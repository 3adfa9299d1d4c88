// SPDX-License-Identifier: GPL-2.0
#include "lib/local/ledger.h"

#include <errno.h>
#include <unistd.h>

#include "lib/clock.h"
#include "lib/file.h"
#include "lib/local/local.h"
#include "lib/model/lio.h"
#include "lib/names/names.h"
#include "lib/reporter.h"

#define LEDGER_FORMAT 1
/* A disk that is in use all the time is saved so often. One that comes into use is saved at once.
 */
#define SAVE_INTERVAL_S 600
#define MAX_GAPS 256
#define MAX_USES (2UL * LG_MAX_USES)

char *ledger_beside(const char *state)
{
	return format("%s.usage", state);
}

static char *path_of(const char *name)
{
	AUTO_FREE char *state = state_file_of(name);

	return ledger_beside(state);
}

static uint64_t seconds_up(uint64_t milliseconds)
{
	return (milliseconds + 999) / 1000;
}

static bool is_time(json_object *value)
{
	return json_object_is_type(value, json_type_int) && json_object_get_int64(value) > 0;
}

static bool is_sound(json_object *ledger)
{
	json_object *uses = json_object_object_get(ledger, "uses");

	if (field_number(ledger, "format") != LEDGER_FORMAT ||
	    !is_time(json_object_object_get(ledger, "since")) ||
	    !is_time(json_object_object_get(ledger, "saved")) ||
	    !json_object_is_type(json_object_object_get(ledger, "gaps"), json_type_array) ||
	    !json_object_is_type(uses, json_type_object))
		return false;
	for_each_member(host, uses) {
		if (!json_object_is_type(host.val, json_type_object))
			return false;
		for_each_member(disk, host.val)
			if (!is_time(disk.val))
				return false;
	}
	return true;
}

/* *@ledger stays NULL if there is none, or a damaged one. */
static enum status read_file(const char *name, json_object **ledger)
{
	AUTO_FREE char *path = path_of(name);
	AUTO_JSON json_object *found = NULL;
	AUTO_WIPE struct bytes text = {};
	int error = state_read_beside(path, LG_MAX_TEXT, &text);

	if (error)
		return error == ENOENT ? STATUS_OK : fail_to_read(path, error);
	found = json_tokener_parse(text.data);
	if (field_number(found, "format") > LEDGER_FORMAT)
		return fail(STATUS_FAILED, "upgrade lunguard, or delete it",
			    "%s is of a newer version", path);
	if (is_sound(found))
		*ledger = json_object_get(found);
	else
		say("warning: %s is damaged, so what it had is not known", path);
	return STATUS_OK;
}

static void know_only_since(json_object *ledger, uint64_t time)
{
	if (time > field_number(ledger, "since"))
		row_set_number(ledger, "since", time);
}

static void add_gap(json_object *ledger, uint64_t until)
{
	json_object *gaps = field_rows(ledger, "gaps"), *gap = row_add(gaps);

	row_set_number(gap, "from", field_number(ledger, "saved"));
	row_set_number(gap, "until", until);
	if (json_object_array_length(gaps) > MAX_GAPS) {
		know_only_since(ledger, field_number(json_object_array_get_idx(gaps, 0), "until"));
		json_object_array_del_idx(gaps, 0, 1);
	}
}

/* Return: whether the disk has come into use. */
static bool add_use(json_object *ledger, const char *host, json_object *row)
{
	json_object *uses = row_object(field_object(ledger, "uses"), host);
	uint64_t before = field_number(uses, field(row, "naa"));
	uint64_t time = seconds_up(field_number(row, "last_used"));

	if (time > before)
		row_set_number(uses, field(row, "naa"), time);
	return time > before + 2UL * SAVE_INTERVAL_S;
}

enum status ledger_read(const char *name, json_object **ledger, bool *is_due)
{
	AUTO_FREE char *boot = lio_read("/proc/sys/kernel/random", "boot_id");
	uint64_t now = time_now() / 1000, since, saved, is_durable;
	AUTO_JSON json_object *rows = NULL;
	char key[LG_ID_TEXT_SIZE];
	struct source source;
	json_object *row;

	TRY(require_usage(name));
	TRY(configfs_number(name, "durable", &is_durable));
	if (is_durable)
		TRY(read_file(name, ledger));
	TRY(bare_source(name, false, &source));
	TRY(list_rows(&source, "usage", &rows));
	TRY(configfs_number(name, "usage_since", &since));
	saved = field_number(*ledger, "saved");
	*is_due = now < saved || now >= saved + SAVE_INTERVAL_S;

	if (!*ledger) {
		*ledger = object_new();
		row_set_number(*ledger, "format", LEDGER_FORMAT);
		row_set_number(*ledger, "since", seconds_up(since));
		row_add_rows(*ledger, "gaps");
		row_object(*ledger, "uses");
	} else if (since / 1000 > saved || !field_is(*ledger, "boot", boot)) {
		/* After a failover, the module here knows nothing of the time until now. */
		add_gap(*ledger, since / 1000 > saved ? seconds_up(since) : now);
		*is_due = true;
	}
	row_set(*ledger, "boot", boot);
	row_set_number(*ledger, "saved", now);
	for_each_row(row, rows) {
		if (!field_number(row, "last_used"))
			continue;
		*is_due |= add_use(*ledger, listed_key(key, field(row, "initiator")), row);
		if (json_object_object_get(row, "access_id"))
			*is_due |= add_use(*ledger, field(row, "access_id"), row);
	}
	return STATUS_OK;
}

static size_t count_uses(json_object *ledger, uint64_t after)
{
	size_t count = 0;

	for_each_member(host, field_object(ledger, "uses"))
		for_each_member(disk, host.val)
			count += json_object_get_uint64(disk.val) > after;
	return count;
}

/* Forget the older half of the time that it knows, until it is within its bound. */
static void trim(json_object *ledger)
{
	uint64_t since = field_number(ledger, "since"), now = field_number(ledger, "saved");

	if (count_uses(ledger, 0) <= MAX_USES)
		return;
	while (since < now && count_uses(ledger, since) > MAX_USES)
		since += (now - since + 1) / 2;
	know_only_since(ledger, since);
	for_each_member(host, field_object(ledger, "uses")) {
		for_each_member(disk, host.val)
			if (json_object_get_uint64(disk.val) <= since)
				json_object_object_del(host.val, disk.key);
		if (!count_members(host.val))
			json_object_object_del(field_object(ledger, "uses"), host.key);
	}
}

enum status ledger_save(const char *name, json_object *ledger)
{
	AUTO_FREE char *path = path_of(name), *next = format("%s.new", path), *text = NULL;
	int error;

	trim(ledger);
	text = format("%s\n", json_object_to_json_string_ext(ledger, JSON_C_TO_STRING_PLAIN));
	unlink(next);
	error = file_create(next, text, strlen(text), NULL);
	if (!error)
		error = rename(next, path) ? errno : file_sync_directory(path);
	if (error)
		return fail(STATUS_NOT_SAVED, NULL, "can't save %s: %s", path, strerror(error));
	return STATUS_OK;
}

json_object *ledger_uses(json_object *ledger, const char *host)
{
	char key[LG_ID_TEXT_SIZE];
	struct lg_id id;

	return field_object(field_object(ledger, "uses"),
			    strncmp(host, FINGERPRINT_PREFIX, strlen(FINGERPRINT_PREFIX)) != 0 &&
					    lg_id_parse(&id, host) ?
				    initiator_key(key, &id) :
				    host);
}
