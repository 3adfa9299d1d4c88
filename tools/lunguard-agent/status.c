// SPDX-License-Identifier: GPL-2.0
/* lunguard-agent status. The text is made from the JSON, so the two say the same. */
#include "lunguard-agent/status.h"
#include "lib/health.h"
#include "lib/table.h"
#include "lib/text.h"
#include "lunguard-agent/path.h"
#include "lunguard-agent/settings.h"
#include "lunguard-agent/sysfs.h"

static void report_disk(json_object *row, const struct path *path, const struct disk *disk)
{
	uint64_t clock = be64toh(path->header.clock) + time_steady() - path->polled;
	uint64_t expiry = lg_time_from_wire(disk->attached.expiry);
	AUTO_FREE char *node = sysfs_node(path->address, disk->lun, "block");
	char text[LG_PERMISSIONS_TEXT_SIZE + LG_NAA_TEXT_SIZE];
	bool is_live = disk->serial && (!expiry || expiry >= clock);

	row_set_number(row, "lun", disk->lun);
	row_set(row, "node", node);
	lg_naa_format(&disk->naa, text);
	row_set(row, "naa", text);
	row_set(row, "access",
		disk->flags & LG_PATH_PENDING	? "pending" :
		disk->flags & LG_PATH_READ_ONLY ? "ro" :
						  "rw");
	row_set(row, "credential",
		!(disk->flags & LG_PATH_PROTECTED) ? "not-needed" :
		disk->flags & LG_PATH_WRAPPED_ONLY ? "wrapped-only" :
		is_live				   ? "attached" :
		disk->is_out_of_reach		   ? "out-of-reach" :
		disk->detached			   ? "refused" :
		settings.nr_managers		   ? "awaited" :
						     "no-manager");
	row_set(row, "allow",
		is_live ? lg_permissions_format(text, disk->attached.permissions) : NULL);
	snprintf(text, sizeof(text), "%.*s", (int)sizeof(disk->attached.audit),
		 disk->attached.audit);
	row_set(row, "audit", is_live ? text : NULL);
	json_object_object_add(row, "seconds_left",
			       is_live && expiry ? json_object_new_uint64((expiry - clock) / 1000) :
						   NULL);
}

void report_one_path(json_object *row, const struct path *path)
{
	json_object *disks;

	row_set(row, "address", path->address);
	row_set(row, "target", path->target);
	row_set(row, "enrollment",
		path->header.flags & LG_PATH_PENDING  ? "pending-enrolled" :
		path->header.flags & LG_PATH_ENROLLED ? "enrolled" :
							"not-enrolled");
	row_set_number(row, "grace", path->header.managed_grace ?: be16toh(path->header.grace));
	row_set(row, "problem", path->problem ?: path->enrollment_problem);
	disks = row_add_rows(row, "disks");
	for (size_t i = 0; i < path->count; i++)
		report_disk(row_add(disks), path, &path->disks[i]);
}

void report_unmatched(json_object *status)
{
	json_object *unmatched = row_add_rows(status, "unmatched_targets"), *path;

	for (size_t i = 0; i < settings.nr_targets; i++) {
		const struct wanted *wanted = &settings.targets[i];

		for_each_row(path, field_rows(status, "paths"))
			if (is_wanted(wanted, field(path, "target")))
				break;
		if (path)
			continue;
		json_object_array_add(unmatched, json_object_new_string(wanted->text));
		problem_add(
			status,
			"\"targets\" has %s, but this host is logged in to no such lunguard target",
			wanted->text);
	}
}

static const char *problem_of(json_object *disk)
{
	return field_is(disk, "access", "pending") ?
		       "its enrollment is pending" :
	       field_is(disk, "credential", "wrapped-only") ?
		       "it takes only wrapped commands, which Linux can't send" :
	       field_is(disk, "credential", "out-of-reach") ?
		       "the adapter's driver can't address that LUN" :
	       field_is(disk, "credential", "awaited") ?
		       "it has no credential yet" :
	       field_is(disk, "credential", "refused") ?
		       "the manager refuses a credential" :
	       field_is(disk, "credential", "no-manager") ?
		       "it needs a credential, and no manager is set" :
		       NULL;
}

void report_problems(json_object *status)
{
	json_object *path, *disk;

	for_each_row(path, field_rows(status, "paths")) {
		if (json_object_object_get(path, "problem"))
			problem_add(status, "%s: %s", field(path, "address"),
				    field(path, "problem"));
		for_each_row(disk, field_rows(path, "disks"))
			if (problem_of(disk))
				problem_add(status, "%s:%s: %s", field(path, "address"),
					    field(disk, "lun"), problem_of(disk));
	}
}

static void print_disk(FILE *stream, json_object *path, json_object *disk)
{
	char left[DURATION_SIZE] = "-";

	if (json_object_object_get(disk, "seconds_left"))
		duration_format(left, 1000 * field_number(disk, "seconds_left"));
	fprintf(stream, "%s\t%s:%s\t%s\t%s\t%s\t%s\t%s\n", field(disk, "node"),
		field(path, "address"), field(disk, "lun"), field(disk, "access"),
		field(disk, "credential"), field(disk, "allow"), left, field(disk, "naa"));
}

void print_status(json_object *status)
{
	json_object *paths = field_rows(status, "paths"), *path, *disk;
	struct table table;

	if (!json_object_array_length(paths))
		puts("This host has no path to a lunguard target.");
	table_begin(&table, "DISK\tADDRESS\tMAPPED\tCREDENTIAL\tALLOWS\tTIME LEFT\tNAME");
	for_each_row(path, paths) {
		AUTO_FREE char *target = printable(field(path, "target"));

		printf("%s: %s, %s, with a grace of %s s\n", field(path, "address"), target,
		       field(path, "enrollment"), field(path, "grace"));
		for_each_row(disk, field_rows(path, "disks"))
			print_disk(table.rows, path, disk);
	}
	table_print(&table);
	print_certificates(status);
}

void print_certificates(json_object *status)
{
	char when[TIME_SIZE];
	json_object *row;

	for_each_row(row, field_rows(status, "certificates"))
		printf("%s certificate expires at %s%s.\n",
		       field_is(row, "kind", "client") ? "This host's" : "The authority's",
		       time_format(when, field_number(row, "expires")),
		       field_is(row, "renews", "true") ? ", and renews itself" : "");
}

static void sample_disks(json_object *status, bool time_left)
{
	json_object *path, *disk;

	for_each_row(path, field_rows(status, "paths")) {
		for_each_row(disk, field_rows(path, "disks")) {
			const char *const *labels = LABELS("address", field(path, "address"), "lun",
							   field(disk, "lun"), "naa",
							   field(disk, "naa"));

			if (!time_left)
				metric_sample(!problem_of(disk), labels);
			else if (json_object_object_get(disk, "seconds_left"))
				metric_sample(field_number(disk, "seconds_left"), labels);
		}
	}
}

void print_metrics(json_object *status)
{
	json_object *row;

	gauge_begin("lunguard_agent_problems", "What status --check would warn of.");
	metric_sample(json_object_array_length(field_rows(status, "problems")), NULL);
	gauge_begin("lunguard_agent_paths", "Paths to lunguard targets.");
	metric_sample(json_object_array_length(field_rows(status, "paths")), NULL);
	gauge_begin("lunguard_agent_manager_up", "Whether the manager answered when last asked.");
	if (json_object_object_get(status, "manager"))
		metric_sample(!json_object_object_get(status, "manager_problem"), NULL);
	gauge_begin("lunguard_agent_disk_open",
		    "Whether a LUN has the enrollment and credential that it needs.");
	sample_disks(status, false);
	gauge_begin("lunguard_agent_credential_left_seconds",
		    "Until the attached credential ends.");
	sample_disks(status, true);
	gauge_begin("lunguard_agent_certificates_ending",
		    "Those that should have been renewed by now.");
	metric_sample(count_rows(status, "certificates", "ending", "true"), NULL);
	gauge_begin("lunguard_agent_certificate_expiry_timestamp_seconds",
		    "When a certificate ends.");
	for_each_row(row, field_rows(status, "certificates"))
		metric_sample(field_number(row, "expires") / 1000,
			      LABELS("kind", field(row, "kind"), "digest", field(row, "digest")));
}
