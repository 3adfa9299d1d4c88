// SPDX-License-Identifier: GPL-2.0
/* A coordinator's directory: its life, and what it gives the coordinator of the world outside. */
#include <linux/ktime.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "audit.h"
#include "configfs/tree.h"
#include "lio/calls.h"
#include "lio/drain.h"
#include "lio/exports.h"
#include "lio/node_acl.h"
#include "lio/shadow.h"
#include "nexus/registry.h"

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
	.node_acl = lg_node_acl_copy,
	.pause = pause,
	.save = lg_store_save,
	.withdraw = lg_store_withdraw,
	.save_soon = lg_store_save_soon,
	.will_publish = lg_store_will_publish,
	.clock = clock,
	.identify = lg_node_acl_identify,
	.sweep = lg_lio_sweep,
	.rebind = lg_sessions_rebind,
	.close_sessions = lg_sessions_close,
	.announce = lg_audit,
	.blocks = lg_lio_blocks,
	.exports = &lg_lio_exports,
};

static void release(struct config_item *item)
{
	struct lg_directory *directory = lg_directory_of(item);
	struct lg_coordinator *coordinator = &directory->store.coordinator;

	lg_store_stop_expiring(&directory->store);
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

struct config_group *lg_directory_create(struct configfs_subsystem *subsystem, const char *name)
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
	directory->subsystem = subsystem;

	config_group_init_type_name(&directory->group, name, &directory_type);
	config_group_init_type_name(&directory->transactions, "transactions",
				    &lg_transactions_type);
	configfs_add_default_group(&directory->transactions, &directory->group);

	lg_lio_register(&directory->store.coordinator);
	return &directory->group;
}
