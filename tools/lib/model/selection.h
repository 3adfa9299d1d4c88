/* SPDX-License-Identifier: GPL-2.0 */
/* Cutting the description of a coordinator down to one host, or to some disks. */
#ifndef LG_MODEL_SELECTION_H
#define LG_MODEL_SELECTION_H

#include "lib/model/words.h"

/* Either may be NULL. @hosts is an array of initiators' names. Fails if no coordinator knows such a
 * disk. */
enum status select_in(json_object *coordinators, const char *const *disks, json_object *hosts);

#endif
