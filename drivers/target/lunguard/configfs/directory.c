// SPDX-License-Identifier: GPL-2.0
/* A coordinator's directory: its life, and the way of every local change. */
#include <linux/ktime.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "audit.h"
#include "change/registry.h"
#include "change/rescan.h"
#include "configfs/tree.h"
#include "lio/drain.h"
#include "lio/hooks.h"
#include "lio/shadow.h"
#include "lio/topology.h"

static u64 now(void)
{
	return ktime_to_ms(ktime_get_boottime());
}

static u64 clock(void)
{
	return ktime_to_ms(ktime_get_real());
}

static bool pause(unsigned int milliseconds)
{
	schedule_timeout_killable(msecs_to_jiffies(milliseconds));
	return !fatal_signal_pending(current);
}

static const struct lg_environment environment = {
	.now = now,
	.reach = lg_session_reach,
	.pause = pause,
	.save = lg_store_save,
	.withdraw = lg_store_withdraw,
	.save_soon = lg_store_save_soon,
	.clock = clock,
	.identify = lg_session_identify,
	.sweep = lg_lio_sweep,
	.rebind = lg_sessions_rebind,
	.announce = lg_audit,
	.blocks = lg_lio_blocks,
	.topology = &lg_lio_topology,
};

/*
 * rmdir can neither fail for a reason of ours nor wait for a save, so it is
 * refused for as long as it would open a port or leave a stored state behind.
 */
static bool pin(struct lg_directory *directory)
{
	bool pinned;

	mutex_lock(&directory->lock);
	if (!directory->pinned)
		directory->pinned = !configfs_depend_item_unlocked(&lg_subsystem,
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
	partial = READ_ONCE(coordinator->catalog->is_partial);
	spin_unlock_irq(&coordinator->state_lock);
	return partial;
}

struct lg_outcome lg_directory_run(struct lg_directory *directory, const struct lg_buf *text,
				   bool dry_run, struct lg_report *report)
{
	struct lg_coordinator *coordinator = &directory->store.coordinator;
	struct lg_outcome outcome = { LG_E_DESTROYED };

	/* After a failed allocation, this is what brings the units back. */
	lg_topology_mend();
	if (is_partial(coordinator))
		lg_coordinator_rescan(coordinator);

	/* First: once rmdir has begun, nothing may be acknowledged. */
	if (pin(directory))
		outcome = lg_run(coordinator, text, dry_run, report);
	unpin_if_unneeded(directory);
	return outcome;
}

static void release(struct config_item *item)
{
	struct lg_directory *directory = lg_directory_of(item);
	struct lg_coordinator *coordinator = &directory->store.coordinator;

	lg_registry_remove(coordinator);
	lg_sessions_rebind();
	lg_coordinator_quiesce(coordinator);
	lg_store_exit(&directory->store);
	lg_coordinator_exit(coordinator);
	kfree(directory);
	if (lg_registry_is_empty())
		lg_shadows_wait();
}

static struct configfs_item_operations directory_operations = { .release = release };

static const struct config_item_type directory_type = {
	.ct_owner = THIS_MODULE,
	.ct_item_ops = &directory_operations,
	.ct_attrs = lg_directory_files,
	.ct_bin_attrs = lg_directory_listings,
};

struct config_group *lg_directory_create(const char *name)
{
	struct lg_directory *directory;

	if (!lg_is_name(name))
		return ERR_PTR(-EINVAL);
	directory = kzalloc(sizeof(*directory), GFP_KERNEL);
	if (!directory)
		return ERR_PTR(-ENOMEM);
	if (lg_coordinator_init(&directory->store.coordinator, name, &environment)) {
		kfree(directory);
		return ERR_PTR(-ENOMEM);
	}
	lg_store_init(&directory->store);
	mutex_init(&directory->lock);

	config_group_init_type_name(&directory->group, name, &directory_type);
	config_group_init_type_name(&directory->transactions, "transactions",
				    &lg_transactions_type);
	configfs_add_default_group(&directory->transactions, &directory->group);

	lg_topology_register(&directory->store.coordinator);
	return &directory->group;
}
