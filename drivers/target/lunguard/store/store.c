// SPDX-License-Identifier: GPL-2.0
/* When a coordinator's state is saved. */
#include "store/channel.h"
#include "store/store.h"
#include "text/text.h"

/* Within a second, yet seldom enough that a flood of wrong keys causes few syncs. */
#define COALESCE_MS	700
#define RETRY_MS	3000

static DEFINE_MUTEX(stores_lock);
static LIST_HEAD(stores);

static struct lg_store *store_of(struct lg_coordinator *coordinator)
{
	return container_of(coordinator, struct lg_store, coordinator);
}

bool lg_store_is_behind(const struct lg_store *store)
{
	return READ_ONCE(store->stored) && !READ_ONCE(store->standby) &&
	       atomic_read(&store->changes) != READ_ONCE(store->saved);
}

static void schedule_save(struct lg_store *store, unsigned int delay)
{
	queue_delayed_work(system_unbound_wq, &store->saver, msecs_to_jiffies(delay));
}

void lg_store_save_soon(struct lg_coordinator *coordinator)
{
	struct lg_store *store = store_of(coordinator);

	atomic_inc_return(&store->changes);
	if (READ_ONCE(store->stored))
		schedule_save(store, COALESCE_MS);
}

/* Queued under the mutex, which keeps states in order, but awaited without it. */
static void save_in_force(struct work_struct *work)
{
	struct lg_store *store = container_of(work, struct lg_store, saver.work);
	struct lg_save save = { .name = store->coordinator.name, .flags = LG_SAVE_IN_FORCE };
	enum lg_refusal refusal;
	int changes;

	mutex_lock(&store->coordinator.lock);
	if (!lg_store_is_behind(store)) {
		mutex_unlock(&store->coordinator.lock);
		return;
	}
	changes = atomic_read_acquire(&store->changes);
	lg_list_state_with_keys(&store->coordinator, &save.text);
	lg_channel_submit(&save);
	mutex_unlock(&store->coordinator.lock);

	refusal = lg_channel_wait(&save);
	if (!refusal)
		WRITE_ONCE(store->saved, changes);
	/* A helper that comes back asks for the state by itself. */
	if (refusal != LG_E_NO_HELPER && lg_store_is_behind(store))
		schedule_save(store, refusal ? RETRY_MS : COALESCE_MS);
}

/* The other node goes on from this state. Even if it can't be saved, the ports must close. */
static void save_at_last(struct lg_store *store)
{
	struct lg_save save = { .name = store->coordinator.name, .flags = LG_SAVE_IN_FORCE };

	lg_list_state_with_keys(&store->coordinator, &save.text);
	lg_channel_submit(&save);
	if (lg_channel_wait(&save))
		lg_announce(&store->coordinator, LG_EVENT_POLICY, "op=unsaved-changes-lost");
}

enum lg_refusal lg_store_save(struct lg_change *change)
{
	struct lg_store *store = store_of(change->coordinator);
	const struct lg_settings *next = &change->next->settings;
	struct lg_save save = { .name = store->coordinator.name };
	bool keep = next->durable && !next->destroyed && !next->held;
	int changes = atomic_read_acquire(&store->changes);
	enum lg_refusal refusal;

	if (next->standby && lg_store_is_behind(store))
		save_at_last(store);
	if (!change->loaded && (keep || store->stored)) {
		/* What a restore says of initiator ports is nowhere else until it is in force. */
		if (keep && change->restoring)
			lg_buf_add(&save.text, change->stored_text, strlen(change->stored_text));
		else if (keep)
			lg_dump(change, true, &save.text);
		save.flags = store->stored ? 0 : LG_SAVE_FIRST;
		lg_channel_submit(&save);
		refusal = lg_channel_wait(&save);
		if (refusal)
			return refusal;
	}

	/* The helper may have a marker that renews the hold. If that stays, ports stay closed. */
	if (change->old->settings.held && !next->held && !keep) {
		save.flags = LG_SAVE_FIRST;
		lg_channel_submit(&save);
		lg_channel_wait(&save);
	}

	WRITE_ONCE(store->standby, next->standby);
	WRITE_ONCE(store->stored, keep);
	WRITE_ONCE(store->saved, changes);
	if (change->restoring || lg_store_is_behind(store))
		lg_store_save_soon(change->coordinator);
	return LG_OK;
}

/* A new helper can't know what the last one got onto the disk. */
static void catch_up(void)
{
	struct lg_store *store;

	mutex_lock(&stores_lock);
	list_for_each_entry(store, &stores, node) {
		atomic_inc(&store->changes);
		mod_delayed_work(system_unbound_wq, &store->saver, 0);
	}
	mutex_unlock(&stores_lock);
}

/*
 * Start keeping the file of @store up to date. @store->coordinator is set up, and the rest is
 * zero.
 */
void lg_store_init(struct lg_store *store)
{
	INIT_DELAYED_WORK(&store->saver, save_in_force);
	mutex_lock(&stores_lock);
	list_add_tail(&store->node, &stores);
	mutex_unlock(&stores_lock);
}

/* Stop saving @store. @store->coordinator has been drained. */
void lg_store_exit(struct lg_store *store)
{
	mutex_lock(&stores_lock);
	list_del(&store->node);
	mutex_unlock(&stores_lock);
	cancel_delayed_work_sync(&store->saver);
}

int lg_stores_init(void)
{
	return lg_channel_init(catch_up);
}

void lg_stores_exit(void)
{
	lg_channel_exit();
}
