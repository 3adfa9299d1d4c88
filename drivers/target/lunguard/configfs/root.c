// SPDX-License-Identifier: GPL-2.0
/* /sys/kernel/config/lunguard */
#include <linux/module.h>

#include "configfs/tree.h"

/* The module has loaded far enough to keep what a coordinator promises. */
static bool is_open;

static struct config_group *make_coordinator(struct config_group *root, const char *name)
{
	/* Pairs with lg_tree_open(). */
	if (!smp_load_acquire(&is_open))
		return ERR_PTR(-EAGAIN);
	return lg_directory_create(&lg_subsystem, name);
}

static struct configfs_group_operations root_operations = { .make_group = make_coordinator };

static const struct config_item_type root_type = {
	.ct_owner = THIS_MODULE,
	.ct_group_ops = &root_operations,
};

struct configfs_subsystem lg_subsystem = {
	.su_group.cg_item = { .ci_namebuf = "lunguard", .ci_type = &root_type },
	.su_mutex = __MUTEX_INITIALIZER(lg_subsystem.su_mutex),
};

int lg_tree_register(void)
{
	config_group_init(&lg_subsystem.su_group);
	return configfs_register_subsystem(&lg_subsystem);
}

void lg_tree_open(void)
{
	/* Pairs with make_coordinator(). */
	smp_store_release(&is_open, true);
}

void lg_tree_unregister(void)
{
	configfs_unregister_subsystem(&lg_subsystem);
	lg_listings_exit();
}
