// SPDX-License-Identifier: GPL-2.0
/* The way into a LIO that has the filter interface of tools/patches. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <target/target_core_fabric.h>

#include "compat.h"
#include "hooks/hooks.h"
#include "hooks/login.h"
#include "lio/calls.h"
#include "lio/hotplug.h"

#ifdef LG_HAVE_TARGET_FILTER

char *lg_hooks_kind = "filter";

/* exports.c can follow only one link at a time. */
static DEFINE_MUTEX(link_lock);

static void link_lun(struct se_lun *lun, struct se_device *device)
{
	mutex_lock(&link_lock);
	lg_lun_linking(&lun->lun_group.cg_item, &device->dev_group.cg_item);
}

static void finish_link(struct se_lun *lun)
{
	lg_lun_linked(lun);
	mutex_unlock(&link_lock);
}

static const struct target_filter_ops filter = {
	.lookup_cmd = lg_lookup_command,
	.lookup_tmr = lg_lookup_tmr,
	.start_tmr = lg_before_tmr,
	.session_logout = lg_session_logs_out,
	.session_end = lg_session_ends,
	.tpg_end = lg_port_ends,
	.lun_link = link_lun,
	.lun_link_done = finish_link,
	.lun_unlink = lg_lun_to_unplug,
	.lun_unlink_done = lg_lun_unlinked,
};

static const struct iscsit_login_filter login_filter = {
	.may_log_in = lg_iscsi_may_log_in,
	.request = lg_iscsi_login_request,
	.chap_next = lg_iscsi_chap_next,
	.chap_done = lg_iscsi_chap_done,
	.admit = lg_iscsi_admit,
	.is_listed = lg_iscsi_is_listed,
};

/* In this order, so that no session is known before its end can be seen. */
int lg_hooks_install(void)
{
	int error = target_register_filter(&filter);

	if (!error) {
		error = iscsit_register_login_filter(&login_filter);
		if (error)
			target_unregister_filter();
	}
	if (error)
		pr_err("LIO has another filter already\n");
	return error;
}

void lg_hooks_remove(void)
{
	iscsit_unregister_login_filter();
	target_unregister_filter();
	/* Tasks on their way out of a command's operations: see shadow.c and watch.c. */
	synchronize_rcu_tasks();
}

#endif /* LG_HAVE_TARGET_FILTER */
