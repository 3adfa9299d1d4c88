/* SPDX-License-Identifier: GPL-2.0 */
/* The verbs that tell how a server is doing, and what its hosts use. */
#ifndef LUNGUARD_MONITOR_MONITOR_H
#define LUNGUARD_MONITOR_MONITOR_H

#include "lunguard/verbs/verbs.h"

/* A member of a coordinator's counters. One that is an object has a number for each reason. */
struct counter {
	const char *name;
	bool only_rises;
	const char *help;
};

/* counters.c. The table ends with an entry that has no name. */
extern const struct counter counters[];

enum status count_all(json_object *stats, json_object *coordinator);
/* A row for each host and disk. A named host has the sum of its initiators. */
enum status list_usage(json_object *coordinator, json_object **rows);

/* metrics.c. @all has the counters of each coordinator, of whose "usage" @limit rows are taken. */
void print_metrics(json_object *all, json_object *findings, unsigned int limit);

verb_fn local_stats, local_top, local_unused;

#endif
