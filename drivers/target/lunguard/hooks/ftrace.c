// SPDX-License-Identifier: GPL-2.0
/*
 * The way into a stock LIO, and the only file that knows ftrace.
 *
 * A hook on a function misses callers that have inlined it. Each function that
 * security rests on is therefore one that is called only from other files, or
 * only through a pointer.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/ftrace.h>
#include <linux/module.h>
#include <linux/rcupdate.h>
#include <target/target_core_base.h>
#include <target/target_core_fabric.h>

#include "compat.h"
#include "hooks/hooks.h"
#include "hooks/pass.h"
#include "hooks/stock_login.h"
#include "lio/calls.h"
#include "lio/hotplug.h"
#include "lio/iscsi.h"

#ifndef LG_HAVE_TARGET_FILTER

#ifndef CONFIG_DYNAMIC_FTRACE_WITH_ARGS
#error "lunguard needs CONFIG_DYNAMIC_FTRACE_WITH_ARGS, which arm64 has since Linux 6.2"
#endif
#ifdef CONFIG_LTO
#error "link-time optimisation can inline the functions that lunguard hooks"
#endif
#ifndef LG_HAVE_FTRACE_ARGUMENTS
#define ftrace_regs_get_argument(fregs, n)	regs_get_kernel_argument(&(fregs)->regs, n)
#define ftrace_regs_set_instruction_pointer	ftrace_instruction_pointer_set
#endif

/* How far into a function ftrace calls from. */
#ifdef CONFIG_X86_64
#define ENTRY_SIZE	(IS_ENABLED(CONFIG_X86_KERNEL_IBT) ? 4 : 0)
#else
#define ENTRY_SIZE	(IS_ENABLED(CONFIG_ARM64_BTI_KERNEL) ? 8 : 4)
#endif

char *lg_hooks_kind = "ftrace";

/* exports.c can follow only one link at a time. */
static DEFINE_MUTEX(link_lock);

static sense_reason_t look_up_command(struct se_cmd *cmd);
static int link_lun(struct config_item *lun_item, struct config_item *device_item);
static void unlink_lun(struct config_item *lun_item, struct config_item *device_item);

static void replace(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
		    struct ftrace_regs *regs);
static void see_command(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
			struct ftrace_regs *regs);
static void locate(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
		   struct ftrace_regs *regs);

/* An ftrace callback that runs @statement before the hooked function, which it leaves alone. */
#define OBSERVER(name, statement)						\
	static void notrace name(unsigned long ip, unsigned long caller,	\
				 struct ftrace_ops *ops, struct ftrace_regs *regs) \
	{									\
		statement;							\
	}

#define ARGUMENT(n)	((void *)ftrace_regs_get_argument(regs, n))

OBSERVER(see_tmr, lg_before_tmr(ARGUMENT(0)))
OBSERVER(see_pdu, lg_iscsi_note_pdu(ARGUMENT(1), ARGUMENT(2)))
OBSERVER(see_reply, lg_iscsi_mend_pdu(ARGUMENT(1)))
OBSERVER(see_reassignment, lg_iscsi_mend_reassignment(ARGUMENT(0), ARGUMENT(1)))
OBSERVER(see_logout, lg_iscsi_note_logout(ARGUMENT(1)))
OBSERVER(see_port_end, lg_port_ends(ARGUMENT(0)))
OBSERVER(see_session_end, lg_session_ends(ARGUMENT(0)))

static struct hook {
	char name[40];
	ftrace_func_t callback;
	void *replacement;
	void **entry;		/* gets the address of the original */
	void *original;		/* only to keep its module loaded */
	struct ftrace_ops ops;
} hooks[] = {
	{ "transport_lookup_cmd_lun", see_command, look_up_command },
	{ "transport_lookup_tmr_lun", replace, lg_lookup_tmr },
	{ "target_fabric_port_link", replace, link_lun },
	{ "target_fabric_port_unlink", replace, unlink_lun },
	{ "transport_generic_handle_tmr", see_tmr },
	/* If its caller has inlined this one, wrapped commands are refused. */
	{ "iscsit_setup_scsi_cmd", see_pdu, .original = iscsit_setup_scsi_cmd },
	{ "iscsit_xmit_pdu", see_reply },
	{ "iscsit_tmr_task_reassign", see_reassignment },
	{ "iscsit_logout_closesession", see_logout },
	/* If its caller has inlined this one, discovery shows every target. */
	{ "iscsit_build_text_rsp", replace, lg_build_text_response },
	{ "iscsi_target_locate_portal", locate, lg_locate_portal, &lg_entries.locate_portal },
	{ "core_tpg_check_initiator_node_acl", replace, lg_find_node_acl },
	{ "iscsi_decode_text_input", locate, lg_decode_text, &lg_entries.decode_text },
	{ "chap_main_loop", locate, lg_run_chap, &lg_entries.run_chap },
	{ "iscsi_check_for_session_reinstatement", locate, lg_replace_session,
	  &lg_entries.replace_session },
	{ "iscsi_login_post_auth_non_zero_tsih", locate, lg_join_session,
	  &lg_entries.join_session },
	/* These three call each other in one file, and a fabric may enter at any of them. */
	{ "target_remove_session", see_session_end },
	{ "transport_deregister_session", see_session_end },
	{ "transport_free_session", see_session_end },
	{ "core_tpg_deregister", see_port_end },
};

/*
 * A call from this module is for the original. Kbuild turns tail calls off in
 * the files that make one, since they would hide the caller.
 */
static void notrace replace(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
			    struct ftrace_regs *regs)
{
	struct hook *hook = container_of(ops, struct hook, ops);

	if (!lg_is_our_code(caller))
		ftrace_regs_set_instruction_pointer(regs, (unsigned long)hook->replacement);
}

/* The same, for a function that the replacement can't call by name. */
static void notrace locate(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
			   struct ftrace_regs *regs)
{
	WRITE_ONCE(*container_of(ops, struct hook, ops)->entry, (void *)(ip - ENTRY_SIZE));
	replace(ip, caller, ops, regs);
}

/* Apart, so that a guarded command does not pay twice for the registers that this saves. */
static noinline void notrace pass_or_replace(struct se_cmd *cmd, struct ftrace_regs *regs)
{
	if (!lg_lets_pass(cmd))
		ftrace_regs_set_instruction_pointer(regs, (unsigned long)look_up_command);
}

/* As replace(). A command that we have no say in goes straight on, and passes ftrace only once. */
static void notrace see_command(unsigned long ip, unsigned long caller, struct ftrace_ops *ops,
				struct ftrace_regs *regs)
{
	if (lg_is_our_code(caller))
		return;
	if (lg_may_pass(ARGUMENT(0)))
		pass_or_replace(ARGUMENT(0), regs);
	else
		ftrace_regs_set_instruction_pointer(regs, (unsigned long)look_up_command);
}

static sense_reason_t look_up_command(struct se_cmd *cmd)
{
	sense_reason_t sense;

	rcu_read_lock();
	sense = lg_lookup_command(cmd);
	rcu_read_unlock();
	return sense;
}

/* LIO exports neither this function's original nor the next one's, but configfs points at them. */
static int link_lun(struct config_item *lun_item, struct config_item *device_item)
{
	int index = srcu_read_lock(&lg_sleepers), error;

	mutex_lock(&link_lock);
	lg_lun_linking(lun_item, device_item);
	error = lun_item->ci_type->ct_item_ops->allow_link(lun_item, device_item);
	lg_lun_linked(container_of(to_config_group(lun_item), struct se_lun, lun_group));
	mutex_unlock(&link_lock);
	srcu_read_unlock(&lg_sleepers, index);
	return error;
}

static void unlink_lun(struct config_item *lun_item, struct config_item *device_item)
{
	struct se_lun *lun = container_of(to_config_group(lun_item), struct se_lun, lun_group);
	int index = srcu_read_lock(&lg_sleepers);
	u64 number = lun->unpacked_lun;

	/* Removing a LUN takes its number only for the fabric's announcement. */
	WRITE_ONCE(lun->unpacked_lun, lg_lun_to_unplug(lun));
	lun_item->ci_type->ct_item_ops->drop_link(lun_item, device_item);
	WRITE_ONCE(lun->unpacked_lun, number);
	lg_lun_unlinked(lun);
	srcu_read_unlock(&lg_sleepers, index);
}

static int install(struct hook *hook)
{
	int error;

	hook->ops.func = hook->callback;
	/* PERMANENT keeps kernel.ftrace_enabled=0 from opening every port. */
	hook->ops.flags = FTRACE_OPS_FL_PERMANENT |
			  (hook->replacement ? FTRACE_OPS_FL_IPMODIFY : 0);
	error = ftrace_set_filter(&hook->ops, hook->name, strlen(hook->name), 1) ?:
		register_ftrace_function(&hook->ops);
	if (error)
		ftrace_free_filter(&hook->ops);
	return error;
}

static void uninstall(struct hook *hook)
{
	unregister_ftrace_function(&hook->ops);
	ftrace_free_filter(&hook->ops);
}

/* Chelsio's offload sends its own PDUs, and its module comes and goes as it pleases. */
static struct hook offload_hook = { "cxgbit_xmit_pdu", see_reply };
static DEFINE_MUTEX(offload_lock);	/* protects the next */
static bool offload_is_hooked;

static void hook_offload(bool wanted)
{
	mutex_lock(&offload_lock);
	if (offload_is_hooked && !wanted) {
		uninstall(&offload_hook);
		offload_is_hooked = false;
	} else if (!offload_is_hooked && wanted) {
		memset(&offload_hook.ops, 0, sizeof(offload_hook.ops));
		offload_is_hooked = !install(&offload_hook);
	}
	mutex_unlock(&offload_lock);
}

static int see_module(struct notifier_block *block, unsigned long state, void *data)
{
	const struct module *module = data;

	if (!strcmp(module->name, "cxgbit"))
		hook_offload(state != MODULE_STATE_GOING);
	return NOTIFY_DONE;
}

static struct notifier_block module_watcher = { .notifier_call = see_module };

static void remove_from(size_t first)
{
	for (size_t i = first; i < ARRAY_SIZE(hooks); i++)
		uninstall(&hooks[i]);
	/*
	 * Tasks on their way into a replacement, those asleep in one, and those on
	 * their way out.
	 */
	synchronize_rcu_tasks();
	synchronize_srcu(&lg_sleepers);
	synchronize_rcu_tasks();
	lg_replies_clear();
}

/*
 * Hook all of LIO's functions, or none. They go in backwards, so that no session is known before
 * its end can be seen.
 */
int lg_hooks_install(void)
{
	for (size_t i = ARRAY_SIZE(hooks); i--;) {
		int error = install(&hooks[i]);

		if (error) {
			pr_err("can't hook %s (%pe): check kernel.ftrace_enabled and live patches\n",
			       hooks[i].name, ERR_PTR(error));
			remove_from(i + 1);
			return error;
		}
	}
	register_module_notifier(&module_watcher);
	hook_offload(true);
	return 0;
}

void lg_hooks_remove(void)
{
	unregister_module_notifier(&module_watcher);
	hook_offload(false);
	remove_from(0);
}

#endif /* !LG_HAVE_TARGET_FILTER */
