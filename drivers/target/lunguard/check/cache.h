/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CACHE_H
#define _LG_CACHE_H

#include <crypto/algapi.h>

#include "check/check.h"
#include "check/opcodes.h"
#include "nexus/verdicts.h"

/* Changes after anything that the checks depend on, but for the time and a unit attention. */
static inline unsigned long lg_cache_version(const struct lg_nexus *nexus)
{
	return atomic_long_read_acquire(&nexus->initiator->version) +
	       atomic_long_read_acquire(&nexus->initiator->target->stamp);
}

#define LG_NOT_CACHED		ULONG_MAX

static inline unsigned long lg_cache_index(const u8 *cdb, u64 lun,
					   enum dma_data_direction direction, bool wrapped)
{
	unsigned int traits = lg_block_commands[cdb[0]];

	if (lun > LG_MAX_LUN)
		return LG_NOT_CACHED;
	if (traits == LG_PLAIN_READ && direction == DMA_FROM_DEVICE)
		return LG_CACHED_PER_LUN * lun + wrapped;
	if (traits == LG_PLAIN_WRITE && direction == DMA_TO_DEVICE)
		return LG_CACHED_PER_LUN * lun + 2 * wrapped;
	return LG_NOT_CACHED;
}

/* Under RCU, at @second since 1970. Return: NULL if the command needs the checks. */
static inline const struct lg_cached *lg_cache_find(struct lg_nexus *nexus, unsigned long index,
						    const struct lg_credential *credential,
						    bool writes, u64 second)
{
	const struct lg_cached *cached = lg_cache_load(nexus, index);

	if (unlikely(!cached || cached->version != lg_cache_version(nexus) ||
		     second >= cached->until[writes] || atomic_read(&nexus->attention)))
		return NULL;
	if (credential && crypto_memneq(credential, cached->credential, sizeof(*credential)))
		return NULL;
	return cached;
}

void lg_cache_add(struct lg_nexus *nexus, const struct lg_command *command, unsigned long version,
		  u64 hint);

#endif /* _LG_CACHE_H */
