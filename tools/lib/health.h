/* SPDX-License-Identifier: GPL-2.0 */
/* How the programs tell monitoring what is wrong. */
#ifndef LG_HEALTH_H
#define LG_HEALTH_H

#include "lib/report.h"
#include "lib/rows.h"

/* Add a sentence to the "problems" of @status. */
PRINTF(2) void problem_add(json_object *status, const char *pattern, ...);
/* Say each as a warning. Return: whether there are any. */
bool problems_say(json_object *status);

/* Say *@last's replacement, unless it is the same. Takes over @problem, which may be NULL. */
void note_problem(char **last, const char *about, char *problem);

/* Prometheus's text format. */
void gauge_begin(const char *name, const char *help);
void counter_begin(const char *name, const char *help);
/* A sample of the one begun last. @labels has names and values in turn, then NULL. */
void metric_sample(uint64_t value, const char *const *labels);

#define LABELS(...) ((const char *const[]){ __VA_ARGS__, NULL })

#endif
