/* SPDX-License-Identifier: GPL-2.0 */
/* What an administrator would not want to find out later. */
#ifndef LG_MODEL_WARNINGS_H
#define LG_MODEL_WARNINGS_H

#include "lib/rows.h"

void warn_if_stranded(json_object *reservation);
void warn_of_draining(json_object *rows);
void warn_of_coordinator(json_object *coordinator, json_object *before, const char *statements);

#endif
