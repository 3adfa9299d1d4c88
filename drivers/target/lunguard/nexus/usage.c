// SPDX-License-Identifier: GPL-2.0
/*
 * Use, for each host and disk. The target counts it, but forgets it when a host without a node ACL
 * logs out, so its counts are added up here then, and whenever they are listed.
 */
#include <linux/slab.h>

#include "lib/order.h"
#include "nexus/initiator.h"

#define GFP_SAMPLE	(GFP_ATOMIC | __GFP_NOWARN)

struct key {
	struct lg_id host;
	struct lg_naa naa;
};

/* The times are those of the first sample afterwards, so never too early. 0 is never. */
struct use {
	struct key key;
	bool is_enrolled;
	u8 access_id[LG_ACCESS_ID_SIZE];
	struct lg_counts total;
	u64 last_used;
	u64 last_written;
};

struct record {
	struct rb_node branch;
	struct list_head node;
	struct lg_usage_pool *pool;
	struct reading *readings;
	u64 sampled;
	struct use use;
};

/* The latest sample from one place. */
struct reading {
	struct reading *next;
	struct lg_sample sample;
};

static struct record *to_record(const struct rb_node *branch)
{
	return rb_entry_safe(branch, struct record, branch);
}

static int key_order(const void *data, const struct rb_node *branch)
{
	const struct key *key = data, *other = &to_record(branch)->use.key;

	return lg_id_compare_hosts(&key->host, &other->host) ?:
	       lg_naa_order(&key->naa, &other->naa);
}

static bool is_less(struct rb_node *a, const struct rb_node *b)
{
	return key_order(&to_record(a)->use.key, b) < 0;
}

/* Finds the first that comes after the key. */
static int after_order(const void *key, const struct rb_node *branch)
{
	return key_order(key, branch) >= 0;
}

void lg_usage_init(struct lg_usage *usage, u64 now)
{
	spin_lock_init(&usage->lock);
	for (size_t i = 0; i < ARRAY_SIZE(usage->pools); i++)
		INIT_LIST_HEAD(&usage->pools[i].records);
	usage->since = now;
}

/**
 * lg_usage_restart() - admit that the use until now is not known
 * @coordinator: whose
 *
 * Context: Any context.
 */
void lg_usage_restart(struct lg_coordinator *coordinator)
{
	struct lg_usage *usage = &coordinator->usage;
	unsigned long flags;

	spin_lock_irqsave(&usage->lock, flags);
	WRITE_ONCE(usage->since, max(usage->since, coordinator->env->clock()));
	spin_unlock_irqrestore(&usage->lock, flags);
}

/* An enrollment may be over before the next sample, so its AccessID is kept. Any context. */
void lg_usage_note_enrollment(struct lg_initiator *initiator, const struct lg_id *access_id)
{
	struct lg_usage *usage = &initiator->coordinator->usage;
	unsigned long flags;
	bool is_another;

	spin_lock_irqsave(&usage->lock, flags);
	is_another = initiator->has_access_id &&
		     memcmp(initiator->access_id, access_id->name, LG_ACCESS_ID_SIZE);
	initiator->has_access_id = true;
	memcpy(initiator->access_id, access_id->name, LG_ACCESS_ID_SIZE);
	spin_unlock_irqrestore(&usage->lock, flags);
	if (is_another)
		lg_usage_restart(initiator->coordinator);
}

static void leave_pool(struct record *record)
{
	list_del(&record->node);
	record->pool->count--;
}

static struct record *oldest(struct lg_usage_pool *pool)
{
	return pool->count ? list_first_entry(&pool->records, struct record, node) : NULL;
}

static void forget(struct lg_usage *usage, struct record *record)
{
	for (struct reading *reading; (reading = record->readings); kfree(reading))
		record->readings = reading->next;
	WRITE_ONCE(usage->since, max(usage->since, record->use.last_used));
	rb_erase(&record->branch, &usage->records);
	leave_pool(record);
	kfree_sensitive(record);
}

/* Once nothing can find the coordinator. */
void lg_usage_clear(struct lg_usage *usage)
{
	for (struct rb_node *first; (first = rb_first(&usage->records));) {
		forget(usage, to_record(first));
		cond_resched();
	}
}

/* It comes last in @pool, which may lose its first. */
static struct record *get_record(struct lg_usage *usage, struct lg_usage_pool *pool,
				 const struct key *key)
{
	struct record *record = to_record(rb_find(key, &usage->records, key_order));

	if (record) {
		leave_pool(record);
	} else {
		record = kzalloc(sizeof(*record), GFP_SAMPLE);
		if (!record)
			return NULL;
		record->use.key = *key;
		rb_add(&record->branch, &usage->records, is_less);
	}
	if (pool->count == (pool == usage->pools ? LG_MAX_OTHER_USES : LG_MAX_USES))
		forget(usage, oldest(pool));
	list_add_tail(&record->node, &pool->records);
	record->pool = pool;
	pool->count++;
	return record;
}

static struct reading *get_reading(struct record *record, u64 place)
{
	struct reading *reading;

	for (reading = record->readings; reading; reading = reading->next)
		if (reading->sample.place == place)
			return reading;
	reading = kzalloc(sizeof(*reading), GFP_SAMPLE);
	if (reading) {
		reading->next = record->readings;
		record->readings = reading;
	}
	return reading;
}

static void add(struct use *use, const struct lg_sample *old, const struct lg_sample *new, u64 now)
{
	bool goes_on = old->birth == new->birth && old->counts.commands <= new->counts.commands;
	const struct lg_counts before = goes_on ? old->counts : (struct lg_counts){};
	u64 read = new->counts.read_bytes - before.read_bytes;
	u64 written = new->counts.written_bytes - before.written_bytes;

	use->total.commands += new->counts.commands - before.commands;
	use->total.read_bytes += read;
	use->total.written_bytes += written;
	if (read || written)
		use->last_used = max(use->last_used, now);
	if (written)
		use->last_written = max(use->last_written, now);
}

/**
 * lg_usage_note() - add what a host has done with a disk since the last sample from that place
 * @initiator:	any port of the host. Those that share a node ACL give the same samples.
 * @naa:	the disk
 * @sample:	no older than any before it
 *
 * Context: Any context, under RCU.
 */
void lg_usage_note(struct lg_initiator *initiator, const struct lg_naa *naa,
		   const struct lg_sample *sample)
{
	const struct lg_environment *env = initiator->coordinator->env;
	struct lg_usage *usage = &initiator->coordinator->usage;
	const struct lg_view view = lg_view_of(initiator);
	struct key key = { initiator->id, *naa };
	struct reading *reading;
	struct record *record;
	unsigned long flags;

	key.host.has_isid = false;
	spin_lock_irqsave(&usage->lock, flags);
	record = get_record(usage, &usage->pools[!!view.ace], &key);
	reading = record ? get_reading(record, sample->place) : NULL;
	if (reading) {
		add(&record->use, &reading->sample, sample, env->clock());
		reading->sample = *sample;
		record->sampled = env->now();
	} else {
		WRITE_ONCE(usage->since, max(usage->since, env->clock()));
	}
	if (reading && initiator->has_access_id) {
		record->use.is_enrolled = true;
		memcpy(record->use.access_id, initiator->access_id, LG_ACCESS_ID_SIZE);
	}
	spin_unlock_irqrestore(&usage->lock, flags);
}

/* Put the record after @use in its place, or the first if @is_first. Stale ones go meanwhile. */
static bool copy_next(struct lg_usage *usage, struct use *use, bool is_first, u64 now)
{
	struct record *record;

	spin_lock_irq(&usage->lock);
	record = to_record(is_first ? rb_first(&usage->records) :
				      rb_find_first(&use->key, &usage->records, after_order));
	if (record) {
		*use = record->use;
		if (now > record->sampled + LG_MAX_USE_AGE_MS)
			forget(usage, record);
	}
	spin_unlock_irq(&usage->lock);
	return record;
}

/**
 * lg_list_usage() - list what has been noted
 * @coordinator: whose
 * @buf:	gets a line for each host and disk
 *
 * Context: May sleep. Needs no lock.
 */
void lg_list_usage(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	u64 now = coordinator->env->now();
	struct use use;

	for (bool first = true; copy_next(&coordinator->usage, &use, first, now); first = false) {
		lg_buf_add_id(buf, &use.key.host);
		lg_buf_printf(buf, use.is_enrolled ? " accessid." : " -");
		lg_buf_add_hex(buf, use.access_id, use.is_enrolled ? sizeof(use.access_id) : 0);
		lg_buf_printf(buf, " ");
		lg_buf_add_naa(buf, &use.key.naa);
		lg_buf_printf(buf, " %llu %llu %llu %llu %llu\n", use.total.commands,
			      use.total.read_bytes, use.total.written_bytes, use.last_used,
			      use.last_written);
		cond_resched();
	}
	memzero_explicit(use.access_id, sizeof(use.access_id));
}
