/* SPDX-License-Identifier: GPL-2.0 */
/* A visit to a logical unit's keys and tag. */
#ifndef LUNGUARD_MANAGER_KEYS_H
#define LUNGUARD_MANAGER_KEYS_H

#include "lunguard-manager/config/manager.h"

/* Return: NULL, or the problem, for free(). */
char *keys_tend(struct lu *lu, struct device *device);
uint64_t keys_next_due(const struct lu *lu);

#endif
