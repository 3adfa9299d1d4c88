/* SPDX-License-Identifier: GPL-2.0 */
/* The names, groups and expiries in the description of a coordinator, as 'show' has it. */
#ifndef LG_NAMES_DESCRIPTION_H
#define LG_NAMES_DESCRIPTION_H

#include "lib/names/names.h"

/* Add "expiries", and give each right among the "hosts" its "until", if it has one. */
enum status add_expiries(json_object *coordinator, const struct source *source);
/* After those: add "named_hosts", "groups", "drift" and "damaged_names". */
enum status add_names(json_object *coordinator, const struct source *source);
/* A new object with the name of each initiator's host; and that name, or else @initiator. */
json_object *index_owners(json_object *coordinator);
const char *name_or_self(json_object *owners, const char *initiator);
/* What the "grant" of a row is called: its disk, its rule, or all. */
const char *grant_of_row(json_object *row);
/* A row of "drift" as a sentence, for free(). */
char *drift_describe(json_object *row);

/*
 * Add to the array @initiators what the @hosts and the @group stand for in any of the
 * @coordinators. Each of the @hosts that is no host's name is added as it is.
 */
enum status expand_names(json_object *coordinators, const char *const *hosts, const char *group,
			 json_object *initiators);

#endif
