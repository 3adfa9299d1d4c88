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
	json_object *suspended; /* the set of the hosts that it suspends, or NULL */
	const char *const *added_ports; /* whose hosts keep only what is granted, or NULL */
	struct outcome outcome;
	bool reports; /* what it does to the grants */
	bool lists_edits; /* for people */
	bool prunes; /* which needs the administrator's consent */
	bool needs_consent; /* even if it cuts nobody off */
	bool has_consent; /* set too when the user gives it */
	bool is_conditional; /* on a revision that the caller has read, and will read again */
	bool warns; /* of the ports and disks that it touches */
	bool hosts_are_ready; /* to get credentials for the disk that it protects */
	bool tells_displaced; /* the mappings that a grant takes the place of */
	bool lifts_expiries; /* of the grants that it repeats, which is told too */
	bool moves_secret; /* to another name, so that none is lost */
	bool starts_over; /* if it has lost, by failing with STATUS_OVERTAKEN */
	bool has_lost; /* a conditional one, to another change */
};

void change_free(struct change *change);

#define AUTO_CHANGE __attribute__((cleanup(change_free)))

enum status change_begin(struct change *change, struct request request);
enum status change_add_ports(struct change *change, const char *const *ports, const char *keyword);
/* *@word is for free(). */
enum status change_spell_unit(const struct change *change, const char *unit, char **word);
enum status change_add_unit(struct change *change, const char *unit);
void change_depend_on(struct change *change, uint64_t revision);
/* The same for one who has read only names, at @revision, or more as well; and who starts over. */
void change_rely_on(struct change *change, uint64_t revision, bool only_names);
enum status change_apply(struct change *change);
enum status change_tell_nothing(const struct request *request, uint64_t revision);

/* coordinator.c */
enum coordinator_state {
	STATE_ABSENT,
	STATE_DISABLED,
	STATE_ENABLED,
	STATE_HELD,
	STATE_STANDBY,
	STATE_OTHER,
};

/* Fails if it is absent. */
enum status coordinator_state(const char *name, enum coordinator_state *state);
enum status coordinator_create(const char *name);
/* After the change that destroys it. */
enum status coordinator_remove(const char *name);
enum status describe_coordinator(const char *name, bool secrets, json_object *object);
/* Only its "ports" and its "sessions", and what it takes to tell those. */
enum status describe_sessions(const char *name, json_object *object);
/* An array with the one called @name, or with all if that is NULL. */
enum status describe_coordinators(const char *name, bool secrets, json_object **coordinators);
enum status local_source(const char *name, bool secrets, struct source *source);
/* The same, for one who names no disk. It costs less where there are thousands. */
enum status bare_source(const char *name, bool secrets, struct source *source);
/* Fail if the coordinator is only keeping ports closed. */
enum status require_state(const char *name);
/* Fail if the module in memory is of a release that knows no results and no revisions. */
enum status require_present_module(const char *name);
/* The same for one that knows no login rules. */
enum status require_logins(const char *name);
/* And for one that knows no annotation, no expiries and no remarks. */
enum status require_names(const char *name);
enum status require_usage(const char *name);
/* As much as warn_of_coordinator() needs. */
enum status describe_faults(const char *name, json_object *object);

/* history.c. The path of a coordinator's state, and the stem of its history, for free(). */
char *state_file_of(const char *name);
char *history_of(const char *name);
bool has_helper(void);
/*
 * lunguardd adds a change to it just after that is in force, so wait a moment for any that it has
 * in hand. *@revision is the policy's, if the history should have that; or else 0.
 */
enum status await_history(const char *name, uint64_t *revision);

/* backup.c. A @path may be - for standard output or input. */
enum status backup_write(const char *name, const char *path);
enum status backup_read(const char *path, struct state_file *state);
/* Begin a change that restores @state, with @ports in place of its own unless that is NULL. */
enum status backup_stage(struct change *change, struct request request,
			 const struct state_file *state, const char *const *ports);

#endif
