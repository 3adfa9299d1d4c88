// SPDX-License-Identifier: GPL-2.0
/* lunguard stats. */
#include "lib/table.h"
#include "lunguard/doctor/doctor.h"
#include "lunguard/monitor/monitor.h"

#define USUAL_LIMIT 1000

static void add_table_rows(FILE *stream, json_object *stats)
{
	for (const struct counter *counter = counters; counter->name; counter++) {
		json_object *value = json_object_object_get(stats, counter->name);

		if (!json_object_is_type(value, json_type_object)) {
			fprintf(stream, "%s\t%s\t%s\n", field(stats, "coordinator"), counter->name,
				json_object_get_string(value));
			continue;
		}
		for_each_member(reason, value)
			if (json_object_get_uint64(reason.val))
				fprintf(stream, "%s\t%s: %s\t%s\n", field(stats, "coordinator"),
					counter->name, reason.key,
					json_object_get_string(reason.val));
	}
}

enum status local_stats(const struct invocation *call)
{
	AUTO_JSON json_object *all = must(json_object_new_array()), *coordinators = NULL,
			      *findings = NULL;
	unsigned int limit = USUAL_LIMIT;
	struct table table;
	json_object *row;

	if (option(call, OPT_JSON))
		TRY(require_one_of(call, OPT(JSON) | OPT(PROMETHEUS)));
	TRY(require_with(call, OPT(TOP), OPT_PROMETHEUS));
	if (option(call, OPT_TOP))
		TRY(parse_number(option(call, OPT_TOP), INT32_MAX, "--top", &limit));
	TRY(describe_selected(call, &coordinators));
	for_each_row(row, coordinators)
		TRY(count_all(row_add(all), row));

	if (option(call, OPT_JSON)) {
		print_report("stats", all);
	} else if (option(call, OPT_PROMETHEUS)) {
		TRY(doctor_examine(call->target ? NULL : coordinators, &findings));
		print_metrics(all, findings, limit);
	} else {
		table_begin(&table, "COORDINATOR\tCOUNTER\tVALUE");
		for_each_row(row, all)
			add_table_rows(table.rows, row);
		table_print(&table);
	}
	return STATUS_OK;
}
