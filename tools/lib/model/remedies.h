/* SPDX-License-Identifier: GPL-2.0 */
/* The module's refusals, by their names. */
#ifndef LG_MODEL_REMEDIES_H
#define LG_MODEL_REMEDIES_H

#include "lib/report.h"

/* Return: NULL if there is none. */
const char *remedy_for(const char *reason);
enum status status_for(const char *reason, int error);

#endif
