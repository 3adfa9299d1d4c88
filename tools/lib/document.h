/* SPDX-License-Identifier: GPL-2.0 */
/*
 * JSON files that people write. The first mistake is kept with its place, and from then on
 * every node reads as empty, so a reader asks for all that it wants and tests once.
 */
#ifndef LG_DOCUMENT_H
#define LG_DOCUMENT_H

#include <lunguard/limits.h>

#include "lib/report.h"
#include "lib/rows.h"

#define DOCUMENT_MAX (64 << 20)
#define DOCUMENT_DEPTH 16
/* Enough for a policy that gives each mapping an entry of its own. An object takes 1 KiB. */
#define DOCUMENT_OBJECTS (2 * LG_MAX_MAPPINGS + 2)
#define DOCUMENT_VALUES (10 * LG_MAX_MAPPINGS)

struct document {
	const char *name;
	json_object *root;
	char *mistake; /* "FILE: PLACE: CAUSE" */
	unsigned int legacy_line; /* the first that is not UTF-8, or 0 */
	enum status status; /* to exit with, if there is one */
};

struct node {
	struct document *document;
	json_object *value;
	bool present;
	char place[160]; /* such as hosts[2].luns */
};

/* Return: the root. @path may be - for standard input. */
struct node document_load(struct document *document, const char *path);
/* @text has a NUL after its last byte, and is changed. */
struct node document_parse(struct document *document, const char *name, struct bytes *text);
/* Fail if there has been a mistake. */
enum status document_require(const struct document *document);
void document_free(struct document *document);

#define AUTO_DOCUMENT __attribute__((cleanup(document_free)))

PRINTF(2) void node_fail(const struct node *node, const char *format, ...);
/* Fail if its @text has a curly quote, a no-break space or the like. Return: whether it has. */
bool node_refuse_typography(const struct node *node, const char *text);
/* Check that it is an object with no other members than @names and "comment". */
void node_allow(const struct node *node, const char *names);
/* Letter case does not matter. */
struct node node_member(const struct node *node, const char *name);
struct node node_child(const struct node *node, const char *name, json_object *value);
/* An array that is absent is empty. */
size_t node_count(const struct node *node);
struct node node_at(const struct node *node, size_t index);

/* The same two where one value may stand for a list of one. */
size_t node_count_or_one(const struct node *node);
struct node node_at_or_self(const struct node *node, size_t index);

/* A whole number, written as 7, 7.0 or "7". */
bool node_is_number(const struct node *node);

/* Each fails if the node is absent. Those that end in _or() give @usual then. */
const char *node_text(const struct node *node);
uint64_t node_number(const struct node *node, uint64_t max);
void node_hex(const struct node *node, void *bytes, size_t size);

const char *member_text(const struct node *node, const char *name);
const char *member_text_or(const struct node *node, const char *name, const char *usual);
uint64_t member_number(const struct node *node, const char *name, uint64_t max);
bool member_flag_or(const struct node *node, const char *name, bool usual);
/* In milliseconds. "never" gives 0, if @max is UINT64_MAX. */
uint64_t member_duration_or(const struct node *node, const char *name, uint64_t usual,
			    uint64_t max);
/* A file's name, for free(), taken from the document's own directory. NULL if it is absent. */
char *member_path(const struct node *node, const char *name);

#endif
