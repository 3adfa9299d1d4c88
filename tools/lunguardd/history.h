/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping the history of a coordinator. */
#ifndef LUNGUARDD_HISTORY_H
#define LUNGUARDD_HISTORY_H

/*
 * Add what lies between two states to the history beside the file @path, just before the @new one
 * replaces the @old. After a crash, the same call adds only what is missing. A failure is said, and
 * must not stop the change.
 */
void history_record(const char *name, const char *path, const char *old, const char *new);
/* Give the state file @to the history of @from, unless it has one. */
void history_copy(const char *from, const char *to);

#endif
