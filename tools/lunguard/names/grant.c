// SPDX-License-Identifier: GPL-2.0
/* lunguard grant, for hosts. */
#include "lunguard/names/verbs.h"

static enum status write_unit(struct change *change, const struct mapping *mapping, bool with_mode)
{
	TRY(change_add_unit(change, mapping->unit));
	if (with_mode && (mapping->read_only || strchr(mapping->unit, ':')))
		fputs(mapping->read_only ? ":ro" : ":rw", change->stream);
	return STATUS_OK;
}

static enum status write_disks(struct change *change, const struct invocation *call,
			       const struct hosts *hosts)
{
	for_each_value(text, call, OPT_DISK) {
		AUTO_MAPPING struct mapping disk = parse_disk(text);

		fprintf(change->stream, "grant-disk %s ", hosts->all->text);
		TRY(write_unit(change, &disk, true));
		add_flag(change->stream, call, OPT_EXCLUSIVE);
		add_flag(change->stream, call, OPT_TAKE);
		for (size_t i = 1; i < hosts->count; i++)
			fprintf(change->stream, " also %s", hosts->all[i].text);
		fputc('\n', change->stream);
	}
	return STATUS_OK;
}

/* @others are the rules, or Grant All. */
static enum status write_grant(struct change *change, const struct invocation *call,
			       const char *host, json_object *others)
{
	struct right right;

	fprintf(change->stream, "%s %s", option(call, OPT_NO_REPLACE) ? "grant-new" : "grant",
		host);
	for_each_value(text, call, OPT_LUN) {
		AUTO_MAPPING struct mapping mapping = {};

		TRY(parse_mapping(text, &mapping));
		fprintf(change->stream, " %u=", mapping.lun);
		TRY(write_unit(change, &mapping, true));
	}
	for_each_member(what, others)
		if (rights_get(others, what.key, &right))
			right_write(change->stream, what.key, &right);
	fputc('\n', change->stream);
	return STATUS_OK;
}

/* A grant says when it ends, even if that is never: the module would keep an earlier end. */
static enum status write_end(struct change *change, const struct invocation *call, const char *host,
			     json_object *others, uint64_t until)
{
	enum option_id id = option(call, OPT_DISK) ? OPT_DISK : OPT_LUN;
	AUTO_FREE char *end = until ? format("@%" PRIu64, until) : format("@never");

	fprintf(change->stream, "look-up %s\nexpire %s", host, host);
	for_each_value(text, call, id) {
		AUTO_MAPPING struct mapping mapping =
			parse_disk(id == OPT_LUN ? strchr(text, '=') + 1 : text);

		fputc(' ', change->stream);
		TRY(write_unit(change, &mapping, false));
		fputs(end, change->stream);
	}
	for_each_member(what, others)
		right_write_end(change->stream, what.key, until);
	fputc('\n', change->stream);
	return STATUS_OK;
}

static enum status write_all(struct change *change, const struct invocation *call,
			     const struct hosts *hosts, json_object *others, uint64_t until)
{
	TRY(write_disks(change, call, hosts));
	for_each_host(host, hosts) {
		if (!option(call, OPT_DISK))
			TRY(write_grant(change, call, host->text, others));
		if (configfs_has(call->target, "expiries"))
			TRY(write_end(change, call, host->text, others, until));
	}
	return STATUS_OK;
}

/* Note the @hosts that have something through a group, and what they are about to be given. */
static void concern_members(struct naming *naming, const struct hosts *hosts, json_object *others)
{
	char key[LG_ID_TEXT_SIZE];

	for_each_host(host, hosts) {
		const char *initiator = listed_key(key, host->text);
		AUTO_SHARED struct shared shared =
			shared_by(&naming->before, names_owner(&naming->before, initiator));

		if (!count_members(shared.rights))
			continue;
		naming_concern(naming, initiator);
		json_object_object_add(naming->own, initiator, object_copy(others));
	}
}

/* The module tells which disks the statements from @start on mean, and which LUNs it would choose.
 */
static enum status mind_groups(struct change *change, const struct invocation *call,
			       struct naming *naming, long start, uint64_t until)
{
	AUTO_JSON json_object *edits = NULL, *disks = object_new();
	char key[LG_ID_TEXT_SIZE];
	json_object *row, *own;

	fflush(change->stream);
	TRY(probe(call->target, &(struct bytes){ change->text.data + start }, &edits));
	/* The change itself will tell why not. */
	if (!edits)
		return STATUS_OK;
	for_each_row(row, edits) {
		if (field_is(row, "action", "revoked") ||
		    !(option(call, OPT_DISK) || option(call, OPT_LUN)))
			continue;
		set_add(disks, field(row, "naa"));
		own = json_object_object_get(naming->own, listed_key(key, field(row, "host")));
		if (own)
			rights_set(own, field(row, "naa"),
				   &(struct right){ (int)field_number(row, "lun"),
						    field_is(row, "access", "ro"), until });
	}
	if (option(call, OPT_TAKE))
		naming_withdraw(naming, disks, true, NULL);
	return naming_stage(naming, change);
}

static enum status grant_to_hosts(const struct invocation *call, uint64_t until)
{
	AUTO_JSON json_object *others = object_new();
	AUTO_CHANGE struct change change = {};
	AUTO_NAMING struct naming naming = {};
	AUTO_HOSTS struct hosts hosts = {};
	long start;

	TRY(read_rules(call, until, others));
	if (option(call, OPT_ALL))
		rights_set(others, GRANT_ALL, &(struct right){ NO_LUN, .until = until });
	TRY(begin_about_hosts(&change, call, ANY_GRANTEE, &hosts));
	if (until)
		TRY(require_names(call->target));
	start = ftell(change.stream);
	TRY(write_all(&change, call, &hosts, others, until));

	TRY(naming_open(&naming, call->target, &hosts.names));
	concern_members(&naming, &hosts, others);
	if (count_members(naming.own) || (option(call, OPT_TAKE) && naming.before.text.size))
		TRY(mind_groups(&change, call, &naming, start, until));
	change.warns = true;
	change.tells_displaced = true;
	change.lifts_expiries = !until;
	return finish_change(&change);
}

enum status local_grant(const struct invocation *call)
{
	uint64_t until;

	TRY(require_one_of(call, OPT(LUN) | OPT(ALL) | OPT(DISK) | OPT(MATCH)));
	TRY(require_with(call, OPT(EXCLUSIVE) | OPT(TAKE), OPT_DISK));
	TRY(require_with(call, OPT(NO_REPLACE), OPT_LUN));
	TRY(require_named_disks(call));
	if (option(call, OPT_TAKE))
		TRY(require_one_of(call, OPT(EXCLUSIVE) | OPT(TAKE)));
	TRY(require_one_of(call, OPT(HOST) | OPT(GROUP) | OPT(ACCESS_ID_FILE)));
	TRY(choose_end(call, &until));
	return option(call, OPT_GROUP) ? grant_to_group(call, until) : grant_to_hosts(call, until);
}
