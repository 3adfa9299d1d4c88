// SPDX-License-Identifier: GPL-2.0
#include "lib/names/sharing.h"

struct shared shared_by(struct names *names, json_object *host)
{
	struct shared shared = { object_new(), object_new() };
	struct right right, sum;

	for_each_member(key, field_object(host, "groups")) {
		json_object *group = names_find(names, GROUP, key.key);

		for_each_member(what, field_object(group, "rights")) {
			rights_get(field_object(group, "rights"), what.key, &right);
			if (right_has_ended(&right) ||
			    (rights_get(shared.rights, what.key, &sum) &&
			     (!right_merge(&sum, &right) || sum.read_only != right.read_only ||
			      sum.until != right.until)))
				continue;
			rights_set(shared.rights, what.key, &right);
			row_set(shared.groups, what.key, field(group, "name"));
		}
	}
	return shared;
}

void shared_free(struct shared *shared)
{
	json_object_put(shared->rights);
	json_object_put(shared->groups);
}

json_object *own_rights(struct names *names, const char *initiator, const struct shared *shared,
			json_object *holds)
{
	json_object *noted = field_object(field_object(names_owner(names, initiator), "initiators"),
					  initiator);
	json_object *own = object_new();
	struct right right;

	for_each_member(what, holds)
		if (rights_get(set_has(shared->rights, what.key) ? noted : holds, what.key,
			       &right) &&
		    !right_has_ended(&right))
			rights_set(own, what.key, &right);
	return own;
}

json_object *common_rights(struct names *names, json_object *host, json_object *aces)
{
	AUTO_SHARED struct shared shared = shared_by(names, host);
	json_object *common = NULL;

	for_each_member(initiator, field_object(host, "initiators")) {
		AUTO_JSON json_object *own = own_rights(names, initiator.key, &shared,
							field_object(aces, initiator.key));

		common = common ?: json_object_get(own);
		for_each_member(what, common)
			if (!field_is(own, what.key, field(common, what.key)))
				json_object_object_del(common, what.key);
	}
	return common ?: object_new();
}

/* The module has the last word: the clock here may have been set back since it ended one. */
static bool has_left_all(json_object *members, json_object *aces, const char *what)
{
	bool has_initiators = false;
	json_object *host;

	for_each_row(host, members)
		for_each_member(initiator, field_object(host, "initiators")) {
			if (set_has(field_object(aces, initiator.key), what))
				return false;
			has_initiators = true;
		}
	return has_initiators;
}

void drop_ended(json_object *group, json_object *members, json_object *aces)
{
	json_object *rights = field_object(group, "rights");
	struct right right;

	for_each_member(what, rights)
		if (rights_get(rights, what.key, &right) && right.until &&
		    (right_has_ended(&right) || has_left_all(members, aces, what.key)))
			json_object_object_del(rights, what.key);
}

json_object *index_members(struct names *names)
{
	json_object *index = object_new();

	names_parse(names, NULL);
	for_each_member(host, names->records[HOST])
		for_each_member(group, field_object(host.val, "groups"))
			json_object_array_add(json_object_object_get(index, group.key) ?:
						      row_add_rows(index, group.key),
					      json_object_get(host.val));
	return index;
}

json_object *aces_of_rows(json_object *hosts)
{
	json_object *aces = object_new(), *host;
	char key[LG_ID_TEXT_SIZE];

	for_each_row(host, hosts)
		json_object_object_add(aces, listed_key(key, field(host, "host")),
				       rights_of_row(host));
	return aces;
}

json_object *aces_of_text(const struct bytes *text)
{
	AUTO_WIPE struct bytes copy = { format("%s", text->data ?: ""), text->size };
	json_object *aces = object_new();
	char key[LG_ID_TEXT_SIZE];

	for (char *rest = copy.data, *line; (line = strsep(&rest, "\n")) && *line;) {
		bool is_expiry = !strcmp(strsep(&line, " "), "expire");
		const char *host = listed_key(key, strsep(&line, " ") ?: "");

		rights_read(row_object(aces, host), is_expiry, line);
	}
	return aces;
}
