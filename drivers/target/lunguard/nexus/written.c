// SPDX-License-Identifier: GPL-2.0
/* The record of which unit an initiator port has written to through each LUN. */

#include <linux/slab.h>

#include "nexus/written.h"

struct record {
	struct lg_naa naa;
	bool native;
	bool unsure;
	struct rcu_head rcu;
};

static bool copy(const struct record *record, unsigned long lun, struct lg_written *written)
{
	if (record)
		*written = (struct lg_written){ lun, record->naa, record->native,
						READ_ONCE(record->unsure) };
	return record;
}

/* Fill @written with the record for @lun. Return: false if there is none. */
bool lg_written_at(struct lg_initiator *initiator, u64 lun, struct lg_written *written)
{
	bool found;

	rcu_read_lock();
	found = copy(xa_load(&initiator->written, lun), lun, written);
	rcu_read_unlock();
	return found;
}

/* Fill @written with the first record at @lun or above. Return: false if there is none. */
bool lg_written_next(struct lg_written_walk *walk)
{
	unsigned long lun = walk->next_lun;
	const struct record *record;
	bool found;

	if (walk->done)
		return false;
	rcu_read_lock();
	record = xa_find(&walk->initiator->written, &lun, ULONG_MAX, XA_PRESENT);
	found = copy(record, lun, walk->written);
	rcu_read_unlock();
	walk->next_lun = lun + 1;
	walk->done = lun == ULONG_MAX;
	return found;
}

/* Record a write, unless there is a record for its LUN. Return: false if out of memory. */
bool lg_written_note(struct lg_initiator *initiator, const struct lg_written *written, gfp_t gfp)
{
	struct record *record = kmalloc(sizeof(*record), gfp);
	unsigned long flags;
	int error;

	if (!record)
		return false;
	*record = (struct record){ written->naa, written->native, written->unsure };

	xa_lock_irqsave(&initiator->written, flags);
	error = __xa_insert(&initiator->written, written->lun, record, gfp);
	xa_unlock_irqrestore(&initiator->written, flags);
	if (error) {
		kfree(record);
	} else {
		lg_cache_invalidate(initiator);
		initiator->coordinator->env->save_soon(initiator->coordinator);
	}
	return !error || error == -EBUSY;
}

/* Choose the record for @lun for the next lg_written_release_marked(). */
void lg_written_mark(struct lg_initiator *initiator, u64 lun)
{
	unsigned long flags;

	xa_lock_irqsave(&initiator->written, flags);
	__xa_set_mark(&initiator->written, lun, XA_MARK_1);
	xa_unlock_irqrestore(&initiator->written, flags);
}

/* Forget the records that lg_written_mark() has chosen. */
void lg_written_release_marked(struct lg_initiator *initiator)
{
	const struct record *record;
	unsigned long lun;

	xa_for_each_marked(&initiator->written, lun, record, XA_MARK_1)
		lg_written_release(initiator, lun);
}

/* Forget the record for @lun, if there is one. Any context. */
void lg_written_release(struct lg_initiator *initiator, u64 lun)
{
	struct record *record;
	unsigned long flags;

	xa_lock_irqsave(&initiator->written, flags);
	record = __xa_erase(&initiator->written, lun);
	xa_unlock_irqrestore(&initiator->written, flags);
	lg_cache_invalidate(initiator);
	if (record)
		kfree_rcu(record, rcu);
}

/* Take an unsure record for that of a lost connection from now on. */
void lg_written_confirm(struct lg_initiator *initiator, u64 lun)
{
	struct record *record;

	rcu_read_lock();
	record = xa_load(&initiator->written, lun);
	if (record)
		WRITE_ONCE(record->unsure, false);
	rcu_read_unlock();
}

/* Free all records of @initiator, which no command can see any more. */
void lg_written_destroy(struct lg_initiator *initiator)
{
	struct record *record;
	unsigned long lun;

	xa_for_each(&initiator->written, lun, record)
		kfree(record);
	xa_destroy(&initiator->written);
}
