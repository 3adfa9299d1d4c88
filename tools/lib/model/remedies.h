/* SPDX-License-Identifier: GPL-2.0 */
/* The module's refusals, by their names. */
#ifndef LG_MODEL_REMEDIES_H
#define LG_MODEL_REMEDIES_H

#include <stdint.h>

#include "lib/report.h"

/* Return: NULL if there is none. */
const char *remedy_for(const char *reason);
enum status status_for(const char *reason, int error);
/* What the module's table has for it. The sense is 0 for one that is not there. */
const char *message_for(const char *reason);
uint32_t sense_for(const char *reason);

#endif
