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

#if !defined(CONFIG_X86_64) && !defined(CONFIG_ARM64)
#error "lunguard is only for x86-64 and arm64"
#endif
#ifndef CONFIG_DYNAMIC_FTRACE_WITH_ARGS
#error "lunguard needs CONFIG_DYNAMIC_FTRACE_WITH_ARGS, which arm64 has since Linux 6.2"
#endif
#ifdef CONFIG_LTO
#error "link-time optimisation can inline the functions that lunguard hooks"
#endif
/* Linux 6.4 has it, and 6.1.28. Without it a write could land after its revocation. */
#ifndef LG_HAVE_RESET_MUTEX
#error "this LIO hides writes that a reset waits for: it lacks 'Fix multiple LUN_RESET handling'"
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

#endif /* _LG_COMPAT_H */
