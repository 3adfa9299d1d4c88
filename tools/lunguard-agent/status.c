// SPDX-License-Identifier: GPL-2.0
/* lunguard-agent status. The text is made from the JSON, so the two say the same. */
#include "lunguard-agent/status.h"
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
		is_live				   ? "attached" :
		disk->detached			   ? "refused" :
		settings.has_manager		   ? "awaited" :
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
	row_set_number(row, "grace", be16toh(path->header.grace));
	row_set(row, "problem", path->problem ?: path->enrollment_problem);
	disks = row_add_rows(row, "disks");
	for (size_t i = 0; i < path->count; i++)
		report_disk(row_add(disks), path, &path->disks[i]);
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
		if (json_object_object_get(path, "problem"))
			say("warning: %s: %s", field(path, "address"), field(path, "problem"));
		for_each_row(disk, field_rows(path, "disks"))
			print_disk(table.rows, path, disk);
	}
	table_print(&table);
	if (json_object_object_get(status, "manager_problem"))
		say("warning: the manager at %s: %s", field(status, "manager"),
		    field(status, "manager_problem"));
}
