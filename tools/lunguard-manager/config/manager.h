/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LUNGUARD_MANAGER_H
#define LUNGUARD_MANAGER_H

#include <lunguard/limits.h>
#include <lunguard/names.h>

#include "lib/daemon.h"
#include "lib/document.h"
#include "lib/scsi/receive.h"
#include "lib/scsi/security.h"
#include "lib/text.h"

struct working_key {
	uint64_t id; /* 0 if the version is not ours */
	struct lg_secret secret;
	uint64_t created;
	uint64_t lifetime; /* the longest that it may have signed for */
	uint64_t superseded; /* when it stopped signing, or 0 */
};

/* All but the first are keys that the target may turn out to have instead. */
enum master_slot {
	MASTER_CURRENT,
	MASTER_NEXT,
	MASTER_PREVIOUS,
	NR_MASTER_SLOTS
};

/* What is kept on disk of a logical unit. Times are milliseconds since 1970. */
struct record {
	bool identified;
	struct lg_naa naa;
	uint32_t tag; /* 0 until it is known */
	bool revoking; /* it needs a new tag */
	bool has_master[NR_MASTER_SLOTS];
	struct lg_master_key masters[NR_MASTER_SLOTS];
	uint64_t master_since;
	struct working_key keys[LG_NR_KEY_VERSIONS];
};

enum job {
	JOB_REVOKE,
	JOB_ROTATE,
	JOB_CHANGE_MASTER,
	NR_JOBS
};

/* The URLs of one iSCSI target. */
struct portals {
	char **urls;
	size_t count;
	size_t at; /* the one to try first; the target's thread's */
};

#define UNMAPPED UINT64_MAX

/* A logical unit: a disk, or the well known one with the keys that a coordinator's disks share. */
struct lu {
	char *name; /* TARGET/UNIT, or TARGET */
	char *unit; /* what patterns are matched with: in lower case, unless it was found */
	struct target *target;
	struct lu *keyring; /* whose keys serve it; perhaps its own */
	bool is_unit;
	bool is_found; /* by a survey, and is not in the configuration */
	char *node; /* or NULL for @lun at @portals */
	struct portals *portals;
	char *target_name; /* where it was found, if not at the URLs' own; the target's thread's */
	uint64_t lun;
	bool is_wrapped_only; /* when it was last visited; likewise */
	bool has_first_master;
	struct lg_master_key first_master;
	char *file;

	/* Under the target's lock. Only the target's thread changes @record, but for .revoking. */
	struct lu *next;
	struct record record;
	bool damaged; /* @file can't be read, and is never replaced */
	struct lg_naa expected; /* the disk at its LUN, while that is not protected */
	bool unsaved; /* @file is behind */
	bool paused; /* its working keys are about to end */
	bool retagged; /* the target has taken a new tag since the last order to revoke */
	uint64_t asked[NR_JOBS], done[NR_JOBS];
	char *problem;
	const char *skew; /* what is wrong with the target's clock, or NULL */
	int64_t clock_offset; /* by how much it is ahead, if that is worth a word */
	bool has_lease;
	uint64_t rival_seen; /* when another manager's note was first found, or 0 */
	uint64_t checked;
	uint64_t due; /* its next visit, by time_steady() */
	uint64_t visits_begun, visits_ended;
	unsigned int tickets; /* orders that wait for it */
	uint64_t signed_until; /* no credential for it lasts longer */
};

struct target {
	char *name;
	struct login login;
	struct portals *portals;
	struct lu *lus; /* those of the configuration, the coordinator first */
	size_t count;

	pthread_mutex_t lock; /* for the rest */
	pthread_cond_t changed;
	struct lu *all; /* @lus, and then those that were found */
	void *configured_by_naa, *found_by_naa;
	/* By time_steady(): when the next is due, the last began, and the last good one began. */
	uint64_t survey_due, survey_begun, surveyed;
	bool survey_failed;
};

/* Durations are in milliseconds, and 0 is never. */
struct settings {
	const char *path;
	char *text; /* the file as it was read, to tell a change by */
	struct endpoint listen;
	char *directory;
	char *policy_file;
	uint64_t max_lifetime;
	uint64_t rotate_every;
	uint64_t change_master_every;
	uint64_t check_every;
	struct target *targets;
	size_t count;
};

#define for_each_target(each)                           \
	for (struct target * (each) = settings.targets; \
	     (each) < settings.targets + settings.count; (each)++)
/* Under the target's lock, or in its thread. */
#define for_each_lu_at(each, target) \
	for (struct lu * (each) = (target)->all; (each); (each) = (each)->next)
/* Only those of the configuration. */
#define for_each_lu(each, all)                                                             \
	for (struct target *t_ = (all)->targets; t_ < (all)->targets + (all)->count; t_++) \
		for (struct lu * (each) = t_->lus; (each) < t_->lus + t_->count; (each)++)

extern struct settings settings;

/* Whether the units that share its coordinator's keys can be found. */
static inline bool is_surveyed(const struct target *target)
{
	return target->count && !target->lus->is_unit && !target->lus->node;
}

#endif
