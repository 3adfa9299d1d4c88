/* SPDX-License-Identifier: GPL-2.0 */
/* Facts, for people and as JSON. */
#ifndef LG_HISTORY_WORDING_H
#define LG_HISTORY_WORDING_H

#include "lib/history/facts.h"

/* What is known of the names in them. Each object may be NULL. */
struct glossary {
	json_object *disks; /* PLUGIN/BACKSTORE by NAA name */
	json_object *owners; /* the name of each initiator's host */
};

/* Add a row to @rows, for a fact that has been added or, with the @sign -, removed. */
void add_difference(json_object *rows, const struct glossary *glossary, char sign, const char *key,
		    const char *value);
/* Add one for each fact in which the two differ. */
void add_differences(json_object *rows, const struct glossary *glossary, json_object *old,
		     json_object *new);
/* A line for each of such @rows, after @indent. */
void print_differences(FILE *stream, const char *indent, json_object *rows);

#endif
