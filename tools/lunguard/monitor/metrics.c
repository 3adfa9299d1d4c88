// SPDX-License-Identifier: GPL-2.0
/* lunguard stats --prometheus. */
#include "lib/clock.h"
#include "lib/health.h"
#include "lib/model/units.h"
#include "lunguard/doctor/doctor.h"
#include "lunguard/monitor/monitor.h"

/* Of the hosts and disks that have been in use for so long, the busiest come first. */
#define LATELY_S 3600

static const struct {
	const char *member;
	struct counter metric;
} uses[] = {
	/* clang-format off */
	{ "commands", { "host_commands", true, "Commands that a host has sent to a disk." } },
	{ "read_bytes", { "host_read_bytes", true, "Bytes that it has asked the disk for." } },
	{ "written_bytes", { "host_written_bytes", true, "Bytes that it has sent to the disk." } },
	{ "last_used", { "host_last_used_timestamp_seconds", false, "When it last did either, or 0." } },
	/* clang-format on */
};

/* Return: its name, for free() after the samples. */
static char *begin(const struct counter *counter)
{
	char *name = format("lunguard_%s%s", counter->name, counter->only_rises ? "_total" : "");

	(counter->only_rises ? counter_begin : gauge_begin)(name, counter->help);
	return name;
}

static void print_counter(const struct counter *counter, json_object *all)
{
	char *name = begin(counter);
	json_object *stats;

	for_each_row(stats, all) {
		json_object *value = json_object_object_get(stats, counter->name);
		const char *coordinator = field(stats, "coordinator");

		if (!json_object_is_type(value, json_type_object))
			metric_sample(json_object_get_uint64(value),
				      LABELS("coordinator", coordinator));
		for_each_member(reason, field_object(stats, counter->name))
			metric_sample(json_object_get_uint64(reason.val),
				      LABELS("coordinator", coordinator, "reason", reason.key));
	}
	free(name);
}

static void print_findings(json_object *findings)
{
	static const char *const states[] = { "problem", "warning", "unknown" };
	AUTO_JSON json_object *by_check = index_rows(findings, "check");
	const char *check;

	gauge_begin("lunguard_doctor_findings", "What 'lunguard doctor' finds.");
	for (size_t i = 0; (check = doctor_check_name(i)); i++) {
		AUTO_JSON json_object *by_state = index_rows(field_rows(by_check, check), "state");

		for (size_t j = 0; j < ARRAY_SIZE(states); j++)
			metric_sample(json_object_array_length(field_rows(by_state, states[j])),
				      LABELS("check", check, "state", states[j]));
	}
}

static uint64_t lately;

static int compare_uses(const void *a, const void *b)
{
	json_object *x = *(json_object *const *)a, *y = *(json_object *const *)b;
	uint64_t ours = field_number(x, "read_bytes") + field_number(x, "written_bytes");
	uint64_t theirs = field_number(y, "read_bytes") + field_number(y, "written_bytes");

	return (field_number(y, "last_used") >= lately) - (field_number(x, "last_used") >= lately) ?:
		       (theirs > ours) - (theirs < ours);
}

static void print_usage(json_object *all, unsigned int limit)
{
	json_object *stats;

	lately = time_now() / 1000 - LATELY_S;
	gauge_begin("lunguard_host_disks_omitted",
		    "Pairs of a host and a disk that --top leaves out.");
	for_each_row(stats, all) {
		json_object *rows = field_rows(stats, "usage");
		size_t count = json_object_array_length(rows);

		metric_sample(count > limit ? count - limit : 0,
			      LABELS("coordinator", field(stats, "coordinator")));
		if (count > limit) {
			json_object_array_sort(rows, compare_uses);
			json_object_array_del_idx(rows, limit, count - limit);
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(uses); i++) {
		char *name = begin(&uses[i].metric);
		json_object *row;

		for_each_row(stats, all)
			for_each_row(row, field_rows(stats, "usage"))
				metric_sample(field_number(row, uses[i].member),
					      LABELS("coordinator", field(stats, "coordinator"),
						     "host", field(row, "host"), "disk",
						     disk_of(row), "naa", field(row, "naa")));
		free(name);
	}
}

void print_metrics(json_object *all, json_object *findings, unsigned int limit)
{
	for (const struct counter *counter = counters; counter->name; counter++)
		print_counter(counter, all);
	gauge_begin("lunguard_helper_up", "Whether lunguardd is running.");
	metric_sample(has_helper(), NULL);
	print_findings(findings);
	print_usage(all, limit);
}
