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

/* Each exits on failure. */
void resource_start(const struct resource *resource);
/* Return: whether all its changes were saved. Its ports are closed in any case. */
bool resource_stop(const struct resource *resource);
/* Return: whether it is running. If not, its ports are closed. */
bool resource_monitor(const struct resource *resource);

#endif
