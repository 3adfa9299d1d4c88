/* SPDX-License-Identifier: GPL-2.0 */
/* Which disks the rules give, without trying each rule on each disk. */
#ifndef LG_MODEL_MATCHES_H
#define LG_MODEL_MATCHES_H

#include "lib/rows.h"

/*
 * Return: a new object that has, for each key of @patterns, the places in @disks of those that it
 * matches. @disks are rows with a "plugin" and a "backstore".
 */
json_object *match_patterns(json_object *patterns, json_object *disks);
/* Give the @hosts with "rules" their "matches", as the module's listing of that name has them. */
void add_matches(json_object *hosts, json_object *exports);

#endif
