/* SPDX-License-Identifier: GPL-2.0 */
/* What the administrator asks of the running manager. */
#ifndef LUNGUARD_MANAGER_CONTROL_H
#define LUNGUARD_MANAGER_CONTROL_H

#include "lib/rows.h"

void control_answer(json_object *request, json_object *reply);
void control_hang_up(void);

#endif
