/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CHANGE_DRAIN_H
#define _LG_CHANGE_DRAIN_H

#include "nexus/initiator.h"

/**
 * struct lg_drain - one wait for forbidden writes
 * @since:	the lg_drain_epoch from before the rights were taken
 * @all:	it is for every forbidden write instead, whenever that was forbidden
 * @gives_up:	the writes that a round finds are logged and announced
 * @rows:	if not NULL, gets a line for each of them
 * @count:	how many hosts' writes the last round has found, counted at each LUN
 */
struct lg_drain {
	u32 since;
	bool all;
	bool gives_up;
	struct lg_buf *rows;
	unsigned int count;
};

/**
 * struct lg_sweep - a look at the commands that the target runs at one LUN
 * @drain:	which it is for
 * @target:	whose initiator ports to look at
 * @export:	the LUN, which can't go meanwhile
 * @found:	lg_sweep_found() has been called
 * @is_resetting: a reset may have taken commands of any host out of sight
 *
 * &lg_environment.sweep never waits. Of the commands that lg_sweep_concerns(), it fails the
 * forbidden writes that still wait for data, and reports the others to lg_sweep_found().
 */
struct lg_sweep {
	struct lg_drain *drain;
	const struct lg_target *target;
	const struct lg_export *export;
	bool found;
	bool is_resetting;
};

static inline bool lg_sweep_concerns(const struct lg_sweep *sweep, const struct lg_nexus *nexus)
{
	return nexus->initiator->target == sweep->target &&
	       READ_ONCE(nexus->initiator->draining.active);
}

void lg_sweep_found(struct lg_sweep *sweep, struct lg_nexus *nexus, bool may_land_elsewhere);

/* For the holder of the coordinator's mutex. */
bool lg_drain_round(struct lg_coordinator *coordinator, struct lg_drain *drain);
bool lg_host_is_draining(struct lg_coordinator *coordinator, const struct lg_id *host);

/* For a task that holds no lock. */
bool lg_drain_wait(const struct lg_environment *env, struct lg_coordinator *coordinator,
		   struct lg_drain *drain, u64 deadline);
void lg_list_draining(struct lg_coordinator *coordinator, struct lg_buf *buf);

#endif /* _LG_CHANGE_DRAIN_H */
