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

/* A new object at the end of @rows. */
json_object *row_add(json_object *rows);
json_object *row_add_rows(json_object *row, const char *name);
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

#endif
