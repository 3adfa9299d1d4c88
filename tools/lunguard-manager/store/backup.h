/* SPDX-License-Identifier: GPL-2.0 */
/* lunguard-manager backup and restore. Both exit on failure. */
#ifndef LUNGUARD_MANAGER_BACKUP_H
#define LUNGUARD_MANAGER_BACKUP_H

#include "lib/report.h"

enum admission {
	ADMIT_NAMED,
	ADMIT_ALL,
	ADMIT_NONE,
};

void backup(const char *path);
void restore(const char *path, enum admission admission, char *const *names);

#endif
