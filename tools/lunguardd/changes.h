/* SPDX-License-Identifier: GPL-2.0 */
/* The changes that lie between two stored states. */
#ifndef LUNGUARDD_CHANGES_H
#define LUNGUARDD_CHANGES_H

#include "lib/history/facts.h"

/* 0 for an empty @state, and for one of a format that has none. */
uint64_t revision_of(const char *state);

/*
 * Return: an array with a row for each. It has the "revision", the one that it started "from", the
 * "time", the "author", and the facts that it "removed" and "added". @old is empty if there was no
 * state, and @new has no statements if there will be none.
 */
json_object *changes_between(const char *old, const char *new);
/* A row of the same kind that has added all the facts of @state. */
json_object *snapshot_of(const char *state, uint64_t time);

#endif
