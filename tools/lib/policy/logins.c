// SPDX-License-Identifier: GPL-2.0
#include "lib/policy/logins.h"

#include "lib/json_text.h"

static const char *const restrictions[] = { "from", "via" };

static void name_rule(char name[LG_ID_TEXT_SIZE], const struct lg_id *host)
{
	struct lg_id id = *host;

	/* FC and SAS addresses are spelled apart, and are the same host. */
	if (id.kind == LG_ID_WWN)
		id.protocol = LG_PROTOCOL_FCP;
	lg_id_truncate(&id);
	lg_id_format(&id, name);
}

bool logins_have(const struct logins *logins, const struct lg_id *host)
{
	char name[LG_ID_TEXT_SIZE];

	name_rule(name, host);
	return set_has(logins->hosts, name);
}

json_object *logins_rule(struct logins *logins, const struct lg_id *host)
{
	char name[LG_ID_TEXT_SIZE];
	json_object *rule;

	name_rule(name, host);
	if (json_object_object_get_ex(logins->hosts, name, &rule))
		return rule;
	rule = must(json_object_new_object());
	json_object_object_add(logins->hosts, name, rule);
	for (size_t i = 0; i < ARRAY_SIZE(restrictions); i++)
		json_object_object_add(rule, restrictions[i], must(json_object_new_object()));
	return rule;
}

static json_object *rule_of_row(struct logins *logins, json_object *row)
{
	struct lg_id id = {};

	lg_id_parse(&id, field(row, "host"));
	return logins_rule(logins, &id);
}

/* The kernel and the C library spell a few IPv6 addresses differently. */
static void add_rule(struct logins *logins, json_object *row)
{
	json_object *rule = rule_of_row(logins, row), *item;
	char text[LG_NETWORK_TEXT_SIZE];
	struct lg_network network;

	for_each_row(item, field_rows(row, "from"))
		if (lg_network_parse(&network, json_object_get_string(item)))
			set_add(json_object_object_get(rule, "from"),
				lg_network_format(text, &network));
	for_each_row(item, field_rows(row, "via"))
		set_add(json_object_object_get(rule, "via"), json_object_get_string(item));
	row_set_flag(rule, "keep_old", json_object_object_get(row, "also_takes"));
	row_set_flag(rule, "admit", field_is(row, "admitted", "true"));
}

enum status logins_read(struct logins *logins, const struct source *source)
{
	AUTO_JSON json_object *rules = NULL, *secrets = NULL;
	AUTO_WIPE struct bytes allowed = {}, required = {};
	json_object *row;

	TRY(source->listing(source->context, "logins", &allowed));
	TRY(source->listing(source->context, "require_chap", &required));
	TRY(list_rows(source, "login_rules", &rules));
	TRY(list_rows(source, "chap_secrets", &secrets));
	*logins = (struct logins){ must(json_object_new_object()),
				   allowed.size && !strcmp(allowed.data, "granted\n"),
				   required.size && required.data[0] == '1' };
	for_each_row(row, rules)
		add_rule(logins, row);
	for_each_row(row, secrets)
		json_object_object_add(rule_of_row(logins, row), "chap", json_object_get(row));
	return STATUS_OK;
}

bool logins_are_default(const struct logins *logins)
{
	return !logins->follow_grants && !logins->require_chap &&
	       !(logins->hosts && json_object_object_length(logins->hosts));
}

void logins_free(struct logins *logins)
{
	json_object_put(logins->hosts);
}

static json_object *export_chap(const char *host, json_object *row)
{
	AUTO_JSON json_object *object = must(json_object_new_object());
	AUTO_CHAP struct chap chap = {};

	chap_of_row(&chap, row);
	for (size_t i = 0; i < ARRAY_SIZE(chap_members) && *chap_word(&chap, i); i++) {
		if (find_bad_utf8(chap_word(&chap, i))) {
			say("warning: the CHAP secret of %s is not text, and is left out", host);
			return json_object_new_boolean(true);
		}
		row_set(object, chap_members[i], chap_word(&chap, i));
	}
	return json_object_get(object);
}

static void export_rule(json_object *entry, const char *host, json_object *rule, bool secrets)
{
	json_object *chap = json_object_object_get(rule, "chap");
	json_object_iter item;

	json_object_array_add(row_add_rows(entry, "hosts"), json_object_new_string(host));
	if (chap)
		json_object_object_add(entry, "chap",
				       secrets ? export_chap(host, chap) :
						 json_object_new_boolean(true));
	if (field_is(rule, "keep_old", "true"))
		row_set_flag(entry, "keep_old", true);
	for (size_t i = 0; i < ARRAY_SIZE(restrictions); i++)
		json_object_object_foreachC(json_object_object_get(rule, restrictions[i]), item)
			json_object_array_add(json_object_object_get(entry, restrictions[i]) ?:
						      row_add_rows(entry, restrictions[i]),
					      json_object_new_string(item.key));
	if (field_is(rule, "admit", "true"))
		row_set_flag(entry, "admit", true);
}

json_object *logins_export(const struct logins *logins, bool secrets)
{
	json_object *object = must(json_object_new_object()), *rules;
	json_object_iter host;

	row_set(object, "allow", logins->follow_grants ? "granted" : "any");
	row_set_flag(object, "require_chap", logins->require_chap);
	rules = row_add_rows(object, "rules");
	json_object_object_foreachC(logins->hosts, host)
		export_rule(row_add(rules), host.key, host.val, secrets);
	return object;
}

struct comparison {
	FILE *statements, *description;
	const char *host;
	json_object *old, *new; /* either may be NULL */
	bool adopts; /* the new secret, however weak */
};

static char *words_of(json_object *rule)
{
	json_object *row = json_object_object_get(rule, "chap");
	AUTO_CHAP struct chap chap = {};

	chap_of_row(&chap, row);
	return chap_words(&chap);
}

static void compare_secrets(const struct comparison *pair)
{
	bool keeps = field_is(pair->new, "keep_old", "true");
	bool is_any = json_object_is_type(json_object_object_get(pair->new, "chap"),
					  json_type_boolean);
	AUTO_FREE char *old = words_of(pair->old), *new = words_of(is_any ? pair->old : pair->new);
	bool is_same = !strcmp(old, new);

	if (is_same && (keeps || !field_is(pair->old, "keep_old", "true")))
		return;
	if (!*new) {
		fprintf(pair->statements, "clear-chap %s\n", pair->host);
		fprintf(pair->description, "- %s chap\n", pair->host);
		return;
	}
	fprintf(pair->statements, "set-chap %s %s%s%s\n", pair->host, new,
		keeps && !pair->adopts ? " keep-old" : "", pair->adopts ? " adopted" : "");
	if (is_same)
		fprintf(pair->description, "- %s old-chap\n", pair->host);
	else
		fprintf(pair->description, "+ %s %s%s\n", pair->host, *old ? "new-chap" : "chap",
			keeps ? " keep-old" : "");
}

/* Return: whether @these have any that the @others lack. */
static bool describe_side(const struct comparison *pair, char sign, const char *name,
			  json_object *these, json_object *others)
{
	json_object *set = json_object_object_get(these, name);
	json_object_iter item;
	bool any = false;

	if (!set)
		return false;
	json_object_object_foreachC(set, item) {
		if (set_has(json_object_object_get(others, name), item.key))
			continue;
		fprintf(pair->description, "%c %s %s=%s\n", sign, pair->host, name, item.key);
		any = true;
	}
	return any;
}

static void compare_restrictions(const struct comparison *pair)
{
	json_object_iter item;
	bool differs = false;

	for (size_t i = 0; i < ARRAY_SIZE(restrictions); i++) {
		differs |= describe_side(pair, '-', restrictions[i], pair->old, pair->new);
		differs |= describe_side(pair, '+', restrictions[i], pair->new, pair->old);
	}
	if (!differs)
		return;
	fprintf(pair->statements, "restrict %s", pair->host);
	for (size_t i = 0; pair->new &&i < ARRAY_SIZE(restrictions); i++)
		json_object_object_foreachC(json_object_object_get(pair->new, restrictions[i]),
					    item)
			fprintf(pair->statements, " %s=%s", restrictions[i], item.key);
	fputc('\n', pair->statements);
}

static void compare_rules(const struct comparison *pair, json_object *hosts)
{
	bool admits = field_is(pair->new, "admit", "true");
	long start = ftell(pair->statements);

	compare_secrets(pair);
	compare_restrictions(pair);
	if (admits != field_is(pair->old, "admit", "true")) {
		fprintf(pair->statements, "admit %s %d\n", pair->host, admits);
		fprintf(pair->description, "%c %s admit\n", admits ? '+' : '-', pair->host);
	}
	if (ftell(pair->statements) != start)
		set_add(hosts, pair->host);
}

void logins_compare(const struct logins *present, const struct logins *wanted, FILE *statements,
		    FILE *description, json_object *hosts)
{
	json_object_iter host;

	if (wanted->follow_grants != present->follow_grants) {
		fprintf(statements, "set logins %s\n", wanted->follow_grants ? "granted" : "any");
		fprintf(description, "! %s\n",
			wanted->follow_grants ? "a host can log in only where it has something" :
						"any host can log in wherever LIO lets it");
	}
	if (wanted->require_chap != present->require_chap) {
		fprintf(statements, "set require_chap %d\n", wanted->require_chap);
		fprintf(description, "! an iSCSI host without a CHAP secret %s log in\n",
			wanted->require_chap ? "can no longer" : "can");
	}
	json_object_object_foreachC(present->hosts, host)
		if (!set_has(wanted->hosts, host.key))
			compare_rules(&(struct comparison){ statements, description, host.key,
							    host.val },
				      hosts);
	json_object_object_foreachC(wanted->hosts, host)
		compare_rules(
			&(struct comparison){ statements, description, host.key,
					      json_object_object_get(present->hosts, host.key),
					      host.val },
			hosts);
}

void logins_update(const struct logins *present, const struct logins *wanted, FILE *statements)
{
	AUTO_JSON json_object *hosts = object_new();
	AUTO_WIPE struct bytes unused = {};
	FILE *description = bytes_open(&unused);

	for_each_member(host, wanted->hosts)
		compare_rules(
			&(struct comparison){ statements, description, host.key,
					      json_object_object_get(present->hosts, host.key),
					      host.val, true },
			hosts);
	bytes_close(description);
}
