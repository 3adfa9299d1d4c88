// SPDX-License-Identifier: GPL-2.0
/* Keeping the verdicts that a nexus has cached. check/cache.c decides on what goes in. */

#include <linux/slab.h>

#include "nexus/verdicts.h"

static void free_cached(struct rcu_head *rcu)
{
	kfree_sensitive(container_of(rcu, struct lg_cached, rcu));
}

/* Take over @cached, or NULL, as the entry at @index. Without memory it is dropped. Any context. */
void lg_cache_store(struct lg_nexus *nexus, unsigned long index, struct lg_cached *cached)
{
	struct lg_cached *old;
	unsigned long flags;

	xa_lock_irqsave(&nexus->cache, flags);
	if (lg_cache_is_low(nexus, index))
		old = rcu_replace_pointer(nexus->low[index / LG_CACHED_PER_LUN], cached, true);
	else
		old = __xa_store(&nexus->cache, index, cached, GFP_ATOMIC | __GFP_NOWARN);
	xa_unlock_irqrestore(&nexus->cache, flags);
	if (xa_is_err(old))
		kfree_sensitive(cached);
	else if (old)
		call_rcu(&old->rcu, free_cached);
}

/*
 * Drop the cached verdicts for @lun on all nexuses of @initiator. Under state_lock. A host picks
 * its proxy LUNs, so their entries could pile up.
 */
void lg_cache_forget(struct lg_initiator *initiator, u64 lun)
{
	struct lg_nexus *nexus;

	list_for_each_entry(nexus, &initiator->nexuses, node)
		for (int i = 0; i < LG_CACHED_PER_LUN; i++)
			lg_cache_store(nexus, LG_CACHED_PER_LUN * lun + i, NULL);
}

/* Free the cached verdicts of @nexus. No command can see @nexus any more. */
void lg_cache_destroy(struct lg_nexus *nexus)
{
	struct lg_cached *cached;
	unsigned long index;

	for (index = 0; index < ARRAY_SIZE(nexus->low); index++)
		kfree_sensitive(rcu_dereference_protected(nexus->low[index], true));
	xa_for_each(&nexus->cache, index, cached)
		kfree_sensitive(cached);
	xa_destroy(&nexus->cache);
}
