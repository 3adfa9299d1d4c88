/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A narrow path goes through the disks: where the adapter's driver has no LUN as high as a well
 * known logical unit's, and for a moment where a scan for one would have to wait.
 */
#ifndef LUNGUARD_AGENT_NARROW_H
#define LUNGUARD_AGENT_NARROW_H

#include "lib/rows.h"

/* Start a path to each lunguard target there that has a disk. @target is a number, or "*". */
bool narrow_scan(unsigned long host, const char *target);
/* Return: whether the host's only device is lunguard's and must not be made to wait for a scan. */
bool narrow_start_if_busy(unsigned long host);
/* Return: whether that has put off a scan of @host since the last call. */
bool narrow_owes_scan(unsigned long host);
/* After paths_report(). */
void narrow_report(json_object *status);

#endif
