// SPDX-License-Identifier: GPL-2.0
/*
 * A task management request belongs on its device's dev_tmr_list, where resets and our drain look
 * for it. Since Linux 6.8 LIO puts it there when it starts to handle it. Before, and in stable
 * series until early 2024, the lookup did, and that is the one step that we replace. No header
 * shows which it is, so the lookup is tried once on made-up objects.
 */
#include <linux/slab.h>
#include <target/target_core_base.h>
#include <target/target_core_fabric.h>

#include "lio/calls.h"
#include "lio/tmr_list.h"

static bool lookup_enlists __ro_after_init;

struct dummy_lookup {
	struct se_device device;
	struct se_lun lun;
	struct se_dev_entry entry;
	struct se_node_acl acl;
	struct se_session session;
	struct se_tmr_req request;
	struct se_cmd cmd;
};

static void release_nothing(struct percpu_ref *ref)
{
}

/**
 * lg_tmr_list_init() - find out when this LIO lists a task management request
 *
 * Context: While the module loads, before the hooks are in.
 * Return: 0 or a negative errno.
 */
int __init lg_tmr_list_init(void)
{
	struct dummy_lookup *it = kvzalloc(sizeof(*it), GFP_KERNEL);
	int error;

	if (!it)
		return -ENOMEM;
	error = percpu_ref_init(&it->lun.lun_ref, release_nothing, 0, GFP_KERNEL);
	if (error)
		goto free;
	spin_lock_init(&it->device.se_tmr_lock);
	INIT_LIST_HEAD(&it->device.dev_tmr_list);
	RCU_INIT_POINTER(it->lun.lun_se_dev, &it->device);
	it->entry.se_lun = &it->lun;
	hlist_add_head(&it->entry.link, &it->acl.lun_entry_hlist);
	it->session.se_node_acl = &it->acl;
	INIT_LIST_HEAD(&it->request.tmr_list);
	it->cmd.se_sess = &it->session;
	it->cmd.se_tmr_req = &it->request;

	rcu_read_lock();
	error = lg_lio_lookup_tmr(&it->cmd);
	rcu_read_unlock();
	lookup_enlists = !list_empty(&it->device.dev_tmr_list);
	percpu_ref_exit(&it->lun.lun_ref);
free:
	kvfree(it);
	return error;
}

/* Put @cmd on the list of the device that it is now bound to for good, unless LIO is going to. */
void lg_tmr_list_add(struct se_cmd *cmd)
{
	unsigned long flags;

	if (!lookup_enlists)
		return;
	spin_lock_irqsave(&cmd->se_dev->se_tmr_lock, flags);
	list_add_tail(&cmd->se_tmr_req->tmr_list, &cmd->se_dev->dev_tmr_list);
	spin_unlock_irqrestore(&cmd->se_dev->se_tmr_lock, flags);
}
