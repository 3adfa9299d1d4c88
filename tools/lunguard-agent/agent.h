/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LUNGUARD_AGENT_H
#define LUNGUARD_AGENT_H

#include <lunguard/limits.h>
#include <lunguard/names.h>

#include "lib/daemon.h"
#include "lib/scsi/receive.h"
#include "lib/text.h"

struct settings {
	char *directory;
	bool has_manager;
	struct endpoint manager;
	char *certificate;
	bool has_access_id;
	struct lg_wire_access_id access_id;
	uint16_t grace;
	struct lg_id *targets; /* the only ones to talk to, unless there are none */
	size_t nr_targets;
};

extern struct settings settings;

/* Say *@last's replacement, unless it is the same. Takes over @problem, which may be NULL. */
void note_problem(char **last, const char *about, char *problem);

/* wallet.c: the credentials, which serve every path to their units. */
struct holding {
	uint64_t serial; /* of @credential; 0 if there is none */
	struct lg_credential credential;
	bool refused; /* the manager has said no */
};

void wallet_start(void);
/* What there is for @naa at the target's time @clock. Asking keeps it renewed. */
struct holding wallet_get(const struct lg_naa *naa, uint64_t clock);
/* The target has refused credential @serial. */
void wallet_reject(const struct lg_naa *naa, uint64_t serial);
/* Wait for up to @milliseconds, or for a change since *@seen. */
void wallet_wait(uint64_t *seen, uint64_t milliseconds);
void wallet_ask_again(void);
void wallet_report(json_object *status);

/* fetch.c */
struct link {
	SSL *ssl;
	int fd;
};

/* Both return NULL, or the problem, for free(). */
char *link_open(struct link *link);
char *link_ask(struct link *link, const struct lg_naa *naa, struct lg_credential *credential,
	       uint32_t *sense);
void link_close(struct link *link);

/* sysfs.c: Linux's view of the target at H:C:T. */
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

/* path.c */
bool path_exists(const char *address);
void path_start(const char *address);
void paths_refresh(void);
void paths_report(json_object *status);

/* status.c */
void print_status(json_object *status);

/* discover.c */
void discover_run(int signals);

#endif
