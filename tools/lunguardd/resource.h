/* SPDX-License-Identifier: GPL-2.0 */
/* A coordinator as a cluster resource: the work of ocf:lunguard:coordinator. */
#ifndef LUNGUARDD_RESOURCE_H
#define LUNGUARDD_RESOURCE_H

#include "lib/report.h"
#include "lib/rows.h"

struct resource {
	const char *name;
	const char *directory; /* on the replicated file system */
	json_object *ports; /* a set */
	unsigned int max_skew; /* seconds, or 0 for any */
	const char *local; /* lunguardd's own directory */
	int local_fd; /* that, to lock */
};

/* A failure may leave the lock held, until the program ends. */
enum status resource_start(const struct resource *resource);
/* Sets *@has_lost if changes could not be saved. Its ports are closed all the same. */
enum status resource_stop(const struct resource *resource, bool *has_lost);
/* Return: STATUS_NOT_FOUND if it is not running. Its ports are closed then. */
enum status resource_monitor(const struct resource *resource);

#endif
