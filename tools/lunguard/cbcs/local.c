// SPDX-License-Identifier: GPL-2.0
/* The CbCS verbs on a local coordinator. */
#include <string.h>

#include "lib/model/listings.h"
#include "lib/model/remedies.h"
#include "lib/model/units.h"
#include "lib/secret.h"
#include "lunguard/cbcs/cbcs.h"
#include "lunguard/cbcs/readiness.h"
#include "lunguard/options/cbcs.h"
#include "lunguard/options/options.h"
#include "lunguard/report/show.h"
#include "lunguard/verbs/verbs.h"

/* "KEYWORD UNIT" */
static enum status add_statement(struct change *change, const char *unit, const char *keyword)
{
	fprintf(change->stream, "%s ", keyword);
	if (unit)
		TRY(change_add_unit(change, unit));
	else
		fputs("@coordinator", change->stream);
	return STATUS_OK;
}

static enum status begin(struct change *change, const struct invocation *call, const char *keyword)
{
	TRY(change_begin(change, request_of(call)));
	return add_statement(change, call->unit, keyword);
}

static void add_key(struct change *change, void *key, size_t size)
{
	fputc(' ', change->stream);
	for (size_t i = 0; i < size; i++)
		fprintf(change->stream, "%02x", ((uint8_t *)key)[i]);
	explicit_bzero(key, size);
}

static enum status finish(struct change *change)
{
	fputc('\n', change->stream);
	return finish_change(change);
}

static bool is_named(json_object *rows, json_object *row, const char *typed)
{
	AUTO_FREE char *wanted = unit_word(typed, rows);
	struct lg_naa naa, own;

	if (unit_is_called(row, wanted))
		return true;
	return (lg_naa_parse(&naa, typed) || lg_wwid_parse(&naa, typed)) &&
	       lg_naa_parse(&own, field(row, "naa")) && !memcmp(&naa, &own, sizeof(naa));
}

/* The row of the unit that the command line names, with a reference. */
static enum status find_protection(const struct invocation *call, json_object **found)
{
	AUTO_JSON json_object *rows = NULL;
	struct source source;
	json_object *row;

	TRY(local_source(call->target, false, &source));
	TRY(list_protections(&source, &rows));
	for_each_row(row, rows) {
		if (call->unit ? !is_named(rows, row, call->unit) : *found != NULL)
			continue;
		if (*found)
			return fail(STATUS_CONFLICT, remedy_for("ambiguous-name"),
				    "several backstores are called %s", call->unit);
		*found = json_object_get(row);
	}
	if (!*found)
		return fail(STATUS_NOT_FOUND, remedy_for("not-protected"), "%s is not under CbCS",
			    call->unit);
	return STATUS_OK;
}

/* Only a disk that is new to CbCS and takes the coordinator's keys can be prepared for. */
static enum status check_readiness(struct change *change, const struct invocation *call)
{
	AUTO_JSON json_object *protections = NULL, *units = NULL;
	const char *method = option(call, OPT_METHOD);
	json_object *row, *disk = NULL, *keys;
	struct source source;
	uint64_t monitor;

	TRY(local_source(call->target, false, &source));
	TRY(list_protections(&source, &protections));
	TRY(list_rows(&source, "units", &units));
	TRY(configfs_number(call->target, "monitor", &monitor));
	keys = json_object_array_get_idx(protections, 0);
	for_each_row(row, units)
		if (is_named(units, row, call->unit))
			disk = row;
	for_each_row(row, protections)
		if (disk && field_is(row, "naa", field(disk, "naa")))
			return STATUS_OK;
	if (!disk || option(call, OPT_MASTER_KEY_FILE) || option(call, OPT_WRAPPED_ONLY) ||
	    !strcmp(method ?: field(keys, "method"), method_names[LG_NOSEC]))
		return STATUS_OK;
	return rehearse(change, field(disk, "naa"), keys, monitor || option(call, OPT_FORCE));
}

enum status local_cbcs_enable(const struct invocation *call)
{
	struct lg_master_key key;
	AUTO_CHANGE struct change change = {};
	AUTO_JSON json_object *row = NULL;
	enum lg_method method;

	TRY(begin(&change, call, "protect"));
	if (option(call, OPT_METHOD)) {
		TRY(add_statement(&change, call->unit, "\nset-method"));
		TRY(parse_method(call, &method));
		fprintf(change.stream, " %s", method_names[method]);
	}
	if (option(call, OPT_MASTER_KEY_FILE)) {
		TRY(read_master_key(call, &key));
		TRY(add_statement(&change, call->unit,
				  option(call, OPT_FORCE) ? "\nset-master-key" :
							    "\nfirst-master-key"));
		add_key(&change, &key, sizeof(key));
	}
	if (option(call, OPT_WRAPPED_ONLY) || option(call, OPT_NO_WRAPPED_ONLY)) {
		TRY(require_one_of(call, OPT(WRAPPED_ONLY) | OPT(NO_WRAPPED_ONLY)));
		TRY(add_statement(&change, call->unit, "\nset-wrapped-only"));
		fprintf(change.stream, " %d", option(call, OPT_WRAPPED_ONLY) != NULL);
	}
	TRY(check_readiness(&change, call));
	change.warns = !option(call, OPT_DRY_RUN);
	TRY(finish(&change));
	if (option(call, OPT_DRY_RUN))
		return STATUS_OK;

	TRY(find_protection(call, &row));
	if (!strcmp(field(row, "method"), method_names[LG_NOSEC]))
		say("warning: under NOSEC any host can write its own credential for %s",
		    call->unit);
	else if (!strcmp(field(row, "keys"), "none"))
		say("warning: no host can use %s until 'lunguard cbcs set-master-key' gives it or the coordinator a key",
		    call->unit);
	return STATUS_OK;
}

enum status local_cbcs_disable(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};
	AUTO_JSON json_object *row = NULL;

	TRY(find_protection(call, &row));
	TRY(begin(&change, call, "unprotect"));
	TRY(finish(&change));
	if (!strcmp(field(row, "keys"), "coordinator"))
		say("warning: if %s is protected again its tag starts over, which revives revoked credentials; run 'lunguard cbcs revoke' then",
		    call->unit);
	return STATUS_OK;
}

enum status local_cbcs_set_master_key(const struct invocation *call)
{
	struct lg_master_key key;
	AUTO_CHANGE struct change change = {};

	TRY(begin(&change, call, "set-master-key"));
	TRY(read_master_key(call, &key));
	add_key(&change, &key, sizeof(key));
	return finish(&change);
}

enum status local_cbcs_change_master_key(const struct invocation *call)
{
	struct lg_master_key key;
	AUTO_CHANGE struct change change = {};

	TRY(begin(&change, call, "set-master-key"));
	secret_generate(&key, sizeof(key));
	TRY(write_new_key(call, &key, sizeof(key)));
	add_key(&change, &key, sizeof(key));
	fprintf(change.stream, " %016" PRIx64, new_key_id());
	return finish(&change);
}

enum status local_cbcs_set_key(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};
	struct lg_secret key;
	unsigned int version;

	TRY(begin(&change, call, "set-working-key"));
	TRY(parse_key_version(call, &version));
	fprintf(change.stream, " %u %016" PRIx64, version, new_key_id());
	secret_generate(&key, sizeof(key));
	TRY(write_new_key(call, &key, sizeof(key)));
	add_key(&change, &key, sizeof(key));
	return finish(&change);
}

enum status local_cbcs_invalidate_key(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};
	unsigned int version;

	TRY(require(call, OPT_KEY_VERSION));
	TRY(begin(&change, call, "invalidate-key"));
	TRY(parse_key_version(call, &version));
	fprintf(change.stream, " %u", version);
	return finish(&change);
}

enum status local_cbcs_revoke(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};
	uint32_t tag;

	TRY(begin(&change, call, "set-tag"));
	TRY(choose_new_tag(call, &tag));
	fprintf(change.stream, " %08x", tag);
	return finish(&change);
}

/* With an NAA name for its target, this needs no server at all. */
enum status local_cbcs_issue(const struct invocation *call)
{
	AUTO_JSON json_object *row = NULL;
	struct order order;
	uint32_t tag;

	TRY(order_read(&order, call));
	if (call->unit || !lg_naa_parse(&order.capability.naa, call->target)) {
		if (!call->unit)
			return fail(STATUS_USAGE, "try --help",
				    "name the backstore after the coordinator");
		TRY(find_protection(call, &row));
		lg_naa_parse(&order.capability.naa, field(row, "naa"));
		if (!option(call, OPT_TAG)) {
			TRY(parse_tag(field(row, "tag"), &tag));
			order.capability.tag = htobe32(tag);
		}
	}
	return order_issue(&order, call);
}

/* Those of @rows that are about the disk of @only, or all if that is NULL. */
static void add_selected(json_object *selected, json_object *rows, json_object *only)
{
	json_object *row;

	for_each_row(row, rows)
		if (!only || field_is(row, "naa", field(only, "naa")))
			json_object_array_add(selected, json_object_get(row));
}

enum status local_cbcs_status(const struct invocation *call)
{
	AUTO_JSON json_object *report = must(json_object_new_object());
	AUTO_JSON json_object *only = NULL, *units = NULL, *credentials = NULL;
	struct source source;

	if (call->unit)
		TRY(find_protection(call, &only));
	TRY(local_source(call->target, false, &source));
	TRY(list_protections(&source, &units));
	TRY(list_rows(&source, "credentials", &credentials));
	add_selected(row_add_rows(report, "units"), units, only);
	add_selected(row_add_rows(report, "credentials"), credentials, only);
	TRY(add_listing(report, &source, "refusals"));
	show_cbcs(call, report);
	return STATUS_OK;
}
