/* SPDX-License-Identifier: GPL-2.0 */
/* The report on the paths. */
#ifndef LUNGUARD_AGENT_STATUS_H
#define LUNGUARD_AGENT_STATUS_H

#include "lunguard-agent/path.h"

void report_one_path(json_object *row, const struct path *path);
/* Add the entries of "targets" that none of the paths of @status matches. */
void report_unmatched(json_object *status);
/* Add what is wrong with the paths that @status has. */
void report_problems(json_object *status);
void print_status(json_object *status);
void print_certificates(json_object *status);
void print_metrics(json_object *status);

#endif
