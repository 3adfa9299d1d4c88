/* SPDX-License-Identifier: GPL-2.0 */
/* Linux's view of the target at H:C:T. */
#ifndef LUNGUARD_AGENT_SYSFS_H
#define LUNGUARD_AGENT_SYSFS_H

#include "lib/report.h"
#include <lunguard/names.h>
#include <stdint.h>

#define ADDRESS_SIZE 40

/* The first line of a file, for free(); "" if it can't be read. */
PRINTF(1) char *sysfs_read(const char *pattern, ...);
PRINTF(2) void sysfs_write(const char *text, const char *pattern, ...);
/* The node of the LUN's "block" or "scsi_generic" device, for free(), or NULL. */
char *sysfs_node(const char *address, uint64_t lun, const char *kind);
bool sysfs_has_lun(const char *address, uint64_t lun);
void sysfs_scan(const char *address, uint64_t lun);
char *sysfs_target_name(const char *address);

struct notice {
	uint64_t lun;
	struct lg_naa naa;
	bool read_only;
	bool was_closed; /* Linux may have found it without a credential */
};

/* Have Linux look at a disk again, if it could not read it or has it for what it was before. */
void sysfs_reread(const char *address, const struct notice *disk);

#endif
