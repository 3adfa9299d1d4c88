// SPDX-License-Identifier: GPL-2.0
/* lunguard stats. Every label is a coordinator's name or a reason's, so none needs escaping. */
#include <string.h>

#include "lib/configfs.h"
#include "lib/table.h"
#include "lunguard/admin/admin.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

static const struct metric {
	const char *name;
	bool is_counter;
	const char *help;
} metrics[] = {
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
	{ "changes", true, "Changes of the policy." },
	{ "verifications", true, "Validation tags that were computed." },
	{ "refusals", true, "Commands that were refused." },
	{ "monitored", true, "Commands that only monitor mode let through." },
	{ "refused_logins", true, "Logins that were refused." },
	{ "monitored_logins", true, "Logins that only monitor mode let through." },
};

static size_t count_rows(json_object *coordinator, const char *listing, const char *name,
			 const char *value)
{
	json_object *row;
	size_t count = 0;

	for_each_row(row, field_rows(coordinator, listing))
		count += !name || field_is(row, name, value);
	return count;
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

static void count(json_object *stats, json_object *coordinator)
{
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
	row_set_number(stats, "changes", field_number(coordinator, "changes"));
	row_set_number(stats, "verifications", field_number(coordinator, "verifications"));
	add_reasons(stats, "refusals", field_rows(coordinator, "refusals"), "count");
	add_reasons(stats, "monitored", field_rows(coordinator, "monitored"), "count");
	add_reasons(stats, "refused_logins", field_rows(coordinator, "login_refusals"), "refused");
	add_reasons(stats, "monitored_logins", field_rows(coordinator, "login_refusals"),
		    "monitored");
}

static void print_metric(const struct metric *metric, json_object *all)
{
	AUTO_FREE char *name = format("lunguard_%s%s", metric->name,
				      metric->is_counter ? "_total" : "");
	json_object_iter reason;
	json_object *stats;

	printf("# HELP %s %s\n# TYPE %s %s\n", name, metric->help, name,
	       metric->is_counter ? "counter" : "gauge");
	for_each_row(stats, all) {
		json_object *value = json_object_object_get(stats, metric->name);

		if (!json_object_is_type(value, json_type_object)) {
			printf("%s{coordinator=\"%s\"} %s\n", name, field(stats, "coordinator"),
			       json_object_get_string(value));
			continue;
		}
		json_object_object_foreachC(value, reason)
			printf("%s{coordinator=\"%s\",reason=\"%s\"} %s\n", name,
			       field(stats, "coordinator"), reason.key,
			       json_object_get_string(reason.val));
	}
}

static void add_table_rows(FILE *stream, json_object *stats)
{
	json_object_iter reason;

	for (const struct metric *metric = metrics; metric < metrics + ARRAY_SIZE(metrics);
	     metric++) {
		json_object *value = json_object_object_get(stats, metric->name);

		if (!json_object_is_type(value, json_type_object)) {
			fprintf(stream, "%s\t%s\t%s\n", field(stats, "coordinator"), metric->name,
				json_object_get_string(value));
			continue;
		}
		json_object_object_foreachC(value, reason)
			if (json_object_get_uint64(reason.val))
				fprintf(stream, "%s\t%s: %s\t%s\n", field(stats, "coordinator"),
					metric->name, reason.key,
					json_object_get_string(reason.val));
	}
}

enum status local_stats(const struct invocation *call)
{
	AUTO_JSON json_object *all = must(json_object_new_array()), *coordinators = NULL;
	struct table table;
	json_object *row;

	if (option(call, OPT_JSON))
		TRY(require_one_of(call, OPT(JSON) | OPT(PROMETHEUS)));
	TRY(describe_selected(call, &coordinators));
	for_each_row(row, coordinators)
		count(row_add(all), row);

	if (option(call, OPT_JSON)) {
		print_report("stats", all);
	} else if (option(call, OPT_PROMETHEUS)) {
		for (size_t i = 0; i < ARRAY_SIZE(metrics); i++)
			print_metric(&metrics[i], all);
	} else {
		table_begin(&table, "COORDINATOR\tCOUNTER\tVALUE");
		for_each_row(row, all)
			add_table_rows(table.rows, row);
		table_print(&table);
	}
	return STATUS_OK;
}
