/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LUNGUARD_AGENT_PATH_H
#define LUNGUARD_AGENT_PATH_H

#include <sys/queue.h>

#include "lib/rows.h"
#include "lib/scsi/security.h"
#include "lunguard-agent/credentials.h"
#include "lunguard-agent/sysfs.h"
#include "lunguard-agent/watch.h"

struct disk {
	uint64_t lun;
	struct lg_naa naa;
	uint8_t flags;
	struct interest *interest; /* if it is protected */
	uint64_t serial; /* of the credential that is attached, or 0 */
	struct lg_capability attached;
	bool detached;
	bool is_out_of_reach; /* of a narrow path */
	bool was_closed; /* since Linux was last told of it */
	bool is_announced; /* Linux has been told that it can be read */
};

/* The thread alone writes it; what a report shows, under the lock. */
struct path {
	LIST_ENTRY(path) link;
	char address[ADDRESS_SIZE];
	char *target;
	struct device control, security;
	struct security unit;
	struct lg_wire_path header;
	uint64_t polled; /* when the header's clock was true */
	uint64_t stamp;
	bool is_current;
	bool is_narrow;
	bool is_asked; /* in a rehearsal */
	bool has_enrolled;
	bool is_settled; /* it has had all that it can get, for the first time */
	struct waiter waiter;
	struct watcher watcher;
	struct disk *disks;
	size_t count;
	char *problem, *enrollment_problem;
};

bool path_exists(const char *address);
/* @is_narrow: see narrow.h. */
void path_start(const char *address, bool is_narrow);
void paths_refresh(void);
/* Have it see whether it is still there. With NULL, all do. */
void path_check(const char *address);
bool paths_are_settled(void);
void paths_report(json_object *status);

#endif
