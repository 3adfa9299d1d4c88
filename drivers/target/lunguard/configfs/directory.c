// SPDX-License-Identifier: GPL-2.0
/* A coordinator's directory: its life, and the way of every local change. */
#include <linux/ktime.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "audit.h"
#include "change/registry.h"
#include "change/rescan.h"
#include "configfs/tree.h"
#include "lio/drain.h"
#include "lio/hooks.h"
#include "lio/shadow.h"
#include "lio/topology.h"

/* Only local changes move ports. One at a time, no two coordinators can claim the same. */
static DEFINE_MUTEX(run_lock);

static u64 now(void)
{
	return ktime_to_ms(ktime_get_boottime());
}

static u64 clock(void)
{
	return ktime_to_ms(ktime_get_real());
}

static const struct lg_environment environment = {
	.now = now,
	.reach = lg_session_reach,
	.save = lg_store_save,
	.save_soon = lg_store_save_soon,
	.clock = clock,
	.identify = lg_session_identify,
	.drain = lg_drain,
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
	lockdep_assert_held(&run_lock);
	if (!directory->pinned)
		directory->pinned = !configfs_depend_item_unlocked(&lg_subsystem,
								   &directory->group.cg_item);
	return directory->pinned;
}

static void unpin_if_unneeded(struct lg_directory *directory)
{
	const struct lg_policy *policy;
	bool needed;

	rcu_read_lock();
	policy = lg_policy(&directory->store.coordinator);
	needed = policy->ports->count || policy->settings.held || directory->store.stored;
	rcu_read_unlock();

	if (!needed && directory->pinned) {
		configfs_undepend_item(&directory->group.cg_item);
		directory->pinned = false;
	}
}

static bool is_partial(struct lg_coordinator *coordinator)
{
	bool partial;

	spin_lock_irq(&coordinator->state_lock);
	partial = READ_ONCE(coordinator->catalog->is_partial);
	spin_unlock_irq(&coordinator->state_lock);
	return partial;
}

/* A port that one coordinator names, or no longer does, leaves or joins another's pattern. */
static bool follow_ports(struct lg_coordinator *other, const void *changed)
{
	bool may_yield;

	rcu_read_lock();
	may_yield = other != changed && lg_ports_may_yield(lg_policy(other)->ports);
	rcu_read_unlock();
	return may_yield && lg_coordinator_rescan(other);
}

struct lg_outcome lg_directory_run(struct lg_directory *directory, const struct lg_buf *text,
				   bool dry_run, struct lg_report *report)
{
	struct lg_coordinator *coordinator = &directory->store.coordinator;
	struct lg_outcome outcome = { LG_E_DESTROYED };
	int epoch;

	/* After a failed allocation, this is what brings the units back. */
	lg_topology_mend();
	if (is_partial(coordinator))
		lg_coordinator_rescan(coordinator);

	mutex_lock(&run_lock);
	epoch = atomic_read(&lg_port_epoch);
	/* First: once rmdir has begun, nothing may be acknowledged. */
	if (pin(directory))
		outcome = lg_run(coordinator, text, dry_run, report);
	if (epoch != atomic_read(&lg_port_epoch)) {
		if (lg_registry_visit(follow_ports, coordinator))
			lg_registry_ports_changed();
		lg_sessions_rebind();
	}
	unpin_if_unneeded(directory);
	mutex_unlock(&run_lock);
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

	config_group_init_type_name(&directory->group, name, &directory_type);
	config_group_init_type_name(&directory->transactions, "transactions",
				    &lg_transactions_type);
	configfs_add_default_group(&directory->transactions, &directory->group);

	lg_topology_register(&directory->store.coordinator);
	return &directory->group;
}
