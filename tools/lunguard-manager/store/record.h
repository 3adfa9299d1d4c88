/* SPDX-License-Identifier: GPL-2.0 */
/* The key store. */
#ifndef LUNGUARD_MANAGER_RECORD_H
#define LUNGUARD_MANAGER_RECORD_H

#include "lunguard-manager/config/manager.h"

/* Return: the name of a unit that was found, or NULL. It lasts as long as @root's document. */
const char *record_read(struct record *record, const struct node *root);
/* @found is such a name, or NULL. */
struct bytes record_text(const struct record *record, const char *found);
/* Make @record the logical unit's, and durable. Return: NULL, or the problem, for free(). */
char *record_save(struct lu *lu, const struct record *record);
bool record_clamp_times(struct record *record, uint64_t now);
unsigned int record_signing_version(const struct record *record);

#endif
