// SPDX-License-Identifier: GPL-2.0
#include "lib/local/naming.h"

#include "lib/model/remedies.h"

enum status naming_open(struct naming *naming, const char *coordinator, const struct names *known)
{
	struct source source;

	*naming = (struct naming){ coordinator,		  .aces = object_new(),
				   .ports = object_new(), .pending = object_new(),
				   .own = object_new(),	  .named = object_new() };
	TRY(bare_source(coordinator, false, &source));
	if (known && known->text.data)
		names_copy(&naming->before, known);
	else
		TRY(names_read(&naming->before, &source));
	names_copy(&naming->after, &naming->before);
	return STATUS_OK;
}

void naming_free(struct naming *naming)
{
	names_free(&naming->before);
	names_free(&naming->after);
	json_object_put(naming->aces);
	json_object_put(naming->ports);
	json_object_put(naming->pending);
	json_object_put(naming->own);
	json_object_put(naming->named);
	catalog_free(&naming->catalog);
}

void naming_concern(struct naming *naming, const char *initiator)
{
	if (!set_has(naming->aces, initiator))
		set_add(naming->pending, initiator);
}

void naming_concern_host(struct naming *naming, json_object *host)
{
	for_each_member(initiator, field_object(host, "initiators"))
		naming_concern(naming, initiator.key);
}

void naming_concern_all(struct naming *naming, json_object *hosts)
{
	json_object *host;

	for_each_row(host, hosts)
		naming_concern_host(naming, host);
}

enum status naming_look_up(struct naming *naming)
{
	AUTO_ACCOUNT struct account account = {};
	AUTO_JSON json_object *found = NULL;
	AUTO_WIPE struct bytes text = {};
	struct outcome outcome;
	FILE *stream;

	if (!count_members(naming->pending))
		return STATUS_OK;
	stream = bytes_open(&text);
	for_each_member(initiator, naming->pending) {
		fprintf(stream, "look-up %s\n", initiator.key);
		row_object(naming->aces, initiator.key);
		json_object_object_del(naming->pending, initiator.key);
	}
	bytes_close(stream);
	TRY(configfs_transact(naming->coordinator, &text, true, &account, &outcome));
	if (outcome.error)
		return fail(status_for(outcome.reason, outcome.error), remedy_for(outcome.reason),
			    "%s: %s; nothing was changed", naming->coordinator, outcome.message);
	found = aces_of_text(&account.aces);
	for_each_member(ace, found)
		json_object_object_add(set_has(naming->aces, ace.key) ? naming->aces :
									naming->ports,
				       ace.key, json_object_get(ace.val));
	return STATUS_OK;
}

enum status naming_drop_ended(struct naming *naming, const char *group)
{
	json_object *record = names_find(&naming->after, GROUP, group);
	json_object *rights = field_object(record, "rights");
	AUTO_JSON json_object *members = NULL;
	struct right right;

	for_each_member(what, rights)
		if (!members && rights_get(rights, what.key, &right) && right.until)
			members = names_members(&naming->before, group);
	if (!members)
		return STATUS_OK;
	naming_concern_all(naming, members);
	TRY(naming_look_up(naming));
	drop_ended(record, members, naming->aces);
	return STATUS_OK;
}

enum status naming_read_catalog(struct naming *naming)
{
	AUTO_JSON json_object *exports = NULL;
	json_object *units = NULL;
	struct source source;
	uint64_t has_many;

	if (naming->catalog.index)
		return STATUS_OK;
	TRY(bare_source(naming->coordinator, false, &source));
	TRY(configfs_number(naming->coordinator, "many_targets", &has_many));
	TRY(list_rows(&source, "units", &units));
	catalog_make(&naming->catalog, units);
	if (has_many) {
		TRY(list_rows(&source, "exports", &exports));
		catalog_add_targets(&naming->catalog, exports);
	}
	return STATUS_OK;
}

enum status naming_find_disk(struct naming *naming, const char *typed, char naa[LG_NAA_TEXT_SIZE])
{
	const char *reason = NULL;
	const struct disk *disk;
	struct lg_naa name;
	bool is_ambiguous;

	if (!lg_naa_parse(&name, typed)) {
		TRY(naming_read_catalog(naming));
		disk = catalog_find(&naming->catalog, typed, &is_ambiguous);
		if (disk)
			name = disk->naa;
		if (disk || is_ambiguous)
			reason = disk ? disk->fault : "ambiguous-name";
		else if (!lg_wwid_parse(&name, typed))
			reason = "no-such-unit";
	}
	if (reason)
		return fail(status_for(reason, 0), remedy_for(reason),
			    "%s: %s; nothing was changed", typed, message_for(reason));
	lg_naa_format(&name, naa);
	return STATUS_OK;
}

static const char *target_of(const struct naming *naming, const char *what)
{
	struct lg_naa naa;

	return lg_naa_parse(&naa, what) ? catalog_target(&naming->catalog, &naa) : NULL;
}

enum status naming_are_rivals(struct naming *naming, const char *a, const char *b, bool *are)
{
	const char *first, *second;

	TRY(naming_read_catalog(naming));
	first = target_of(naming, a);
	second = target_of(naming, b);
	*are = first && second && !strcmp(first, second);
	return STATUS_OK;
}

char *naming_describe(const struct naming *naming, const char *what, const struct right *right)
{
	const struct disk *disk = NULL;
	struct lg_naa naa;

	if (naming->catalog.index && lg_naa_parse(&naa, what))
		disk = catalog_by_naa(&naming->catalog, &naa);
	return right_describe(what, disk ? disk->name : NULL, right);
}

/* One reason for which an initiator has a right. */
struct claim {
	const char *what;
	struct right right;
	const char *group; /* NULL if it is its own */
	bool is_new;
};

/* One initiator on its way from the old names to the new. */
struct passage {
	struct naming *naming;
	const char *initiator;
	json_object *host; /* its new one, or NULL */
	json_object *own, *named;
	struct claim *claims;
	size_t count;
};

static void add_claims(struct passage *passage, json_object *rights, const char *group,
		       json_object *new)
{
	passage->claims = must(reallocarray(
		passage->claims, passage->count + count_members(rights) + 1, sizeof(struct claim)));
	for_each_member(what, rights) {
		struct claim claim = { what.key, .group = group, .is_new = set_has(new, what.key) };

		if (!rights_get(rights, what.key, &claim.right) || right_has_ended(&claim.right))
			continue;
		passage->claims[passage->count++] = claim;
		if (claim.is_new)
			set_add(passage->named, what.key);
	}
}

static enum status refuse_clash(const struct passage *passage, const struct claim *new,
				const struct claim *old, const char *remedy)
{
	AUTO_FREE char *first = NULL, *second = NULL;

	TRY(naming_read_catalog(passage->naming));
	first = naming_describe(passage->naming, new->what, &new->right);
	second = naming_describe(passage->naming, old->what, &old->right);
	return fail(STATUS_CONFLICT, remedy,
		    "%s can't have both %s %s%s and %s %s%s; nothing was changed",
		    passage->host ? field(passage->host, "name") : passage->initiator, first,
		    new->group ? "from group " : "of its own", new->group ?: "", second,
		    old->group ? "from group " : "of its own", old->group ?: "");
}

/* A grant of its own displaces another, as ever. Any other pair that can't stand is refused. */
static enum status check_pair(struct passage *passage, const struct claim *new,
			      const struct claim *old)
{
	bool has_all = !strcmp(new->what, GRANT_ALL) || !strcmp(old->what, GRANT_ALL);
	struct right sum = new->right;
	bool clashes = has_all;

	if (!strcmp(new->what, old->what))
		return right_merge(&sum, &old->right) ?
			       STATUS_OK :
			       refuse_clash(
				       passage, new, old,
				       sum.lun == old->right.lun ?
					       "a host can have a disk twice only if the grant that allows more also lasts longer" :
					       "a host has a disk at one LUN; give both the same, or revoke one");
	if (!has_all && is_disk(new->what) && new->right.lun == old->right.lun)
		TRY(naming_are_rivals(passage->naming, new->what, old->what, &clashes));
	if (clashes && (new->group || old->group))
		return refuse_clash(
			passage, new, old,
			has_all ? "Grant All goes with no other grant; a rule, --match '*', does" :
				  "choose another LUN, or revoke one of them");
	if (clashes && !old->is_new)
		set_add(passage->own, old->what);
	return STATUS_OK;
}

static enum status check_claims(struct passage *passage)
{
	const struct claim *end = passage->claims + passage->count;

	for (const struct claim *new = passage->claims; new < end; new ++)
		for (const struct claim *old = passage->claims; new->is_new &&old < end; old++)
			if (old != new)
				TRY(check_pair(passage, new, old));
	return STATUS_OK;
}

/* @right is what the claims add up to. One that nobody has just granted does not grow. */
static void settle(const struct passage *passage, json_object *rights, const char *what,
		   struct right right)
{
	struct right held;

	if (!set_has(passage->named, what)) {
		if (!rights_get(rights, what, &held))
			return;
		right.lun = held.lun;
		right.read_only |= held.read_only;
		if (held.until && (!right.until || held.until < right.until))
			right.until = held.until;
	}
	rights_set(rights, what, &right);
}

/* Turn @rights from what the initiator holds into what it is to hold. */
static void sum_up(const struct passage *passage, const struct shared *had, json_object *rights)
{
	AUTO_SHARED struct shared has = shared_by(&passage->naming->after, passage->host);
	json_object *noted = passage->host ? names_assign(&passage->naming->after,
							  passage->initiator, passage->host) :
					     NULL;
	struct right right, own;

	for_each_member(what, noted)
		json_object_object_del(noted, what.key);
	for_each_member(what, rights)
		if (!set_has(has.rights, what.key) &&
		    !json_object_object_get(passage->own, what.key) &&
		    (set_has(had->rights, what.key) || set_has(passage->own, what.key)))
			json_object_object_del(rights, what.key);
	for_each_member(what, passage->own)
		if (!set_has(has.rights, what.key) && rights_get(passage->own, what.key, &right))
			settle(passage, rights, what.key, right);
	for_each_member(what, has.rights) {
		rights_get(has.rights, what.key, &right);
		if (rights_get(passage->own, what.key, &own) && right_merge(&right, &own))
			rights_set(noted, what.key, &own);
		if (set_has(passage->named, what.key) ||
		    !field_is(had->rights, what.key, field(has.rights, what.key)))
			settle(passage, rights, what.key, right);
	}
}

static enum status reconcile(struct naming *naming, const char *initiator, FILE *stream)
{
	json_object *old_host = names_owner(&naming->before, initiator), *group;
	AUTO_JSON json_object *holds = json_object_get(field_object(naming->aces, initiator));
	AUTO_SHARED struct shared had = shared_by(&naming->before, old_host);
	AUTO_JSON json_object *own = own_rights(&naming->before, initiator, &had, holds);
	AUTO_JSON json_object *named = object_new(), *rights = object_copy(holds);
	struct passage passage = { naming, initiator, names_owner(&naming->after, initiator), own,
				   named };
	json_object *given = field_object(naming->own, initiator);
	enum status status;

	for_each_member(what, given)
		row_set(own, what.key, field(given, what.key));
	add_claims(&passage, own, NULL, given);
	for_each_member(key, field_object(passage.host, "groups")) {
		group = names_find(&naming->after, GROUP, key.key);
		add_claims(&passage, field_object(group, "rights"), field(group, "name"),
			   set_has(field_object(old_host, "groups"), key.key) ?
				   field_object(naming->named, key.key) :
				   field_object(group, "rights"));
	}
	status = check_claims(&passage);
	free(passage.claims);
	TRY(status);
	sum_up(&passage, &had, rights);
	write_rights_change(stream, initiator, holds, rights, named);
	json_object_object_add(naming->aces, initiator, json_object_get(rights));
	return STATUS_OK;
}

static bool has_only_disks(json_object *rights)
{
	for_each_member(what, rights)
		if (!is_disk(what.key))
			return false;
	return true;
}

/* Write "@keyword @initiator" before the first word of a statement. */
static void go_on(FILE *stream, bool *has_begun, const char *keyword, const char *initiator)
{
	if (!*has_begun)
		fprintf(stream, "%s %s", keyword, initiator);
	*has_begun = true;
}

void write_rights_change(FILE *stream, const char *initiator, json_object *old, json_object *new,
			 json_object *repeated)
{
	bool is_whole = !has_only_disks(old) || !has_only_disks(new);
	bool grants = false, expires = false;
	struct right right;

	if (!count_members(repeated) && json_object_equal(old, new))
		return;
	if (!count_members(new)) {
		fprintf(stream, "revoke %s\n", initiator);
		return;
	}
	for_each_member(what, is_whole ? NULL : old)
		if (!set_has(new, what.key))
			fprintf(stream, "revoke-disk %s %s if-granted\n", initiator, what.key);
	for (int pass = 0; pass < 2; pass++) {
		for_each_member(what, new) {
			if (!is_whole && !set_has(repeated, what.key) &&
			    field_is(old, what.key, field(new, what.key)))
				continue;
			rights_get(new, what.key, &right);
			go_on(stream, pass ? &expires : &grants,
			      pass     ? "expire" :
			      is_whole ? "replace" :
					 "grant",
			      initiator);
			if (pass)
				right_write_end(stream, what.key, right.until);
			else
				right_write(stream, what.key, &right);
		}
		fputs(grants ? "\n" : "", stream);
	}
}

enum status naming_stage(struct naming *naming, struct change *change)
{
	AUTO_KEYS const char **initiators = NULL;

	TRY(require_names(naming->coordinator));
	TRY(naming_look_up(naming));
	initiators = sorted_keys(naming->aces);
	change_rely_on(change, naming->before.revision, !*initiators);
	for_each_word(initiator, initiators)
		TRY(reconcile(naming, initiator, change->stream));
	if (!change->request.unsaved)
		names_write(&naming->after, "annotate ", change->stream);
	else if (names_write(&naming->after, "", NULL))
		say("warning: --unsaved leaves names and groups as they were; repeat this without it");
	return STATUS_OK;
}

void naming_withdraw(struct naming *naming, json_object *disks, bool write, json_object *except)
{
	struct right right;

	for_each_member(disk, disks)
		names_parse(&naming->after, disk.key);
	if (!disks)
		names_parse(&naming->after, NULL);
	for_each_member(group, naming->after.records[GROUP]) {
		json_object *rights = field_object(group.val, "rights");

		for_each_member(what, group.val == except ? NULL : rights)
			if ((!disks || set_has(disks, what.key)) &&
			    rights_get(rights, what.key, &right) && !(write && right.read_only))
				json_object_object_del(rights, what.key);
	}
}
