// SPDX-License-Identifier: GPL-2.0
/* lunguard history: who has changed what, when and why. */
#include <errno.h>
#include <pwd.h>

#include "lib/history/wording.h"
#include "lib/json_text.h"
#include "lib/reporter.h"
#include "lunguard/history/verbs.h"

#define NO_UID UINT32_MAX

struct query {
	const struct invocation *call;
	uint64_t since, until;
	struct glossary glossary; /* as of the entry in hand */
	json_object *naas; /* the set of the disks that are asked about, or NULL for all */
	json_object *subjects; /* likewise of initiators, hosts' keys, and groups' with a / before
				  them */
	json_object *changes; /* NULL if each is printed at once */
	bool has_begun;
};

static void ask_about_disk(struct query *query, const char *naa, const char *name)
{
	for_each_value(typed, query->call, OPT_DISK)
		if (means_disk(typed, naa, name))
			set_add(query->naas, naa);
}

/* A host's initiators count from when it has got them; those that it has now, throughout. */
static void learn(struct query *query, const char *text)
{
	AUTO_LINE struct line line = line_parse(text);
	AUTO_FACT struct fact fact = {};

	if (!line.sign) {
		if (field_is(query->glossary.disks, line.key, line.value))
			return;
		row_set(query->glossary.disks, line.key, line.value);
		ask_about_disk(query, line.key, line.value);
		return;
	}
	fact = fact_split(line.key);
	if (line.sign == '-') {
		json_object_object_del(query->glossary.owners, fact.subject);
		return;
	}
	row_set(query->glossary.owners, fact.subject, line.value);
	if (set_has(query->subjects, line.value))
		set_add(query->subjects, fact.subject);
}

static bool is_about_disks(const struct query *query, const struct fact *fact, const char *value)
{
	if (fact_is(fact, "set"))
		return !strcmp(fact->subject, "enabled") || !strcmp(fact->subject, "monitor");
	for_each_member(naa, query->naas)
		if (!strcmp(fact->what, naa.key) || !strcmp(fact->subject, naa.key) ||
		    strstr(value, naa.key) ||
		    (fact_is_right(fact) && !is_disk(fact->what) &&
		     (!is_rule(fact->what) ||
		      rule_gives(fact->what, field(query->glossary.disks, naa.key)))))
			return true;
	return false;
}

static bool is_about_hosts(const struct query *query, const struct fact *fact, const char *value)
{
	bool is_group = fact_is(fact, "group") || fact_is(fact, "share") || fact_is(fact, "member");
	AUTO_FREE char *subject = format("%s%.*s", is_group ? "/" : "",
					 (int)strcspn(fact->subject, ","), fact->subject);
	char key[LG_ID_TEXT_SIZE];

	if (fact_is(fact, "set") || fact_is(fact, "key"))
		return false;
	return set_has(query->subjects, listed_key(key, subject)) ||
	       (fact_is(fact, "member") && set_has(query->subjects, fact->what)) ||
	       (fact_is(fact, "initiator") && set_has(query->subjects, value));
}

/* Most changes are about other disks, which shows without taking their lines apart. */
static bool may_be_about_disks(const struct query *query, const struct entry *entry)
{
	static const char *const marks[] = { (" " GRANT_ALL " "), (" " RULE_PREFIX), " set " };
	size_t size = entry->end - entry->lines;

	for_each_member(naa, query->naas)
		if (memmem(entry->lines, size, naa.key, strlen(naa.key)))
			return true;
	for (size_t i = 0; i < ARRAY_SIZE(marks); i++)
		if (memmem(entry->lines, size, marks[i], strlen(marks[i])))
			return true;
	return false;
}

static void select_lines(const struct query *query, const struct entry *entry, json_object *rows)
{
	for (const char *text = NULL; entry_next_line(entry, &text);) {
		AUTO_LINE struct line line = line_parse(text);
		AUTO_FACT struct fact fact = fact_split(line.key);

		if (line.sign && (!query->naas || is_about_disks(query, &fact, line.value)) &&
		    (!query->subjects || is_about_hosts(query, &fact, line.value)))
			add_difference(rows, &query->glossary, line.sign, line.key, line.value);
	}
}

static void set_text(json_object *change, const char *name, json_object *words, const char *word)
{
	AUTO_FREE char *text = set_has(words, word) ? text_unescape(field(words, word)) : NULL;
	AUTO_FREE char *safe = text && find_bad_utf8(text) ? printable(text) : NULL;

	row_set(change, name, safe ?: text);
}

static void set_user(json_object *change, const char *name, json_object *words, const char *word)
{
	uint64_t uid = set_has(words, word) ? strtoull(field(words, word), NULL, 10) : NO_UID;
	static json_object *known;
	const struct passwd *user;

	known = known ?: object_new();
	if (uid != NO_UID && !set_has(known, field(words, word))) {
		user = getpwuid(uid);
		row_set(known, field(words, word), user ? user->pw_name : field(words, word));
	}
	json_object_object_add(change, word, uid == NO_UID ? NULL : json_object_new_uint64(uid));
	row_set(change, name, uid == NO_UID ? NULL : field(known, field(words, word)));
}

/* The module's own words come first, and no later one replaces them. */
static void add_author(json_object *change, const char *author)
{
	AUTO_FREE char *copy = must(strndup(author, strcspn(author, "\n")));
	AUTO_JSON json_object *words = object_new();
	char *rest = copy;

	row_set(change, "route", strsep(&rest, " "));
	for (char *value; (value = strsep(&rest, " "));) {
		const char *name = strsep(&value, "=");

		if (!set_has(words, name))
			row_set(words, name, value);
	}
	set_user(change, "user", words, "uid");
	set_user(change, "login_user", words, "login_uid");
	if (set_has(words, "user"))
		set_text(change, "user", words, "user");
	else if (json_object_object_get(change, "login_user"))
		row_set(change, "user", field(change, "login_user"));
	set_text(change, "program", words, set_has(words, "program") ? "program" : "command");
	json_object_object_add(change, "initiator",
			       json_object_get(json_object_object_get(words, "initiator")));
	set_text(change, "reason", words, "reason");
}

static char *describe_author(json_object *change)
{
	bool has_other_login = json_object_object_get(change, "login_user") &&
			       !field_is(change, "user", field(change, "login_user"));

	if (field_is(change, "route", "in-band"))
		return format("by %s, in band", field(change, "initiator"));
	if (field_is(change, "route", "expiry"))
		return format("by expiry");
	if (!field_is(change, "route", "local"))
		return format("by nobody known");
	return format("by %s%s%s, with %s", field(change, "user"),
		      has_other_login ? ", logged in as " : "",
		      has_other_login ? field(change, "login_user") : "", field(change, "program"));
}

static void print_change(struct query *query, json_object *change)
{
	AUTO_FREE char *author = describe_author(change), *safe = text_readable(author);
	AUTO_FREE char *reason = text_readable(field(change, "reason"));
	char when[TIME_SIZE];

	printf("%srevision %s, %s, %s\n", query->has_begun ? "\n" : "", field(change, "revision"),
	       time_format(when, field_number(change, "time")), safe);
	if (json_object_object_get(change, "reason"))
		printf("  Reason: %s\n", reason);
	print_differences(stdout, "  ", field_rows(change, "differences"));
	query->has_begun = true;
}

static void report(struct query *query, const struct entry *entry)
{
	AUTO_JSON json_object *rows = must(json_object_new_array()), *change = NULL;

	select_lines(query, entry, rows);
	if ((query->naas || query->subjects) && !json_object_array_length(rows))
		return;
	change = object_new();
	row_set_number(change, "revision", entry->revision);
	row_set_number(change, "from_revision", entry->from);
	row_set_number(change, "time", entry->time);
	add_author(change, entry->author);
	json_object_object_add(change, "differences", json_object_get(rows));
	if (query->changes)
		json_object_array_add(query->changes, json_object_get(change));
	else
		print_change(query, change);
}

static bool is_of_initiator(const char *text, char sign)
{
	return *text == sign && !strncmp(text + 1, " initiator ", strlen(" initiator "));
}

/* An initiator that leaves its host in this change is still told of under that name. */
static bool visit(const struct entry *entry, void *data)
{
	struct query *query = data;
	const char *text = NULL;
	bool has_left = false;

	while (entry_next_line(entry, &text)) {
		if (*text == 'd' || is_of_initiator(text, '+'))
			learn(query, text);
		has_left |= is_of_initiator(text, '-');
	}
	if (!entry->is_snapshot && entry->time >= query->since && entry->time <= query->until &&
	    (!query->naas || may_be_about_disks(query, entry)))
		report(query, entry);
	for (text = NULL; has_left && entry_next_line(entry, &text);)
		if (is_of_initiator(text, '-') || is_of_initiator(text, '+'))
			learn(query, text);
	return true;
}

static void add_named(json_object *subjects, json_object *host)
{
	AUTO_FREE char *key = lower_case(field(host, "name"));

	set_add(subjects, key);
	for_each_member(initiator, field_object(host, "initiators"))
		set_add(subjects, initiator.key);
}

static enum status choose_subjects(struct query *query, struct names *names)
{
	const struct invocation *call = query->call;
	AUTO_FREE char *group = lower_case(option(call, OPT_GROUP) ?: "");
	AUTO_FREE char *marked = format("/%s", group);
	char key[LG_ID_TEXT_SIZE];
	struct source source;

	query->subjects = object_new();
	if (configfs_exists(call->target))
		TRY(bare_source(call->target, false, &source) ?: names_read(names, &source));
	else
		names_init(names, &(struct bytes){});
	for_each_value(typed, call, OPT_HOST) {
		AUTO_FREE char *lower = lower_case(typed);

		if (is_alias(typed) ||
		    !strncmp(lower, FINGERPRINT_PREFIX, strlen(FINGERPRINT_PREFIX))) {
			set_add(query->subjects, lower);
		} else {
			TRY(parse_initiator(typed, key));
			set_add(query->subjects, key);
		}
		if (is_alias(typed) && names_find(names, HOST, typed))
			add_named(query->subjects, names_find(names, HOST, typed));
	}
	if (*group)
		set_add(query->subjects, marked);
	return STATUS_OK;
}

/* An empty answer to a mistyped name would read as "nothing has happened". */
static enum status require_known(const struct query *query, struct names *names, bool has_any)
{
	const struct invocation *call = query->call;
	json_object *record;

	for_each_value(typed, call, OPT_DISK) {
		bool is_known = false;

		for_each_member(naa, query->naas)
			is_known |= means_disk(typed, naa.key,
					       field(query->glossary.disks, naa.key));
		if (!is_known)
			return fail(STATUS_NOT_FOUND, "'lunguard show' lists the backstores",
				    "neither the history nor a guarded port has a backstore '%s'",
				    typed);
	}
	for_each_value(typed, call, OPT_HOST)
		if (!has_any && is_alias(typed))
			TRY(names_require(names, HOST, typed, &record));
	if (!has_any && option(call, OPT_GROUP))
		TRY(names_require(names, GROUP, option(call, OPT_GROUP), &record));
	return STATUS_OK;
}

static enum status tell_flaws(const char *name, const struct flaws *flaws, uint64_t present)
{
	for_each_member(message, flaws->gaps)
		say("warning: changes are missing from the history: %s", message.key);
	if (present > flaws->last_revision)
		say("warning: the history ends at revision %" PRIu64 ", and '%s' is at %" PRIu64
		    "; see whether lunguardd is running, and its log",
		    flaws->last_revision, name, present);
	for_each_member(message, flaws->damaged)
		say("%s, so changes are left out", message.key);
	return count_members(flaws->damaged) ? STATUS_FAILED : STATUS_OK;
}

static enum status begin(struct query *query, struct names *names)
{
	const struct invocation *call = query->call;
	char text[LG_NAA_TEXT_SIZE];
	struct lg_naa naa;

	if (!lg_is_name(call->target))
		return fail(STATUS_USAGE, NULL, "'%s' is not a coordinator's name", call->target);
	if (option(call, OPT_SINCE))
		TRY(choose_moment(call, OPT_SINCE, &query->since));
	if (option(call, OPT_UNTIL))
		TRY(choose_moment(call, OPT_UNTIL, &query->until));
	if (option(call, OPT_HOST) || option(call, OPT_GROUP))
		TRY(choose_subjects(query, names));
	TRY(add_present_disks(call->target, query->glossary.disks));
	for_each_member(disk, query->glossary.disks)
		ask_about_disk(query, disk.key, field(query->glossary.disks, disk.key));
	for_each_value(typed, call, OPT_DISK) {
		if (lg_naa_parse(&naa, typed)) {
			lg_naa_format(&naa, text);
			set_add(query->naas, text);
		}
	}
	return STATUS_OK;
}

static enum status answer(struct query *query)
{
	const char *name = query->call->target;
	AUTO_FREE char *stem = NULL;
	AUTO_NAMES struct names names = {};
	AUTO_FLAWS struct flaws flaws = {};
	uint64_t present;
	int error;

	TRY(begin(query, &names));
	TRY(await_history(name, &present));
	stem = history_of(name);
	error = history_walk(stem, 0, visit, query, &flaws);
	if (error == ENOENT)
		return fail(
			STATUS_NOT_FOUND,
			"lunguardd keeps one for each durable coordinator, on the node that runs it",
			"there is no history of '%s'", name);
	if (error)
		return fail_to_read("the history", error);
	TRY(require_known(query, &names,
			  query->has_begun ||
				  (query->changes && json_object_array_length(query->changes))));
	if (query->changes)
		print_report("history", query->changes);
	else if (!query->has_begun)
		puts("The history has no such change.");
	return tell_flaws(name, &flaws, present);
}

enum status local_history(const struct invocation *call)
{
	AUTO_JSON json_object *disks = object_new(), *owners = object_new();
	AUTO_JSON json_object *naas = option(call, OPT_DISK) ? object_new() : NULL;
	AUTO_JSON json_object *changes = option(call, OPT_JSON) ? json_object_new_array() : NULL;
	struct query query = { call, 0, UINT64_MAX, { disks, owners }, naas, .changes = changes };
	enum status status = answer(&query);

	json_object_put(query.subjects);
	return status;
}
