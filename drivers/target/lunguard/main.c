// SPDX-License-Identifier: GPL-2.0
/* lunguard: T10 access controls and Capability-based Command Security for the LIO SCSI target. */
#include <linux/module.h>

#include "configfs/tree.h"
#include "crypto/mac.h"
#include "hooks/hooks.h"
#include "lio/drain.h"
#include "lio/exports.h"
#include "lio/tmr_list.h"
#include "store/channel.h"

static char *hooks;
module_param(hooks, charp, 0444);
MODULE_PARM_DESC(hooks, "the way into LIO, ftrace or filter; it can't be chosen");

static int __init lunguard_init(void)
{
	int error = hooks ? -EINVAL : lg_tmr_list_init() ?: lg_mac_init();

	if (error)
		return error;
	hooks = lg_hooks_kind;
	error = lg_tree_register();
	if (error)
		goto free_mac;
	error = lg_lio_find(&lg_subsystem) ?: lg_hooks_install();
	if (error)
		goto unregister;
	error = lg_sessions_adopt() ?: lg_channel_init(lg_stores_catch_up);
	if (error)
		goto unhook;
	lg_tree_open();
	return 0;

unhook:
	lg_watched_wait();
	lg_hooks_remove();
unregister:
	lg_tree_unregister();
	lg_sessions_clear();
	rcu_barrier();
free_mac:
	lg_mac_exit();
	return error;
}

/* Each coordinator holds a reference on the module, so none is left. */
static void __exit lunguard_exit(void)
{
	lg_channel_exit();
	lg_watched_wait();
	lg_hooks_remove();
	lg_tree_unregister();
	lg_sessions_clear();
	lg_exports_replace(&lg_lio_exports, NULL);
	/* Twice: the RCU callback that frees an initiator can queue one that frees an inventory. */
	rcu_barrier();
	rcu_barrier();
	lg_mac_exit();
}

module_init(lunguard_init);
module_exit(lunguard_exit);

MODULE_DESCRIPTION("T10 access controls and CbCS for the LIO SCSI target");
MODULE_SOFTDEP("pre: hmac sha256 sha512 dh");
MODULE_LICENSE("GPL");
