/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping the ledgers of use. A disk may stall, so these are work for a child. */
#ifndef LUNGUARDD_USAGE_H
#define LUNGUARDD_USAGE_H

#include "lib/report.h"

#define USAGE_INTERVAL_MS 60000
/* For the last save, when lunguardd or a cluster resource stops. */
#define USAGE_PATIENCE_MS 5000

/* That of a coordinator that has one, whether it is due or not. Return: an exit status. */
int usage_save(const void *name);
/* That of each running, durable coordinator; only if it is due, unless @is_last. */
enum status usage_save_all(bool is_last);

#endif
