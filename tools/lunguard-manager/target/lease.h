/* SPDX-License-Identifier: GPL-2.0 */
/* Noticing a second manager that runs on a copy of the store. */
#ifndef LUNGUARD_MANAGER_LEASE_H
#define LUNGUARD_MANAGER_LEASE_H

#include "lunguard-manager/config/manager.h"

/* How often the first logical unit of each target is visited, at the least. */
#define LEASE_RENEWAL_MS UINT64_C(15000)

/* @stop ends the program at once, from any thread. */
void lease_prepare(void (*stop)(enum status status));
/*
 * At one that has keys, for the target's thread. Calls @stop if another manager is at work there.
 * Return: false if a command has failed.
 */
bool lease_renew(struct lu *lu, struct security *unit, const struct manager_key *master);

/* Whether another manager may be looking after @lu. Under the target's lock, or in its thread. */
bool lease_is_contested(const struct lu *lu);

#endif
