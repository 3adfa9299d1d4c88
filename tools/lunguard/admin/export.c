// SPDX-License-Identifier: GPL-2.0
/* lunguard export: the policy as a file for lunguard apply. */
#include <string.h>

#include "lib/configfs.h"
#include "lib/model/listings.h"
#include "lib/model/units.h"
#include "lib/names/sharing.h"
#include "lib/policy/policy.h"
#include "lunguard/admin/admin.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

struct export
{
	struct situation *situation;
	json_object *grants;
	json_object *entries; /* by what they give */
	bool needs_format_2;
};

static void describe_disk(json_object *row, const struct catalog *catalog, const char *what)
{
	char name[LG_NAA_TEXT_SIZE];
	struct lg_naa naa = {};
	bool is_ambiguous;
	const char *disk;

	lg_naa_parse(&naa, what);
	disk = disk_name(name, catalog, &naa);
	/* Two HBAs of one plugin can each have a backstore of that name. */
	row_set(row, "disk", catalog_find(catalog, disk, &is_ambiguous) ? disk : what);
}

static int compare_luns(const void *a, const void *b)
{
	json_object *x = *(json_object *const *)a, *y = *(json_object *const *)b;

	return (int)field_number(x, "lun") - (int)field_number(y, "lun") ?:
		       strcmp(field(x, "disk"), field(y, "disk"));
}

/* It is for "hosts" or for "groups", as @whom says. */
static json_object *describe_rights(struct export *export, const char *whom, json_object *rights)
{
	AUTO_KEYS const char **keys = sorted_keys(rights);
	json_object *entry = object_new(), *row;
	char when[TIME_SIZE];
	struct right right;

	row_add_rows(entry, whom);
	if (!set_has(rights, GRANT_ALL))
		row_add_rows(entry, "luns");
	for_each_word(what, keys) {
		rights_get(rights, what, &right);
		if (is_disk(what)) {
			row = row_add(field_rows(entry, "luns"));
			row_set_number(row, "lun", right.lun);
			describe_disk(row, &export->situation->catalog, what);
		} else if (is_rule(what)) {
			row = row_add(json_object_object_get(entry, "rules") ?:
					      row_add_rows(entry, "rules"));
			row_set(row, "match", what + strlen(RULE_PREFIX));
		} else {
			row = entry;
			row_set_flag(entry, "all", true);
		}
		if (row != entry)
			row_set(row, "access", right.read_only ? "ro" : "rw");
		if (right.until)
			row_set(row, "until", time_format(when, 1000 * right.until));
		export->needs_format_2 |= right.until != 0;
	}
	if (!set_has(rights, GRANT_ALL))
		json_object_array_sort(field_rows(entry, "luns"), compare_luns);
	return entry;
}

/* Those that have the same share an entry. */
static void add_grant(struct export *export, const char *whom, const char *name,
		      json_object *rights)
{
	AUTO_JSON json_object *own = count_members(rights) ? describe_rights(export, whom, rights) :
							     NULL;
	const char *key = json_object_to_json_string_ext(own, JSON_C_TO_STRING_PLAIN);
	json_object *entry = json_object_object_get(export->entries, key);

	if (!own)
		return;
	if (!entry) {
		entry = own;
		json_object_object_add(export->entries, key, json_object_get(entry));
		json_object_array_add(export->grants, json_object_get(entry));
	}
	rows_add_text(field_rows(entry, whom), name);
}

/* Return: its array called @parts. */
static json_object *define(json_object *all, json_object *record, const char *parts)
{
	json_object *entry = row_object(all, field(record, "name"));

	if (json_object_object_get(record, "comment"))
		row_set(entry, "comment", field(record, "comment"));
	return row_add_rows(entry, parts);
}

/* Leaves in @aces what its initiators have besides. */
static void add_named_host(struct export *export, json_object *host, json_object *aces)
{
	struct names *names = &export->situation->names;
	AUTO_JSON json_object *common = common_rights(names, host, aces);
	AUTO_SHARED struct shared shared = shared_by(names, host);

	add_grant(export, "hosts", field(host, "name"), common);
	for_each_member(initiator, field_object(host, "initiators")) {
		json_object *holds = field_object(aces, initiator.key);
		json_object *rest = own_rights(names, initiator.key, &shared, holds);

		for_each_member(what, shared.rights)
			if (!set_has(holds, what.key))
				say("warning: %s lacks a grant of its group %s, which this file would give back",
				    initiator.key, field(shared.groups, what.key));
		for_each_member(what, common)
			json_object_object_del(rest, what.key);
		json_object_object_add(aces, initiator.key, rest);
	}
}

static void add_names(struct export *export, json_object *root, json_object *aces)
{
	struct names *names = &export->situation->names;
	AUTO_JSON json_object *members = index_members(names);
	json_object *list, *host;

	for_each_member(record, names->records[HOST]) {
		if (!record.val || is_anonymous(record.val))
			continue;
		list = define(row_object(root, "hosts"), record.val, "initiators");
		for_each_member(initiator, field_object(record.val, "initiators"))
			rows_add_text(list, initiator.key);
	}
	for_each_member(record, names->records[GROUP]) {
		if (!record.val)
			continue;
		list = define(row_object(root, "groups"), record.val, "hosts");
		for_each_row(host, field_rows(members, record.key))
			rows_add_text(list, field(host, "name"));
		drop_ended(record.val, field_rows(members, record.key), aces);
		add_grant(export, "groups", field(record.val, "name"),
			  field_object(record.val, "rights"));
	}
	for_each_member(record, names->records[HOST])
		if (record.val)
			add_named_host(export, record.val, aces);
	for_each_member(path, names->damaged)
		say("warning: the record %s is damaged, and is left out", path.key);
	export->needs_format_2 |= set_has(root, "hosts") || set_has(root, "groups");
}

/* It has format 1 unless it needs more, so that whatever reads those goes on working. */
static void print_policy(struct situation *situation, bool secrets)
{
	AUTO_JSON json_object *root = object_new(), *entries = object_new(), *aces = object_new();
	struct export export = { situation, must(json_object_new_array()), entries };
	char name[LG_ID_TEXT_SIZE], key[LG_ID_TEXT_SIZE];
	const struct policy *policy = &situation->present;

	row_set_number(root, "format", 1);
	row_set_flag(root, "enabled", policy->enabled);
	for (size_t i = 0; i < policy->count; i++)
		json_object_object_add(aces,
				       listed_key(key, host_name(name, &policy->hosts[i].id, true)),
				       rights_of_host(&policy->hosts[i]));
	add_names(&export, root, aces);
	for (size_t i = 0; i < policy->count; i++) {
		json_object *rights = field_object(
			aces, listed_key(key, host_name(name, &policy->hosts[i].id, true)));

		add_grant(&export, "hosts", host_name(name, &policy->hosts[i].id, secrets), rights);
	}
	json_object_object_add(root, "grants", export.grants);
	row_set_number(root, "format", export.needs_format_2 ? 2 : 1);
	if (!logins_are_default(&situation->logins))
		json_object_object_add(root, "logins", logins_export(&situation->logins, secrets));
	puts(json_pretty(root));
}

enum status local_export(const struct invocation *call)
{
	AUTO_SITUATION struct situation situation = {};
	enum coordinator_state state;
	struct source source;

	TRY(local_source(call->target, option(call, OPT_SECRETS), &source));
	/* It would read as a policy that opens every port. */
	TRY(require_state(call->target));
	TRY(coordinator_state(call->target, &state));
	TRY(situation_read(&situation, &source, false, state == STATE_ENABLED));
	print_policy(&situation, source.secrets);
	return STATUS_OK;
}

enum status remote_export(const struct invocation *call)
{
	AUTO_SITUATION struct situation situation = {};
	AUTO_REMOTE struct remote remote = {};
	struct source source;

	TRY(open_remote(&remote, call));
	TRY(remote_read(&remote));
	source = remote_source(&remote);
	TRY(situation_read(&situation, &source, true, remote_is_enabled(&remote)));
	print_policy(&situation, source.secrets);
	return STATUS_OK;
}
