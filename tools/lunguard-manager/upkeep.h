/* SPDX-License-Identifier: GPL-2.0 */
/* What the manager does for itself. */
#ifndef LUNGUARD_MANAGER_UPKEEP_H
#define LUNGUARD_MANAGER_UPKEEP_H

#include "lib/rows.h"

void upkeep_start(void);
void upkeep_report(json_object *status);

#endif
