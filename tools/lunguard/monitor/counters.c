// SPDX-License-Identifier: GPL-2.0
/* What is counted of a coordinator, and of each host and disk. */
#include "lib/names/description.h"
#include "lunguard/monitor/monitor.h"

const struct counter counters[] = {
	{ "enabled", false, "Whether access controls are enabled." },
	{ "monitor", false, "Whether monitor mode is on, so that nothing is refused." },
	{ "held", false, "Whether the stored state can't be read, so that ports are closed." },
	{ "unsaved", false, "Whether the stored state is behind." },
	{ "hosts", false, "Hosts and AccessIDs that are granted something." },
	{ "mappings", false, "LUNs that are granted." },
	{ "disks", false, "Backstores on guarded ports." },
	{ "exposed_disks", false, "Those that an unguarded port exports too." },
	{ "protected_disks", false, "Disks under CbCS." },
	{ "sessions", false, "Sessions on guarded ports." },
	{ "moved_luns", false, "LUNs that are closed as moved." },
	{ "tokens", false, "Live proxy tokens." },
	{ "credentials", false, "Attached credentials that are good." },
	{ "expiring_grants", false, "Grants that will expire." },
	{ "next_expiry_timestamp_seconds", false, "When the first of those does, or 0." },
	{ "drift", false, "Grants of a group that one of its initiators lacks, or has otherwise." },
	{ "damaged_names", false, "Records of hosts and groups that are damaged or missing." },
	{ "suspended_hosts", false, "Hosts that are suspended." },
	{ "draining_writes", false, "Writes that are forbidden, and may still land." },
	{ "blocked_grants", false, "Grants that LIO or a login rule keeps from their hosts." },
	{ "unavailable_disks", false, "Backstores that no host can be given." },
	{ "stranded_reservations", false,
	  "Reservations whose holders can't write to their disks." },
	{ "unsaved_seconds", false, "For how long the stored state has been behind." },
	{ "revision", false, "The policy's revision." },
	{ "changes", true, "Changes of the policy." },
	{ "verifications", true, "Validation tags that were computed." },
	{ "refusals", true, "Commands that were refused." },
	{ "monitored", true, "Commands that only monitor mode let through." },
	{ "refused_logins", true, "Logins that were refused." },
	{ "monitored_logins", true, "Logins that only monitor mode let through." },
	{},
};

static void add_use(json_object *sum, json_object *row)
{
	static const char *const counts[] = { "commands", "read_bytes", "written_bytes" };
	static const char *const times[] = { "last_used", "last_written" };

	for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
		row_set_number(sum, counts[i],
			       field_number(sum, counts[i]) + field_number(row, counts[i]));
	for (size_t i = 0; i < ARRAY_SIZE(times); i++) {
		uint64_t seconds = field_number(row, times[i]) / 1000;

		if (seconds > field_number(sum, times[i]))
			row_set_number(sum, times[i], seconds);
		else if (!set_has(sum, times[i]))
			row_set(sum, times[i], NULL);
	}
}

enum status list_usage(json_object *coordinator, json_object **rows)
{
	static const char *const names[] = { "naa", "plugin", "backstore" };
	AUTO_JSON json_object *listed = NULL, *owners = NULL, *units = NULL, *sums = object_new();
	char initiator[LG_ID_TEXT_SIZE];
	struct source source;
	json_object *row;

	TRY(bare_source(field(coordinator, "name"), false, &source));
	TRY(list_rows(&source, "usage", &listed));
	owners = index_owners(coordinator);
	units = index_rows(field_rows(coordinator, "units"), "naa");
	*rows = must(json_object_new_array());
	for_each_row(row, listed) {
		const char *own = listed_key(initiator, field(row, "initiator"));
		const char *host = set_has(owners, own) && is_alias(field(owners, own)) ?
					   field(owners, own) :
					   field(row, "initiator");
		json_object *unit = json_object_array_get_idx(field_rows(units, field(row, "naa")),
							      0);
		AUTO_FREE char *key = format("%s %s", host, field(row, "naa"));
		json_object *sum = json_object_object_get(sums, key);

		/* That of a disk that is gone. */
		if (!unit)
			continue;
		if (!sum) {
			sum = row_add(*rows);
			json_object_object_add(sums, key, json_object_get(sum));
			row_set(sum, "host", host);
			for (size_t i = 0; i < ARRAY_SIZE(names); i++)
				row_set(sum, names[i], field(unit, names[i]));
		}
		add_use(sum, row);
	}
	return STATUS_OK;
}

static void add_reasons(json_object *stats, const char *name, json_object *rows, const char *column)
{
	json_object *counts = must(json_object_new_object()), *row;

	for_each_row(row, rows)
		row_set_number(counts, field(row, "reason"), field_number(row, column));
	json_object_object_add(stats, name, counts);
}

static uint64_t next_expiry(json_object *coordinator)
{
	uint64_t first = 0;
	json_object *row;

	for_each_row(row, field_rows(coordinator, "expiries"))
		if (!first || field_number(row, "until") < first)
			first = field_number(row, "until");
	return first;
}

enum status count_all(json_object *stats, json_object *coordinator)
{
	json_object *usage = NULL;
	uint64_t seconds;
	size_t mappings = 0;
	json_object *host;

	for_each_row(host, field_rows(coordinator, "hosts"))
		mappings += count_rows(host, "luns", NULL, NULL);
	row_set(stats, "coordinator", field(coordinator, "name"));
	row_set_number(stats, "enabled", field_is(coordinator, "status", "enabled"));
	row_set_number(stats, "monitor", field_is(coordinator, "monitor", "true"));
	row_set_number(stats, "held", field_is(coordinator, "status", "held"));
	row_set_number(stats, "unsaved", field_is(coordinator, "unsaved", "true"));
	row_set_number(stats, "hosts", count_rows(coordinator, "hosts", NULL, NULL));
	row_set_number(stats, "mappings", mappings);
	row_set_number(stats, "disks", count_rows(coordinator, "units", NULL, NULL));
	row_set_number(stats, "exposed_disks",
		       count_rows(coordinator, "units", "exposure", "exposed"));
	row_set_number(stats, "protected_disks", count_rows(coordinator, "cbcs", "scope", "unit"));
	row_set_number(stats, "sessions", count_rows(coordinator, "sessions", NULL, NULL));
	row_set_number(stats, "moved_luns", count_rows(coordinator, "luns", "access", "moved"));
	row_set_number(stats, "tokens", count_rows(coordinator, "tokens", NULL, NULL));
	row_set_number(stats, "credentials", count_rows(coordinator, "credentials", "state", "ok"));
	row_set_number(stats, "expiring_grants", count_rows(coordinator, "expiries", NULL, NULL));
	row_set_number(stats, "next_expiry_timestamp_seconds", next_expiry(coordinator));
	row_set_number(stats, "drift", count_rows(coordinator, "drift", "sibling", "-"));
	row_set_number(stats, "damaged_names",
		       count_rows(coordinator, "damaged_names", NULL, NULL));
	row_set_number(stats, "suspended_hosts", count_rows(coordinator, "suspended", NULL, NULL));
	row_set_number(stats, "draining_writes", count_rows(coordinator, "draining", NULL, NULL));
	row_set_number(stats, "blocked_grants", count_rows(coordinator, "limits", NULL, NULL));
	row_set_number(stats, "unavailable_disks",
		       field_number(stats, "disks") -
			       count_rows(coordinator, "units", "state", "ok"));
	row_set_number(stats, "stranded_reservations",
		       count_rows(coordinator, "reservations", "stranded", "true"));
	TRY(configfs_number(field(coordinator, "name"), "unsaved_seconds", &seconds));
	row_set_number(stats, "unsaved_seconds", seconds);
	row_set_number(stats, "revision", field_number(coordinator, "revision"));
	row_set_number(stats, "changes", field_number(coordinator, "changes"));
	row_set_number(stats, "verifications", field_number(coordinator, "verifications"));
	add_reasons(stats, "refusals", field_rows(coordinator, "refusals"), "count");
	add_reasons(stats, "monitored", field_rows(coordinator, "monitored"), "count");
	add_reasons(stats, "refused_logins", field_rows(coordinator, "login_refusals"), "refused");
	add_reasons(stats, "monitored_logins", field_rows(coordinator, "login_refusals"),
		    "monitored");
	TRY(list_usage(coordinator, &usage));
	json_object_object_add(stats, "usage", usage);
	return STATUS_OK;
}
