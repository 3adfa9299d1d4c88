// SPDX-License-Identifier: GPL-2.0
/* The record of which unit an initiator port has written to through each LUN. */

#include <linux/siphash.h>
#include <linux/slab.h>

#include "nexus/written.h"

/* A node of an xarray is far larger than a few records, so neighbours share an entry. */
#define BATCH_LUNS	64

/* Only the flags after @native change, under the xarray's lock. */
struct record {
	struct lg_naa naa;
	u8 offset;		/* of its LUN in the batch */
	bool native;
	bool unsure;
	bool is_marked;
	bool is_released;
};

/* Replaced to add a record, and not to release one, which must never fail. */
struct batch {
	struct rcu_head rcu;
	unsigned int count;
	struct record records[];	/* by LUN */
};

/* Return: the first record of @batch, which may be NULL, that is at @offset or above. */
static struct record *find_from(struct batch *batch, unsigned int offset)
{
	for (unsigned int i = 0; batch && i < batch->count; i++)
		if (batch->records[i].offset >= offset && !READ_ONCE(batch->records[i].is_released))
			return &batch->records[i];
	return NULL;
}

static struct record *find(struct lg_initiator *initiator, unsigned long lun)
{
	struct record *record = find_from(xa_load(&initiator->written, lun / BATCH_LUNS),
					  lun % BATCH_LUNS);

	return record && record->offset == lun % BATCH_LUNS ? record : NULL;
}

static bool copy(const struct record *record, unsigned long index, struct lg_written *written)
{
	if (record)
		*written = (struct lg_written){ index * BATCH_LUNS + record->offset, record->naa,
						record->native, READ_ONCE(record->unsure) };
	return record;
}

/* Fill @written with the record for @lun. Return: false if there is none. */
bool lg_written_at(struct lg_initiator *initiator, u64 lun, struct lg_written *written)
{
	bool found;

	rcu_read_lock();
	found = copy(find(initiator, lun), lun / BATCH_LUNS, written);
	rcu_read_unlock();
	return found;
}

/* Fill @walk->written with the next record. Return: false if there is none. */
bool lg_written_next(struct lg_written_walk *walk)
{
	unsigned long first = walk->next_lun / BATCH_LUNS, index = first;
	const struct record *record = NULL;
	struct batch *batch;
	bool found;

	if (walk->done)
		return false;
	rcu_read_lock();
	for (; (batch = xa_find(&walk->initiator->written, &index, ULONG_MAX, XA_PRESENT));
	     index++) {
		record = find_from(batch, index == first ? walk->next_lun % BATCH_LUNS : 0);
		if (record)
			break;
	}
	found = copy(record, index, walk->written);
	rcu_read_unlock();
	walk->next_lun = found ? walk->written->lun + 1 : 0;
	walk->done = !walk->next_lun;
	return found;
}

/* Fill @new with @added and the records of @old, which may be NULL. */
static void merge(struct batch *new, struct batch *old, const struct record *added)
{
	const struct record *record = find_from(old, 0);

	for (new->count = 0; record || added; new->count++) {
		if (added && (!record || added->offset < record->offset)) {
			new->records[new->count] = *added;
			added = NULL;
		} else {
			new->records[new->count] = *record;
			record = find_from(old, record->offset + 1);
		}
	}
}

/* Return: 0, -EBUSY if there is a record, -ENOMEM, or -EAGAIN with a larger *@capacity. */
static int add(struct lg_initiator *initiator, const struct lg_written *written,
	       unsigned int *capacity, gfp_t gfp)
{
	const struct record record = { written->naa, written->lun % BATCH_LUNS, written->native,
				       written->unsure };
	struct batch *old, *was, *new = kmalloc(struct_size(new, records, *capacity), gfp);
	unsigned long flags, index = written->lun / BATCH_LUNS;
	int error;

	if (!new)
		return -ENOMEM;
	xa_lock_irqsave(&initiator->written, flags);
	old = xa_load(&initiator->written, index);
	error = find(initiator, written->lun) ? -EBUSY :
		old && old->count >= *capacity ? -EAGAIN : 0;
	*capacity = old ? old->count + 1 : 1;
	if (!error) {
		merge(new, old, &record);
		/* This lets go of the lock if it has to allocate, and then @old is NULL. */
		was = __xa_cmpxchg(&initiator->written, index, old, new, gfp);
		error = xa_is_err(was) ? -ENOMEM : was != old ? -EAGAIN : 0;
	}
	xa_unlock_irqrestore(&initiator->written, flags);
	if (error)
		kfree(new);
	else if (old)
		kfree_rcu(old, rcu);
	return error;
}

/* Record a write, unless there is a record for its LUN. Return: false if out of memory. */
bool lg_written_note(struct lg_initiator *initiator, const struct lg_written *written, gfp_t gfp)
{
	unsigned int capacity = 1;
	int error;

	do {
		error = add(initiator, written, &capacity, gfp);
	} while (error == -EAGAIN);
	if (!error) {
		lg_cache_invalidate(initiator);
		initiator->coordinator->env->save_soon(initiator->coordinator);
	}
	return error != -ENOMEM;
}

/* Choose the record for @lun for the next lg_written_release_marked(). */
void lg_written_mark(struct lg_initiator *initiator, u64 lun)
{
	struct record *record;
	unsigned long flags;

	xa_lock_irqsave(&initiator->written, flags);
	record = find(initiator, lun);
	if (record)
		record->is_marked = true;
	xa_unlock_irqrestore(&initiator->written, flags);
}

static unsigned int hash_of(const struct lg_naa *naa)
{
	static const siphash_key_t no_secret;
	const struct lg_naa aligned __aligned(8) = *naa;

	return siphash(&aligned, sizeof(aligned), &no_secret) % BITS_PER_LONG;
}

/* Note that a command of @initiator at @naa may be writing where no record says so. Any context. */
void lg_written_note_unrecorded(struct lg_initiator *initiator, const struct lg_naa *naa)
{
	set_bit(hash_of(naa), &initiator->unrecorded);
}

/* Whether that may have been noted since it logged in. */
bool lg_written_is_unrecorded(const struct lg_initiator *initiator, const struct lg_naa *naa)
{
	return test_bit(hash_of(naa), &initiator->unrecorded);
}

static void release(struct lg_initiator *initiator, u64 lun, bool only_if_marked)
{
	struct batch *batch = NULL;
	struct record *record;
	unsigned long flags;
	bool found;

	xa_lock_irqsave(&initiator->written, flags);
	record = find(initiator, lun);
	found = record && (record->is_marked || !only_if_marked);
	if (found) {
		lg_written_note_unrecorded(initiator, &record->naa);
		WRITE_ONCE(record->is_released, true);
		if (!find_from(xa_load(&initiator->written, lun / BATCH_LUNS), 0))
			batch = __xa_erase(&initiator->written, lun / BATCH_LUNS);
	}
	xa_unlock_irqrestore(&initiator->written, flags);
	if (found || !only_if_marked)
		lg_cache_invalidate(initiator);
	if (batch)
		kfree_rcu(batch, rcu);
}

/* Forget the records that lg_written_mark() has chosen. */
void lg_written_release_marked(struct lg_initiator *initiator)
{
	struct lg_written written;

	lg_for_each_written(&written, initiator)
		release(initiator, written.lun, true);
}

/* Forget the record for @lun, if there is one. Any context. */
void lg_written_release(struct lg_initiator *initiator, u64 lun)
{
	release(initiator, lun, false);
}

/* Take an unsure record for that of a lost connection from now on. */
void lg_written_confirm(struct lg_initiator *initiator, u64 lun)
{
	struct record *record;
	unsigned long flags;

	xa_lock_irqsave(&initiator->written, flags);
	record = find(initiator, lun);
	if (record)
		WRITE_ONCE(record->unsure, false);
	xa_unlock_irqrestore(&initiator->written, flags);
}

/* Free all records of @initiator, which no command can see any more. */
void lg_written_destroy(struct lg_initiator *initiator)
{
	struct batch *batch;
	unsigned long index;

	xa_for_each(&initiator->written, index, batch)
		kfree(batch);
	xa_destroy(&initiator->written);
}
