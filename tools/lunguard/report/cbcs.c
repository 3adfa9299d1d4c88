// SPDX-License-Identifier: GPL-2.0
/* Reports on CbCS. The text is made from the JSON, so the two say the same. */
#include <string.h>
#include <time.h>

#include "lib/model/listings.h"
#include "lib/model/units.h"
#include "lib/table.h"
#include "lunguard/options/cbcs.h"
#include "lunguard/options/options.h"
#include "lunguard/report/show.h"

#define AUDIT_SIZE sizeof(((struct lg_capability *)0)->audit)

static const char *name_of(json_object *row)
{
	if (!strcmp(field(row, "scope"), "coordinator"))
		return "(coordinator)";
	return disk_of(row);
}

void print_protections(json_object *rows, bool with_coordinator)
{
	struct table table;
	json_object *row;

	table_begin(&table, "UNDER CBCS\tMETHOD\tTAG\tMASTER KEY\tWORKING KEYS");
	for_each_row(row, rows) {
		const char *separator = "";

		if (!with_coordinator && strcmp(field(row, "scope"), "unit") != 0)
			continue;
		fprintf(table.rows, "%s\t%s%s\t%s\t%s\t", name_of(row), field(row, "method"),
			field_is(row, "wrapped_only", "true") ? ", wrapped only" : "",
			field(row, "tag"), field(row, "keys"));
		json_object_object_foreach(json_object_object_get(row, "key_ids"), version, id) {
			if (id && strcmp(version, "0") != 0) {
				fprintf(table.rows, "%s%s", separator, version);
				separator = ",";
			}
		}
		fputs(*separator ? "\n" : "-\n", table.rows);
	}
	table_print(&table);
}

static void print_expiry(FILE *stream, json_object *row)
{
	uint64_t expiry = field_number(row, "expires");
	char text[TIME_SIZE];

	fputs(expiry ? time_format(text, expiry) : "never", stream);
}

/* As text if it is that, and otherwise in hex. */
static void print_audit(FILE *stream, json_object *row)
{
	char text[AUDIT_SIZE + 1] = "";
	size_t length = 0;

	lg_hex_parse(text, AUDIT_SIZE, field(row, "audit"));
	while (text[length] >= ' ' && text[length] <= '~')
		length++;
	for (size_t i = length; i < AUDIT_SIZE; i++) {
		if (text[i]) {
			fputs(field(row, "audit"), stream);
			return;
		}
	}
	fputs(length ? text : "-", stream);
}

static void print_credentials(json_object *rows)
{
	struct table table;
	json_object *row;

	table_begin(&table, "ATTACHED BY\tDISK\tALLOWS\tEXPIRES\tSTATE\tAUDIT");
	for_each_row(row, rows) {
		fprintf(table.rows, "%s\t%s\t%s\t", field(row, "initiator"), name_of(row),
			field(row, "allow"));
		print_expiry(table.rows, row);
		fprintf(table.rows, "\t%s\t", field(row, "state"));
		print_audit(table.rows, row);
		fputc('\n', table.rows);
	}
	table_print(&table);
}

static void print_refusals(json_object *rows)
{
	struct table table;
	json_object *row;

	table_begin(&table, "REFUSED FOR\tCOMMANDS");
	for_each_row(row, rows)
		if (strcmp(field(row, "count"), "0") != 0)
			fprintf(table.rows, "%s\t%s\n", field(row, "reason"), field(row, "count"));
	table_print(&table);
}

void show_cbcs(const struct invocation *call, json_object *report)
{
	json_object *units = json_object_object_get(report, "units"), *row, *rows;
	unsigned int count = 0;

	for_each_row(row, units) {
		count += !strcmp(field(row, "scope"), "unit");
		if (!strcmp(field(row, "exposure"), "exposed"))
			say("warning: %s is open to all through a port that is not guarded; guard that port, or remove its LUN",
			    name_of(row));
	}
	if (option(call, OPT_JSON)) {
		print_report("cbcs", report);
	} else {
		printf("%u %s under CbCS\n", count, count == 1 ? "disk is" : "disks are");
		print_protections(units, true);
		if (json_object_object_get_ex(report, "credentials", &rows))
			print_credentials(rows);
		if (json_object_object_get_ex(report, "refusals", &rows))
			print_refusals(rows);
	}
}

static json_object *describe(const struct lg_capability *capability)
{
	uint64_t expiry = lg_time_from_wire(capability->expiry);
	json_object *object = must(json_object_new_object());
	char text[2 * AUDIT_SIZE + 1], allowed[LG_PERMISSIONS_TEXT_SIZE] = "";

	lg_permissions_format(allowed, capability->permissions);
	lg_naa_format(&capability->naa, text);
	row_set(object, "naa", text);
	row_set(object, "allow", allowed);
	json_object_object_add(object, "expires", json_object_new_uint64(expiry));
	row_set(object, "state", expiry && expiry < time_now() ? "expired" : "ok");
	row_set(object, "method", method_names[capability->method]);
	row_set(object, "algorithm",
		capability->method == LG_NOSEC				       ? "" :
		lg_algorithm(be32toh(capability->algorithm)) == LG_HMAC_SHA256 ? "sha256" :
										 "sha512");
	json_object_object_add(object, "key_version",
			       json_object_new_uint64(lg_key_version(capability)));
	snprintf(text, sizeof(text), "%08x", be32toh(capability->tag));
	row_set(object, "tag", text);
	*lg_hex_format(text, capability->audit, AUDIT_SIZE) = '\0';
	row_set(object, "audit", text);
	return object;
}

enum status cbcs_inspect(const struct invocation *call)
{
	struct lg_credential credential;
	json_object *object;

	TRY(read_credential(call->file, &credential));
	object = describe(&credential.capability);
	if (option(call, OPT_JSON)) {
		print_report("credential", object);
	} else {
		printf("disk:     %s\nallows:   %s\nexpires:  ", field(object, "naa"),
		       field(object, "allow"));
		print_expiry(stdout, object);
		printf("%s\nmethod:   %s\nkey:      version %s, %s\ntag:      %s\naudit:    ",
		       strcmp(field(object, "state"), "ok") ? " (expired)" : "",
		       field(object, "method"), field(object, "key_version"),
		       field(object, "algorithm"),
		       credential.capability.tag ? field(object, "tag") : "any");
		print_audit(stdout, object);
		putchar('\n');
	}
	explicit_bzero(&credential, sizeof(credential));
	json_object_put(object);
	return STATUS_OK;
}
