// SPDX-License-Identifier: GPL-2.0
/* lunguard unused: the grants through which no data has gone for some time. */
#include "lib/clock.h"
#include "lib/history/past.h"
#include "lib/local/ledger.h"
#include "lib/model/units.h"
#include "lib/table.h"
#include "lunguard/monitor/monitor.h"

#define USUAL_TIME "30d"

/* Times are in seconds. */
struct survey {
	json_object *ledger;
	json_object *granted; /* when each fact about a grant was last set */
	json_object *named; /* the named hosts, as an index */
	json_object *grants; /* the rows so far, by host and disk */
	json_object *lent; /* the disks that have a token, as an index */
};

static bool note_grants(const struct entry *entry, void *granted)
{
	for (const char *text = NULL; !entry->is_snapshot && entry_next_line(entry, &text);) {
		AUTO_LINE struct line line = {};

		if (strncmp(text, "+ grant ", strlen("+ grant ")) != 0)
			continue;
		line = line_parse(text);
		row_set_number(granted, line.key, entry->time / 1000);
	}
	return true;
}

static void raise_to(json_object *row, const char *name, uint64_t time)
{
	if (time > field_number(row, name))
		row_set_number(row, name, time);
}

static uint64_t granted_at(const struct survey *survey, json_object *host, const char *what)
{
	char name[LG_ID_TEXT_SIZE];
	AUTO_FREE char *key = format("grant %s %s", listed_key(name, field(host, "host")), what);

	return field_number(survey->granted, key);
}

/* @naa is NULL for any disk. */
static uint64_t used_at(const struct survey *survey, const char *host, const char *naa)
{
	json_object *uses = ledger_uses(survey->ledger, host);
	uint64_t last = naa ? field_number(uses, naa) : 0;

	for_each_member(use, naa ? NULL : uses)
		if (json_object_get_uint64(use.val) > last)
			last = json_object_get_uint64(use.val);
	return last;
}

/* @disk is NULL for Grant All. A named host has used what any of its initiators has. */
/* A token ends with its owner's grant, so that is in use for as long as there is one. */
static uint64_t lent_at(const struct survey *survey, const char *host, const char *naa)
{
	json_object *token;
	struct lg_id id, owner;

	for_each_member(disk, survey->lent)
		for_each_row(token, !naa || !strcmp(naa, disk.key) ? disk.val : NULL)
			if (!lg_id_parse(&id, host) ||
			    (lg_id_parse(&owner, field(token, "owner")) &&
			     !lg_id_compare_hosts(&id, &owner)))
				return time_now() / 1000;
	return 0;
}

static void add_grant(const struct survey *survey, json_object *host, json_object *disk,
		      const char *kind, uint64_t granted)
{
	static const char *const copied[] = {
		"lun", "access", "naa", "plugin", "backstore", "group"
	};
	const char *name = field(host, json_object_object_get(host, "name") ? "name" : "host");
	json_object *named = json_object_array_get_idx(field_rows(survey->named, name), 0),
		    *initiator;
	AUTO_FREE char *key = format("%s %s", name, field(disk, "naa"));
	const char *naa = disk ? field(disk, "naa") : NULL;
	json_object *row = row_object(survey->grants, key);

	if (!count_members(row)) {
		row_set(row, "host", name);
		row_set(row, "grant", kind);
		for (size_t i = 0; i < ARRAY_SIZE(copied); i++)
			json_object_object_add(
				row, copied[i],
				json_object_get(json_object_object_get(disk ?: host, copied[i])));
		row_set(row, "granted", NULL);
		row_set(row, "last_used", NULL);
		for_each_row(initiator, field_rows(named, "initiators"))
			raise_to(row, "last_used",
				 used_at(survey, json_object_get_string(initiator), naa));
	}
	if (!naa || set_has(survey->lent, naa))
		raise_to(row, "last_used", lent_at(survey, field(host, "host"), naa));
	raise_to(row, "granted", granted);
	raise_to(row, "last_used", used_at(survey, field(host, "host"), naa));
}

static void add_grants_of(const struct survey *survey, json_object *host)
{
	uint64_t ruled = 0;
	json_object *row;

	if (field_is(host, "all", "true"))
		add_grant(survey, host, NULL, GRANT_ALL, granted_at(survey, host, GRANT_ALL));
	for_each_row(row, field_rows(host, "luns"))
		add_grant(survey, host, row, "disk", granted_at(survey, host, field(row, "naa")));
	for_each_row(row, field_rows(host, "rules")) {
		AUTO_FREE char *what = format(RULE_PREFIX "%s", field(row, "match"));
		uint64_t time = granted_at(survey, host, what);

		ruled = time > ruled ? time : ruled;
	}
	for_each_row(row, field_rows(host, "matches"))
		add_grant(survey, host, row, "rule", ruled);
}

static enum status describe(json_object *report, json_object *coordinator, uint64_t start)
{
	AUTO_JSON json_object *ledger = NULL, *granted = object_new(), *grants = object_new();
	AUTO_JSON json_object *named = index_rows(field_rows(coordinator, "named_hosts"), "name");
	AUTO_JSON json_object *lent = index_rows(field_rows(coordinator, "tokens"), "naa");
	const char *name = field(coordinator, "name");
	AUTO_FREE char *stem = history_of(name);
	AUTO_FLAWS struct flaws flaws = {};
	json_object *rows, *row;
	uint64_t since;

	TRY(ledger_read(name, &ledger, &(bool){ false }));
	since = field_number(ledger, "since");
	/* Without a history, it only can't tell which grants are new. */
	if (field_is(coordinator, "durable", "true") && !await_history(name, &(uint64_t){ 0 }))
		history_walk(stem, 0, note_grants, granted, &flaws);
	for_each_row(row, field_rows(coordinator, "hosts"))
		add_grants_of(&(struct survey){ ledger, granted, named, grants, lent }, row);

	row_set(report, "coordinator", name);
	row_set_number(report, "unused_since", start > since ? start : since);
	row_set_number(report, "known_since", since);
	rows = row_add_rows(report, "gaps");
	for_each_row(row, field_rows(ledger, "gaps"))
		if (field_number(row, "until") > start)
			json_object_array_add(rows, json_object_get(row));
	rows = row_add_rows(report, "grants");
	for_each_member(grant, grants)
		if (field_number(grant.val, "last_used") <= start &&
		    (start < since || field_number(grant.val, "granted") <= start))
			json_object_array_add(rows, json_object_get(grant.val));
	return STATUS_OK;
}

static const char *time_or(char text[TIME_SIZE], json_object *row, const char *name,
			   const char *none)
{
	return field_number(row, name) ? time_format(text, 1000 * field_number(row, name)) : none;
}

static void print_unused(json_object *report, uint64_t start)
{
	size_t count = json_object_array_length(field_rows(report, "grants"));
	char first[TIME_SIZE], second[TIME_SIZE];
	struct table table;
	json_object *row;

	printf("%s: %zu %s not been used since %s.\n", field(report, "coordinator"), count,
	       count == 1 ? "grant has" : "grants have",
	       time_or(first, report, "unused_since", "-"));
	printf("Use is known from %s on%s.\n", time_or(first, report, "known_since", "-"),
	       field_number(report, "known_since") > start ?
		       ", which is not as long as was asked for" :
		       "");
	for_each_row(row, field_rows(report, "gaps"))
		printf("From %s to %s the server was off, or use was not saved.\n",
		       time_or(first, row, "from", "-"), time_or(second, row, "until", "-"));
	table_begin(&table, "HOST\tDISK\tGRANTED\tLAST USED");
	for_each_row(row, field_rows(report, "grants")) {
		fprintf(table.rows, "%s\t%s%s", field(row, "host"),
			field_is(row, "grant", GRANT_ALL) ? GRANT_ALL : disk_of(row),
			field_is(row, "grant", "rule") ? " (by rule)" : "");
		if (json_object_object_get(row, "group"))
			fprintf(table.rows, " (group %s)", field(row, "group"));
		fprintf(table.rows, "\t%s\t%s\n", time_or(first, row, "granted", "-"),
			time_or(second, row, "last_used", "never"));
	}
	table_print(&table);
}

enum status local_unused(const struct invocation *call)
{
	AUTO_JSON json_object *coordinators = NULL, *all = must(json_object_new_array());
	const char *typed = option(call, OPT_FOR) ?: USUAL_TIME;
	uint64_t duration = duration_parse(typed), now = time_now();
	uint64_t start = duration < now ? (now - duration) / 1000 : 0;
	json_object *row;

	if (!duration)
		return fail(STATUS_USAGE, "write it " DURATION_HINT, "'%s' is not a length of time",
			    typed);
	if (call->target)
		TRY(configfs_require(call->target) ?: require_state(call->target));
	TRY(describe_selected(call, &coordinators));
	for_each_row(row, coordinators)
		if (!field_is(row, "status", "standby"))
			TRY(require_state(field(row, "name")) ?:
								describe(row_add(all), row, start));
	if (option(call, OPT_JSON)) {
		print_report("unused", all);
		return STATUS_OK;
	}
	for_each_row(row, all) {
		fputs(row == json_object_array_get_idx(all, 0) ? "" : "\n", stdout);
		print_unused(row, start);
	}
	return STATUS_OK;
}
