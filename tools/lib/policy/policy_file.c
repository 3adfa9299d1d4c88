// SPDX-License-Identifier: GPL-2.0
/* Reading a policy file. Documentation/policy-file.rst has its format. */
#include <ctype.h>
#include <string.h>

#include "lib/model/listings.h"
#include "lib/model/units.h"
#include "lib/names/sharing.h"
#include "lib/policy/policy.h"
#include "lib/reporter.h"
#include "lib/secret.h"

#define LATEST_FORMAT 2
/* Groups can make a small file name a great many. */
#define MENTIONS_MAX (4 * LG_MAX_MAPPINGS)

struct group {
	size_t count;
	struct lg_id *members;
	json_object *record; /* in format 2, of a named one */
};

/* That an entry of "grants" names a host. */
struct mention {
	const struct lg_id *id;
	size_t entry;
	bool is_own; /* and not through a group */
};

struct reader {
	const struct catalog *catalog;
	const struct policy *present;
	struct node grants;
	json_object *group_index, *fingerprints;
	struct group *groups; /* the named ones, then one for each entry's own hosts */
	size_t nr_groups;
	struct host *entries;
	size_t nr_entries;
	struct mention *mentions;
	size_t nr_mentions, room;
	struct names *names; /* NULL in format 1 */
	const char *until; /* that key, or nothing in a file that says it has format 1 */
	size_t nr_ended;
};

static void fail_at_limit(const struct node *node, const char *what, int limit)
{
	if (node->document->mistake)
		return;
	node_fail(node, "that makes more than %d %s", limit, what);
	node->document->status = STATUS_LIMIT;
}

static char *fold(char *text)
{
	for (char *c = text; *c; c++)
		*c = (char)tolower((unsigned char)*c);
	return text;
}

static void read_fingerprint(struct reader *reader, const struct node *node, char *name,
			     struct lg_id *id)
{
	json_object *found;

	if (!json_object_object_get_ex(reader->fingerprints, fold(name), &found))
		node_fail(node, "no AccessID of this coordinator has that fingerprint; write "
				"accessid. and its 32 hex digits");
	else if (!found)
		node_fail(node, "two AccessIDs have that fingerprint; write the one in full");
	else
		*id = reader->present->hosts[json_object_get_int64(found)].id;
}

/* An operator has only stand-ins to compare an AccessID with. */
static void read_plain_host(const struct node *node, struct lg_id *id)
{
	char text[LG_ID_TEXT_SIZE];

	read_host(node, id);
	if (id->kind != LG_ID_ACCESS || !is_operator())
		return;
	lg_id_format(id, text);
	secret_withhold(text + strlen(ACCESS_ID_PREFIX), strlen(text) - strlen(ACCESS_ID_PREFIX));
	lg_id_parse(id, text);
}

static struct lg_id *add_member(struct group *group)
{
	if (!(group->count & (group->count - 1)))
		group->members = must(reallocarray(group->members, 2 * group->count + 1,
						   sizeof(*group->members)));
	return memset(&group->members[group->count++], 0, sizeof(*group->members));
}

static void add_initiators(struct group *group, json_object *host)
{
	for_each_member(initiator, field_object(host, "initiators"))
		lg_id_parse(add_member(group), initiator.key);
}

static void read_hosts(struct reader *reader, const struct node *list)
{
	struct group *group = &reader->groups[reader->nr_groups++];

	for (size_t i = 0; i < node_count(list); i++) {
		const struct node node = node_at(list, i);
		json_object *host = read_alias(&node, reader->names);
		AUTO_FREE char *name = read_name(&node);

		if (host && !count_members(field_object(host, "initiators")))
			node_fail(&node, "this host has no initiator to give anything to");
		if (host)
			add_initiators(group, host);
		else if (!strncasecmp(name, FINGERPRINT_PREFIX, strlen(FINGERPRINT_PREFIX)))
			read_fingerprint(reader, &node, name, add_member(group));
		else
			read_plain_host(&node, add_member(group));
		if (group->count > LG_MAX_ACES)
			fail_at_limit(list, "hosts", LG_MAX_ACES);
	}
}

static void take_named_groups(struct reader *reader)
{
	AUTO_JSON json_object *members = index_members(reader->names);
	size_t total = 0;
	json_object *host;

	for_each_member(record, reader->names->records[GROUP]) {
		struct group *group = &reader->groups[reader->nr_groups];

		if (!record.val || total > (size_t)MENTIONS_MAX)
			continue;
		row_set_number(reader->group_index, record.key, reader->nr_groups++);
		group->record = record.val;
		for_each_row(host, field_rows(members, record.key))
			add_initiators(group, host);
		total += group->count;
	}
	if (total > (size_t)MENTIONS_MAX)
		fail_at_limit(&reader->grants, "mentions of hosts", MENTIONS_MAX);
}

static void read_groups(struct reader *reader, const struct node *groups)
{
	json_object_iter member;

	json_object_object_foreachC(groups->value, member) {
		const struct node list = node_child(groups, member.key, member.val);
		AUTO_FREE char *name = fold(format("%s", member.key));

		if (!strcmp(name, "comment") && json_object_is_type(member.val, json_type_string))
			continue;
		json_object_object_add(reader->group_index, name,
				       json_object_new_uint64(reader->nr_groups));
		read_hosts(reader, &list);
	}
}

static void mention(struct reader *reader, const struct node *node, const struct group *group)
{
	if (reader->nr_mentions + group->count > (size_t)MENTIONS_MAX)
		fail_at_limit(node, "mentions of hosts", MENTIONS_MAX);
	if (node->document->mistake)
		return;
	if (reader->nr_mentions + group->count > reader->room) {
		reader->room = 2 * (reader->nr_mentions + group->count);
		reader->mentions = must(
			reallocarray(reader->mentions, reader->room, sizeof(*reader->mentions)));
	}
	for (size_t i = 0; i < group->count; i++)
		reader->mentions[reader->nr_mentions++] =
			(struct mention){ &group->members[i], reader->nr_entries, !group->record };
}

/* Add the @rights to a @sum of them. Return: false if one can't go with what that has. */
static bool add_rights(json_object *sum, json_object *rights)
{
	struct right right, old;

	for_each_member(what, rights) {
		rights_get(rights, what.key, &right);
		if (rights_get(sum, what.key, &old) && !right_merge(&right, &old))
			return false;
		rights_set(sum, what.key, &right);
	}
	return true;
}

static void mention_groups(struct reader *reader, const struct node *list)
{
	AUTO_JSON json_object *rights =
		reader->names && list->present ?
			rights_of_host(&reader->entries[reader->nr_entries]) :
			NULL;

	for (size_t i = 0; i < node_count(list); i++) {
		const struct node node = node_at(list, i);
		AUTO_FREE char *name = fold(read_name(&node));
		json_object *found = json_object_object_get(reader->group_index, name);
		const struct group *group = &reader->groups[json_object_get_uint64(found)];

		if (!found && !node_refuse_typography(&node, name))
			node_fail(&node, "there is no group \"%.80s\"", node_text(&node));
		if (!found)
			return;
		mention(reader, &node, group);
		if (group->record && !add_rights(row_object(group->record, "rights"), rights))
			node_fail(&node, "this group would have one disk in two ways");
	}
}

static const struct disk *find_by_name(const struct catalog *catalog, const struct node *node,
				       struct lg_naa *naa)
{
	AUTO_FREE char *name = read_name(node);
	bool is_ambiguous;
	const struct disk *disk = catalog_find(catalog, name, &is_ambiguous);

	if (lg_naa_parse(naa, name) || (!disk && !is_ambiguous && lg_wwid_parse(naa, name))) {
		disk = catalog_by_naa(catalog, naa);
		/* Locally a disk can be granted before it exists. */
		if (!disk && catalog->is_remote)
			node_fail(node, "the target has no disk of that name");
		return NULL;
	}
	if (catalog->is_remote)
		node_fail(node, "a target does not tell its backstores' names; write the NAA name, "
				"or the default LUN as a number");
	else if (is_ambiguous)
		node_fail(node, "several backstores are called \"%.80s\"; write PLUGIN/NAME", name);
	else if (!disk && !node_refuse_typography(node, name))
		node_fail(node, "no guarded port exports a backstore \"%.80s\"", name);
	return disk;
}

/* A backstore may be called 7. */
static bool is_default_lun(const struct catalog *catalog, const struct node *node)
{
	AUTO_FREE char *name = NULL;
	bool is_ambiguous;

	if (!node_is_number(node) || !json_object_is_type(node->value, json_type_string))
		return node_is_number(node);
	name = read_name(node);
	return !catalog_find(catalog, name, &is_ambiguous) && !is_ambiguous;
}

static void read_disk(const struct catalog *catalog, const struct node *node, struct lg_naa *naa)
{
	const struct disk *disk;
	uint64_t lun;

	if (is_default_lun(catalog, node)) {
		lun = node_number(node, UINT32_MAX);
		memcpy(naa, &lun, sizeof(lun));
		disk = catalog_by_lun(catalog, lun);
		if (!disk && !catalog->is_blind)
			node_fail(node, "no disk has that default LUN");
	} else {
		if (catalog->is_blind)
			node_fail(node,
				  "while access controls are disabled the target names no disk; "
				  "write its default LUN as a number");
		disk = find_by_name(catalog, node, naa);
	}
	if (disk && disk->fault)
		node_fail(node, "no host can be given that disk (%s); see 'lunguard show'",
			  disk->fault);
	if (disk)
		*naa = disk->naa;
}

static bool is_read_only(const struct node *node)
{
	const struct node access = node_member(node, "access");
	bool read_only = access.present && !strcasecmp(node_text(&access), "ro");

	if (access.present && !read_only && strcasecmp(node_text(&access), "rw") != 0)
		node_fail(&access, "write \"rw\" or \"ro\"");
	return read_only;
}

/* Check its keys. Return: when it ends, by its "until" or else as @usual. */
static uint64_t read_end(const struct reader *reader, const struct node *node, const char *keys,
			 uint64_t usual)
{
	AUTO_FREE char *allowed = format("%s%s", keys, reader->until);
	const struct node until = node_member(node, "until");
	AUTO_FREE char *text = NULL;
	uint64_t seconds = 0;

	node_allow(node, allowed);
	if (!until.present)
		return usual;
	text = read_name(&until);
	if (reader->catalog->is_remote)
		node_fail(&until, "no command can carry this; apply this file on the server");
	if (strcasecmp(text, "never") != 0 &&
	    (!time_parse(text, true, &seconds) || !seconds || seconds > UINT32_MAX) &&
	    !node_refuse_typography(&until, text))
		node_fail(&until,
			  "write a time before 2106 with its zone, like 2026-03-01T17:00:00Z");
	return seconds;
}

/* What has ended is left out, so that an old file can't bring it back. */
static bool has_ended(struct reader *reader, uint64_t until)
{
	bool has = right_has_ended(&(struct right){ .until = until });

	reader->nr_ended += has;
	return has;
}

static void read_grant(struct reader *reader, const struct node *node, struct host *entry)
{
	const struct node disk = node_member(node, "disk");
	struct grant *grant = &entry->grants[entry->count];

	grant->until = read_end(reader, node, "lun disk access", entry->until);
	grant->lun = member_number(node, "lun", LG_MAX_LUN);
	grant->read_only = is_read_only(node);
	/* Its disk may be gone too. */
	if (has_ended(reader, grant->until))
		return;
	read_disk(reader->catalog, &disk, &grant->naa);
	grant->target = catalog_target(reader->catalog, &grant->naa);
	entry->count++;
}

/* Of two ways to have one thing, keep the greater in the first. Return: false if neither is. */
static bool keep_greater(const struct reader *reader, bool *read_only, uint64_t *until,
			 struct right other)
{
	struct right sum = { other.lun, *read_only, *until };

	if ((!reader->names && sum.read_only != other.read_only) || !right_merge(&sum, &other))
		return false;
	*read_only = sum.read_only;
	*until = sum.until;
	return true;
}

/* The same rule twice is nothing wrong. */
static void add_rule(const struct reader *reader, struct host *host, const struct rule *rule,
		     const struct node *node)
{
	const struct rule *found = rule_of(host, rule->pattern);
	struct rule *old = found ? &host->rules[found - host->rules] : NULL;

	if (old && !keep_greater(reader, &old->read_only, &old->until,
				 (struct right){ NO_LUN, rule->read_only, rule->until }))
		node_fail(node, "a host would have \"%.80s\" both ro and rw", rule->pattern);
	else if (!old && host->nr_rules == LG_MAX_RULES)
		fail_at_limit(node, "rules for a host", LG_MAX_RULES);
	else if (!old)
		host_add_rule(host, rule);
}

static void read_rule(struct reader *reader, const struct node *node, struct host *entry)
{
	const struct node match = node_member(node, "match");
	struct rule rule = { .until = read_end(reader, node, "match access", entry->until) };
	AUTO_FREE char *text = read_name(&match);

	rule.read_only = is_read_only(node);
	if (reader->catalog->is_remote)
		node_fail(node, "no command can carry a rule; apply this file on the server");
	else if (!lg_rule_parse(rule.pattern, text))
		node_fail(&match, "write NAME or PLUGIN/NAME in ASCII, with * for any run of "
				  "characters; ? and [ ] mean nothing here");
	else if (!has_ended(reader, rule.until))
		add_rule(reader, entry, &rule, node);
}

static int units_max(const struct reader *reader)
{
	return reader->catalog->has_many_targets ? LG_MAX_HOST_UNITS : LG_MAX_ACE_UNITS;
}

static void read_entry(struct reader *reader, const struct node *node)
{
	const struct node hosts = node_member(node, "hosts"), groups = node_member(node, "groups");
	const struct node luns = node_member(node, "luns"), rules = node_member(node, "rules");
	struct host *entry = &reader->entries[reader->nr_entries];

	entry->until = read_end(reader, node, "hosts groups luns rules all", 0);
	entry->all = member_flag_or(node, "all", false);
	if (!hosts.present && !groups.present)
		node_fail(node, "say whom this is for, with \"hosts\" or \"groups\"");
	if (entry->all == (luns.present || rules.present))
		node_fail(
			node,
			"give either \"luns\" or \"all\": true; \"rules\" may go with \"luns\", or alone");
	if (node_count(&luns) > (size_t)units_max(reader))
		fail_at_limit(&luns, "LUNs for a host", units_max(reader));
	read_hosts(reader, &hosts);
	mention(reader, &hosts, &reader->groups[reader->nr_groups - 1]);

	entry->grants = must(calloc(node_count(&luns) + 1, sizeof(*entry->grants)));
	for (size_t i = 0; i < node_count(&luns); i++) {
		const struct node lun = node_at(&luns, i);

		read_grant(reader, &lun, entry);
	}
	for (size_t i = 0; i < node_count(&rules); i++) {
		const struct node rule = node_at(&rules, i);

		read_rule(reader, &rule, entry);
	}
	entry->all = entry->all && !has_ended(reader, entry->until);
	mention_groups(reader, &groups);
	reader->nr_entries++;
}

static int compare_mentions(const void *a, const void *b)
{
	const struct mention *first = a, *second = b;

	return lg_id_compare(first->id, second->id) ?:
		       (first->entry > second->entry) - (first->entry < second->entry);
}

/* Return: what is wrong, or NULL. The same mapping twice is nothing wrong. */
static const char *add_grant(const struct reader *reader, struct host *host,
			     const struct grant *grant)
{
	size_t place = 0;

	for (struct grant *old = host->grants; old < host->grants + host->count; old++) {
		bool same_disk = !memcmp(&old->naa, &grant->naa, sizeof(grant->naa));

		if (same_disk && old->lun == grant->lun)
			return keep_greater(reader, &old->read_only, &old->until,
					    (struct right){ grant->lun, grant->read_only,
							    grant->until }) ?
				       NULL :
				       "that disk both ro and rw";
		if (same_disk || (old->lun == grant->lun && old->target && grant->target &&
				  !strcmp(old->target, grant->target)))
			return same_disk ? "that disk at two LUNs" : "two disks at that LUN";
		place += compare_grants(old, grant) < 0;
	}
	memmove(&host->grants[place + 1], &host->grants[place],
		(host->count++ - place) * sizeof(*grant));
	host->grants[place] = *grant;
	return NULL;
}

static void merge(struct reader *reader, struct host *host, size_t index)
{
	const struct host *entry = &reader->entries[index];
	struct node place = node_at(&reader->grants, index), luns;
	char name[LG_ID_TEXT_SIZE];

	if (entry->all ? host->count || host->nr_rules : host->all)
		node_fail(&place, "%.240s would have both \"all\" and LUNs of its own",
			  host_name(name, &host->id, false));
	if (entry->all &&
	    (!host->all || !entry->until || (host->until && entry->until > host->until)))
		host->until = entry->until;
	host->all |= entry->all;
	for (size_t i = 0; i < entry->nr_rules; i++)
		add_rule(reader, host, &entry->rules[i], &place);
	host->grants = must(
		reallocarray(host->grants, host->count + entry->count + 1, sizeof(*host->grants)));
	for (size_t i = 0; i < entry->count && !place.document->mistake; i++) {
		const char *clash = add_grant(reader, host, &entry->grants[i]);

		if (!clash)
			continue;
		luns = node_member(&place, "luns");
		if (entry->count == node_count(&luns))
			place = node_at(&luns, i);
		node_fail(&place, "%.240s would have %s", host_name(name, &host->id, false), clash);
	}
	if (host->count > (size_t)units_max(reader))
		fail_at_limit(&place, "LUNs for a host", units_max(reader));
}

/* A name sorts just before its forms with an ISID. */
static void check_overlap(struct reader *reader, const struct lg_id *before,
			  const struct mention *mention)
{
	char name[LG_ID_TEXT_SIZE];
	struct node place;

	if (before->has_isid || lg_id_compare_hosts(before, mention->id))
		return;
	place = node_at(&reader->grants, mention->entry);
	node_fail(&place, "%.240s is named both with and without an ISID",
		  host_name(name, before, false));
}

/* What an initiator has both of its own and through a group, it keeps when it leaves that. */
static void note_own(struct reader *reader, const struct mention *mention)
{
	char key[LG_ID_TEXT_SIZE];
	json_object *host = names_owner(reader->names, initiator_key(key, mention->id));
	AUTO_SHARED struct shared shared = shared_by(reader->names, host);
	AUTO_JSON json_object *own = NULL;

	if (!count_members(shared.rights))
		return;
	own = rights_of_host(&reader->entries[mention->entry]);
	for_each_member(what, own)
		if (!set_has(shared.rights, what.key))
			json_object_object_del(own, what.key);
	add_rights(names_assign(reader->names, key, host), own);
}

/* A group with no host has no initiator to find it out. */
static void check_empty_groups(struct reader *reader)
{
	char place[16];
	struct right right;
	struct lg_naa naa;

	for (const struct group *group = reader->groups; group < reader->groups + reader->nr_groups;
	     group++) {
		json_object *rights = field_object(group->count ? NULL : group->record, "rights");
		AUTO_JSON json_object *taken = object_new();

		for_each_member(what, rights) {
			const char *target = lg_naa_parse(&naa, what.key) ?
						     catalog_target(reader->catalog, &naa) :
						     NULL;

			rights_get(rights, what.key, &right);
			snprintf(place, sizeof(place), "%d", right.lun);
			if ((target && set_has(field_object(taken, target), place)) ||
			    (set_has(rights, GRANT_ALL) && count_members(rights) > 1))
				node_fail(&reader->grants,
					  "the group \"%s\" would have two disks at a LUN",
					  field(group->record, "name"));
			if (target)
				set_add(row_object(taken, target), place);
		}
	}
}

static void gather(struct reader *reader, struct policy *policy)
{
	const struct mention *end = reader->mentions + reader->nr_mentions;
	struct document *document = reader->grants.document;
	struct host *host = NULL;
	size_t mappings = 0;

	qsort(reader->mentions, reader->nr_mentions, sizeof(*end), compare_mentions);
	policy->hosts = must(calloc(LG_MAX_ACES + 1, sizeof(*host)));
	for (const struct mention *at = reader->mentions; at < end && !document->mistake; at++) {
		const struct host *entry = &reader->entries[at->entry];

		if (!entry->all && !entry->count && !entry->nr_rules)
			continue;
		if (!host || lg_id_compare(&host->id, at->id)) {
			if (host)
				check_overlap(reader, &host->id, at);
			host = &policy->hosts[policy->count++];
			host->id = *at->id;
		}
		merge(reader, host, at->entry);
		if (reader->names && at->is_own)
			note_own(reader, at);
		mappings += entry->count;
		if (policy->count > LG_MAX_ACES)
			fail_at_limit(&reader->grants, "hosts", LG_MAX_ACES);
		if (mappings > LG_MAX_MAPPINGS)
			fail_at_limit(&reader->grants, "mappings", LG_MAX_MAPPINGS);
	}
}

static json_object *index_fingerprints(const struct policy *present)
{
	json_object *index = must(json_object_new_object());
	char name[LG_ID_TEXT_SIZE];

	for (size_t i = 0; i < present->count; i++) {
		if (present->hosts[i].id.kind != LG_ID_ACCESS)
			continue;
		host_name(name, &present->hosts[i].id, false);
		json_object_object_add(index, name,
				       json_object_object_get_ex(index, name, NULL) ?
					       NULL :
					       json_object_new_uint64(i));
	}
	return index;
}

static void reader_free(struct reader *reader)
{
	for (size_t i = 0; i < reader->nr_groups; i++)
		free(reader->groups[i].members);
	for (size_t i = 0; i < reader->nr_entries; i++) {
		free(reader->entries[i].grants);
		free(reader->entries[i].rules);
	}
	free(reader->groups);
	free(reader->entries);
	free(reader->mentions);
	json_object_put(reader->group_index);
	json_object_put(reader->fingerprints);
}

void policy_of_file(struct policy *policy, const struct node *root, const struct catalog *catalog,
		    const struct policy *present, struct names *names)
{
	struct reader reader = { catalog, present, node_member(root, "grants"),
				 must(json_object_new_object()), index_fingerprints(present) };
	const struct node groups = node_member(root, "groups");
	uint64_t version = node_member(root, "format").present ?
				   member_number(root, "format", INT64_MAX) :
				   0;
	size_t nr_named = 0, nr_entries;

	if (version > LATEST_FORMAT || (!version && node_member(root, "format").present))
		node_fail(root, "this format is for another version of lunguard");
	reader.until = version == 1 ? "" : " until";
	reader.names = has_names(root) ? names : NULL;
	node_allow(root, reader.names ? "format enabled hosts groups grants logins" :
					"format enabled groups grants logins");
	if (reader.names && catalog->is_remote)
		node_fail(root, "no command can carry names; apply this file on the server");
	if (reader.names)
		names_of_file(names, root);
	*policy = (struct policy){ member_flag_or(root, "enabled", true) };
	/* An empty list revokes everything, so that has to be said. */
	if (!reader.grants.present)
		node_fail(&reader.grants, "this is missing");
	nr_entries = node_count(&reader.grants);
	if (nr_entries && !policy->enabled)
		node_fail(&reader.grants, "nothing can be granted while \"enabled\" is false");
	if (groups.present && json_object_is_type(groups.value, json_type_object))
		nr_named = json_object_object_length(groups.value);
	else if (groups.present)
		node_fail(&groups, "this must be an object, with a list of hosts for each name");

	reader.groups = must(calloc(nr_named + nr_entries + 1, sizeof(*reader.groups)));
	reader.entries = must(calloc(nr_entries + 1, sizeof(*reader.entries)));
	if (reader.names)
		take_named_groups(&reader);
	else if (nr_named)
		read_groups(&reader, &groups);
	while (reader.nr_entries < node_count(&reader.grants)) {
		const struct node entry = node_at(&reader.grants, reader.nr_entries);

		read_entry(&reader, &entry);
	}
	if (reader.nr_mentions && !root->document->mistake)
		gather(&reader, policy);
	check_empty_groups(&reader);
	if (reader.nr_ended && !root->document->mistake)
		say("%zu of the file's grants %s expired, and %s left out", reader.nr_ended,
		    reader.nr_ended == 1 ? "has" : "have", reader.nr_ended == 1 ? "is" : "are");
	reader_free(&reader);
}
