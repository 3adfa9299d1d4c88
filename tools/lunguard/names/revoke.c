// SPDX-License-Identifier: GPL-2.0
/*
 * lunguard revoke, release and cancel, for hosts. A revocation does what it says even if a group
 * gives the disk, which is then drift. Of a named host it is enough that one initiator has what is
 * named.
 */
#include <errno.h>

#include "lunguard/names/verbs.h"

static bool are_siblings(const struct chosen *a, const struct chosen *b)
{
	return a->alias && b->alias && !strcmp(a->alias, b->alias);
}

/* It *@passes unless the module would say that @host has no such thing. */
static enum status would_pass(const struct change *change, const char *keyword,
			      const struct chosen *host, const char *argument, bool *passes)
{
	AUTO_WIPE struct bytes text = { format("%s %s %s\n", keyword, host->text, argument) };
	struct outcome outcome;

	text.size = strlen(text.data);
	TRY(configfs_transact(change->request.target, &text, true, NULL, &outcome));
	*passes = outcome.error != ENOENT;
	return STATUS_OK;
}

/* Set a flag in @skips for each host that lacks what another initiator of its host has. */
static enum status find_skipped(const struct change *change, const struct hosts *hosts,
				const char *keyword, const char *argument, bool *skips)
{
	bool passes = true;

	for (size_t i = 0; i < hosts->count; i++) {
		if (hosts->all[i].alias)
			TRY(would_pass(change, keyword, &hosts->all[i], argument, &passes));
		skips[i] = hosts->all[i].alias && !passes;
	}
	for (size_t i = 0; i < hosts->count; i++) {
		passes = false;
		for (size_t j = 0; skips[i] && j < hosts->count; j++)
			passes |= !skips[j] && are_siblings(&hosts->all[i], &hosts->all[j]);
		skips[i] = passes;
	}
	return STATUS_OK;
}

/* Add the statement for each of the @hosts. One that is skipped gets @instead, unless that is NULL.
 */
static enum status write_for_each(struct change *change, const struct hosts *hosts,
				  const char *keyword, const char *argument, const char *instead)
{
	bool *skips = must(calloc(hosts->count + 1, sizeof(*skips)));
	enum status status = find_skipped(change, hosts, keyword, argument, skips);

	for (size_t i = 0; i < hosts->count; i++) {
		if (!skips[i] || instead)
			fprintf(change->stream, "%s %s %s\n", keyword, hosts->all[i].text,
				skips[i] ? instead : argument);
		else /* It must not have been given that meanwhile. */
			change_rely_on(change, hosts->names.revision, false);
	}
	free(skips);
	return status;
}

static enum status write_luns(struct change *change, const struct invocation *call,
			      const struct hosts *hosts, const char *keyword)
{
	AUTO_JSON json_object *rules = object_new();
	unsigned int lun;

	TRY(read_rules(call, 0, rules));
	for_each_value(text, call, OPT_LUN) {
		TRY(parse_lun(text, &lun));
		TRY(write_for_each(change, hosts, keyword, text, NULL));
	}
	for_each_member(rule, rules) {
		AUTO_FREE char *word = format("%s:rw", rule.key);

		TRY(write_for_each(change, hosts, keyword, word, NULL));
	}
	if (!option(call, OPT_LUN) && !option(call, OPT_MATCH))
		TRY(write_for_each(change, hosts, keyword, "", NULL));
	return STATUS_OK;
}

static enum status write_disks(struct change *change, const struct invocation *call,
			       const struct hosts *hosts)
{
	const char *release = option(call, OPT_RELEASE) ? " release" : "";

	for_each_value(text, call, OPT_DISK) {
		AUTO_FREE char *unit = NULL, *lenient = NULL, *strict = NULL;

		TRY(change_spell_unit(change, text, &unit));
		lenient = format("%s if-granted%s", unit, release);
		strict = format("%s%s", unit, release);
		TRY(write_for_each(change, hosts, "revoke-disk",
				   option(call, OPT_IF_GRANTED) ? lenient : strict, lenient));
	}
	return STATUS_OK;
}

static enum status warn_of_groups(const struct invocation *call, const struct hosts *hosts)
{
	AUTO_NAMING struct naming naming = {};
	char key[LG_ID_TEXT_SIZE];
	struct right right;

	TRY(naming_open(&naming, call->target, &hosts->names));
	for_each_host(host, hosts)
		if (count_members(field_object(
			    names_owner(&naming.before, listed_key(key, host->text)), "groups")))
			naming_concern(&naming, listed_key(key, host->text));
	TRY(naming_look_up(&naming));
	for_each_member(ace, naming.aces) {
		AUTO_SHARED struct shared shared = shared_by(&naming.before,
							     names_owner(&naming.before, ace.key));

		for_each_member(what, shared.rights) {
			AUTO_FREE char *text = NULL;

			if (set_has(ace.val, what.key) ||
			    !rights_get(shared.rights, what.key, &right))
				continue;
			TRY(naming_read_catalog(&naming));
			text = naming_describe(&naming, what.key, &right);
			say("warning: %s now lacks %s, which its group %s has; 'lunguard show' reports that as drift",
			    ace.key, text, field(shared.groups, what.key));
		}
	}
	return STATUS_OK;
}

enum status local_revoke(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};
	AUTO_HOSTS struct hosts hosts = {};

	TRY(require_with(call, OPT(IF_GRANTED) | OPT(RELEASE), OPT_DISK));
	if (option(call, OPT_DISK))
		TRY(require_one_of(call, OPT(LUN) | OPT(DISK) | OPT(MATCH)));
	TRY(require_named_disks(call));
	TRY(require_one_of(call, OPT(HOST) | OPT(GROUP) | OPT(ACCESS_ID_FILE)));
	if (option(call, OPT_GROUP))
		return revoke_from_group(call);

	TRY(begin_about_hosts(&change, call, ANY_GRANTEE, &hosts));
	TRY(option(call, OPT_DISK) ? write_disks(&change, call, &hosts) :
				     write_luns(&change, call, &hosts, "revoke"));
	TRY(finish_change(&change));
	return change.outcome.applied ? warn_of_groups(call, &hosts) : STATUS_OK;
}

static enum status order(const struct invocation *call, const char *keyword)
{
	AUTO_CHANGE struct change change = {};
	AUTO_HOSTS struct hosts hosts = {};

	TRY(begin_about_hosts(&change, call, ANY_GRANTEE, &hosts));
	TRY(write_luns(&change, call, &hosts, keyword));
	return finish_change(&change);
}

enum status local_release(const struct invocation *call)
{
	return order(call, "release");
}

enum status local_cancel(const struct invocation *call)
{
	return order(call, "cancel-enrollment");
}
