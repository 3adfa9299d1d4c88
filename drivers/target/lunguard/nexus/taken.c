// SPDX-License-Identifier: GPL-2.0
/*
 * The LUNs at which an initiator port had a disk that was taken for another host. The port is
 * fenced there: see check/fence.c. That lasts until it logs out, the LUN is released, or the LUN is
 * granted again.
 */
#include <linux/slab.h>

#include "nexus/taken.h"
#include "nexus/used.h"
#include "nexus/written.h"

struct record {
	struct rcu_head rcu;
	struct lg_naa naa;
};

/* Fill @taken with the first record at *@cursor or above. Return: false if there is none. */
bool lg_taken_next(struct lg_initiator *initiator, unsigned long *cursor, struct lg_taken *taken)
{
	const struct record *record;

	rcu_read_lock();
	record = xa_find(&initiator->taken, cursor, ULONG_MAX, XA_PRESENT);
	if (record)
		*taken = (struct lg_taken){ (*cursor)++, record->naa };
	rcu_read_unlock();
	return record;
}

bool lg_taken_at(struct lg_initiator *initiator, u64 lun, struct lg_taken *taken)
{
	unsigned long cursor = lun;

	return lg_taken_next(initiator, &cursor, taken) && taken->lun == lun;
}

static void store(struct lg_initiator *initiator, unsigned long lun, struct record *record)
{
	struct record *old;
	unsigned long flags;

	xa_lock_irqsave(&initiator->taken, flags);
	old = __xa_store(&initiator->taken, lun, record, GFP_ATOMIC | __GFP_NOWARN);
	xa_unlock_irqrestore(&initiator->taken, flags);
	if (xa_is_err(old))
		kfree(record);
	else if (old)
		kfree_rcu(old, rcu);
}

/* Any context. The caller sees to it that the state is saved. */
void lg_taken_forget(struct lg_initiator *initiator, unsigned long lun)
{
	store(initiator, lun, NULL);
}

/* This is for a change that can no longer fail. Without memory, the LUN is merely revoked. */
void lg_taken_note(struct lg_initiator *initiator, const struct lg_taken *taken)
{
	struct record *record = kmalloc(sizeof(*record), GFP_KERNEL | __GFP_NOFAIL);

	record->naa = taken->naa;
	store(initiator, taken->lun, record);
	initiator->coordinator->env->save_soon(initiator->coordinator);
}

static void note_if_held(struct lg_initiator *initiator, const struct lg_mapping *mapping)
{
	struct lg_written written;

	if (!mapping->read_only &&
	    (lg_has_used(initiator, mapping->lun) ||
	     lg_written_at(initiator, mapping->lun, &written)))
		lg_taken_note(initiator, &(struct lg_taken){ mapping->lun, mapping->naa });
}

/**
 * lg_taken_note_unit() - fence an initiator port wherever it can write to a disk, and may hold it
 * @initiator:	from which the disk is being taken
 * @naa:	the disk
 *
 * Context: Under the coordinator's mutex, before the port gets its new view. May sleep.
 */
void lg_taken_note_unit(struct lg_initiator *initiator, const struct lg_naa *naa)
{
	const struct lg_inventory *inventory = lg_inventory_of(initiator);
	const struct lg_proxy *proxy;
	struct lg_mapping mapping;
	unsigned long lun = 0;

	if (lg_ace_of_unit(initiator->view.ace, inventory, naa, &mapping))
		note_if_held(initiator, &mapping);
	if (lg_ace_of_unit(initiator->view.access, inventory, naa, &mapping))
		note_if_held(initiator, &mapping);
	do {
		rcu_read_lock();
		proxy = xa_find(&initiator->proxies, &lun, ULONG_MAX, XA_PRESENT);
		if (proxy)
			mapping = proxy->mapping;
		rcu_read_unlock();
		if (proxy && lg_naa_equal(&mapping.naa, naa))
			note_if_held(initiator, &mapping);
	} while (proxy && ++lun);
}
