// SPDX-License-Identifier: GPL-2.0
#include "lib/names/description.h"

#include "lib/model/units.h"
#include "lib/names/sharing.h"

/* The row of a host that has @what: one of its "luns" or "rules", or for Grant All, itself. */
static json_object *find_right(json_object *host, const char *what)
{
	json_object *row;

	for_each_row(row, field_rows(host, is_rule(what) ? "rules" : "luns"))
		if (is_rule(what) ? field_is(row, "match", what + strlen(RULE_PREFIX)) :
				    field_is(row, "naa", what))
			return row;
	return strcmp(what, GRANT_ALL) ? NULL : host;
}

/* Give @row its "grant", and the names of the disk if that is one. @units is an index by NAA name.
 */
static void name_grant(json_object *row, const char *what, json_object *units)
{
	static const char *const columns[] = { "plugin", "backstore" };
	json_object *unit = json_object_array_get_idx(field_rows(units, what), 0);

	row_set(row, "naa", is_disk(what) ? what : NULL);
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
		json_object_object_add(row, columns[i],
				       json_object_get(json_object_object_get(unit, columns[i])));
	/* Last, since @what may be the text that this replaces. */
	row_set(row, "grant", what);
}

const char *grant_of_row(json_object *row)
{
	return json_object_object_get(row, "naa") ? disk_of(row) : field(row, "grant");
}

enum status add_expiries(json_object *coordinator, const struct source *source)
{
	AUTO_JSON json_object *hosts = NULL, *units = NULL;
	json_object *row, *right;

	TRY(add_listing(coordinator, source, "expiries"));
	for_each_row(row, field_rows(coordinator, "expiries")) {
		hosts = hosts ?: index_rows(field_rows(coordinator, "hosts"), "host");
		units = units ?: index_rows(field_rows(coordinator, "units"), "naa");
		right = find_right(json_object_array_get_idx(field_rows(hosts, field(row, "host")),
							     0),
				   field(row, "grant"));
		if (right)
			row_set_number(right, "until", field_number(row, "until"));
		name_grant(row, field(row, "grant"), units);
	}
	return STATUS_OK;
}

struct survey {
	struct names *names;
	json_object *aces, *units, *drift;
};

static json_object *describe_record(json_object *rows, json_object *record)
{
	json_object *row = row_add(rows);

	row_set(row, "name", field(record, "name"));
	json_object_object_add(row, "comment",
			       json_object_get(json_object_object_get(record, "comment")));
	return row;
}

static void describe_group(const struct survey *survey, json_object *group, json_object *members,
			   json_object *rows)
{
	json_object *row = describe_record(rows, group), *hosts = row_add_rows(row, "hosts"), *host;
	json_object *grants = row_add_rows(row, "grants");
	struct right right;

	drop_ended(group, members, survey->aces);
	for_each_row(host, members)
		rows_add_text(hosts, field(host, "name"));
	for_each_member(what, field_object(group, "rights")) {
		json_object *grant = row_add(grants);

		rights_get(field_object(group, "rights"), what.key, &right);
		name_grant(grant, what.key, survey->units);
		json_object_object_add(grant, "lun",
				       right.lun == NO_LUN ? NULL : json_object_new_int(right.lun));
		row_set(grant, "access", right.read_only ? "ro" : "rw");
		if (right.until)
			row_set_number(grant, "until", right.until);
	}
}

/* @initiator should have @what as in @expected, which a group or another of its host's names has.
 */
static void check(const struct survey *survey, json_object *host, const char *initiator,
		  json_object *expected, const char *what, const char *cause, const char *source)
{
	json_object *holds = field_object(survey->aces, initiator), *row;

	if (field_is(holds, what, field(expected, what)))
		return;
	row = row_add(survey->drift);
	row_set(row, "host", initiator);
	row_set(row, "name", field(host, "name"));
	row_set(row, "state", set_has(holds, what) ? "differs" : "missing");
	row_set(row, "group", NULL);
	row_set(row, "sibling", NULL);
	row_set(row, cause, source);
	name_grant(row, what, survey->units);
}

static void find_drift(const struct survey *survey, json_object *host, const struct shared *shared)
{
	json_object *initiators = field_object(host, "initiators");
	AUTO_JSON json_object *others = object_new(), *holders = object_new();
	struct right right, own;

	for_each_member(initiator, initiators) {
		AUTO_JSON json_object *expected = object_copy(shared->rights);
		json_object *holds = field_object(survey->aces, initiator.key);

		for_each_member(what, shared->rights) {
			if (rights_get(initiator.val, what.key, &own) && !right_has_ended(&own) &&
			    rights_get(expected, what.key, &right) && right_merge(&right, &own))
				rights_set(expected, what.key, &right);
			check(survey, host, initiator.key, expected, what.key, "group",
			      field(shared->groups, what.key));
		}
		for_each_member(what, count_members(initiators) > 1 ? holds : NULL) {
			if (set_has(shared->rights, what.key) || set_has(others, what.key))
				continue;
			row_set(others, what.key, field(holds, what.key));
			row_set(holders, what.key, initiator.key);
		}
	}
	for_each_member(initiator, initiators)
		for_each_member(what, others)
			check(survey, host, initiator.key, others, what.key, "sibling",
			      field(holders, what.key));
}

/* Give the row of an initiator its host's "name", and its rights their "group". */
static void mark_row(json_object *row, json_object *host, const struct shared *shared)
{
	json_object *right;

	if (!is_anonymous(host))
		row_set(row, "name", field(host, "name"));
	if (set_has(shared->groups, GRANT_ALL))
		row_set(row, "group", field(shared->groups, GRANT_ALL));
	for_each_row(right, field_rows(row, "luns"))
		if (set_has(shared->groups, field(right, "naa")))
			row_set(right, "group", field(shared->groups, field(right, "naa")));
	for_each_row(right, field_rows(row, "rules")) {
		AUTO_FREE char *what = format(RULE_PREFIX "%s", field(right, "match"));

		if (set_has(shared->groups, what))
			row_set(right, "group", field(shared->groups, what));
	}
}

static void describe_host(const struct survey *survey, json_object *host, json_object *by_key,
			  json_object *rows, json_object *damaged)
{
	json_object *row = describe_record(rows, host),
		    *initiators = row_add_rows(row, "initiators");
	AUTO_SHARED struct shared shared = shared_by(survey->names, host);
	json_object *groups = row_add_rows(row, "groups"), *group;

	for_each_member(initiator, field_object(host, "initiators")) {
		rows_add_text(initiators, initiator.key);
		if (set_has(by_key, initiator.key))
			mark_row(json_object_object_get(by_key, initiator.key), host, &shared);
	}
	for_each_member(key, field_object(host, "groups")) {
		AUTO_FREE char *path = format("%s/%s", record_kinds[GROUP], key.key);

		group = names_find(survey->names, GROUP, key.key);
		if (group)
			rows_add_text(groups, field(group, "name"));
		else
			set_add(damaged, path);
	}
	find_drift(survey, host, &shared);
}

enum status add_names(json_object *coordinator, const struct source *source)
{
	AUTO_JSON json_object *aces = NULL, *units = NULL, *members = NULL, *by_key = object_new();
	json_object *hosts = row_add_rows(coordinator, "named_hosts"), *row;
	json_object *groups = row_add_rows(coordinator, "groups");
	json_object *damaged = row_add_rows(coordinator, "damaged_names");
	AUTO_NAMES struct names names = {};
	struct survey survey = { &names, .drift = row_add_rows(coordinator, "drift") };
	char key[LG_ID_TEXT_SIZE];

	TRY(names_read(&names, source));
	if (!names.text.size)
		return STATUS_OK;
	aces = aces_of_rows(field_rows(coordinator, "hosts"));
	units = index_rows(field_rows(coordinator, "units"), "naa");
	survey.aces = aces;
	survey.units = units;
	members = index_members(&names);
	for_each_row(row, field_rows(coordinator, "hosts"))
		json_object_object_add(by_key, listed_key(key, field(row, "host")),
				       json_object_get(row));

	for_each_member(group, names.records[GROUP])
		if (group.val)
			describe_group(&survey, group.val, field_rows(members, group.key), groups);
	for_each_member(host, names.records[HOST])
		if (host.val)
			describe_host(&survey, host.val, by_key, hosts, names.damaged);
	for_each_member(path, names.damaged)
		rows_add_text(damaged, path.key);
	return STATUS_OK;
}

json_object *index_owners(json_object *coordinator)
{
	json_object *owners = object_new(), *host, *initiator;

	for_each_row(host, field_rows(coordinator, "named_hosts"))
		for_each_row(initiator, field_rows(host, "initiators"))
			row_set(owners, json_object_get_string(initiator), field(host, "name"));
	return owners;
}

const char *name_or_self(json_object *owners, const char *initiator)
{
	return set_has(owners, initiator) ? field(owners, initiator) : initiator;
}

char *drift_describe(json_object *row)
{
	bool is_missing = field_is(row, "state", "missing");
	bool is_named = !field_is(row, "name", field(row, "host"));
	bool by_group = json_object_object_get(row, "group");

	return format("%s%s%s %s %s%s %s%s has", field(row, "host"), is_named ? " of " : "",
		      is_named ? field(row, "name") : "", is_missing ? "lacks" : "has",
		      grant_of_row(row), is_missing ? ", which" : " otherwise than",
		      by_group ? "its group " : "", field(row, by_group ? "group" : "sibling"));
}

/* By their names in lower case, each with the "initiators" or "hosts" of all that are called so. */
static json_object *gather(json_object *coordinators, const char *listing, const char *parts)
{
	json_object *all = object_new(), *coordinator, *row, *part;

	for_each_row(coordinator, coordinators) {
		for_each_row(row, field_rows(coordinator, listing)) {
			AUTO_FREE char *key = lower_case(field(row, "name"));
			json_object *record = row_object(all, key);

			row_set(record, "name", field(row, "name"));
			for_each_row(part, field_rows(row, parts))
				set_add(row_object(record, parts), json_object_get_string(part));
		}
	}
	return all;
}

static enum status expand_host(json_object *known, const char *typed, json_object *initiators)
{
	AUTO_FREE char *key = lower_case(typed);

	if (!is_alias(typed) || !count_members(known))
		rows_add_text(initiators, typed);
	else if (!set_has(known, key))
		return no_such_name(known, HOST, typed);
	else
		for_each_member(initiator, field_object(field_object(known, key), "initiators"))
			rows_add_text(initiators, initiator.key);
	return STATUS_OK;
}

enum status expand_names(json_object *coordinators, const char *const *hosts, const char *group,
			 json_object *initiators)
{
	AUTO_JSON json_object *known = NULL, *groups = NULL;
	AUTO_FREE char *key = lower_case(group ?: "");

	if (!hosts && !group)
		return STATUS_OK;
	known = gather(coordinators, "named_hosts", "initiators");
	for_each_word(typed, hosts)
		TRY(expand_host(known, typed, initiators));
	if (!group)
		return STATUS_OK;
	groups = gather(coordinators, "groups", "hosts");
	if (!set_has(groups, key))
		return no_such_name(groups, GROUP, group);
	for_each_member(host, field_object(field_object(groups, key), "hosts"))
		TRY(expand_host(known, host.key, initiators));
	return STATUS_OK;
}
