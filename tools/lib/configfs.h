/* SPDX-License-Identifier: GPL-2.0 */
/* The module's configfs tree. */
#ifndef LG_CONFIGFS_H
#define LG_CONFIGFS_H

#include <dirent.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/report.h"
#include "lib/rows.h"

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
	bool differs; /* from the policy before, if it is applied */
	uint64_t revision; /* the policy's, right afterwards */
};

enum status configfs_require_module(void);
bool configfs_exists(const char *name);
enum status configfs_require(const char *name);
enum status configfs_read(const char *name, const char *file, struct bytes *contents);
/* Empty if the module lacks the file, as an older one does until the reboot after an upgrade. */
enum status configfs_read_if_there(const char *name, const char *file, struct bytes *contents);
/* A row with the "name" of each coordinator, or each transaction of coordinator @name, sorted. */
enum status configfs_list(const char *name, json_object **rows);

/* 0 if the module lacks the file. */
enum status configfs_number(const char *name, const char *file, uint64_t *number);
/* Whether the module has that file, for coordinator @name. */
bool configfs_has(const char *name, const char *file);
/* These two return 0 or an errno. */
int configfs_mkdir(const char *name);
int configfs_rmdir(const char *name);

/* A transaction's listings. @edits and @exports are empty unless its text starts with "report". */
struct account {
	struct bytes effects, edits, exports, aces, draining, keys;
};

void account_wipe(struct account *account);

#define AUTO_ACCOUNT __attribute__((cleanup(account_wipe)))

/* A refusal is no failure, but an @outcome. @account may be NULL. What it had is wiped. */
enum status configfs_transact(const char *name, const struct bytes *text, bool dry_run,
			      struct account *account, struct outcome *outcome);
/* The same for a person's change. Ctrl-C ends its waits, and the outcome is still known. */
enum status configfs_commit(const char *name, const struct bytes *text, struct account *account,
			    struct outcome *outcome);

#endif
