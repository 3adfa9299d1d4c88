/* SPDX-License-Identifier: GPL-2.0 */
/* Cutting the description of a coordinator down to one host, or to some disks. */
#ifndef LUNGUARD_MODEL_SELECTION_H
#define LUNGUARD_MODEL_SELECTION_H

#include "lunguard/options/options.h"

/* As --host and --disk say. Exits if no coordinator knows such a disk. */
void select_in(json_object *coordinators, const struct invocation *call);

#endif
