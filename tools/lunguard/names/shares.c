// SPDX-License-Identifier: GPL-2.0
/* lunguard grant and revoke, for a group. */
#include <errno.h>

#include "lib/model/remedies.h"
#include "lunguard/names/verbs.h"

/* In a dry run it holds the group's disks, so that the module keeps clear of their LUNs. */
#define STAND_IN "iqn.2026-01.invalid.lunguard:group"

struct sharing {
	const struct invocation *call;
	struct naming naming;
	struct change change;
	json_object *group, *rights; /* as they will be */
};

static void sharing_free(struct sharing *sharing)
{
	naming_free(&sharing->naming);
	change_free(&sharing->change);
}

#define AUTO_SHARING __attribute__((cleanup(sharing_free)))

static enum status begin(struct sharing *sharing, const struct invocation *call)
{
	struct naming *naming = &sharing->naming;
	AUTO_JSON json_object *members = NULL;

	sharing->call = call;
	TRY(naming_open(naming, call->target, NULL));
	TRY(names_require(&naming->after, GROUP, option(call, OPT_GROUP), &sharing->group));
	sharing->rights = row_object(sharing->group, "rights");
	members = names_members(&naming->after, option(call, OPT_GROUP));
	naming_concern_all(naming, members);
	TRY(naming_look_up(naming));
	drop_ended(sharing->group, members, naming->aces);
	return change_begin(&sharing->change, request_of(call));
}

/* @excludes are the words that follow the disk. */
static void write_grant_disk(const struct sharing *sharing, FILE *stream, const char *first,
			     const char *naa, bool read_only, const char *excludes)
{
	fprintf(stream, "grant-disk %s %s%s%s", first, naa, read_only ? ":ro" : "", excludes);
	for_each_member(initiator, sharing->naming.aces)
		if (strcmp(initiator.key, first) != 0)
			fprintf(stream, " also %s", initiator.key);
	fputc('\n', stream);
}

/* The module knows which LUNs are closed to the group's hosts, or are theirs by other means. */
static enum status choose_lun(struct sharing *sharing, const char *naa, struct right *right)
{
	AUTO_JSON json_object *edits = NULL;
	AUTO_WIPE struct bytes text = {};
	struct right other;
	json_object *row;
	FILE *stream;

	if (rights_get(sharing->rights, naa, &other)) {
		right->lun = other.lun;
		return STATUS_OK;
	}
	stream = bytes_open(&text);
	for_each_member(what, sharing->rights)
		if (is_disk(what.key) && rights_get(sharing->rights, what.key, &other))
			fprintf(stream, "grant " STAND_IN " %d=%s\n", other.lun, what.key);
	write_grant_disk(sharing, stream, STAND_IN, naa, right->read_only, "");
	bytes_close(stream);
	TRY(probe(sharing->call->target, &text, &edits));
	if (edits)
		for_each_row(row, edits)
			if (field_is(row, "host", STAND_IN) && field_is(row, "naa", naa)) {
				right->lun = (int)field_number(row, "lun");
				return STATUS_OK;
			}
	return fail(STATUS_CONFLICT, "name one with --lun, which tells what is in the way",
		    "no LUN can be chosen for %s; nothing was changed", naa);
}

static enum status displace(struct sharing *sharing, const char *what, json_object *named)
{
	AUTO_FREE char *text = NULL;
	struct right old;

	rights_get(sharing->rights, what, &old);
	text = naming_describe(&sharing->naming, what, &old);
	if (set_has(named, what))
		return fail(STATUS_USAGE, NULL, "%s: %s; nothing was changed", text,
			    message_for("repeated"));
	if (option(sharing->call, OPT_NO_REPLACE))
		return fail(STATUS_CONFLICT, NULL,
			    "that would displace %s, which the group has; nothing was changed",
			    text);
	say("this displaces %s, which group %s had", text, field(sharing->group, "name"));
	json_object_object_del(sharing->rights, what);
	return STATUS_OK;
}

/* In place of what the group has at that LUN, as with a host. */
static enum status share(struct sharing *sharing, const char *what, const struct right *right)
{
	AUTO_FREE char *key = lower_case(field(sharing->group, "name"));
	json_object *named = row_object(sharing->naming.named, key);
	struct right old;

	for_each_member(other, sharing->rights) {
		bool is_rival = !strcmp(what, GRANT_ALL) != !strcmp(other.key, GRANT_ALL);

		rights_get(sharing->rights, other.key, &old);
		if (!strcmp(other.key, what))
			is_rival = set_has(named, what) || old.lun != right->lun ||
				   (option(sharing->call, OPT_NO_REPLACE) &&
				    old.read_only != right->read_only);
		else if (is_disk(what) && old.lun == right->lun)
			TRY(naming_are_rivals(&sharing->naming, what, other.key, &is_rival));
		if (is_rival)
			TRY(displace(sharing, other.key, named));
	}
	rights_set(sharing->rights, what, right);
	set_add(named, what);
	return STATUS_OK;
}

static enum status exclude_others(struct sharing *sharing, const char *naa, bool read_only)
{
	const char *first = first_member(sharing->naming.aces).key;
	bool takes = option(sharing->call, OPT_TAKE);
	AUTO_JSON json_object *disks = object_new();

	if (!takes && !option(sharing->call, OPT_EXCLUSIVE))
		return STATUS_OK;
	if (!first)
		return fail(STATUS_USAGE, "give it a host first",
			    "a group with no initiator can't have a disk to itself");
	write_grant_disk(sharing, sharing->change.stream, first, naa, read_only,
			 takes ? " take" : " exclusive");
	set_add(disks, naa);
	if (takes)
		naming_withdraw(&sharing->naming, disks, true, sharing->group);
	return STATUS_OK;
}

enum status grant_to_group(const struct invocation *call, uint64_t until)
{
	enum option_id id = option(call, OPT_DISK) ? OPT_DISK : OPT_LUN;
	AUTO_JSON json_object *others = object_new();
	AUTO_SHARING struct sharing sharing = {};
	char naa[LG_NAA_TEXT_SIZE];
	struct right right;

	TRY(read_rules(call, until, others));
	if (option(call, OPT_ALL))
		rights_set(others, GRANT_ALL, &(struct right){ NO_LUN, .until = until });
	TRY(begin(&sharing, call));
	for_each_value(text, call, id) {
		AUTO_MAPPING struct mapping mapping = {};

		if (id == OPT_DISK)
			mapping = parse_disk(text);
		else
			TRY(parse_mapping(text, &mapping));
		right = (struct right){ (int)mapping.lun, mapping.read_only, until };
		TRY(naming_find_disk(&sharing.naming, mapping.unit, naa));
		if (id == OPT_DISK)
			TRY(choose_lun(&sharing, naa, &right));
		TRY(share(&sharing, naa, &right));
		TRY(exclude_others(&sharing, naa, right.read_only));
	}
	for_each_member(what, others)
		if (rights_get(others, what.key, &right))
			TRY(share(&sharing, what.key, &right));
	return finish_naming(&sharing.naming, &sharing.change);
}

static enum status refuse(const char *typed, const char *reason, const char *cause)
{
	return fail(status_for(reason, ENOENT), remedy_for(reason), "%s: %s; nothing was changed",
		    typed, cause);
}

static enum status choose_by_lun(const struct sharing *sharing, const char *text,
				 json_object *ending)
{
	struct right right;
	unsigned int lun;
	size_t count = 0;

	TRY(parse_lun(text, &lun));
	for_each_member(what, sharing->rights) {
		if (rights_get(sharing->rights, what.key, &right) && right.lun == (int)lun) {
			set_add(ending, what.key);
			count++;
		}
	}
	if (count > 1)
		return refuse(text, "ambiguous-lun", "the group has that LUN at several targets");
	return count ? STATUS_OK : refuse(text, "unmapped", "the group has no disk at that LUN");
}

/* Add the rights that the options name to the set @ending. */
static enum status choose_ending(struct sharing *sharing, json_object *ending)
{
	const struct invocation *call = sharing->call;
	char naa[LG_NAA_TEXT_SIZE];

	TRY(read_rules(call, 0, ending));
	for_each_member(rule, ending)
		if (!set_has(sharing->rights, rule.key))
			return refuse(rule.key, "no-such-rule", "the group has no such rule");
	for_each_value(text, call, OPT_LUN)
		TRY(choose_by_lun(sharing, text, ending));
	for_each_value(text, call, OPT_DISK) {
		TRY(naming_find_disk(&sharing->naming, text, naa));
		if (set_has(sharing->rights, GRANT_ALL))
			return fail(STATUS_CONFLICT, "revoke that, and grant the others",
				    "the group has every disk; nothing was changed");
		if (!set_has(sharing->rights, naa) && !option(call, OPT_IF_GRANTED))
			return refuse(text, "not-granted", "the group is not granted that disk");
		set_add(ending, naa);
	}
	if (option(call, OPT_MATCH) || option(call, OPT_LUN) || option(call, OPT_DISK))
		return STATUS_OK;
	for_each_member(what, sharing->rights)
		set_add(ending, what.key);
	return count_members(ending) ? STATUS_OK :
				       refuse(option(call, OPT_GROUP), "not-granted",
					      "nothing is granted to that group");
}

enum status revoke_from_group(const struct invocation *call)
{
	AUTO_JSON json_object *ending = object_new();
	AUTO_SHARING struct sharing sharing = {};
	struct right right;

	TRY(begin(&sharing, call));
	TRY(choose_ending(&sharing, ending));
	for_each_member(what, ending)
		json_object_object_del(sharing.rights, what.key);
	TRY(naming_stage(&sharing.naming, &sharing.change));

	for_each_member(ace, sharing.naming.aces) {
		for_each_member(what, ending) {
			AUTO_FREE char *text = NULL;

			if (rights_get(ace.val, what.key, &right)) {
				TRY(naming_read_catalog(&sharing.naming));
				text = naming_describe(&sharing.naming, what.key, &right);
				say("%s keeps %s, which it has of its own or from another group",
				    ace.key, text);
			} else if (option(call, OPT_RELEASE)) {
				fprintf(sharing.change.stream,
					"revoke-disk %s %s if-granted release\n", ace.key,
					what.key);
			}
		}
	}
	return finish_change(&sharing.change);
}
