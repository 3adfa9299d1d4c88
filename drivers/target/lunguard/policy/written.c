// SPDX-License-Identifier: GPL-2.0
/*
 * Protection against moved LUNs. Linux retries a command after a unit attention,
 * so a WRITE meant for the unit that a LUN used to lead to would land on the one
 * that it leads to now. A LUN is therefore closed to an initiator port while it
 * leads to another unit than the one that the port wrote to.
 */
#include <linux/slab.h>

#include "policy/map.h"
#include "policy/written.h"

/* Record a write, unless there is a record for @lun. Return: false if out of memory. */
bool lg_written_note(struct lg_initiator *initiator, u64 lun, const struct lg_naa *naa, gfp_t gfp)
{
	struct lg_written *written = kmalloc(sizeof(*written), gfp);
	unsigned long flags;
	int error;

	if (!written)
		return false;
	written->naa = *naa;

	xa_lock_irqsave(&initiator->written, flags);
	error = __xa_insert(&initiator->written, lun, written, gfp);
	xa_unlock_irqrestore(&initiator->written, flags);

	if (error) {
		kfree(written);
	} else {
		lg_passes_end(initiator);
		initiator->coordinator->env->save_soon(initiator->coordinator);
	}
	return !error || error == -EBUSY;
}

/*
 * Before @initiator's map changes, count the writes of its host's other ports as
 * its own. Multipath would fail over to a standby path that has written nothing.
 */
void lg_written_share(struct lg_initiator *initiator, const struct lg_inventory *inventory)
{
	const struct lg_view view = lg_view_of(initiator);
	struct lg_initiator *sibling = NULL;
	const struct lg_written *written;
	struct lg_grant grant;
	unsigned long lun;

	if (list_empty(&initiator->nexuses))
		return;
	while ((sibling = lg_initiator_next_sibling(initiator, sibling))) {
		if (list_empty(&sibling->nexuses))
			continue;
		xa_for_each(&sibling->written, lun, written)
			if (!lg_written_at(initiator, lun) &&
			    lg_resolve(initiator, &view, inventory, lun, &grant) &&
			    lg_naa_equal(&grant.mapping.naa, &written->naa))
				lg_written_note(initiator, lun, &written->naa,
						GFP_KERNEL | __GFP_NOFAIL);
	}
}

void lg_written_release(struct lg_initiator *initiator, u64 lun)
{
	struct lg_written *written;

	lockdep_assert_held(&initiator->coordinator->lock);
	written = xa_erase_irq(&initiator->written, lun);
	lg_passes_end(initiator);
	if (written)
		kfree_rcu(written, rcu);
}

/* No command can see @initiator any more. */
void lg_written_destroy(struct lg_initiator *initiator)
{
	struct lg_written *written;
	unsigned long lun;

	xa_for_each(&initiator->written, lun, written)
		kfree(written);
	xa_destroy(&initiator->written);
}
