/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Named hosts and their groups, which are kept in a coordinator's annotation. Each is a record that
 * is parsed when it is first asked for, so a command about one host does not pay for thousands.
 *
 * Every record has its "name" and perhaps a "comment". A group has "rights". A host has the set
 * "groups" and the object "initiators". That has, for each, the rights that it holds in its own
 * name as well as through a group. Its other rights are only in the ACL. An initiator that is in a
 * group and belongs to no host is a host of its own name. Keys are names in lower case.
 */
#ifndef LG_NAMES_NAMES_H
#define LG_NAMES_NAMES_H

#include "lib/model/listings.h"
#include "lib/names/rights.h"

#define MAX_COMMENT 512
#define ALIAS_HINT \
	"use up to 64 letters, digits, dots, dashes and underscores, unlike any initiator's name"

enum record_kind {
	HOST,
	GROUP,
	NR_RECORD_KINDS
};

extern const char *const record_kinds[NR_RECORD_KINDS];

struct names {
	struct bytes text;
	uint64_t revision; /* the policy's, just before @text was read */
	json_object *records[NR_RECORD_KINDS]; /* by key; null for one that is removed or damaged */
	json_object *owners; /* the key of each initiator's host, among those records */
	json_object *damaged; /* the set of KIND/KEY */
	bool is_complete; /* no record is left to parse */
};

void names_free(struct names *names);

#define AUTO_NAMES __attribute__((cleanup(names_free)))

/* Takes over @text, which may be empty. */
void names_init(struct names *names, struct bytes *text);
enum status names_read(struct names *names, const struct source *source);
/* As they were read, whatever has been changed since. */
void names_copy(struct names *copy, const struct names *names);
/* Parse all records, or only those in which @word occurs. */
void names_parse(struct names *names, const char *word);

/* The one spelling by which the host of @id is kept; and that of a name from a listing. */
const char *initiator_key(char key[LG_ID_TEXT_SIZE], const struct lg_id *id);
const char *listed_key(char key[LG_ID_TEXT_SIZE], const char *listed);
/* Whether a host or a group can be called @name. */
bool is_alias(const char *name);
bool is_anonymous(json_object *host);

/* These two return NULL if there is none. */
json_object *names_find(struct names *names, enum record_kind kind, const char *name);
json_object *names_owner(struct names *names, const char *initiator);
bool names_is_damaged(struct names *names, enum record_kind kind, const char *name);
/* Fail if there is none, and suggest the nearest name. */
enum status names_require(struct names *names, enum record_kind kind, const char *name,
			  json_object **record);
/* The same for names that are the keys of @known. */
enum status no_such_name(json_object *known, enum record_kind kind, const char *name);
/* Return: NULL if none is near. */
const char *nearest_name(json_object *known, const char *name);
/* A new array of the hosts in a group. */
json_object *names_members(struct names *names, const char *group);

json_object *names_add(struct names *names, enum record_kind kind, const char *name);
void names_remove(struct names *names, enum record_kind kind, const char *name);
/* The record stays the same object. A group's hosts are left to the caller. */
void names_rename(struct names *names, enum record_kind kind, const char *old, const char *new);
/* Remove every record, the damaged ones too. */
void names_clear(struct names *names);
/* Put @initiator into @host, or with NULL into none. Return: its own rights there. */
json_object *names_assign(struct names *names, const char *initiator, json_object *host);
void set_group(json_object *host, const char *group, bool is_member);

/* Write the lines that differ from those that were read, each after @keyword. Return: if any do. */
bool names_write(const struct names *names, const char *keyword, FILE *stream);

#endif
