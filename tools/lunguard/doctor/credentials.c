// SPDX-License-Identifier: GPL-2.0
/* Whether the keys, the manager and the hosts are ready for CbCS. */
#include "lib/configfs.h"
#include "lib/model/units.h"
#include "lunguard/cbcs/readiness.h"
#include "lunguard/doctor/findings.h"

/* Takes over @finding. A host has the same on each of its paths. */
static void warn(struct visit *visit, json_object *told, char *finding, const char *remedy)
{
	if (finding && !set_has(told, finding)) {
		find(visit, "warning", remedy, "%s", finding);
		set_add(told, finding);
	}
	free(finding);
}

static enum status check_one(struct visit *visit, json_object *coordinator)
{
	json_object *protections = field_rows(coordinator, "cbcs"), *row;
	AUTO_JSON json_object *rows = NULL, *told = object_new();
	/* Without agents, credentials are made by hand. */
	bool needs_manager = json_object_array_length(field_rows(coordinator, "graces")) &&
			     !field_is(json_object_array_get_idx(protections, 0), "keys", "none");
	AUTO_WIPE struct bytes text = {};
	const char *remedy;
	char *finding;

	for_each_row(row, protections) {
		if (field_is(row, "wrapped_only", "true"))
			find(visit, "ok", NULL, "%s takes only wrapped commands", disk_of(row));
		if (field_is(row, "method", "nosec") ||
		    (!field_is(row, "scope", "unit") && !needs_manager))
			continue;
		finding = readiness_describe_keys(row, &remedy);
		warn(visit, told, finding, remedy);
	}
	TRY(configfs_read_if_there(field(coordinator, "name"), "readiness", &text));
	rows = rows_of(&text, "readiness", false);
	for_each_row(row, rows) {
		/* The first row is about the coordinator itself, which needs no grant. */
		if (field_is(row, "state", "absent") ? !needs_manager :
						       field_is(row, "backstore", "-"))
			continue;
		finding = readiness_describe(row, &remedy);
		warn(visit, told, finding, remedy);
	}
	return STATUS_OK;
}

enum status check_credentials(struct visit *visit)
{
	json_object *coordinator;

	for_each_row(coordinator, visit->coordinators)
		if (!field_is(coordinator, "status", "standby"))
			TRY(check_one(visit, coordinator));
	return STATUS_OK;
}
