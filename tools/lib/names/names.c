// SPDX-License-Identifier: GPL-2.0
/* Documentation/state-formats.rst has the lines of the annotation. */
#include "lib/names/names.h"

const char *const record_kinds[NR_RECORD_KINDS] = { "host", "group" };

void names_init(struct names *names, struct bytes *text)
{
	*names = (struct names){ text->data ? *text : (struct bytes){ format("%s", "") },
				 .records = { object_new(), object_new() }, .owners = object_new(),
				 .damaged = object_new() };
	names->is_complete = !names->text.size;
	*text = (struct bytes){};
}

enum status names_read(struct names *names, const struct source *source)
{
	AUTO_WIPE struct bytes revision = {}, text = {};

	TRY(source->listing(source->context, "revision", &revision));
	TRY(source->listing(source->context, "annotation", &text));
	names_init(names, &text);
	names->revision = strtoull(revision.data ?: "", NULL, 10);
	return STATUS_OK;
}

void names_copy(struct names *copy, const struct names *names)
{
	struct bytes text = { must(malloc(names->text.size + 1)), names->text.size };

	memcpy(text.data, names->text.data, text.size + 1);
	names_init(copy, &text);
	copy->revision = names->revision;
}

void names_free(struct names *names)
{
	free(names->text.data);
	json_object_put(names->records[HOST]);
	json_object_put(names->records[GROUP]);
	json_object_put(names->owners);
	json_object_put(names->damaged);
}

const char *initiator_key(char key[LG_ID_TEXT_SIZE], const struct lg_id *id)
{
	struct lg_id host = *id;

	host.has_isid = false;
	lg_id_truncate(&host);
	/* FC and SAS addresses can be spelled apart, and are the same host. */
	if (host.kind == LG_ID_WWN)
		lg_hex_format(stpcpy(key, "naa."), host.name, host.length);
	else
		lg_id_format(&host, key);
	return key;
}

const char *listed_key(char key[LG_ID_TEXT_SIZE], const char *listed)
{
	struct lg_id id;

	/* An iSCSI name has one spelling there, and one with an ISID is not a whole host. */
	if (!strncmp(listed, "iqn.", strlen("iqn.")) || !lg_id_parse(&id, listed) || id.has_isid)
		return listed;
	return initiator_key(key, &id);
}

bool is_alias(const char *name)
{
	static const char *const mistakes[] = { "iqn.", "eui.", "naa.", ACCESS_ID_PREFIX };
	struct lg_id id;

	for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++)
		if (!strncasecmp(name, mistakes[i], strlen(mistakes[i])))
			return false;
	return lg_is_name(name) && !lg_id_parse(&id, name);
}

bool is_anonymous(json_object *host)
{
	return set_has(field_object(host, "initiators"), field(host, "name"));
}

static bool is_initiator(const char *word)
{
	char key[LG_ID_TEXT_SIZE];
	struct lg_id id;

	return lg_id_parse(&id, word) && lg_id_is_whole_host(&id) &&
	       !strcmp(initiator_key(key, &id), word);
}

static json_object *new_record(enum record_kind kind, const char *name)
{
	json_object *record = object_new();

	row_set(record, "name", name);
	row_object(record, kind == HOST ? "initiators" : "rights");
	if (kind == HOST)
		row_object(record, "groups");
	return record;
}

/* LUN,MODE,UNTIL,WHAT */
static bool parse_right(json_object *rights, const char *word)
{
	struct right right;
	const char *what = right_parse(word, &right);

	if (!rights || !what || *what++ != ',' || !right_is_valid(what, &right))
		return false;
	rights_set(rights, what, &right);
	return true;
}

/* *@rights is where the next right belongs. A word from a later release is passed over. */
static bool parse_word(json_object *record, enum record_kind kind, char *value,
		       json_object **rights)
{
	const char *name = strsep(&value, "=");
	AUTO_FREE char *plain = NULL;

	if (!value || !*value)
		return false;
	if (!strcmp(name, "r"))
		return parse_right(*rights, value);
	if (kind == HOST && !strcmp(name, "i")) {
		*rights = row_object(row_object(record, "initiators"), value);
		return is_initiator(value);
	}
	if (kind == HOST && !strcmp(name, "g"))
		set_group(record, value, true);
	if (!strcmp(name, "name") && strcasecmp(value, field(record, "name")) != 0)
		return false;
	if (!strcmp(name, "name") || !strcmp(name, "comment")) {
		plain = text_unescape(value);
		row_set(record, name, plain);
	}
	return true;
}

static json_object *parse_record(struct names *names, enum record_kind kind, const char *key,
				 char *words)
{
	AUTO_JSON json_object *record = new_record(kind, key);
	json_object *rights = json_object_object_get(record, "rights");
	AUTO_FREE char *lower = lower_case(key);

	for (char *word; (word = strsep(&words, " "));)
		if (!parse_word(record, kind, word, &rights))
			return NULL;
	if (strcmp(key, lower) != 0 || !(is_alias(key) || is_anonymous(record)))
		return NULL;
	for_each_member(initiator, field_object(record, "initiators"))
		if (json_object_object_get(names->owners, initiator.key))
			return NULL;
	for_each_member(initiator, field_object(record, "initiators"))
		row_set(names->owners, initiator.key, key);
	return json_object_get(record);
}

/* A line of any other kind is some other tool's. */
static void parse_line(struct names *names, const char *start)
{
	AUTO_FREE char *line = must(strndup(start, strcspn(start, "\n")));
	char *words = line, *path = strsep(&words, " ");

	for (enum record_kind kind = 0; kind < NR_RECORD_KINDS; kind++) {
		size_t length = strlen(record_kinds[kind]);
		const char *key = path + length + 1;
		json_object *record;

		if (strncmp(path, record_kinds[kind], length) != 0 || path[length] != '/' ||
		    set_has(names->records[kind], key))
			continue;
		record = parse_record(names, kind, key, words);
		json_object_object_add(names->records[kind], key, record);
		if (!record)
			set_add(names->damaged, path);
	}
}

static const char *start_of_line(const struct names *names, const char *at)
{
	const char *newline = memrchr(names->text.data, '\n', at - names->text.data);

	return newline ? newline + 1 : names->text.data;
}

static const char *next_line(const char *at)
{
	at = strchrnul(at, '\n');
	return at + !!*at;
}

void names_parse(struct names *names, const char *word)
{
	const char *at = names->text.data;

	for (; !names->is_complete && *at && (at = word ? strstr(at, word) : at);
	     at = next_line(at))
		parse_line(names, start_of_line(names, at));
	names->is_complete |= !word;
}

/* The module keeps the lines sorted. Return: NULL if none has that key. */
static const char *find_line(const struct names *names, enum record_kind kind, const char *key)
{
	AUTO_FREE char *wanted = format("%s/%s ", record_kinds[kind], key);
	const char *first = names->text.data, *end = first + names->text.size;

	while (first < end) {
		const char *line = start_of_line(names, first + (end - first) / 2);
		int order = strncmp(line, wanted, strlen(wanted));

		if (!order)
			return line;
		if (order < 0)
			first = next_line(line);
		else
			end = line;
	}
	return NULL;
}

json_object *names_find(struct names *names, enum record_kind kind, const char *name)
{
	AUTO_FREE char *key = lower_case(name);
	const char *line = NULL;

	if (!names->is_complete && !set_has(names->records[kind], key))
		line = find_line(names, kind, key);
	if (line)
		parse_line(names, line);
	return json_object_object_get(names->records[kind], key);
}

/* Parse the lines that have @name=@value as a whole word. */
static void parse_with(struct names *names, const char *name, const char *value)
{
	AUTO_FREE char *word = names->is_complete ? NULL : format(" %s=%s", name, value);

	for (const char *at = names->text.data; word && (at = strstr(at, word)); at++)
		if (at[strlen(word)] <= ' ')
			parse_line(names, start_of_line(names, at));
}

json_object *names_owner(struct names *names, const char *initiator)
{
	if (!set_has(names->owners, initiator))
		parse_with(names, "i", initiator);
	return json_object_object_get(names->records[HOST], field(names->owners, initiator));
}

json_object *names_members(struct names *names, const char *group)
{
	json_object *members = must(json_object_new_array());
	AUTO_FREE char *key = lower_case(group);

	parse_with(names, "g", key);
	for_each_member(host, names->records[HOST])
		if (set_has(field_object(host.val, "groups"), key))
			json_object_array_add(members, json_object_get(host.val));
	return members;
}

const char *nearest_name(json_object *known, const char *name)
{
	AUTO_FREE char *key = lower_case(name);
	size_t least = strlen(key) / 2 + 2;
	const char *nearest = NULL;

	for_each_member(record, known) {
		size_t distance = record.val ? text_distance(key, record.key) : least;

		if (distance < least) {
			least = distance;
			nearest = field(record.val, "name");
		}
	}
	return nearest;
}

enum status no_such_name(json_object *known, enum record_kind kind, const char *name)
{
	const char *nearest = nearest_name(known, name);
	AUTO_FREE char *remedy = NULL;

	remedy = nearest ? format("did you mean '%s'?", nearest) :
			   format("'lunguard show' lists them, and 'lunguard %s add' makes one",
				  record_kinds[kind]);
	return fail(STATUS_NOT_FOUND, remedy, "there is no %s '%s'", record_kinds[kind], name);
}

bool names_is_damaged(struct names *names, enum record_kind kind, const char *name)
{
	AUTO_FREE char *key = lower_case(name), *path = format("%s/%s", record_kinds[kind], key);

	return !names_find(names, kind, name) && set_has(names->damaged, path);
}

enum status names_require(struct names *names, enum record_kind kind, const char *name,
			  json_object **record)
{
	*record = names_find(names, kind, name);
	if (*record)
		return STATUS_OK;
	if (names_is_damaged(names, kind, name))
		return fail(
			STATUS_FAILED,
			"its initiators keep their disks, and their own names still work; see 'lunguard doctor'",
			"the record of %s '%s' is damaged", record_kinds[kind], name);
	names_parse(names, NULL);
	return no_such_name(names->records[kind], kind, name);
}

static void forget_damage(struct names *names, enum record_kind kind, const char *key)
{
	AUTO_FREE char *path = format("%s/%s", record_kinds[kind], key);

	json_object_object_del(names->damaged, path);
}

json_object *names_add(struct names *names, enum record_kind kind, const char *name)
{
	json_object *record = names_find(names, kind, name);
	AUTO_FREE char *key = lower_case(name);

	if (!record) {
		record = new_record(kind, name);
		json_object_object_add(names->records[kind], key, record);
		forget_damage(names, kind, key);
	}
	return record;
}

void names_remove(struct names *names, enum record_kind kind, const char *name)
{
	AUTO_FREE char *key = lower_case(name);

	for_each_member(initiator, field_object(names_find(names, kind, key), "initiators"))
		set_add(names->owners, initiator.key);
	set_add(names->records[kind], key);
	forget_damage(names, kind, key);
}

void names_rename(struct names *names, enum record_kind kind, const char *old, const char *new)
{
	json_object *record = json_object_get(names_find(names, kind, old));
	AUTO_FREE char *key = lower_case(new);

	names_remove(names, kind, old);
	json_object_object_add(names->records[kind], key, record);
	forget_damage(names, kind, key);
	row_set(record, "name", new);
	for_each_member(initiator, field_object(record, "initiators"))
		row_set(names->owners, initiator.key, key);
}

void names_clear(struct names *names)
{
	names_parse(names, NULL);
	for (enum record_kind kind = 0; kind < NR_RECORD_KINDS; kind++)
		for_each_member(record, names->records[kind]) {
			names_remove(names, kind, record.key);
			/* A key with a capital in it is damage that no name leads to. */
			forget_damage(names, kind, record.key);
		}
}

json_object *names_assign(struct names *names, const char *initiator, json_object *host)
{
	AUTO_FREE char *key = host ? lower_case(field(host, "name")) : NULL;
	json_object *old = names_owner(names, initiator);

	if (old && old != host && is_anonymous(old))
		names_remove(names, HOST, initiator);
	else if (old && old != host)
		json_object_object_del(row_object(old, "initiators"), initiator);
	row_set(names->owners, initiator, key);
	return host ? row_object(row_object(host, "initiators"), initiator) : NULL;
}

void set_group(json_object *host, const char *group, bool is_member)
{
	AUTO_FREE char *key = lower_case(group);

	if (is_member)
		set_add(row_object(host, "groups"), key);
	else
		json_object_object_del(row_object(host, "groups"), key);
}

static void write_rights(FILE *stream, json_object *rights)
{
	AUTO_KEYS const char **keys = sorted_keys(rights);

	for_each_word(what, keys)
		fprintf(stream, " r=%s,%s", field(rights, what), what);
}

/* The module would delete a line that is only its key. */
static void write_record(FILE *stream, const char *key, json_object *record)
{
	AUTO_KEYS const char **initiators = sorted_keys(field_object(record, "initiators"));
	AUTO_KEYS const char **groups = sorted_keys(field_object(record, "groups"));
	AUTO_FREE char *comment = text_escape(field(record, "comment"));

	if (!field_is(record, "name", key) || !*initiators)
		fprintf(stream, " name=%s", field(record, "name"));
	for_each_word(initiator, initiators) {
		fprintf(stream, " i=%s", initiator);
		write_rights(stream, field_object(field_object(record, "initiators"), initiator));
	}
	for_each_word(group, groups)
		fprintf(stream, " g=%s", group);
	write_rights(stream, field_object(record, "rights"));
	if (json_object_object_get(record, "comment"))
		fprintf(stream, " comment=%s", comment);
}

static bool write_if_changed(const struct names *names, enum record_kind kind, const char *key,
			     const char *keyword, FILE *stream)
{
	json_object *record = json_object_object_get(names->records[kind], key);
	const char *old = find_line(names, kind, key);
	AUTO_WIPE struct bytes line = {};
	FILE *words = bytes_open(&line);

	fprintf(words, "%s/%s", record_kinds[kind], key);
	if (record)
		write_record(words, key, record);
	bytes_close(words);
	if (!record ? !old || set_has(names->damaged, line.data) :
		      old && strcspn(old, "\n") == line.size && !strncmp(old, line.data, line.size))
		return false;
	if (stream)
		fprintf(stream, "%s%s\n", keyword, line.data);
	return true;
}

bool names_write(const struct names *names, const char *keyword, FILE *stream)
{
	static const enum record_kind in_order[] = { GROUP, HOST };
	bool differs = false;

	for (size_t i = 0; i < ARRAY_SIZE(in_order); i++) {
		AUTO_KEYS const char **keys = sorted_keys(names->records[in_order[i]]);

		for_each_word(key, keys)
			differs |= write_if_changed(names, in_order[i], key, keyword, stream);
	}
	return differs;
}
