// SPDX-License-Identifier: GPL-2.0
#include "lib/history/wording.h"

#include "lib/json_text.h"

static void set_disk(json_object *row, const struct glossary *glossary, const char *naa)
{
	row_set(row, "naa", naa);
	json_object_object_add(row, "disk",
			       json_object_get(json_object_object_get(glossary->disks, naa)));
}

static void set_host(json_object *row, const struct glossary *glossary, const char *host)
{
	char key[LG_ID_TEXT_SIZE];
	const char *initiator = listed_key(key, host);

	row_set(row, "host", host);
	if (set_has(glossary->owners, initiator) &&
	    !field_is(glossary->owners, initiator, initiator))
		row_set(row, "name", field(glossary->owners, initiator));
}

static char *describe_right(json_object *row, const struct glossary *glossary, const char *what,
			    const char *value)
{
	struct right right;

	right_parse(value, &right);
	row_set(row, "grant", what);
	if (is_disk(what)) {
		set_disk(row, glossary, what);
		row_set_number(row, "lun", right.lun);
	}
	row_set(row, "access", right.read_only ? "ro" : "rw");
	if (right.until)
		row_set_number(row, "until", right.until);
	return right_describe(what, json_object_get_string(json_object_object_get(row, "disk")),
			      &right);
}

/* NAME [COMMENT] */
static char *describe_record(json_object *row, const char *kind, const char *value)
{
	AUTO_FREE char *name = must(strndup(value, strcspn(value, " ")));
	AUTO_FREE char *comment = text_unescape(value + strlen(name) + !!value[strlen(name)]);
	AUTO_FREE char *readable = text_readable(comment);

	row_set(row, strcmp(kind, "host") ? "group" : "name", name);
	row_set(row, "comment", find_bad_utf8(comment) ? readable : comment);
	return format("%s %s%s%s", kind, name, *comment ? ": " : "", readable);
}

static char *describe_of_host(json_object *row, const struct glossary *glossary,
			      const struct fact *fact, const char *value)
{
	AUTO_FREE char *who = NULL, *what = NULL;

	set_host(row, glossary, fact->subject);
	who = json_object_object_get(row, "name") ?
		      format("%s (%s)", field(row, "name"), fact->subject) :
		      format("%s", fact->subject);
	if (fact_is_right(fact)) {
		what = describe_right(row, glossary, fact->what, value);
		return format("%s %s%s", who, what,
			      fact_is(fact, "own") ? ", also of its own" : "");
	}
	row_set(row, "value", strcmp(value, "-") ? value : NULL);
	if (fact_is(fact, "token")) {
		set_disk(row, glossary, strchrnul(value, ' ') + !!strchr(value, ' '));
		return format("%s token %s for %s", who, fact->what,
			      field(row, field_is(row, "disk", "-") ? "naa" : "disk"));
	}
	if (fact_is(fact, "chap"))
		return format("%s chap, %.*s%s", who, (int)strcspn(value, " "), value,
			      strcmp(strrchr(value, ' ') ?: "", " -") ? ", or as before" : "");
	if (fact_is(fact, "restrict"))
		return format("%s %s", who, value);
	return format("%s %s", who, fact_is(fact, "suspend") ? "suspended" : "admitted");
}

static char *describe_other(json_object *row, const struct glossary *glossary,
			    const struct fact *fact, const char *value)
{
	bool has_what = strcmp(fact->what, "-") != 0, has_value = strcmp(value, "-") != 0;

	row_set(row, "subject", fact->subject);
	row_set(row, "what", has_what ? fact->what : NULL);
	row_set(row, "value", has_value ? value : NULL);
	if (is_disk(fact->subject))
		set_disk(row, glossary, fact->subject);
	if (fact_is(fact, "state"))
		return format("the stored state, since the coordinator is destroyed or volatile");
	return format("%s %s%s%s%s%s", fact->kind,
		      json_object_object_get(row, "disk") ? field(row, "disk") : fact->subject,
		      has_what ? " " : "", has_what ? fact->what : "", has_value ? " " : "",
		      has_value ? value : "");
}

static char *describe(json_object *row, const struct glossary *glossary, const struct fact *fact,
		      const char *value)
{
	static const char *const of_hosts[] = { "grant", "own",	 "suspend", "restrict",
						"admit", "chap", "token" };
	AUTO_FREE char *right = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(of_hosts); i++)
		if (fact_is(fact, of_hosts[i]))
			return describe_of_host(row, glossary, fact, value);
	if (fact_is(fact, "host") || fact_is(fact, "group"))
		return describe_record(row, fact->kind, value);
	if (fact_is(fact, "initiator")) {
		row_set(row, "host", fact->subject);
		row_set(row, "name", value);
		return format("host %s has initiator %s", value, fact->subject);
	}
	if (!fact_is(fact, "member") && !fact_is(fact, "share"))
		return describe_other(row, glossary, fact, value);
	row_set(row, "group", fact->subject);
	if (fact_is(fact, "member")) {
		row_set(row, "name", fact->what);
		return format("group %s has host %s", fact->subject, fact->what);
	}
	right = describe_right(row, glossary, fact->what, value);
	return format("group %s %s", fact->subject, right);
}

void add_difference(json_object *rows, const struct glossary *glossary, char sign, const char *key,
		    const char *value)
{
	AUTO_FREE char *public = must(strndup(value, strcspn(value, "\t"))), *text = NULL;
	AUTO_FACT struct fact fact = fact_split(key);
	json_object *row = row_add(rows);

	row_set(row, "action", sign == '-' ? "removed" : "added");
	row_set(row, "kind", fact.kind);
	text = describe(row, glossary, &fact, public);
	row_set(row, "text", text);
}

void add_differences(json_object *rows, const struct glossary *glossary, json_object *old,
		     json_object *new)
{
	for (const char *sign = "-+"; *sign; sign++) {
		json_object *these = *sign == '-' ? old : new, *others = *sign == '-' ? new : old;
		AUTO_KEYS const char **keys = sorted_keys(these);

		for_each_word(key, keys)
			if (!set_has(others, key) || !field_is(others, key, field(these, key)))
				add_difference(rows, glossary, *sign, key, field(these, key));
	}
}

void print_differences(FILE *stream, const char *indent, json_object *rows)
{
	json_object *row;

	for_each_row(row, rows) {
		AUTO_FREE char *text = text_readable(field(row, "text"));

		fprintf(stream, "%s%c %s\n", indent, field_is(row, "action", "added") ? '+' : '-',
			text);
	}
}
