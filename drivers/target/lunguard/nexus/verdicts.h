/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_VERDICTS_H
#define _LG_VERDICTS_H

#include "nexus/initiator.h"

/**
 * struct lg_cached - that the checks have allowed READs or WRITEs at one LUN; immutable
 * @version:	what lg_cache_version() said before they did
 * @until:	for a READ and for a WRITE, the second since 1970 before which the credential is
 *		sure to be good; 0 if the checks have not allowed that
 * @device:	the &lg_export.device that the LUN led to
 * @hint:	for the glue
 * @rcu:	for freeing
 * @credential:	one, if the command was wrapped
 */
struct lg_cached {
	unsigned long version;
	u64 until[2];
	const void *device;
	u64 hint;
	struct rcu_head rcu;
	struct lg_credential credential[];
};

/*
 * Bare commands share the first. A wrapped READ and WRITE may come with different credentials.
 * The fourth is unused, and spares a division.
 */
#define LG_CACHED_PER_LUN	4

/* Most commands have such an index, for which an xarray would cost a third of the check. */
static inline bool lg_cache_is_low(const struct lg_nexus *nexus, unsigned long index)
{
	return !(index % LG_CACHED_PER_LUN) && index / LG_CACHED_PER_LUN < ARRAY_SIZE(nexus->low);
}

/* Under RCU. */
static inline struct lg_cached *lg_cache_load(struct lg_nexus *nexus, unsigned long index)
{
	if (likely(lg_cache_is_low(nexus, index)))
		return rcu_dereference(nexus->low[index / LG_CACHED_PER_LUN]);
	return xa_load(&nexus->cache, index);
}

void lg_cache_store(struct lg_nexus *nexus, unsigned long index, struct lg_cached *cached);
void lg_cache_forget(struct lg_initiator *initiator, u64 lun);
void lg_cache_destroy(struct lg_nexus *nexus);

#endif /* _LG_VERDICTS_H */
