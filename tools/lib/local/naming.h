/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A change of a coordinator's names and groups, and what follows from it for the flat ACL. Only
 * that difference is applied, so a grant that someone has revoked by other means stays revoked.
 */
#ifndef LG_LOCAL_NAMING_H
#define LG_LOCAL_NAMING_H

#include "lib/local/local.h"
#include "lib/model/units.h"
#include "lib/names/sharing.h"

struct naming {
	const char *coordinator;
	struct names before, after; /* the caller edits @after */
	json_object *
		aces; /* the rights of each initiator that is concerned; in the end, its new ones */
	json_object *ports; /* the set of their ACEs that have an ISID */
	json_object *pending; /* the set of those that have yet to be looked up */
	json_object *own; /* for each, the rights that the caller gives it in its own name */
	json_object *named; /* for each group's key, the set of rights that it is given, or given
			       again */
	struct catalog catalog;
};

/* @known is NULL, or has the names if they have been read already. */
enum status naming_open(struct naming *naming, const char *coordinator, const struct names *known);
void naming_free(struct naming *naming);

#define AUTO_NAMING __attribute__((cleanup(naming_free)))

/* Note that one initiator is concerned, or all of a host, or of an array of hosts. */
void naming_concern(struct naming *naming, const char *initiator);
void naming_concern_host(struct naming *naming, json_object *host);
void naming_concern_all(struct naming *naming, json_object *hosts);
/* Fill @aces for those. */
enum status naming_look_up(struct naming *naming);
/* Take what has expired out of a group, so that no newcomer gets it. */
enum status naming_drop_ended(struct naming *naming, const char *group);
/* Fill @catalog, unless that has been done. */
enum status naming_read_catalog(struct naming *naming);
/* Find the disk that the user has @typed. */
enum status naming_find_disk(struct naming *naming, const char *typed, char naa[LG_NAA_TEXT_SIZE]);
/* Whether two disks can't have the same LUN. */
enum status naming_are_rivals(struct naming *naming, const char *a, const char *b, bool *are);
/* right_describe() with the disk's name, if the catalog is there. */
char *naming_describe(const struct naming *naming, const char *what, const struct right *right);

/* Write the statements that give @initiator the rights @new in place of @old. */
void write_rights_change(FILE *stream, const char *initiator, json_object *old, json_object *new,
			 json_object *repeated);
/* Add all to @change. Fails if a host would have two disks at a LUN, or one disk in two ways. */
enum status naming_stage(struct naming *naming, struct change *change);
/* Take the rights among @disks, or with NULL all, from the groups but @except, if they @write. */
void naming_withdraw(struct naming *naming, json_object *disks, bool write, json_object *except);

#endif
