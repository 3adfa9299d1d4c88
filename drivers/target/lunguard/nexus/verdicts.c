// SPDX-License-Identifier: GPL-2.0
/* Keeping the verdicts that a nexus has cached. check/cache.c decides on what goes in. */

#include <linux/slab.h>

#include "nexus/verdicts.h"

static void free_pass(struct rcu_head *rcu)
{
	kfree_sensitive(container_of(rcu, struct lg_pass, rcu));
}

/* Take over @pass as the entry at @index. Without memory it is dropped. Any context. */
void lg_cache_store(struct lg_nexus *nexus, unsigned long index, struct lg_pass *pass)
{
	struct lg_pass *old;
	unsigned long flags;

	xa_lock_irqsave(&nexus->passes, flags);
	old = __xa_store(&nexus->passes, index, pass, GFP_ATOMIC | __GFP_NOWARN);
	xa_unlock_irqrestore(&nexus->passes, flags);
	if (xa_is_err(old))
		kfree_sensitive(pass);
	else if (old)
		call_rcu(&old->rcu, free_pass);
}

/* Under state_lock. A host picks its proxy LUNs, so their passes could pile up. */
void lg_passes_forget(struct lg_initiator *initiator, u64 lun)
{
	struct lg_nexus *nexus;
	struct lg_pass *pass;

	list_for_each_entry(nexus, &initiator->nexuses, node) {
		for (int i = 0; i < LG_PASSES_PER_LUN; i++) {
			pass = xa_erase(&nexus->passes, LG_PASSES_PER_LUN * lun + i);
			if (pass)
				call_rcu(&pass->rcu, free_pass);
		}
	}
}

/* No command can see @nexus any more. */
void lg_passes_destroy(struct lg_nexus *nexus)
{
	struct lg_pass *pass;
	unsigned long index;

	xa_for_each(&nexus->passes, index, pass)
		kfree_sensitive(pass);
	xa_destroy(&nexus->passes);
}
