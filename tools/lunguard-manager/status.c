// SPDX-License-Identifier: GPL-2.0
/* The text and the metrics are made from the JSON, so all say the same. */
#include <string.h>

#include "lib/health.h"
#include "lib/table.h"
#include "lunguard-manager/config/manager.h"
#include "lunguard-manager/pki/authority.h"
#include "lunguard-manager/pki/summary.h"
#include "lunguard-manager/status.h"

/* For how long a client's certificate that has expired is warned of. */
#define MOURNING_MS (30 * DAY_S * 1000)

static void describe(json_object *row, const struct lu *lu)
{
	const struct record *record = &lu->record, *keys = &lu->keyring->record;
	char text[LG_NAA_TEXT_SIZE] = "";
	json_object *working;

	row_set(row, "name", lu->name);
	if (record->identified)
		lg_naa_format(&record->naa, text);
	row_set(row, "naa", text);
	snprintf(text, sizeof(text), "%08x", record->tag);
	row_set(row, "tag", lu->is_unit && record->identified ? text : NULL);
	row_set_flag(row, "revoking", record->revoking);
	row_set_flag(row, "found", lu->is_found);
	row_set(row, "keys_of", lu->keyring->name);
	row_set_number(row, "master_since", keys->master_since);
	row_set_number(row, "checked", lu->checked);
	row_set(row, "problem", lu->problem ?: lu->skew);
	working = row_add_rows(row, "working_keys");
	for (int version = 1; version < LG_NR_KEY_VERSIONS; version++) {
		const struct working_key *key = &keys->keys[version];

		if (!key->id)
			continue;
		row = row_add(working);
		row_set_number(row, "version", version);
		row_set_number(row, "created", key->created);
		row_set_number(row, "retires",
			       key->superseded ? key->superseded + key->lifetime : 0);
	}
}

void report_units(json_object *status)
{
	json_object *rows = row_add_rows(status, "holders");

	for_each_target(target)
	{
		pthread_mutex_lock(&target->lock);
		for_each_lu_at(lu, target)
		{
			describe(row_add(rows), lu);
			if (lu->problem || lu->skew)
				problem_add(status, "%s: %s", lu->name, lu->problem ?: lu->skew);
			else if (lu->record.revoking || !lu->checked)
				problem_add(status, "%s: %s", lu->name,
					    lu->checked ? "a revocation is due" :
							  "it has not been reached yet");
		}
		pthread_mutex_unlock(&target->lock);
	}
}

static json_object *add_certificate(json_object *status, const struct summary *summary,
				    const char *kind)
{
	const char *name = *summary->name ? summary->name : NULL;
	AUTO_FREE char *whose = name ? format("client %s's", name) : format("the %s's", kind);
	AUTO_FREE char *warning = expiry_warning(summary->warns_from, summary->expiry, whose);
	json_object *row = row_add(field_rows(status, "certificates"));

	row_set(row, "kind", kind);
	row_set(row, "name", name);
	row_set(row, "digest", summary->digest);
	row_set_number(row, "expires", summary->expiry);
	row_set_flag(row, "renews", name ? summary->renews : !strcmp(kind, "server"));
	row_set_flag(row, "ending",
		     warning && (!name || time_now() < summary->expiry + MOURNING_MS));
	if (field_is(row, "ending", "true"))
		problem_add(status, "%s", warning);
	return row;
}

static void add_client(const struct summary *client, void *status)
{
	row_set_flag(add_certificate(status, client, "client"), "old_authority",
		     client->has_old_authority);
}

void report_certificates(json_object *status)
{
	static const char *const kinds[] = { "server", "authority", "next-authority" };
	AUTO_BUNDLE bundle_t *bundle = authority_bundle();
	int count = sk_X509_num(bundle);

	row_add_rows(status, "certificates");
	for (int i = 0; i < count && i < (int)ARRAY_SIZE(kinds); i++) {
		const struct summary summary = summarize(sk_X509_value(bundle, i));

		add_certificate(status, &summary, kinds[i]);
	}
	summarize_clients(sk_X509_value(bundle, count - 1), add_client, status);
}

void print_units(json_object *status)
{
	json_object *lus = field_rows(status, "holders"), *row, *key;
	char since[TIME_SIZE];
	struct table table;

	table_begin(&table, "UNIT\tTAG\tWORKING KEYS\tMASTER KEY SINCE\tSTATE");
	for_each_row(row, lus) {
		AUTO_FREE char *problem = printable(field(row, "problem"));
		const char *separator = "";

		fprintf(table.rows, "%s\t%s\t", field(row, "name"), field(row, "tag"));
		for_each_row(key, field_rows(row, "working_keys")) {
			fprintf(table.rows, field_number(key, "retires") ? "%s(%s)" : "%s%s",
				separator, field(key, "version"));
			separator = " ";
		}
		fprintf(table.rows, "%s\t%s\t%s%s\n", *separator ? "" : "-",
			field_number(row, "master_since") ?
				time_format(since, field_number(row, "master_since")) :
				"-",
			field_is(row, "revoking", "true") ? "REVOCATION DUE; " : "",
			json_object_object_get(row, "problem") ? problem :
			field_number(row, "checked")	       ? "ok" :
								 "not reached yet");
	}
	table_print(&table);
	if (!json_object_array_length(lus))
		puts("The configuration has no unit.");
}

void print_certificates(json_object *status)
{
	char when[TIME_SIZE];
	struct table table;
	json_object *row;

	table_begin(&table, "CERTIFICATE\tNAME\tDIGEST\tEXPIRES\tRENEWS");
	for_each_row(row, field_rows(status, "certificates"))
		fprintf(table.rows, "%s\t%s\t%.16s\t%s\t%s%s\n", field(row, "kind"),
			field(row, "name"), field(row, "digest"),
			time_format(when, field_number(row, "expires")),
			field_is(row, "renews", "true") ? "yes" : "no",
			field_is(row, "old_authority", "true") ? " (from the old authority)" : "");
	table_print(&table);
}

static uint64_t is_well(json_object *unit)
{
	return field_number(unit, "checked") && !json_object_object_get(unit, "problem");
}

static uint64_t is_revoking(json_object *unit)
{
	return field_is(unit, "revoking", "true");
}

static uint64_t count_keys(json_object *unit)
{
	return json_object_array_length(field_rows(unit, "working_keys"));
}

static const struct {
	const char *name, *help;
	uint64_t (*value)(json_object *unit);
} unit_gauges[] = {
	{ "lunguard_manager_unit_ok", "Whether the last visit to a unit went well.", is_well },
	{ "lunguard_manager_unit_revoking", "Whether a revocation is due.", is_revoking },
	{ "lunguard_manager_unit_working_keys", "Key versions in use, of 15.", count_keys },
};

void print_metrics(json_object *status)
{
	json_object *row;

	gauge_begin("lunguard_manager_problems", "What status --check would warn of.");
	metric_sample(json_object_array_length(field_rows(status, "problems")), NULL);
	gauge_begin("lunguard_manager_listening", "Whether clients can connect.");
	metric_sample(!json_object_object_get(status, "listen_problem"), NULL);
	gauge_begin("lunguard_manager_policy_ok",
		    "Whether the policy file was good when last read.");
	metric_sample(!json_object_object_get(status, "policy_problem"), NULL);
	for (size_t i = 0; i < ARRAY_SIZE(unit_gauges); i++) {
		gauge_begin(unit_gauges[i].name, unit_gauges[i].help);
		for_each_row(row, field_rows(status, "holders"))
			metric_sample(unit_gauges[i].value(row),
				      LABELS("unit", field(row, "name"), "naa", field(row, "naa")));
	}
	gauge_begin("lunguard_manager_certificates_ending",
		    "Those that should have been renewed by now.");
	metric_sample(count_rows(status, "certificates", "ending", "true"), NULL);
	gauge_begin("lunguard_manager_certificate_expiry_timestamp_seconds",
		    "When a certificate ends.");
	for_each_row(row, field_rows(status, "certificates"))
		metric_sample(field_number(row, "expires") / 1000,
			      LABELS("kind", field(row, "kind"), "name", field(row, "name"),
				     "digest", field(row, "digest")));
}
