/* SPDX-License-Identifier: GPL-2.0 */
/* Noticing a second manager that runs on a copy of the store. */
#ifndef LUNGUARD_MANAGER_LEASE_H
#define LUNGUARD_MANAGER_LEASE_H

#include "lunguard-manager/manager.h"

/* How often the first logical unit of each target is visited, at the least. */
#define LEASE_RENEWAL_MS 15000

void lease_prepare(void);
/*
 * At that unit, for the target's thread. Exits if another manager is at work there.
 * Return: false if a command has failed.
 */
bool lease_renew(struct target *target, struct security *unit, const struct manager_key *master);

#endif
