// SPDX-License-Identifier: GPL-2.0
/* The CbCS verbs on a local coordinator. */
#include <string.h>

#include "lib/model/listings.h"
#include "lib/model/remedies.h"
#include "lib/model/units.h"
#include "lib/secret.h"
#include "lunguard/cbcs/cbcs.h"
#include "lunguard/options/cbcs.h"
#include "lunguard/options/options.h"
#include "lunguard/report/show.h"
#include "lunguard/verbs/verbs.h"

/* "KEYWORD UNIT" */
static void add_statement(struct change *change, const char *unit, const char *keyword)
{
	fprintf(change->stream, "%s ", keyword);
	if (unit)
		change_add_unit(change, unit);
	else
		fputs("@coordinator", change->stream);
}

static void begin(struct change *change, const struct invocation *call, const char *keyword)
{
	change_begin(change, request_of(call));
	add_statement(change, call->unit, keyword);
}

static void add_key(struct change *change, void *key, size_t size)
{
	fputc(' ', change->stream);
	for (size_t i = 0; i < size; i++)
		fprintf(change->stream, "%02x", ((uint8_t *)key)[i]);
	explicit_bzero(key, size);
}

static void finish(struct change *change)
{
	fputc('\n', change->stream);
	finish_change(change);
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
static json_object *find_protection(const struct invocation *call)
{
	const struct source source = local_source(call->target, false);
	json_object *rows = list_protections(&source), *row, *found = NULL;

	for_each_row(row, rows) {
		if (call->unit ? !is_named(rows, row, call->unit) : found != NULL)
			continue;
		if (found)
			fail(STATUS_CONFLICT, remedy_for("ambiguous-name"),
			     "several backstores are called %s", call->unit);
		found = json_object_get(row);
	}
	json_object_put(rows);
	if (!found)
		fail(STATUS_NOT_FOUND, remedy_for("not-protected"), "%s is not under CbCS",
		     call->unit);
	return found;
}

void local_cbcs_enable(const struct invocation *call)
{
	struct lg_master_key key;
	struct change change;
	json_object *row;

	begin(&change, call, "protect");
	if (option(call, OPT_METHOD)) {
		add_statement(&change, call->unit, "\nset-method");
		fprintf(change.stream, " %s", method_names[parse_method(call)]);
	}
	if (option(call, OPT_MASTER_KEY_FILE)) {
		read_master_key(call, &key);
		add_statement(&change, call->unit,
			      option(call, OPT_FORCE) ? "\nset-master-key" : "\nfirst-master-key");
		add_key(&change, &key, sizeof(key));
	}
	change.warns = !option(call, OPT_DRY_RUN);
	finish(&change);
	if (option(call, OPT_DRY_RUN))
		return;

	row = find_protection(call);
	if (!strcmp(field(row, "method"), method_names[LG_NOSEC]))
		say("warning: under NOSEC any host can write its own credential for %s",
		    call->unit);
	else if (!strcmp(field(row, "keys"), "none"))
		say("warning: no host can use %s until 'lunguard cbcs set-master-key' gives it or the coordinator a key",
		    call->unit);
	json_object_put(row);
}

void local_cbcs_disable(const struct invocation *call)
{
	json_object *row = find_protection(call);
	struct change change;

	begin(&change, call, "unprotect");
	finish(&change);
	if (!strcmp(field(row, "keys"), "coordinator"))
		say("warning: if %s is protected again its tag starts over, which revives revoked credentials; run 'lunguard cbcs revoke' then",
		    call->unit);
	json_object_put(row);
}

void local_cbcs_set_master_key(const struct invocation *call)
{
	struct lg_master_key key;
	struct change change;

	begin(&change, call, "set-master-key");
	read_master_key(call, &key);
	add_key(&change, &key, sizeof(key));
	finish(&change);
}

void local_cbcs_change_master_key(const struct invocation *call)
{
	struct lg_master_key key;
	struct change change;

	begin(&change, call, "set-master-key");
	secret_generate(&key, sizeof(key));
	write_new_key(call, &key, sizeof(key));
	add_key(&change, &key, sizeof(key));
	fprintf(change.stream, " %016" PRIx64, new_key_id());
	finish(&change);
}

void local_cbcs_set_key(const struct invocation *call)
{
	struct change change;
	struct lg_secret key;

	begin(&change, call, "set-working-key");
	fprintf(change.stream, " %u %016" PRIx64, parse_key_version(call), new_key_id());
	secret_generate(&key, sizeof(key));
	write_new_key(call, &key, sizeof(key));
	add_key(&change, &key, sizeof(key));
	finish(&change);
}

void local_cbcs_invalidate_key(const struct invocation *call)
{
	struct change change;

	require(call, OPT_KEY_VERSION);
	begin(&change, call, "invalidate-key");
	fprintf(change.stream, " %u", parse_key_version(call));
	finish(&change);
}

void local_cbcs_revoke(const struct invocation *call)
{
	struct change change;

	begin(&change, call, "set-tag");
	fprintf(change.stream, " %08x", choose_new_tag(call));
	finish(&change);
}

/* With an NAA name for its target, this needs no server at all. */
void local_cbcs_issue(const struct invocation *call)
{
	struct order order;
	json_object *row;

	order_read(&order, call);
	if (call->unit || !lg_naa_parse(&order.capability.naa, call->target)) {
		if (!call->unit)
			fail(STATUS_USAGE, "try --help",
			     "name the backstore after the coordinator");
		row = find_protection(call);
		lg_naa_parse(&order.capability.naa, field(row, "naa"));
		if (!option(call, OPT_TAG))
			order.capability.tag = htobe32(parse_tag(field(row, "tag")));
		json_object_put(row);
	}
	order_issue(&order, call);
}

/* Those of @rows that are about @naa. Frees @rows. */
static json_object *select_rows(json_object *rows, const char *naa)
{
	json_object *selected = must(json_object_new_array()), *row;

	for_each_row(row, rows)
		if (!naa || !strcmp(field(row, "naa"), naa))
			json_object_array_add(selected, json_object_get(row));
	json_object_put(rows);
	return selected;
}

void local_cbcs_status(const struct invocation *call)
{
	json_object *only = call->unit ? find_protection(call) : NULL;
	json_object *report = must(json_object_new_object());
	const struct source source = local_source(call->target, false);
	const char *naa = only ? field(only, "naa") : NULL;

	json_object_object_add(report, "units", select_rows(list_protections(&source), naa));
	json_object_object_add(report, "credentials",
			       select_rows(list_rows(&source, "credentials"), naa));
	json_object_object_add(report, "refusals", list_rows(&source, "refusals"));
	json_object_put(only);
	show_cbcs(call, report);
}
