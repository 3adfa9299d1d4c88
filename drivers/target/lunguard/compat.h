/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that differs between the kernels that the module builds for. Distributions and stable series
 * take in later changes, so LG_HAVE_* come from probe/probes.c, and never from the version.
 */
#ifndef _LG_COMPAT_H
#define _LG_COMPAT_H

#include <linux/ftrace.h>
#include <target/target_core_base.h>

#include "probed.h"

#if !defined(CONFIG_X86_64) || !defined(CONFIG_DYNAMIC_FTRACE_WITH_ARGS)
#error "lunguard needs x86-64 and CONFIG_DYNAMIC_FTRACE_WITH_ARGS"
#endif
#ifdef CONFIG_LTO
#error "link-time optimisation can inline the functions that lunguard hooks"
#endif

#ifndef LG_HAVE_FTRACE_ARGUMENTS
#define ftrace_regs_get_argument(fregs, n)	regs_get_kernel_argument(&(fregs)->regs, n)
#define ftrace_regs_set_instruction_pointer	ftrace_instruction_pointer_set
#endif

static inline u16 lg_relative_port(const struct se_lun *lun)
{
#ifdef LG_HAVE_TPG_RTPI
	return lun->lun_tpg->tpg_rtpi;
#else
	return lun->lun_rtpi;
#endif
}

static inline unsigned long lg_bytes_written(const struct se_dev_entry *entry)
{
#ifdef LG_HAVE_PERCPU_STATS
	unsigned long bytes = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		bytes += per_cpu_ptr(entry->stats, cpu)->write_bytes;
	return bytes;
#else
	return atomic_long_read(&entry->write_bytes);
#endif
}

/* For a LOGICAL UNIT RESET, or for PREEMPT AND ABORT, which is on no list of those. */
static inline bool lg_is_resetting(struct se_device *device)
{
#ifdef LG_HAVE_RESET_MUTEX
	return mutex_is_locked(&device->lun_reset_mutex);
#else
	return false;
#endif
}

#endif /* _LG_COMPAT_H */
