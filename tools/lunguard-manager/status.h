/* SPDX-License-Identifier: GPL-2.0 */
/* lunguard-manager status. */
#ifndef LUNGUARD_MANAGER_STATUS_H
#define LUNGUARD_MANAGER_STATUS_H

#include "lib/rows.h"

void report_units(json_object *status);
void report_certificates(json_object *status);
void print_units(json_object *status);
void print_certificates(json_object *status);
void print_metrics(json_object *status);

#endif
