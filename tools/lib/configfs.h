/* SPDX-License-Identifier: GPL-2.0 */
/* The module's configfs tree. */
#ifndef LG_CONFIGFS_H
#define LG_CONFIGFS_H

#include <dirent.h>
#include <stdbool.h>

#include "lib/report.h"

#define CONFIGFS_ROOT "/sys/kernel/config/lunguard"

/* How a transaction fared. @error is an errno; the rest is the module's own account. */
struct outcome {
	int error;
	char reason[32];
	unsigned int line;
	unsigned int word;
	char message[128];
};

/* These exit on failure. */
void configfs_require_module(void);
void configfs_require(const char *name);
struct bytes configfs_read(const char *name, const char *file);
/* Empty if the module lacks the file, as an older one does until the reboot after an upgrade. */
struct bytes configfs_read_if_there(const char *name, const char *file);
/* The coordinators, or the transactions of coordinator @name, sorted. Return: their number. */
int configfs_list(const char *name, struct dirent ***entries);

bool configfs_reads(const char *name, const char *file, const char *word);
/* These two return 0 or an errno. */
int configfs_mkdir(const char *name);
int configfs_rmdir(const char *name);
/* @effects and @edits get the listings of those names, and may be NULL. */
struct outcome configfs_transact(const char *name, const struct bytes *text, bool dry_run,
				 struct bytes *effects, struct bytes *edits);

#endif
