// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "lib/report.h"
#include "lib/rows.h"

const char *field(json_object *row, const char *name)
{
	return json_object_get_string(json_object_object_get(row, name)) ?: "-";
}

bool field_is(json_object *row, const char *name, const char *value)
{
	return !strcmp(field(row, name), value);
}

uint64_t field_number(json_object *row, const char *name)
{
	return json_object_get_uint64(json_object_object_get(row, name));
}

json_object *field_rows(json_object *row, const char *name)
{
	json_object *rows = json_object_object_get(row, name);
	static json_object *none;

	if (json_object_is_type(rows, json_type_array))
		return rows;
	if (!none)
		none = must(json_object_new_array());
	return none;
}

size_t count_rows(json_object *object, const char *listing, const char *name, const char *value)
{
	json_object *row;
	size_t count = 0;

	for_each_row(row, field_rows(object, listing))
		count += !name || field_is(row, name, value);
	return count;
}

json_object *object_new(void)
{
	return must(json_object_new_object());
}

json_object *object_copy(json_object *object)
{
	json_object *copy = object_new();

	for_each_member(member, object)
		json_object_object_add(copy, member.key, json_object_get(member.val));
	return copy;
}

json_object *field_object(json_object *row, const char *name)
{
	json_object *object = json_object_object_get(row, name);
	static json_object *none;

	if (json_object_is_type(object, json_type_object))
		return object;
	none = none ?: object_new();
	return none;
}

json_object *row_object(json_object *row, const char *name)
{
	json_object *object = json_object_object_get(row, name);

	if (!object) {
		object = object_new();
		json_object_object_add(row, name, object);
	}
	return object;
}

/* Its entry is that of the one to come. */
void next_member(json_object_iter *member)
{
	struct lh_entry *entry = member->entry;

	*member = entry ? (json_object_iter){ lh_entry_k(entry), lh_entry_v(entry), entry->next } :
			  (json_object_iter){};
}

json_object_iter first_member(json_object *object)
{
	json_object_iter member = { .entry = object ? json_object_get_object(object)->head : NULL };

	next_member(&member);
	return member;
}

size_t count_members(json_object *object)
{
	return object ? json_object_object_length(object) : 0;
}

static int compare_keys(const void *a, const void *b)
{
	return strcmp(*(const char *const *)a, *(const char *const *)b);
}

const char **sorted_keys(json_object *object)
{
	const char **keys = (const char **)must(calloc(count_members(object) + 1, sizeof(*keys)));
	size_t count = 0;

	for_each_member(member, object)
		keys[count++] = member.key;
	qsort((void *)keys, count, sizeof(*keys), compare_keys);
	return keys;
}

void rows_add_text(json_object *rows, const char *text)
{
	json_object_array_add(rows, must(json_object_new_string(text)));
}

json_object *row_add(json_object *rows)
{
	json_object *row = must(json_object_new_object());

	json_object_array_add(rows, row);
	return row;
}

json_object *row_add_rows(json_object *row, const char *name)
{
	json_object *rows = must(json_object_new_array());

	json_object_object_add(row, name, rows);
	return rows;
}

void row_set(json_object *row, const char *name, const char *text)
{
	json_object_object_add(row, name,
			       text && *text ? must(json_object_new_string(text)) : NULL);
}

void row_set_number(json_object *row, const char *name, uint64_t number)
{
	json_object_object_add(row, name, must(json_object_new_uint64(number)));
}

void row_set_flag(json_object *row, const char *name, bool flag)
{
	json_object_object_add(row, name, must(json_object_new_boolean(flag)));
}

void set_add(json_object *set, const char *key)
{
	json_object_object_add(set, key, NULL);
}

bool set_has(json_object *set, const char *key)
{
	return json_object_object_get_ex(set, key, NULL);
}

json_object *set_of(json_object *rows, const char *name)
{
	json_object *set = must(json_object_new_object()), *row;

	for_each_row(row, rows)
		set_add(set, field(row, name));
	return set;
}

json_object *index_rows(json_object *rows, const char *name)
{
	json_object *index = must(json_object_new_object()), *row;

	for_each_row(row, rows)
		json_object_array_add(json_object_object_get(index, field(row, name)) ?:
					      row_add_rows(index, field(row, name)),
				      json_object_get(row));
	return index;
}

const char *json_pretty(json_object *value)
{
	return must((char *)json_object_to_json_string_ext(
		value, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
			       JSON_C_TO_STRING_NOSLASHESCAPE));
}

void print_report(const char *name, json_object *value)
{
	AUTO_JSON json_object *document = must(json_object_new_object());

	json_object_object_add(document, name, json_object_get(value));
	puts(json_pretty(document));
}
