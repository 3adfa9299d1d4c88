// SPDX-License-Identifier: GPL-2.0
#include "lib/history/facts.h"

#include "lib/secret.h"

struct fact fact_split(const char *key)
{
	char *rest = format("%s", key);
	struct fact fact = { strsep(&rest, " ") };

	fact.subject = strsep(&rest, " ") ?: "-";
	fact.what = strsep(&rest, " ") ?: "-";
	return fact;
}

bool fact_is_right(const struct fact *fact)
{
	return fact_is(fact, "grant") || fact_is(fact, "share") || fact_is(fact, "own");
}

void facts_set(json_object *facts, const char *kind, const char *subject, const char *what,
	       const char *value)
{
	AUTO_FREE char *key = format("%s %s %s", kind, subject, what);

	row_set(facts, key, value);
}

static void set_rights(json_object *facts, const char *kind, const char *subject,
		       json_object *rights)
{
	for_each_member(what, rights)
		facts_set(facts, kind, subject, what.key, field(rights, what.key));
}

static void add_record(json_object *facts, enum record_kind kind, const char *key,
		       json_object *record)
{
	bool has_comment = json_object_object_get(record, "comment");
	AUTO_FREE char *comment = text_escape(has_comment ? field(record, "comment") : "");
	AUTO_FREE char *value = format("%s%s%s", field(record, "name"), *comment ? " " : "",
				       comment);

	facts_set(facts, record_kinds[kind], key, "-", value);
	set_rights(facts, "share", key, field_object(record, "rights"));
	for_each_member(group, field_object(record, "groups"))
		facts_set(facts, "member", group.key, key, "-");
	for_each_member(initiator, field_object(record, "initiators")) {
		facts_set(facts, "initiator", initiator.key, "-", key);
		set_rights(facts, "own", initiator.key, initiator.val);
	}
}

void facts_add_names(json_object *facts, struct names *names)
{
	names_parse(names, NULL);
	for (enum record_kind kind = 0; kind < NR_RECORD_KINDS; kind++)
		for_each_member(record, names->records[kind])
			if (record.val)
				add_record(facts, kind, record.key, record.val);
}

static void define(struct names *names, enum record_kind kind, const char *value)
{
	AUTO_FREE char *name = must(strndup(value, strcspn(value, " ")));
	AUTO_FREE char *comment = text_unescape(value + strlen(name) + !!value[strlen(name)]);

	row_set(names_add(names, kind, name), "comment", comment);
}

/* Each @round needs those before it. Return: false if what the fact is about is missing. */
static bool add_to_names(struct names *names, int round, const struct fact *fact, const char *value)
{
	json_object *host, *group;

	for (enum record_kind kind = 0; round == 0 && kind < NR_RECORD_KINDS; kind++)
		if (fact_is(fact, record_kinds[kind]))
			define(names, kind, value);
	if (round == 1 && fact_is(fact, "initiator")) {
		host = names_find(names, HOST, value);
		return host && names_assign(names, fact->subject, host);
	}
	if (round < 2 ||
	    !(fact_is(fact, "own") || fact_is(fact, "share") || fact_is(fact, "member")))
		return true;

	host = fact_is(fact, "own") ? names_owner(names, fact->subject) :
				      names_find(names, HOST, fact->what);
	group = names_find(names, GROUP, fact->subject);
	if (fact_is(fact, "own") && host)
		row_set(names_assign(names, fact->subject, host), fact->what, value);
	else if (fact_is(fact, "share") && group)
		row_set(row_object(group, "rights"), fact->what, value);
	else if (fact_is(fact, "member") && host && group)
		set_group(host, fact->subject, true);
	else
		return false;
	return true;
}

const char *facts_to_names(json_object *facts, struct names *names)
{
	const char *orphan = NULL;

	for (int round = 0; round < 3; round++) {
		for_each_member(key, facts) {
			AUTO_FACT struct fact fact = {};

			if (!strncmp(key.key, "grant ", strlen("grant ")))
				continue;
			fact = fact_split(key.key);
			if (!add_to_names(names, round, &fact, field(facts, key.key)))
				orphan = key.key;
		}
	}
	return orphan;
}

/* Each reader gets the word after a statement's keyword, and all that follows that on its line. */
struct block {
	const char *subject;
	char *rest;
	char *second; /* the same of a line that goes with it, or NULL */
};

typedef void reader(json_object *facts, const char *kind, struct block block);

static void read_grant(json_object *facts, const char *kind, struct block block)
{
	AUTO_JSON json_object *rights = object_new();
	char key[LG_ID_TEXT_SIZE], fingerprint[FINGERPRINT_SIZE];
	const char *host = key;

	rights_read(rights, false, block.rest);
	rights_read(rights, true, block.second);
	if (strncmp(block.subject, ACCESS_ID_PREFIX, strlen(ACCESS_ID_PREFIX)) != 0) {
		host = block.subject;
	} else {
		secret_fingerprint(block.subject + strlen(ACCESS_ID_PREFIX), fingerprint);
		snprintf(key, sizeof(key), FINGERPRINT_PREFIX "%s", fingerprint);
	}
	set_rights(facts, kind, host, rights);
}

static void read_plain(json_object *facts, const char *kind, struct block block)
{
	facts_set(facts, kind, block.subject, "-", block.rest ?: "-");
}

static void read_enable(json_object *facts, const char *kind, struct block block)
{
	facts_set(facts, kind, "enabled", "-", "1");
}

static void set_secret(json_object *facts, const char *kind, const char *subject, const char *what,
		       const char *public, const char *secret)
{
	AUTO_WIPE struct bytes value = { format("%s\t%s", public, secret ?: "") };

	value.size = strlen(value.data);
	facts_set(facts, kind, subject, what, value.data);
}

static void read_setting(json_object *facts, const char *kind, struct block block)
{
	if (!strcmp(block.subject, "key"))
		set_secret(facts, "key", "management", "-", "-", block.rest);
	else if (block.rest && strcmp(block.rest, "0") != 0)
		read_plain(facts, kind, block);
}

/* NAME SECRET [mutual NAME SECRET] [keep-old]. Of two lines, the first has the old secret. */
static void read_chap(json_object *facts, const char *kind, struct block block)
{
	char *rest = block.second ?: block.rest;
	AUTO_WIPE struct bytes secret = { format("%s", rest ?: "") };
	const char *user = strsep(&rest, " ") ?: "-";
	AUTO_FREE char *public = NULL;
	bool is_mutual, keeps_old;

	secret.size = strlen(secret.data);
	strsep(&rest, " ");
	is_mutual = rest && !strncmp(rest, "mutual ", strlen("mutual "));
	for (int i = 0; is_mutual && i < 3; i++)
		strsep(&rest, " ");
	keeps_old = rest;
	public = format("%s %s %s", is_mutual ? "mutual" : "one-way", user,
			!keeps_old   ? "-" :
			block.second ? "old-secret" :
				       "none");
	set_secret(facts, kind, block.subject, "-", public, secret.data);
}

/* TOKEN rw|ro NAA HOST */
static void read_token(json_object *facts, const char *kind, struct block block)
{
	const char *token = strsep(&block.rest, " ") ?: "", *mode = strsep(&block.rest, " ") ?: "-";
	AUTO_FREE char *value = format("%s %s", mode, strsep(&block.rest, " ") ?: "-");
	char fingerprint[FINGERPRINT_SIZE];

	secret_fingerprint(token, fingerprint);
	facts_set(facts, kind, block.subject, fingerprint, value);
}

static void read_method(json_object *facts, const char *kind, struct block block)
{
	facts_set(facts, kind, block.subject, "method", block.rest ?: "-");
}

static void read_tag(json_object *facts, const char *kind, struct block block)
{
	facts_set(facts, kind, block.subject, "tag", block.rest ?: "-");
}

static void read_wrapped_only(json_object *facts, const char *kind, struct block block)
{
	facts_set(facts, kind, block.subject, "wrapped-only", block.rest ?: "-");
}

/* KEY IDENTIFIER */
static void read_master_key(json_object *facts, const char *kind, struct block block)
{
	const char *key = strsep(&block.rest, " ");

	set_secret(facts, kind, block.subject, "master", block.rest ?: "-", key);
}

/* VERSION IDENTIFIER KEY */
static void read_working_key(json_object *facts, const char *kind, struct block block)
{
	const char *version = strsep(&block.rest, " ") ?: "-",
		   *id = strsep(&block.rest, " ") ?: "-";

	set_secret(facts, kind, block.subject, version, id, block.rest);
}

static void read_annotation(json_object *facts, const char *kind, struct block block)
{
	struct bytes line = { format("%s %s\n", block.subject, block.rest ?: "") };
	AUTO_NAMES struct names names = {};

	line.size = strlen(line.data);
	names_init(&names, &line);
	facts_add_names(facts, &names);
}

/* The other statements are about what hosts and LIO have done. */
static const struct {
	const char *keyword, *kind;
	reader *read;
} readers[] = {
	{ "grant", "grant", read_grant },
	{ "annotate", NULL, read_annotation },
	{ "set", "set", read_setting },
	{ "enable", "set", read_enable },
	{ "add-port", "port", read_plain },
	{ "suspend", "suspend", read_plain },
	{ "restrict", "restrict", read_plain },
	{ "admit", "admit", read_plain },
	{ "set-chap", "chap", read_chap },
	{ "token", "token", read_token },
	{ "set-method", "cbcs", read_method },
	{ "set-tag", "cbcs", read_tag },
	{ "set-wrapped-only", "cbcs", read_wrapped_only },
	{ "set-master-key", "key", read_master_key },
	{ "set-working-key", "key", read_working_key },
};

/* The length of a line, and of the next if that has its expiries or its host's new secret. */
static size_t measure_block(const char *text)
{
	const char *end = strchrnul(text, '\n'), *host = text + strlen("set-chap ");

	end += !!*end;
	if ((*end == 'e' && !strncmp(end, "expire ", strlen("expire "))) ||
	    (*end == 's' && !strncmp(text, "set-chap ", host - text) &&
	     !strncmp(text, end, host - text + strcspn(host, " ") + 1))) {
		end = strchrnul(end, '\n');
		end += !!*end;
	}
	return end - text;
}

static void read_block(json_object *facts, const char *text, size_t length)
{
	AUTO_WIPE struct bytes copy = { must(strndup(text, length)), length };
	char *lines = copy.data;
	struct block block = { .rest = strsep(&lines, "\n") };
	const char *keyword = strsep(&block.rest, " ");

	block.subject = strsep(&block.rest, " ") ?: "-";
	block.second = strsep(&lines, "\n");
	strsep(&block.second, " ");
	strsep(&block.second, " ");
	for (size_t i = 0; i < ARRAY_SIZE(readers); i++)
		if (!strcmp(keyword, readers[i].keyword))
			readers[i].read(facts, readers[i].kind, block);
}

void facts_read(json_object *facts, const char *text, size_t length)
{
	for (const char *end = text + length; text < end && *text; text += measure_block(text))
		read_block(facts, text, measure_block(text));
}

/* One of two texts that are gone through side by side, and its blocks that have no match so far. */
struct side {
	const char *at;
	size_t length;
	json_object *unmatched;
};

static void advance(struct side *side)
{
	side->at += side->length;
	side->length = measure_block(side->at);
}

/* Return: whether the next block of @side has come up on the @other already. */
static bool match_earlier(struct side *side, const struct side *other)
{
	AUTO_WIPE struct bytes block = { must(strndup(side->at, side->length)), side->length };

	if (!set_has(other->unmatched, block.data))
		return false;
	json_object_object_del(other->unmatched, block.data);
	advance(side);
	return true;
}

static void set_aside(struct side *side)
{
	AUTO_WIPE struct bytes block = { must(strndup(side->at, side->length)), side->length };

	if (block.size)
		set_add(side->unmatched, block.data);
	advance(side);
}

void facts_read_difference(json_object *was, json_object *is, const char *old, const char *new)
{
	AUTO_JSON json_object *only_old = object_new(), *only_new = object_new();
	struct side a = { old, measure_block(old), only_old };
	struct side b = { new, measure_block(new), only_new };

	while (a.length || b.length) {
		if (a.length == b.length && !memcmp(a.at, b.at, a.length)) {
			advance(&a);
			advance(&b);
		} else if (!match_earlier(&a, &b) && !match_earlier(&b, &a)) {
			set_aside(&a);
			set_aside(&b);
		}
	}
	for_each_member(block, only_old)
		read_block(was, block.key, strlen(block.key));
	for_each_member(block, only_new)
		read_block(is, block.key, strlen(block.key));
}
