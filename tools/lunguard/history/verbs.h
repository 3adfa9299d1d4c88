/* SPDX-License-Identifier: GPL-2.0 */
/* The verbs about the past of a local coordinator. */
#ifndef LUNGUARD_HISTORY_VERBS_H
#define LUNGUARD_HISTORY_VERBS_H

#include "lib/history/past.h"
#include "lunguard/verbs/verbs.h"

/* past.c. The option is a revision, or else a time. */
enum status choose_revision_or_time(const struct invocation *call, enum option_id id,
				    struct moment *moment);
enum status read_past(const char *name, struct moment moment, struct past *past);
/* Add the names that the coordinator has now, if it is there, for disks that @disks lacks. */
enum status add_present_disks(const char *name, json_object *disks);
/* Whether the user has @typed a name of the disk with @naa, which listings call @name. */
bool means_disk(const char *typed, const char *naa, const char *name);

/* undo.c. Take one change out of the @facts of the present, unless a later one rests on it. */
enum status undo(const char *name, uint64_t revision, json_object *facts, json_object *disks);

verb_fn local_history, local_show_at, local_rollback;

#endif
