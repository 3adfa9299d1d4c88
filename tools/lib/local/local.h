/* SPDX-License-Identifier: GPL-2.0 */
/* Coordinators on this server. */
#ifndef LG_LOCAL_LOCAL_H
#define LG_LOCAL_LOCAL_H

#include "lib/configfs.h"
#include "lib/model/listings.h"
#include "lib/model/request.h"
#include "lib/state_file.h"

/* change.c: the statements of a local change. */
struct change {
	struct request request;
	struct bytes text;
	FILE *stream;
	json_object *before; /* what was amiss with the coordinator */
	const struct lg_id *suspended; /* the host that it suspends, or NULL */
	const char *const *added_ports; /* whose hosts keep only what is granted, or NULL */
	void (*committed)(const struct outcome *outcome);
	bool reports; /* what it does to the grants */
	bool lists_edits; /* for people */
	bool prunes; /* which needs the administrator's consent */
	bool needs_consent; /* even if it cuts nobody off */
	bool has_consent; /* set too when the user gives it */
	bool is_conditional; /* on a revision that the caller has read, and will read again */
	bool warns; /* of the ports and disks that it touches */
};

void change_begin(struct change *change, struct request request);
void change_add_ports(struct change *change, const char *const *ports, const char *keyword);
void change_add_unit(struct change *change, const char *unit);
void change_depend_on(struct change *change, uint64_t revision);
bool change_apply(struct change *change);
void change_tell_nothing(const struct request *request, uint64_t revision);

/* coordinator.c */
void coordinator_create(const char *name);
/* After the change that destroys it. */
void coordinator_remove(const char *name);
json_object *describe_coordinator(const char *name, bool secrets);
/* An array with the one called @name, or with all if that is NULL. */
json_object *describe_coordinators(const char *name, bool secrets);
struct source local_source(const char *name, bool secrets);
/* The same, for one who names no disk. It costs less where there are thousands. */
struct source bare_source(const char *name, bool secrets);
/* Exit if the coordinator is only keeping ports closed. */
void require_state(const char *name);
/* Exit if the module in memory is of a release that knows no results and no revisions. */
void require_present_module(const char *name);
/* As much as warn_of_coordinator() needs. */
json_object *describe_faults(const char *name);

/* backup.c. A @path may be - for standard output or input. */
void backup_write(const char *name, const char *path);
void backup_read(const char *path, struct state_file *state);
/* Begin a change that restores @state, with @ports in place of its own unless that is NULL. */
void backup_stage(struct change *change, struct request request, const struct state_file *state,
		  const char *const *ports);

#endif
