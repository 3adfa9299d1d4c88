// SPDX-License-Identifier: GPL-2.0
/* Reading a policy file. Documentation/policy-file.rst has its format. */
#include <ctype.h>
#include <limits.h>
#include <locale.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

#include "lib/model/listings.h"
#include "lib/model/units.h"
#include "lib/policy/policy.h"

#define FORMAT 1
/* Groups can make a small file name a great many. */
#define MENTIONS_MAX (4 * LG_MAX_MAPPINGS)

struct group {
	size_t count;
	const struct lg_id *members;
};

/* That an entry of "grants" names a host. */
struct mention {
	const struct lg_id *id;
	size_t entry;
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
};

static void fail_at_limit(const struct node *node, const char *what, int limit)
{
	if (node->document->mistake)
		return;
	node_fail(node, "that makes more than %d %s", limit, what);
	node->document->status = STATUS_LIMIT;
}

char *read_name(const struct node *node)
{
	const char *text = node_text(node);
	size_t length;

	text += strspn(text, " \t");
	for (length = strlen(text); length && isblank((unsigned char)text[length - 1]);)
		length--;
	return must(strndup(text, length));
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

/* What a word processor leaves in a name would take the real host's disks away. */
static bool has_lookalikes(const char *name)
{
	static locale_t unicode;
	locale_t before;
	mbstate_t state = {};
	bool found = false;
	wchar_t character;

	unicode = unicode ?: newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
	before = uselocale(unicode);
	for (size_t size; *name && !found; name += found ? 0 : size) {
		size = mbrtowc(&character, name, MB_LEN_MAX, &state);
		found = size > MB_LEN_MAX || (character > 0x7f && !iswalnum(character));
	}
	uselocale(before);
	return found;
}

void read_host(const struct node *node, struct lg_id *id)
{
	AUTO_FREE char *name = read_name(node);

	if (has_lookalikes(name))
		node_fail(node, "this has a character that no host's name has, such as a "
				"no-break space or a long dash; type it anew");
	/* Not the text, which may be most of an AccessID. */
	else if (!host_parse(id, name) || !lg_id_is_grantable(id))
		node_fail(node, "this is not a host's name: write an iSCSI name, a WWPN or "
				"a SAS address, and put groups under \"groups\"");
}

static void read_hosts(struct reader *reader, const struct node *list)
{
	size_t count = node_count(list);
	struct lg_id *members;

	if (count > LG_MAX_ACES)
		fail_at_limit(list, "hosts", LG_MAX_ACES);
	members = must(calloc(node_count(list) + 1, sizeof(*members)));
	for (size_t i = 0; i < node_count(list); i++) {
		const struct node node = node_at(list, i);
		AUTO_FREE char *name = read_name(&node);

		if (!strncasecmp(name, FINGERPRINT_PREFIX, strlen(FINGERPRINT_PREFIX)))
			read_fingerprint(reader, &node, name, &members[i]);
		else
			read_host(&node, &members[i]);
	}
	reader->groups[reader->nr_groups++] = (struct group){ node_count(list), members };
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
		reader->mentions[reader->nr_mentions++] = (struct mention){ &group->members[i],
									    reader->nr_entries };
}

static void mention_groups(struct reader *reader, const struct node *list)
{
	for (size_t i = 0; i < node_count(list); i++) {
		const struct node node = node_at(list, i);
		AUTO_FREE char *name = fold(read_name(&node));
		json_object *found = json_object_object_get(reader->group_index, name);

		if (found)
			mention(reader, &node, &reader->groups[json_object_get_uint64(found)]);
		else
			node_fail(&node, "there is no group \"%.80s\"", node_text(&node));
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
	else if (!disk)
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

static void read_grant(struct reader *reader, const struct node *node, struct grant *grant)
{
	const struct node disk = node_member(node, "disk");

	node_allow(node, "lun disk access");
	grant->lun = member_number(node, "lun", LG_MAX_LUN);
	read_disk(reader->catalog, &disk, &grant->naa);
	grant->read_only = is_read_only(node);
	grant->target = catalog_target(reader->catalog, &grant->naa);
}

/* The same rule twice is nothing wrong. */
static void add_rule(struct host *host, const struct rule *rule, const struct node *node)
{
	const struct rule *old = rule_of(host, rule->pattern);

	if (old && old->read_only != rule->read_only)
		node_fail(node, "a host would have \"%.80s\" both ro and rw", rule->pattern);
	else if (!old && host->nr_rules == LG_MAX_RULES)
		fail_at_limit(node, "rules for a host", LG_MAX_RULES);
	else if (!old)
		host_add_rule(host, rule);
}

static void read_rule(const struct reader *reader, const struct node *node, struct host *entry)
{
	const struct node match = node_member(node, "match");
	AUTO_FREE char *text = NULL;
	struct rule rule;

	node_allow(node, "match access");
	text = read_name(&match);
	rule.read_only = is_read_only(node);
	if (reader->catalog->is_remote)
		node_fail(node, "no command can carry a rule; apply this file on the server");
	else if (!lg_rule_parse(rule.pattern, text))
		node_fail(&match, "write NAME or PLUGIN/NAME in ASCII, with * for any run of "
				  "characters; ? and [ ] mean nothing here");
	else
		add_rule(entry, &rule, node);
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

	node_allow(node, "hosts groups luns rules all");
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
	mention_groups(reader, &groups);

	entry->grants = must(calloc(node_count(&luns) + 1, sizeof(*entry->grants)));
	while (entry->count < node_count(&luns)) {
		const struct node lun = node_at(&luns, entry->count);

		read_grant(reader, &lun, &entry->grants[entry->count++]);
	}
	for (size_t i = 0; i < node_count(&rules); i++) {
		const struct node rule = node_at(&rules, i);

		read_rule(reader, &rule, entry);
	}
	reader->nr_entries++;
}

static int compare_mentions(const void *a, const void *b)
{
	const struct mention *first = a, *second = b;

	return lg_id_compare(first->id, second->id) ?:
		       (first->entry > second->entry) - (first->entry < second->entry);
}

/* Return: what is wrong, or NULL. The same mapping twice is nothing wrong. */
static const char *add_grant(struct host *host, const struct grant *grant)
{
	size_t place = 0;

	for (const struct grant *old = host->grants; old < host->grants + host->count; old++) {
		bool same_disk = !memcmp(&old->naa, &grant->naa, sizeof(grant->naa));

		if (same_disk && old->lun == grant->lun)
			return old->read_only == grant->read_only ? NULL :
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
	host->all |= entry->all;
	for (size_t i = 0; i < entry->nr_rules; i++)
		add_rule(host, &entry->rules[i], &place);
	host->grants = must(
		reallocarray(host->grants, host->count + entry->count + 1, sizeof(*host->grants)));
	for (size_t i = 0; i < entry->count && !place.document->mistake; i++) {
		const char *clash = add_grant(host, &entry->grants[i]);

		if (!clash)
			continue;
		luns = node_member(&place, "luns");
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
		free((void *)reader->groups[i].members);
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
		    const struct policy *present)
{
	struct reader reader = { catalog, present, node_member(root, "grants"),
				 must(json_object_new_object()), index_fingerprints(present) };
	const struct node groups = node_member(root, "groups");
	size_t nr_named = 0, nr_entries;

	if (node_member(root, "format").present &&
	    member_number(root, "format", INT64_MAX) != FORMAT)
		node_fail(root, "this format is for another version of lunguard");
	node_allow(root, "format enabled groups grants logins");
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
	if (nr_named)
		read_groups(&reader, &groups);
	while (reader.nr_entries < node_count(&reader.grants)) {
		const struct node entry = node_at(&reader.grants, reader.nr_entries);

		read_entry(&reader, &entry);
	}
	if (reader.nr_mentions && !root->document->mistake)
		gather(&reader, policy);
	reader_free(&reader);
}
