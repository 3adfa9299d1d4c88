/* SPDX-License-Identifier: GPL-2.0 */
/* The module's configfs tree. */
#ifndef LG_CONFIGFS_H
#define LG_CONFIGFS_H

#include <dirent.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/report.h"

#define CONFIGFS_ROOT "/sys/kernel/config/lunguard"

/* How a transaction fared. @error is an errno; the rest is the module's own account. */
struct outcome {
	int error;
	char reason[32];
	unsigned int line;
	unsigned int word;
	char message[128];
	bool applied;
	bool drained;
	bool saved;
	bool may_be_saved; /* though it is not applied */
	bool interrupted;
	uint64_t revision; /* the policy's, right afterwards */
};

/* These exit on failure. */
void configfs_require_module(void);
void configfs_require(const char *name);
struct bytes configfs_read(const char *name, const char *file);
/* Empty if the module lacks the file, as an older one does until the reboot after an upgrade. */
struct bytes configfs_read_if_there(const char *name, const char *file);
/* The coordinators, or the transactions of coordinator @name, sorted. Return: their number. */
int configfs_list(const char *name, struct dirent ***entries);

/* 0 if the module lacks the file. */
uint64_t configfs_number(const char *name, const char *file);
/* Whether the module has that file, for coordinator @name. */
bool configfs_has(const char *name, const char *file);
bool configfs_reads(const char *name, const char *file, const char *word);
/* These two return 0 or an errno. */
int configfs_mkdir(const char *name);
int configfs_rmdir(const char *name);

/* A transaction's listings. @edits and @exports are empty unless its text starts with "report". */
struct account {
	struct bytes effects, edits, exports, draining, keys;
};

void account_wipe(struct account *account);

#define AUTO_ACCOUNT __attribute__((cleanup(account_wipe)))

/* @account may be NULL. What it had is wiped. */
struct outcome configfs_transact(const char *name, const struct bytes *text, bool dry_run,
				 struct account *account);
/* The same for a person's change. Ctrl-C ends its waits, and the outcome is still known. */
struct outcome configfs_commit(const char *name, const struct bytes *text, struct account *account);

#endif
