/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A policy as a set of facts, which is what the history is made of: an object whose keys are three
 * words, KIND SUBJECT WHAT, and whose values are text. What follows a tab in a value is a secret.
 * It serves to notice a change, and is never written. Documentation/state-formats.rst lists the
 * kinds.
 */
#ifndef LG_HISTORY_FACTS_H
#define LG_HISTORY_FACTS_H

#include "lib/names/names.h"

/* The only fact of a change that has deleted the stored state. */
#define FORGOTTEN "state - -"

struct fact {
	char *kind; /* the others point into this */
	const char *subject, *what;
};

struct fact fact_split(const char *key);

static inline void fact_free(struct fact *fact)
{
	free(fact->kind);
}

#define AUTO_FACT __attribute__((cleanup(fact_free)))

static inline bool fact_is(const struct fact *fact, const char *kind)
{
	return !strcmp(fact->kind, kind);
}

/* Whether its value is a right. */
bool fact_is_right(const struct fact *fact);
void facts_set(json_object *facts, const char *kind, const char *subject, const char *what,
	       const char *value);

/* Add those of the statements of a stored state. */
void facts_read(json_object *facts, const char *text, size_t length);
/* Add those of two states, of which many that are the same in both are left out. */
void facts_read_difference(json_object *was, json_object *is, const char *old, const char *new);
void facts_add_names(json_object *facts, struct names *names);
/* Add the hosts and groups among @facts. Return: the key of one that lacks its host or group. */
const char *facts_to_names(json_object *facts, struct names *names);

#endif
