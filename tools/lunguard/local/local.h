/* SPDX-License-Identifier: GPL-2.0 */
/* Coordinators on this server. */
#ifndef LUNGUARD_LOCAL_LOCAL_H
#define LUNGUARD_LOCAL_LOCAL_H

#include "lunguard/model/listings.h"

/* change.c: the statements of a local change. */
struct change {
	const struct invocation *call;
	struct bytes text;
	FILE *stream;
	json_object *before; /* what was amiss with the coordinator */
	const struct lg_id *suspended; /* the host that it suspends, or NULL */
	bool reports; /* what it does to the grants */
	bool lists_edits; /* for people */
	bool prunes; /* which needs the administrator's consent */
	bool needs_consent; /* even if it cuts nobody off */
	bool has_consent; /* set too when the user gives it */
	bool is_conditional; /* on a revision that the caller has read, and will read again */
	bool warns; /* of the ports and disks that it touches */
};

void change_begin(struct change *change, const struct invocation *call);
void change_add_ports(struct change *change, enum option_id id, const char *keyword);
void change_add_switches(struct change *change);
void change_add_unit(struct change *change, const char *unit);
void change_depend_on(struct change *change, uint64_t revision);
bool change_apply(struct change *change);
void change_tell_nothing(const struct invocation *call, uint64_t revision);
void create_directory(const char *name);

/* show.c */
json_object *describe_coordinator(char *name, bool secrets);
/* The one that the command line names, or all, as 'show' reports them. */
json_object *describe_coordinators(const struct invocation *call);
struct source local_source(const struct invocation *call);
/* The same, for one who names no disk. It costs less where there are thousands. */
struct source bare_source(const struct invocation *call);
/* Exit if the coordinator is only keeping ports closed. */
void require_state(const char *name);
/* Exit if the module in memory is of a release that knows no results and no revisions. */
void require_present_module(const char *name);
/* As much as warn_of_coordinator() needs. */
json_object *describe_faults(char *name);

verb_fn local_create, local_destroy, local_set, local_grant, local_revoke, local_release,
	local_claim, local_prune, local_enable, local_disable, local_flush, local_cancel,
	local_token_revoke, local_log_clear, local_key_set, local_timer_set, local_timer_restart,
	local_show, local_token_list, local_log, local_timer, local_backup, local_restore;

#endif
