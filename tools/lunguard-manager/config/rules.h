/* SPDX-License-Identifier: GPL-2.0 */
/* The rules of a policy file. */
#ifndef LUNGUARD_MANAGER_RULES_H
#define LUNGUARD_MANAGER_RULES_H

#include "lunguard-manager/config/manager.h"

struct rules;

struct permit {
	uint8_t permissions;
	uint64_t lifetime;
};

/*
 * With @is_old, it was good under an earlier configuration, and what no longer fits is left out.
 * Return: NULL, with the mistake in @root's document.
 */
struct rules *rules_read(const struct node *root, bool is_old);
void rules_free(struct rules *policy);
size_t rules_count(const struct rules *policy);
bool rules_name_client(const struct rules *policy, const char *client);
struct permit rules_permit(const struct rules *policy, const char *client, const struct lu *unit);
/* A set of the units that are named, though the configuration does not have them. */
json_object *rules_awaited(const struct rules *policy);

#endif
