/* SPDX-License-Identifier: GPL-2.0 */
/* Reports, which are made as JSON first. */
#ifndef LG_ROWS_H
#define LG_ROWS_H

#include <json-c/json.h>
#include <stdbool.h>
#include <stdint.h>

#define for_each_row(row, rows) \
	for (size_t i_ = 0; ((row) = json_object_array_get_idx(rows, i_)); i_++)

/* Any member as text; "-" if it is null or missing. */
const char *field(json_object *row, const char *name);
bool field_is(json_object *row, const char *name, const char *value);
uint64_t field_number(json_object *row, const char *name);
/* An empty array if it is missing. */
json_object *field_rows(json_object *row, const char *name);
/* How many of those have @value for @name, or how many there are if that is NULL. */
size_t count_rows(json_object *object, const char *listing, const char *name, const char *value);
/* An empty object if it is missing. */
json_object *field_object(json_object *row, const char *name);

/* Over the members of an object, or of none if that is NULL. @member has a key and a val. */
#define for_each_member(member, object) \
	for (json_object_iter member = first_member(object); (member).key; next_member(&(member)))

json_object_iter first_member(json_object *object);
/* The present one may have been deleted. */
void next_member(json_object_iter *member);
size_t count_members(json_object *object);
/* Its keys in order, ending with NULL. They last as long as @object; free() the array. */
const char **sorted_keys(json_object *object);

/* A new object at the end of @rows. */
json_object *row_add(json_object *rows);
json_object *row_add_rows(json_object *row, const char *name);
/* The object that is the member @name, which is made if need be. */
json_object *row_object(json_object *row, const char *name);
void rows_add_text(json_object *rows, const char *text);
json_object *object_new(void);
json_object *object_copy(json_object *object);
/* Null if @text is NULL or empty. */
void row_set(json_object *row, const char *name, const char *text);
void row_set_number(json_object *row, const char *name, uint64_t number);
void row_set_flag(json_object *row, const char *name, bool flag);

/* An object serves as a set of its keys. */
void set_add(json_object *set, const char *key);
bool set_has(json_object *set, const char *key);
/* The values that @rows have for @name. */
json_object *set_of(json_object *rows, const char *name);
/* An object with an array of the @rows for each value that they have for @name. */
json_object *index_rows(json_object *rows, const char *name);

/* It lasts as long as @value. */
const char *json_pretty(json_object *value);
/* As an object with the one member @name. */
void print_report(const char *name, json_object *value);

static inline void put_json(json_object **value)
{
	json_object_put(*value);
}

#define AUTO_JSON __attribute__((cleanup(put_json)))

static inline void free_keys(const char ***keys)
{
	free((void *)*keys);
}

#define AUTO_KEYS __attribute__((cleanup(free_keys)))

#endif
