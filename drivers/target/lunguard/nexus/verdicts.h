/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_VERDICTS_H
#define _LG_VERDICTS_H

#include "nexus/initiator.h"

/**
 * struct lg_cached - that the checks have allowed a READ or a WRITE at one LUN; immutable
 * @version:	what lg_cache_version() said before they did
 * @until:	the last second since 1970 in which its credential is sure to be good
 * @device:	the &lg_export.device that the LUN led to
 * @hint:	for the glue
 * @rcu:	for freeing
 * @credential:	one, if the command was wrapped
 */
struct lg_cached {
	unsigned long version;
	u64 until;
	const void *device;
	u64 hint;
	struct rcu_head rcu;
	struct lg_credential credential[];
};

/* A READ and a WRITE, each bare and wrapped. */
#define LG_CACHED_PER_LUN	4

void lg_cache_store(struct lg_nexus *nexus, unsigned long index, struct lg_cached *cached);
void lg_cache_forget(struct lg_initiator *initiator, u64 lun);
void lg_cache_destroy(struct lg_nexus *nexus);

#endif /* _LG_VERDICTS_H */
