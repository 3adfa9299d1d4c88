// SPDX-License-Identifier: GPL-2.0
/* From the module's listings to JSON, with the secrets in them hidden. */
#include <string.h>

#include "lib/model/listings.h"
#include "lib/model/matches.h"
#include "lib/model/units.h"
#include "lib/secret.h"

/*
 * A column's first character is its kind: # a number, ' a word, @ an identifier,
 * $ a secret, / a backstore, a comma a list, ? a flag. A "-" is null, or an empty list, or false.
 * Later releases may add columns.
 */
static const struct {
	const char *name;
	const char *columns;
} layouts[] = {
	{ "ports", "'port #luns" },
	{ "units", "#default_lun 'naa /backstore #bytes 'state 'exposure" },
	{ "acl", "@host #lun 'access 'naa /backstore" },
	{ "matches", "@host #lun 'access 'naa /backstore" },
	{ "rules", "@host 'match 'access" },
	{ "expiries", "@host 'grant #until #seconds_left" },
	{ "exports", "'target 'port #lun #default_lun 'naa /backstore 'state" },
	{ "replaced", "'old_naa 'naa /backstore" },
	{ "sessions", "@initiator 'port ,from #since 'chap 'state" },
	{ "login_rules", "@host 'chap 'user 'also_takes ,from ,via ?admitted" },
	{ "chap_secrets", "@host 'user 'secret 'target_user 'target_secret" },
	{ "refused_logins", "@host 'port 'from 'verdict 'reason #count #time" },
	{ "login_refusals", "'reason #refused #monitored" },
	{ "initiators", "@initiator 'port 'enrollment @access_id" },
	{ "luns", "@initiator 'port #lun 'access 'source 'naa /backstore" },
	{ "effects", "@initiator 'port #lun 'effect 'naa /backstore" },
	{ "keys", "'key 'fate 'naa /backstore @host" },
	{ "edits", "@host 'action 'port #lun 'access 'naa /backstore" },
	{ "tokens", "$token @owner 'access 'naa /backstore" },
	{ "cbcs", "'scope 'naa /backstore 'method 'tag 'exposure 'keys 'key_ids ?wrapped_only" },
	{ "credentials",
	  "@initiator 'port 'naa /backstore 'allow #key_version 'tag #expires 'audit 'state" },
	{ "refusals", "'reason #count" },
	{ "readiness", "'who @initiator 'port 'naa /backstore 'state" },
	{ "monitored", "'reason #count" },
	{ "objections", "@initiator 'port #lun 'verdict 'reason #count" },
	{ "suspended", "@host 'state" },
	{ "taken", "@initiator #lun 'naa /backstore" },
	{ "draining", "@initiator 'port #lun 'naa /backstore" },
	{ "usage",
	  "@initiator @access_id 'naa #commands #read_bytes #written_bytes #last_used #last_written" },
	{ "graces", "@initiator #seconds" },
	{ "key-overrides", "#time @initiator 'result #initial_timer #running_timer" },
	{ "invalid-keys", "#time @initiator 'command $key" },
	{ "conflicts", "#time @initiator @access_id" },
};

static json_object *fingerprinted(const char *prefix, const char *hex)
{
	char fingerprint[FINGERPRINT_SIZE];
	AUTO_FREE char *text = NULL;

	secret_fingerprint(hex, fingerprint);
	text = format("%s%s", prefix, fingerprint);
	return json_object_new_string(text);
}

static json_object *split(char *list)
{
	json_object *items = must(json_object_new_array());

	for (char *item; (item = strsep(&list, ","));)
		json_object_array_add(items, json_object_new_string(item));
	return items;
}

static void add_cell(json_object *row, const char *column, char *word, bool secrets)
{
	json_object *value = NULL;

	if (word && !strcmp(word, "-"))
		word = NULL;
	if (column[0] == '/') {
		const char *plugin = strsep(&word, "/");

		json_object_object_add(row, "plugin",
				       plugin ? json_object_new_string(plugin) : NULL);
		if (word)
			note_disk_name(plugin, word);
	}

	if (column[0] == ',')
		value = split(word);
	else if (column[0] == '?')
		value = json_object_new_boolean(word != NULL);
	else if (!word)
		value = NULL;
	else if (column[0] == '#')
		value = strcmp(word, "all") ? json_object_new_uint64(strtoull(word, NULL, 10)) :
					      NULL;
	else if (column[0] == '$' && !secrets)
		value = fingerprinted("", word);
	else if (column[0] == '@' && !secrets &&
		 !strncmp(word, ACCESS_ID_PREFIX, strlen(ACCESS_ID_PREFIX)))
		value = fingerprinted(FINGERPRINT_PREFIX, word + strlen(ACCESS_ID_PREFIX));
	else
		value = json_object_new_string(word);
	json_object_object_add(row, column + 1, value);
}

/* An array with an object for each line of @text, which is used up. */
json_object *rows_of(struct bytes *text, const char *name, bool secrets)
{
	json_object *rows = must(json_object_new_array());
	char *rest = text->data, *line;
	size_t layout = 0;

	while (strcmp(layouts[layout].name, name) != 0)
		layout++;
	while ((line = strsep(&rest, "\n")) && *line) {
		AUTO_FREE char *columns = format("%s", layouts[layout].columns);
		json_object *row = must(json_object_new_object());

		for (char *next = columns, *column; (column = strsep(&next, " "));)
			add_cell(row, column, strsep(&line, " "), secrets);
		json_object_array_add(rows, row);
	}
	return rows;
}

enum status list_rows(const struct source *source, const char *name, json_object **rows)
{
	AUTO_WIPE struct bytes text = {};

	TRY(source->listing(source->context, name, &text));
	*rows = rows_of(&text, name, source->secrets);
	return STATUS_OK;
}

enum status add_listing(json_object *object, const struct source *source, const char *name)
{
	json_object *rows = NULL;

	TRY(list_rows(source, name, &rows));
	json_object_object_add(object, name, rows);
	return STATUS_OK;
}

/* Move the rows of @listing to the arrays called @key of their hosts, which @index has by name. */
static enum status group(const struct source *source, const char *listing, const char *key,
			 json_object *hosts, json_object *index)
{
	AUTO_JSON json_object *rows = NULL;
	json_object *row;

	TRY(list_rows(source, listing, &rows));
	for_each_row(row, rows) {
		json_object *host = json_object_object_get(index, field(row, "host"));
		bool all = !strcmp(listing, "acl") && !json_object_object_get(row, "lun");

		if (!host) {
			host = row_add(hosts);
			row_set(host, "host", field(row, "host"));
			row_set_flag(host, "all", all);
			row_add_rows(host, "luns");
			json_object_object_add(index, field(row, "host"), json_object_get(host));
		}
		json_object_object_del(row, "host");
		if (!all)
			json_object_array_add(json_object_object_get(host, key) ?:
						      row_add_rows(host, key),
					      json_object_get(row));
	}
	return STATUS_OK;
}

/* Add "hosts". Only a host with rules has "rules", and "matches" for what they give. */
enum status add_hosts(json_object *object, const struct source *source)
{
	AUTO_JSON json_object *index = must(json_object_new_object());
	json_object *hosts = row_add_rows(object, "hosts");

	TRY(group(source, "acl", "luns", hosts, index));
	TRY(group(source, "rules", "rules", hosts, index));
	/* The module tries each rule on each disk. */
	if (!json_object_object_get(object, "exports"))
		return group(source, "matches", "matches", hosts, index);
	add_matches(hosts, field_rows(object, "exports"));
	return STATUS_OK;
}

/* The rows of the listing @name among the lines of @text, which start with such names. */
json_object *tagged_rows(const struct bytes *text, const char *name)
{
	AUTO_WIPE struct bytes own = {};
	FILE *stream = bytes_open(&own);
	size_t length = strlen(name);

	for (const char *line = text->data; line && *line; line = strchrnul(line, '\n') + 1)
		if (!strncmp(line, name, length) && line[length] == ' ')
			fprintf(stream, "%.*s\n", (int)strcspn(line + length + 1, "\n"),
				line + length + 1);
	bytes_close(stream);
	return rows_of(&own, name, false);
}

/* Whether @name, from a listing, is @host or one of its ports. */
bool names_host(const char *name, const struct lg_id *host)
{
	struct lg_id id;

	return lg_id_parse(&id, name) && !lg_id_compare_hosts(&id, host) &&
	       (!id.has_isid || !host->has_isid || !lg_id_compare(&id, host));
}

/* Fill @object. The listing has "PORTION events COUNT", then "PORTION RECORD" lines. */
enum status read_portion(const struct source *source, const char *portion, json_object *object)
{
	AUTO_WIPE struct bytes text = {}, records = {};
	char *rest, *line;
	FILE *stream;

	TRY(source->listing(source->context, portion, &text));
	stream = bytes_open(&records);
	rest = text.data;

	json_object_object_add(object, "portion", json_object_new_string(portion));
	while ((line = strsep(&rest, "\n"))) {
		if (strcmp(strsep(&line, " "), portion) != 0 || !line)
			continue;
		if (!strncmp(line, "events ", strlen("events ")))
			json_object_object_add(
				object, "events",
				json_object_new_int64(strtol(strchr(line, ' '), NULL, 10)));
		else
			fprintf(stream, "%s\n", line);
	}
	bytes_close(stream);
	json_object_object_add(object, "records", rows_of(&records, portion, source->secrets));
	return STATUS_OK;
}

/* The text of the listings whose @names are separated by spaces. */
static enum status join_listings(const struct source *source, const char *names, struct bytes *all)
{
	AUTO_FREE char *copy = format("%s", names);
	enum status status = STATUS_OK;
	FILE *stream = bytes_open(all);

	for (char *rest = copy, *name; !status && (name = strsep(&rest, " "));) {
		AUTO_WIPE struct bytes text = {};

		status = source->listing(source->context, name, &text);
		fputs(text.data ?: "", stream);
	}
	bytes_close(stream);
	return status;
}

/* Find the one secret, in the first column of @listings and after @prefix, with a fingerprint. */
enum status find_secret(const struct source *source, const char *listings, const char *prefix,
			const char *wanted, void *secret, size_t size)
{
	AUTO_WIPE struct bytes text = {};
	const char *found = NULL;

	TRY(join_listings(source, listings, &text));
	for (char *rest = text.data, *line; (line = strsep(&rest, "\n"));) {
		char fingerprint[FINGERPRINT_SIZE];

		if (strncmp(line, prefix, strlen(prefix)) != 0 || !*line)
			continue;
		line += strlen(prefix);
		line[strcspn(line, " ")] = '\0';
		secret_fingerprint(line, fingerprint);
		if (strcasecmp(fingerprint, wanted) != 0)
			continue;
		if (found && strcmp(found, line) != 0)
			return fail(STATUS_CONFLICT, "give the secret in a file instead",
				    "two secrets have the fingerprint %s", wanted);
		found = line;
	}
	if (!found || !lg_hex_parse(secret, size, found))
		return fail(STATUS_NOT_FOUND, "'lunguard show' lists the fingerprints",
			    "nothing has the fingerprint %.*s", FINGERPRINT_SIZE - 1, wanted);
	return STATUS_OK;
}

/* An array of rows, with "VERSION=IDENTIFIER,..." turned into an object. @text is used up. */
json_object *protection_rows(struct bytes *text)
{
	json_object *rows = rows_of(text, "cbcs", false), *row;

	for_each_row(row, rows) {
		AUTO_FREE char *list = format("%s", field(row, "key_ids"));
		json_object *ids = must(json_object_new_object());

		for (char *rest = list, *id; (id = strsep(&rest, ","));) {
			const char *version = strsep(&id, "=");

			if (id)
				json_object_object_add(ids, version, json_object_new_string(id));
		}
		json_object_object_add(row, "key_ids", ids);
	}
	return rows;
}

enum status list_protections(const struct source *source, json_object **rows)
{
	AUTO_WIPE struct bytes text = {};

	TRY(source->listing(source->context, "cbcs", &text));
	*rows = protection_rows(&text);
	return STATUS_OK;
}
