/* SPDX-License-Identifier: GPL-2.0 */
/* Narrow adapters: those whose driver has no LUN as high as a well known logical unit's. */
#ifndef LUNGUARD_AGENT_NARROW_H
#define LUNGUARD_AGENT_NARROW_H

#include "lib/rows.h"

/* Start a path to each lunguard target there that has a disk. @target is a number, or "*". */
bool narrow_scan(unsigned long host, const char *target);
/* After paths_report(). */
void narrow_report(json_object *status);

#endif
