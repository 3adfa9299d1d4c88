// SPDX-License-Identifier: GPL-2.0
/* lunguard group add, remove and rename. */
#include "lunguard/names/verbs.h"

/* An initiator that belongs to no host stands for itself, and @may_be_new. */
static enum status find_host(struct names *names, const char *typed, bool may_be_new,
			     json_object **host)
{
	char key[LG_ID_TEXT_SIZE];

	if (is_alias(typed))
		return names_require(names, HOST, typed, host);
	TRY(parse_initiator(typed, key));
	*host = names_owner(names, key);
	if (*host && !is_anonymous(*host))
		return fail(STATUS_CONFLICT,
			    "a host is in a group with all its initiators; name it",
			    "%s belongs to host '%s'", key, field(*host, "name"));
	if (!*host && may_be_new) {
		*host = names_add(names, HOST, key);
		names_assign(names, key, *host);
	}
	return STATUS_OK;
}

enum status local_group_add(const struct invocation *call)
{
	AUTO_NAMING struct naming naming = {};
	AUTO_CHANGE struct change change = {};
	const char *name = call->words[0];
	json_object *group, *host;

	TRY(require_new_name(NULL, GROUP, name));
	TRY(naming_open(&naming, call->target, NULL));
	group = names_add(&naming.after, GROUP, name);
	TRY(set_comment(call, group));
	TRY(naming_drop_ended(&naming, name));
	for_each_value(typed, call, OPT_HOST) {
		TRY(find_host(&naming.after, typed, true, &host));
		set_group(host, name, true);
		naming_concern_host(&naming, host);
	}
	TRY(change_begin(&change, request_of(call)));
	return finish_naming(&naming, &change);
}

static void leave(struct naming *naming, json_object *host, const char *group)
{
	set_group(host, group, false);
	naming_concern_host(naming, host);
	if (is_anonymous(host) && !count_members(field_object(host, "groups")))
		names_remove(&naming->after, HOST, field(host, "name"));
}

enum status local_group_remove(const struct invocation *call)
{
	AUTO_FREE char *key = lower_case(call->words[0]);
	AUTO_JSON json_object *members = NULL;
	AUTO_NAMING struct naming naming = {};
	AUTO_CHANGE struct change change = {};
	json_object *group, *host;

	TRY(naming_open(&naming, call->target, NULL));
	members = names_members(&naming.after, key);
	/* This is also how the remains of one whose record is damaged are cleared away. */
	if (!json_object_array_length(members) && !names_is_damaged(&naming.after, GROUP, key))
		TRY(names_require(&naming.after, GROUP, key, &group));
	for_each_value(typed, call, OPT_HOST) {
		TRY(find_host(&naming.after, typed, false, &host));
		if (!set_has(field_object(host, "groups"), key))
			return fail(STATUS_NOT_FOUND, "'lunguard show' lists each group's hosts",
				    "%s is not in group '%s'", typed, call->words[0]);
		leave(&naming, host, key);
	}
	if (!option(call, OPT_HOST)) {
		for_each_row(host, members)
			leave(&naming, host, key);
		names_remove(&naming.after, GROUP, key);
	}
	TRY(change_begin(&change, request_of(call)));
	return finish_naming(&naming, &change);
}

enum status local_group_rename(const struct invocation *call)
{
	const char *old = call->words[0], *new = call->words[1];
	AUTO_JSON json_object *members = NULL;
	AUTO_NAMING struct naming naming = {};
	AUTO_CHANGE struct change change = {};
	json_object *group, *host;

	TRY(naming_open(&naming, call->target, NULL));
	TRY(names_require(&naming.after, GROUP, old, &group));
	TRY(require_new_name(strcasecmp(old, new) ? &naming.after : NULL, GROUP, new));
	members = names_members(&naming.after, old);
	for_each_row(host, members) {
		set_group(host, old, false);
		set_group(host, new, true);
	}
	names_rename(&naming.after, GROUP, old, new);
	TRY(change_begin(&change, request_of(call)));
	return finish_naming(&naming, &change);
}
