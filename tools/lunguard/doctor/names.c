// SPDX-License-Identifier: GPL-2.0
/* What 'lunguard doctor' finds of names, groups and the history. */
#include <errno.h>

#include "lib/history/segments.h"
#include "lib/interruption.h"
#include "lib/local/local.h"
#include "lib/model/units.h"
#include "lib/names/description.h"
#include "lunguard/doctor/findings.h"

/* For all coordinators, so that a stalled disk does not hold the other findings up. */
#define HISTORY_PATIENCE_MS 700

static void compare_luns(struct visit *visit, json_object *coordinator)
{
	AUTO_JSON json_object *first = object_new(), *told = object_new();
	json_object *host, *row;

	for_each_row(host, field_rows(coordinator, "hosts")) {
		const char *name = field(host,
					 json_object_object_get(host, "name") ? "name" : "host");
		const char *kinds[] = { field_is(host, "all", "true") ? "units" : "luns",
					"matches" };

		for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
			bool is_all = !strcmp(kinds[i], "units");

			/* One host with Grant All stands for all of them. */
			if (is_all && set_has(told, GRANT_ALL))
				continue;
			if (is_all)
				set_add(told, GRANT_ALL);
			for_each_row(row, field_rows(is_all ? coordinator : host, kinds[i])) {
				const char *lun = field(row, is_all ? "default_lun" : "lun");
				json_object *seen = row_object(first, field(row, "naa"));

				if (!count_members(seen)) {
					row_set(seen, "host", name);
					row_set(seen, "lun", lun);
				}
				if (field_is(seen, "lun", lun) || set_has(told, field(row, "naa")))
					continue;
				set_add(told, field(row, "naa"));
				find(visit, "warning",
				     "clusters and live migration want one number; a group keeps it so",
				     "%s is LUN %s to %s, but LUN %s to %s", disk_of(row),
				     field(seen, "lun"), field(seen, "host"), lun, name);
			}
		}
	}
}

enum status check_names(struct visit *visit)
{
	json_object *coordinator, *row;

	for_each_row(coordinator, visit->coordinators) {
		for_each_row(row, field_rows(coordinator, "damaged_names"))
			find(visit, "problem",
			     "no disk is lost; add or remove that name again, or run 'lunguard apply' or 'lunguard rollback'",
			     "the record %s of '%s' is damaged or missing",
			     json_object_get_string(row), field(coordinator, "name"));
		for_each_row(row, field_rows(coordinator, "drift")) {
			AUTO_FREE char *text = drift_describe(row);

			if (json_object_object_get(row, "group"))
				find(visit, "problem",
				     "grant it to the group again, or take the host out of the group",
				     "%s", text);
			else
				find(visit, "warning",
				     "grant it to the host by its name, or revoke it so", "%s",
				     text);
		}
		compare_luns(visit, coordinator);
	}
	return STATUS_OK;
}

enum health {
	SOUND,
	DAMAGED,
	BEHIND,
	UNREADABLE,
};

static int examine(const void *data)
{
	json_object *coordinator = (json_object *)data;
	AUTO_FREE char *stem = history_of(field(coordinator, "name"));
	AUTO_FLAWS struct flaws flaws = {};
	uint64_t revision;
	int error;

	if (await_history(field(coordinator, "name"), &revision))
		return UNREADABLE;
	error = history_walk(stem, 0, NULL, NULL, &flaws);
	if (error && error != ENOENT)
		return UNREADABLE;
	if (count_members(flaws.damaged))
		return DAMAGED;
	/* Unsaved changes have a finding of their own. */
	return flaws.last_revision < field_number(coordinator, "revision") &&
			       !field_is(coordinator, "unsaved", "true") ?
		       BEHIND :
		       SOUND;
}

enum status check_history(struct visit *visit)
{
	size_t count = json_object_array_length(visit->coordinators);
	json_object *coordinator;

	for_each_row(coordinator, visit->coordinators) {
		const char *name = field(coordinator, "name");
		int health;

		if (!field_is(coordinator, "durable", "true") ||
		    field_is(coordinator, "status", "held") ||
		    field_is(coordinator, "status", "standby"))
			continue;
		health = within(HISTORY_PATIENCE_MS / count, examine, coordinator);
		if (health == DAMAGED)
			find(visit, "problem",
			     "'lunguard history' names the file; put a copy in its place, or move it away",
			     "the history of '%s' is damaged", name);
		else if (health == BEHIND)
			find(visit, "problem", "see lunguardd's log",
			     "the history of '%s' lacks its latest changes", name);
		else if (health != SOUND)
			find(visit, "unknown", "'lunguard history' reads all of it",
			     "the history of '%s' could not be read just now", name);
	}
	return STATUS_OK;
}
