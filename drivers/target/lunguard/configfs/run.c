// SPDX-License-Identifier: GPL-2.0
/* The way of every local change, from a file of a coordinator's directory. */
#include "change/rescan.h"
#include "configfs/tree.h"
#include "lio/exports.h"

/*
 * rmdir can neither fail for a reason of ours nor wait for a save, so it is
 * refused for as long as it would open a port or leave a stored state behind.
 */
static bool pin(struct lg_directory *directory)
{
	bool pinned;

	mutex_lock(&directory->lock);
	if (!directory->pinned)
		directory->pinned = !configfs_depend_item_unlocked(directory->subsystem,
								   &directory->group.cg_item);
	pinned = directory->pinned;
	directory->nr_writers++;
	mutex_unlock(&directory->lock);
	return pinned;
}

static void unpin_if_unneeded(struct lg_directory *directory)
{
	const struct lg_policy *policy;
	bool needed;

	mutex_lock(&directory->lock);
	rcu_read_lock();
	policy = lg_policy(&directory->store.coordinator);
	needed = --directory->nr_writers || policy->ports->count || policy->settings.held ||
		 READ_ONCE(directory->store.stored);
	rcu_read_unlock();

	if (!needed && directory->pinned) {
		configfs_undepend_item(&directory->group.cg_item);
		directory->pinned = false;
	}
	mutex_unlock(&directory->lock);
}

static bool is_partial(struct lg_coordinator *coordinator)
{
	bool partial;

	spin_lock_irq(&coordinator->state_lock);
	partial = READ_ONCE(coordinator->targets->is_partial);
	spin_unlock_irq(&coordinator->state_lock);
	return partial;
}

struct lg_outcome lg_directory_run(struct lg_directory *directory, const struct lg_buf *text,
				   bool dry_run, struct lg_report *report)
{
	struct lg_coordinator *coordinator = &directory->store.coordinator;
	struct lg_outcome outcome = { LG_E_DESTROYED };

	/* After a failed allocation, this is what brings the units back. */
	lg_lio_mend_exports();
	if (is_partial(coordinator))
		lg_coordinator_rescan(coordinator);

	/* First: once rmdir has begun, nothing may be acknowledged. */
	if (pin(directory))
		outcome = lg_run(coordinator, text, dry_run, report);
	unpin_if_unneeded(directory);
	return outcome;
}
