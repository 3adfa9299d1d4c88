/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_PASS_H
#define _LG_PASS_H

#include <crypto/algapi.h>

#include "check/check.h"
#include "check/opcodes.h"
#include "nexus/verdicts.h"

/* Changes after anything that the checks depend on, but for the time and a unit attention. */
static inline unsigned long lg_pass_version(const struct lg_nexus *nexus)
{
	return atomic_long_read_acquire(&nexus->initiator->version) +
	       atomic_long_read_acquire(&nexus->initiator->coordinator->news);
}

#define LG_NO_PASS		ULONG_MAX

static inline unsigned long lg_pass_index(const u8 *cdb, u64 lun,
					  enum dma_data_direction direction, bool wrapped)
{
	unsigned int traits = lg_block_commands[cdb[0]];

	if (lun > LG_MAX_LUN)
		return LG_NO_PASS;
	if (traits == LG_PLAIN_READ && direction == DMA_FROM_DEVICE)
		return LG_PASSES_PER_LUN * lun + 2 * wrapped;
	if (traits == LG_PLAIN_WRITE && direction == DMA_TO_DEVICE)
		return LG_PASSES_PER_LUN * lun + 2 * wrapped + 1;
	return LG_NO_PASS;
}

/* Under RCU, at @second since 1970. Return: NULL if the command needs the checks. */
static inline const struct lg_pass *lg_pass_find(struct lg_nexus *nexus, unsigned long index,
						 const struct lg_credential *credential, u64 second)
{
	const struct lg_pass *pass = xa_load(&nexus->passes, index);

	if (unlikely(!pass || pass->version != lg_pass_version(nexus) || second > pass->until ||
		     atomic_read(&nexus->attention)))
		return NULL;
	if (credential && crypto_memneq(credential, pass->credential, sizeof(*credential)))
		return NULL;
	return pass;
}

void lg_pass_issue(struct lg_nexus *nexus, const struct lg_command *command, unsigned long version,
		   u64 hint);

#endif /* _LG_PASS_H */
