/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that differs between the kernels that the module builds for. Distributions and stable series
 * take in later changes, so LG_HAVE_* come from probe/probes.c, and never from the version.
 */
#ifndef _LG_COMPAT_H
#define _LG_COMPAT_H

#include <linux/module.h>
#include <target/target_core_base.h>

#include "nexus/usage.h"
#include "probed.h"

#if !defined(CONFIG_X86_64) && !defined(CONFIG_ARM64)
#error "lunguard is only for x86-64 and arm64"
#endif
#if defined(CONFIG_PREEMPTION) && !defined(CONFIG_TASKS_RCU)
#error "on a preemptible kernel, lunguard needs CONFIG_TASKS_RCU to be unloaded safely"
#endif
/* Linux 6.4 has it, and 6.1.28. Without it a write could land after its revocation. */
#ifndef LG_HAVE_RESET_MUTEX
#error "this LIO hides writes that a reset waits for: it lacks 'Fix multiple LUN_RESET handling'"
#endif

/* Since Linux 6.4 a module has seven regions, and within_module() tries each. */
static __always_inline bool lg_is_our_code(unsigned long address)
{
#ifdef for_each_mod_mem_type
	return within_module_mem_type(address, THIS_MODULE, MOD_TEXT);
#else
	return within_module_core(address, THIS_MODULE);
#endif
}

static inline u16 lg_relative_port(const struct se_lun *lun)
{
#ifdef LG_HAVE_TPG_RTPI
	return lun->lun_tpg->tpg_rtpi;
#else
	return lun->lun_rtpi;
#endif
}

static inline struct lg_counts lg_counts_of(const struct se_dev_entry *entry)
{
#ifdef LG_HAVE_PERCPU_STATS
	struct lg_counts counts = {};
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct se_dev_entry_io_stats *stats = per_cpu_ptr(entry->stats, cpu);

		counts.commands += READ_ONCE(stats->total_cmds);
		counts.read_bytes += READ_ONCE(stats->read_bytes);
		counts.written_bytes += READ_ONCE(stats->write_bytes);
	}
	return counts;
#else
	return (struct lg_counts){ atomic_long_read(&entry->total_cmds),
				   atomic_long_read(&entry->read_bytes),
				   atomic_long_read(&entry->write_bytes) };
#endif
}

#endif /* _LG_COMPAT_H */
