/* SPDX-License-Identifier: GPL-2.0 */
/* The report on the paths. */
#ifndef LUNGUARD_AGENT_STATUS_H
#define LUNGUARD_AGENT_STATUS_H

#include "lunguard-agent/path.h"

void report_one_path(json_object *row, const struct path *path);
void print_status(json_object *status);

#endif
