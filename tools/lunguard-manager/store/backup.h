/* SPDX-License-Identifier: GPL-2.0 */
/* lunguard-manager backup and restore. */
#ifndef LUNGUARD_MANAGER_BACKUP_H
#define LUNGUARD_MANAGER_BACKUP_H

#include "lib/report.h"

#include "lib/report.h"

enum admission {
	ADMIT_NAMED,
	ADMIT_ALL,
	ADMIT_NONE,
};

enum status backup(const char *path);
enum status restore(const char *path, enum admission admission, char *const *names);

#endif
