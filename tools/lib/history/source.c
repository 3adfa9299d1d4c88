// SPDX-License-Identifier: GPL-2.0
/* The module's listings, made from the facts of an earlier moment. */
#include "lib/history/past.h"

/* Each gets the facts of one kind, in order. */
typedef void lister(FILE *stream, const struct past *past, const struct fact *fact,
		    const char *value);

static void list_acl(FILE *stream, const struct past *past, const struct fact *fact,
		     const char *value)
{
	struct right right;

	right_parse(value, &right);
	if (is_disk(fact->what))
		fprintf(stream, "%s %d %s %s %s\n", fact->subject, right.lun,
			right.read_only ? "ro" : "rw", fact->what, field(past->disks, fact->what));
	else if (!is_rule(fact->what))
		fprintf(stream, "%s all\n", fact->subject);
}

static void list_rule(FILE *stream, const struct past *past, const struct fact *fact,
		      const char *value)
{
	struct right right;

	if (is_rule(fact->what) && right_parse(value, &right))
		fprintf(stream, "%s %s %s\n", fact->subject, fact->what + strlen(RULE_PREFIX),
			right.read_only ? "ro" : "rw");
}

/* Nobody has kept the default LUNs of that time. */
static void list_matches(FILE *stream, const struct past *past, const struct fact *fact,
			 const char *value)
{
	struct right right;

	if (!is_rule(fact->what) || !right_parse(value, &right))
		return;
	for_each_member(naa, past->focus)
		if (rule_gives(fact->what, field(past->disks, naa.key)))
			fprintf(stream, "%s - %s %s %s\n", fact->subject,
				right.read_only ? "ro" : "rw", naa.key,
				field(past->disks, naa.key));
}

static void list_expiry(FILE *stream, const struct past *past, const struct fact *fact,
			const char *value)
{
	struct right right;

	if (right_parse(value, &right) && right.until)
		fprintf(stream, "%s %s %" PRIu64 "\n", fact->subject, fact->what, right.until);
}

static void list_port(FILE *stream, const struct past *past, const struct fact *fact,
		      const char *value)
{
	fprintf(stream, "%s\n", fact->subject);
}

static void list_suspended(FILE *stream, const struct past *past, const struct fact *fact,
			   const char *value)
{
	fprintf(stream, "%s suspended\n", fact->subject);
}

static const char *value_or(const struct past *past, const char *kind, const char *subject,
			    const char *usual)
{
	AUTO_FREE char *key = format("%s %s -", kind, subject);

	return set_has(past->facts, key) ? field(past->facts, key) : usual;
}

/* A host has up to three facts, of which the first that it has makes its row. */
static void list_login_rule(FILE *stream, const struct past *past, const struct fact *fact,
			    const char *value)
{
	const char *chap = value_or(past, "chap", fact->subject, NULL);
	const char *places = value_or(past, "restrict", fact->subject, NULL);
	const char *from = places ? strstr(places, "from=") : NULL;
	const char *via = places ? strstr(places, "via=") : NULL;

	if (!fact_is(fact, chap ? "chap" : places ? "restrict" : "admit"))
		return;
	from = from ? from + strlen("from=") : "-";
	fprintf(stream, "%s %s %.*s %s %s\n", fact->subject, chap ?: "- - -",
		(int)strcspn(from, " "), from, via ? via + strlen("via=") : "-",
		value_or(past, "admit", fact->subject, NULL) ? "admitted" : "-");
}

static const struct {
	const char *listing, *kind;
	lister *list;
} listers[] = {
	{ "acl", "grant ", list_acl },
	{ "rules", "grant ", list_rule },
	{ "matches", "grant ", list_matches },
	{ "expiries", "grant ", list_expiry },
	{ "ports", "port ", list_port },
	{ "suspended", "suspend ", list_suspended },
	{ "login_rules", "chap ", list_login_rule },
	{ "login_rules", "restrict ", list_login_rule },
	{ "login_rules", "admit ", list_login_rule },
};

static void write_listing(FILE *stream, const struct past *past, const char *name)
{
	AUTO_KEYS const char **keys = NULL;
	AUTO_NAMES struct names names = {};

	for (size_t i = 0; i < ARRAY_SIZE(listers); i++) {
		if (strcmp(name, listers[i].listing) != 0)
			continue;
		keys = keys ?: sorted_keys(past->facts);
		for_each_word(key, keys) {
			AUTO_FACT struct fact fact = {};

			if (strncmp(key, listers[i].kind, strlen(listers[i].kind)) != 0)
				continue;
			fact = fact_split(key);
			listers[i].list(stream, past, &fact, field(past->facts, key));
		}
	}
	for_each_member(disk, strcmp(name, "units") ? NULL : past->disks)
		fprintf(stream, "- %s %s - ok\n", disk.key, field(past->disks, disk.key));
	if (!strcmp(name, "annotation")) {
		names_init(&names, &(struct bytes){});
		facts_to_names(past->facts, &names);
		names_write(&names, "", stream);
	}
	if (!strcmp(name, "logins") || !strcmp(name, "require_chap"))
		fprintf(stream, "%s\n", value_or(past, "set", name, "0"));
}

static enum status make_listing(void *past, const char *name, struct bytes *text)
{
	FILE *stream = bytes_open(text);

	write_listing(stream, past, name);
	bytes_close(stream);
	return STATUS_OK;
}

struct source past_source(struct past *past)
{
	return (struct source){ make_listing, past };
}
