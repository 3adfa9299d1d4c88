// SPDX-License-Identifier: GPL-2.0
/*
 * What differs between kernels. probe.sh compiles this once for each name, and the module gets
 * those for which that works. Never linked.
 */
#include <linux/ftrace.h>
#include <target/iscsi/iscsi_transport.h>
#include <target/target_core_base.h>
#include <target/target_core_fabric.h>

#ifdef LG_HAVE_TARGET_FILTER
static_assert(sizeof(struct target_filter_ops) && sizeof(struct iscsit_login_filter));
#endif

#ifdef LG_HAVE_FTRACE_ARGUMENTS
static unsigned long __maybe_unused first_argument(struct ftrace_regs *regs)
{
	return ftrace_regs_get_argument(regs, 0);
}
#endif

#ifdef LG_HAVE_TPG_RTPI
static_assert(sizeof_field(struct se_portal_group, tpg_rtpi));
#endif

#ifdef LG_HAVE_RESET_MUTEX
static_assert(sizeof_field(struct se_device, lun_reset_mutex));
#endif

#ifdef LG_HAVE_PERCPU_STATS
static_assert(sizeof_field(struct se_dev_entry_io_stats, write_bytes));
#endif
