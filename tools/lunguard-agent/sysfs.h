/* SPDX-License-Identifier: GPL-2.0 */
/* Linux's view of the target at H:C:T. */
#ifndef LUNGUARD_AGENT_SYSFS_H
#define LUNGUARD_AGENT_SYSFS_H

#include "lib/report.h"
#include <stdint.h>

#define ADDRESS_SIZE 40

/* The first line of a file, for free(); "" if it can't be read. */
PRINTF(1) char *sysfs_read(const char *pattern, ...);
/* The first path that matches, for free(), or NULL. */
PRINTF(1) char *sysfs_find(const char *pattern, ...);
/* Return: 0 or an errno. */
PRINTF(2) int sysfs_write(const char *text, const char *pattern, ...);
/* The /dev/sgN of any LUN, for free(), or NULL. */
char *sysfs_any_node(const char *address);
/* The node of the LUN's "block" or "scsi_generic" device, for free(), or NULL. */
char *sysfs_node(const char *address, uint64_t lun, const char *kind);
bool sysfs_has_lun(const char *address, uint64_t lun);
void sysfs_scan(const char *address, uint64_t lun);
char *sysfs_target_name(const char *address);

#endif
