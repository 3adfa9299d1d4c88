// SPDX-License-Identifier: GPL-2.0
/* lunguard host add, remove, rename and replace. */
#include "lib/policy/logins.h"
#include "lunguard/names/verbs.h"

struct edit {
	struct naming naming;
	struct change change;
	json_object *host;
	struct logins logins, wanted; /* the latter has only the initiators whose rules change */
	json_object *suspended; /* the set of those that are */
};

static void edit_free(struct edit *edit)
{
	naming_free(&edit->naming);
	change_free(&edit->change);
	logins_free(&edit->logins);
	logins_free(&edit->wanted);
	json_object_put(edit->suspended);
}

#define AUTO_EDIT __attribute__((cleanup(edit_free)))

static enum status begin(struct edit *edit, const struct invocation *call)
{
	TRY(require_names(call->target));
	TRY(naming_open(&edit->naming, call->target, NULL));
	return change_begin(&edit->change, request_of(call));
}

/* Only where an initiator comes or goes, since there may be thousands. */
static enum status read_logins(struct edit *edit)
{
	AUTO_JSON json_object *rows = NULL;
	char key[LG_ID_TEXT_SIZE];
	struct source source;
	json_object *row;

	if (edit->suspended)
		return STATUS_OK;
	TRY(bare_source(edit->naming.coordinator, false, &source));
	TRY(logins_read(&edit->logins, &source));
	TRY(list_rows(&source, "suspended", &rows));
	edit->wanted.hosts = object_new();
	edit->suspended = object_new();
	for_each_row(row, rows)
		set_add(edit->suspended, listed_key(key, field(row, "host")));
	return STATUS_OK;
}

static struct lg_id id_of(const char *initiator)
{
	struct lg_id id = {};

	lg_id_parse(&id, initiator);
	return id;
}

/* Give @initiator the login rule that @model has, or with NULL, none. */
static void set_login_rule(struct edit *edit, const char *initiator, const char *model)
{
	const struct lg_id id = id_of(initiator), other = id_of(model ?: initiator);
	json_object *rule = logins_rule(&edit->wanted, &id);

	for_each_member(part, model ? logins_rule(&edit->logins, &other) : NULL)
		json_object_object_add(rule, part.key, json_object_get(part.val));
}

/*
 * A newcomer logs in under the rules of an initiator of its own fabric, unless it has rules. It
 * must not be a way around a suspension.
 */
static void follow(struct edit *edit, const char *initiator, const char *model)
{
	const struct lg_id id = id_of(initiator), other = id_of(model);

	if (id.kind == other.kind && !logins_have(&edit->logins, &id) &&
	    !logins_have(&edit->wanted, &id) && logins_have(&edit->logins, &other))
		set_login_rule(edit, initiator, model);
	if (set_has(edit->suspended, model))
		fprintf(edit->change.stream, "suspend %s\n", initiator);
}

static enum status finish(struct edit *edit)
{
	if (edit->suspended) {
		logins_update(&edit->logins, &edit->wanted, edit->change.stream);
		change_rely_on(&edit->change, edit->naming.before.revision, false);
	}
	return finish_naming(&edit->naming, &edit->change);
}

/* An initiator that was in groups by itself brings them along. */
static enum status take_in(struct edit *edit, const char *initiator)
{
	json_object *old = names_owner(&edit->naming.after, initiator);

	if (old && old != edit->host && !is_anonymous(old))
		return fail(STATUS_CONFLICT, "take it out of that one with 'lunguard host remove'",
			    "%s belongs to host '%s'; nothing was changed", initiator,
			    field(old, "name"));
	for_each_member(group, old == edit->host ? NULL : field_object(old, "groups"))
		set_group(edit->host, group.key, true);
	names_assign(&edit->naming.after, initiator, edit->host);
	return STATUS_OK;
}

/* What all of the host's earlier initiators have, the new ones get too. */
static enum status equip(struct edit *edit, json_object *was)
{
	json_object *earlier = field_object(was, "initiators");
	struct naming *naming = &edit->naming;
	AUTO_JSON json_object *common = NULL;

	naming_concern_host(naming, edit->host);
	TRY(naming_look_up(naming));
	for_each_member(key, field_object(edit->host, "groups"))
		TRY(naming_drop_ended(naming, key.key));
	common = common_rights(&naming->before, was, naming->aces);
	for_each_member(initiator, field_object(edit->host, "initiators")) {
		if (set_has(earlier, initiator.key))
			continue;
		json_object_object_add(naming->own, initiator.key, json_object_get(common));
		for_each_member(sibling, earlier) {
			TRY(read_logins(edit));
			follow(edit, initiator.key, sibling.key);
		}
	}
	return STATUS_OK;
}

static void warn_if_unlike(const struct edit *edit)
{
	json_object *initiators = field_object(edit->host, "initiators");
	const char *first = first_member(initiators).key;

	for_each_member(initiator, initiators)
		if (!json_object_equal(field_object(edit->naming.aces, first),
				       field_object(edit->naming.aces, initiator.key)))
			say("warning: %s and %s keep the different disks that they had; a grant to %s gives one to both",
			    first, initiator.key, field(edit->host, "name"));
}

enum status local_host_add(const struct invocation *call)
{
	const char *name = call->words[0];
	AUTO_EDIT struct edit edit = {};
	char key[LG_ID_TEXT_SIZE];

	TRY(require_new_name(NULL, HOST, name));
	TRY(begin(&edit, call));
	edit.host = names_add(&edit.naming.after, HOST, name);
	TRY(set_comment(call, edit.host));
	for_each_value(text, call, OPT_INITIATOR) {
		TRY(parse_initiator(text, key));
		TRY(take_in(&edit, key));
	}
	if (option(call, OPT_INITIATOR))
		TRY(equip(&edit, names_find(&edit.naming.before, HOST, name)));
	edit.change.tells_displaced = true;
	TRY(finish(&edit));
	warn_if_unlike(&edit);
	return STATUS_OK;
}

static enum status require_member(const struct edit *edit, const char *text,
				  char key[LG_ID_TEXT_SIZE])
{
	TRY(parse_initiator(text, key));
	if (!set_has(field_object(edit->host, "initiators"), key))
		return fail(STATUS_NOT_FOUND, "'lunguard show' lists each host's initiators",
			    "%s is no initiator of host '%s'", key, field(edit->host, "name"));
	return STATUS_OK;
}

/* The @leaving lose their grants and their login rules. A suspension stays. */
static enum status strip(struct edit *edit, json_object *leaving)
{
	struct naming *naming = &edit->naming;

	for_each_member(initiator, leaving)
		naming_concern(naming, initiator.key);
	TRY(naming_look_up(naming));
	TRY(read_logins(edit));
	for_each_member(port, naming->ports)
		fprintf(edit->change.stream, "revoke %s\n", port.key);
	for_each_member(initiator, leaving) {
		if (count_members(field_object(naming->aces, initiator.key)))
			fprintf(edit->change.stream, "revoke %s\n", initiator.key);
		json_object_object_del(naming->aces, initiator.key);
		names_assign(&naming->after, initiator.key, NULL);
		set_login_rule(edit, initiator.key, NULL);
	}
	return STATUS_OK;
}

enum status local_host_remove(const struct invocation *call)
{
	AUTO_JSON json_object *leaving = NULL;
	const char *name = call->words[0];
	AUTO_EDIT struct edit edit = {};
	char key[LG_ID_TEXT_SIZE];

	TRY(begin(&edit, call));
	if (option(call, OPT_INITIATOR) || !names_is_damaged(&edit.naming.after, HOST, name))
		TRY(names_require(&edit.naming.after, HOST, name, &edit.host));
	leaving = object_copy(option(call, OPT_INITIATOR) ? NULL :
							    field_object(edit.host, "initiators"));
	for_each_value(text, call, OPT_INITIATOR) {
		TRY(require_member(&edit, text, key));
		set_add(leaving, key);
	}
	TRY(strip(&edit, leaving));
	if (!option(call, OPT_INITIATOR))
		names_remove(&edit.naming.after, HOST, name);
	return finish(&edit);
}

enum status local_host_rename(const struct invocation *call)
{
	const char *old = call->words[0], *new = call->words[1];
	AUTO_EDIT struct edit edit = {};

	TRY(require_new_name(NULL, HOST, old));
	TRY(begin(&edit, call));
	TRY(names_require(&edit.naming.after, HOST, old, &edit.host));
	TRY(require_new_name(strcasecmp(old, new) ? &edit.naming.after : NULL, HOST, new));
	names_rename(&edit.naming.after, HOST, old, new);
	return finish(&edit);
}

/* The new one gets exactly what the old one has, with its drift and its expiries. */
enum status local_host_replace(const struct invocation *call)
{
	char old[LG_ID_TEXT_SIZE], new[LG_ID_TEXT_SIZE];
	AUTO_JSON json_object *leaving = object_new();
	AUTO_EDIT struct edit edit = {};
	struct naming *naming = &edit.naming;
	json_object *noted;

	TRY(require(call, OPT_INITIATOR));
	TRY(require(call, OPT_WITH));
	TRY(require_new_name(NULL, HOST, call->words[0]));
	TRY(begin(&edit, call));
	TRY(names_require(&naming->after, HOST, call->words[0], &edit.host));
	TRY(require_member(&edit, option(call, OPT_INITIATOR), old));
	TRY(parse_initiator(option(call, OPT_WITH), new));
	naming_concern(naming, old);
	naming_concern(naming, new);
	TRY(naming_look_up(naming));
	if (names_owner(&naming->after, new) || count_members(field_object(naming->aces, new)) ||
	    count_members(naming->ports))
		return fail(
			STATUS_CONFLICT, "use 'lunguard host add', and then 'host remove'",
			count_members(naming->ports) ?
				"%s or the old name has grants with an ISID; nothing was changed" :
				"%s has a host or grants already; nothing was changed",
			new);

	noted = names_assign(&naming->after, new, edit.host);
	for_each_member(what, names_assign(&naming->after, old, edit.host))
		json_object_object_add(noted, what.key, json_object_get(what.val));
	write_rights_change(edit.change.stream, new, field_object(naming->aces, new),
			    field_object(naming->aces, old), NULL);
	json_object_object_del(naming->aces, new);
	TRY(read_logins(&edit));
	follow(&edit, new, old);
	if (logins_have(&edit.logins, (struct lg_id[]){ id_of(old) }) &&
	    !logins_have(&edit.wanted, (struct lg_id[]){ id_of(new) }))
		say("warning: %s does not get the login rules of %s, since it has its own or is of another fabric",
		    new, old);
	else
		edit.change.moves_secret = true;
	set_add(leaving, old);
	TRY(strip(&edit, leaving));
	return finish(&edit);
}
