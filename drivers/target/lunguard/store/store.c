// SPDX-License-Identifier: GPL-2.0
/* When a coordinator's state is saved, and when its grants expire. */
#include "nexus/registry.h"
#include "store/channel.h"
#include "store/store.h"
#include "text/text.h"

/* Within a second, yet seldom enough that a flood of wrong keys causes few syncs. */
#define COALESCE_MS	700
#define RETRY_MS	3000

static struct lg_store *store_of(struct lg_coordinator *coordinator)
{
	return container_of(coordinator, struct lg_store, coordinator);
}

bool lg_store_is_behind(const struct lg_store *store)
{
	return READ_ONCE(store->stored) && !READ_ONCE(store->standby) &&
	       atomic_read(&store->changes) != READ_ONCE(store->saved);
}

unsigned long lg_store_seconds_behind(const struct lg_store *store)
{
	return lg_store_is_behind(store) ? (jiffies - READ_ONCE(store->behind_since)) / HZ : 0;
}

static void fall_behind(struct lg_store *store)
{
	if (atomic_read(&store->changes) == READ_ONCE(store->saved))
		WRITE_ONCE(store->behind_since, jiffies);
	atomic_inc_return(&store->changes);
}

/* For a state that was made at @time, when &lg_store.changes was @changes. */
static void note_saved(struct lg_store *store, int changes, unsigned long time)
{
	WRITE_ONCE(store->behind_since, time);
	WRITE_ONCE(store->saved, changes);
}

static void schedule_save(struct lg_store *store, unsigned int delay)
{
	queue_delayed_work(system_unbound_wq, &store->saver, msecs_to_jiffies(delay));
}

/**
 * lg_store_save_soon() - have the state in force saved within a second
 * @coordinator: whose
 *
 * Context: Any context.
 */
void lg_store_save_soon(struct lg_coordinator *coordinator)
{
	struct lg_store *store = store_of(coordinator);

	fall_behind(store);
	if (READ_ONCE(store->stored))
		schedule_save(store, COALESCE_MS);
}

static void dump_in_force(struct lg_store *store, struct lg_buf *buf)
{
	lg_list_state_with_keys(&store->coordinator, buf);
	if (buf->length)
		lg_journal_dump(&store->journal, NULL, buf);
}

/* If the journal has grown since @revision it stays whole, and lunguardd skips what it has. */
static void forget_journal(struct lg_store *store, u64 revision)
{
	mutex_lock(&store->coordinator.lock);
	if (store->journal.revision == revision)
		lg_buf_free(&store->journal.text);
	mutex_unlock(&store->coordinator.lock);
}

/* Queued under the mutex, which keeps states in order, but awaited without it. */
static void save_in_force(struct work_struct *work)
{
	struct lg_store *store = container_of(work, struct lg_store, saver.work);
	struct lg_save save = { .name = store->coordinator.name, .flags = LG_SAVE_IN_FORCE };
	unsigned long began = jiffies;
	enum lg_refusal refusal;
	u64 revision;
	int changes;

	mutex_lock(&store->coordinator.lock);
	/* The state in force would come after that of the change, which schedules us again. */
	if (!lg_store_is_behind(store) || store->awaited) {
		mutex_unlock(&store->coordinator.lock);
		return;
	}
	changes = atomic_read_acquire(&store->changes);
	revision = store->journal.revision;
	dump_in_force(store, &save.text);
	lg_channel_submit(&save);
	mutex_unlock(&store->coordinator.lock);

	refusal = lg_channel_wait(&save);
	if (!refusal) {
		note_saved(store, changes, began);
		forget_journal(store, revision);
	}
	/* A helper that comes back asks for the state by itself. */
	if (refusal != LG_E_NO_HELPER && lg_store_is_behind(store))
		schedule_save(store, refusal ? RETRY_MS : COALESCE_MS);
}

/* Return: LG_E_WAIT if an unsaved change has come first, and otherwise what became of @save. */
static enum lg_refusal save_unlocked(struct lg_change *change, struct lg_save *save)
{
	struct lg_store *store = store_of(change->coordinator);
	enum lg_refusal refusal;

	lg_channel_submit(save);
	store->awaited = save;
	lg_change_unlock(change);
	refusal = lg_channel_wait(save);
	lg_change_relock(change);
	store->awaited = NULL;

	/* Then the state in force has to replace whatever the disk has. */
	if (refusal == LG_E_SAVE_UNKNOWN)
		fall_behind(store);
	if (lg_store_is_behind(store))
		schedule_save(store, COALESCE_MS);
	return refusal;
}

/**
 * lg_store_withdraw() - stop waiting for the save of a change, so that an unsaved one can pass
 * @coordinator: which has a change waiting for its save
 * @insists:	even if that is being sealed, which makes its outcome unknown
 *
 * Context: Under the coordinator's mutex.
 * Return: whether the save is withdrawn.
 */
bool lg_store_withdraw(struct lg_coordinator *coordinator, bool insists)
{
	return lg_channel_withdraw(store_of(coordinator)->awaited, LG_E_WAIT, insists);
}

/* The other node goes on from this state. Even if it can't be saved, the ports must close. */
static enum lg_refusal save_at_last(struct lg_change *change, struct lg_save *save)
{
	enum lg_refusal refusal;

	save->flags = LG_SAVE_IN_FORCE;
	dump_in_force(store_of(change->coordinator), &save->text);
	refusal = save_unlocked(change, save);
	if (refusal == LG_E_WAIT)
		return refusal;
	if (refusal)
		lg_announce(change->coordinator, LG_EVENT_POLICY, "op=unsaved-changes-lost");
	return LG_OK;
}

/**
 * lg_store_save() - have the helper store the policy of a change, if it is to be stored
 * @change:	prepared, and not in force yet
 *
 * Context: Under the turn and the mutex. Lets go of the mutex while it waits.
 * Return: LG_OK, LG_E_WAIT if an unsaved change has come first, or why it is not saved.
 */
enum lg_refusal lg_store_save(struct lg_change *change)
{
	struct lg_store *store = store_of(change->coordinator);
	const struct lg_settings *next = &change->next->settings;
	struct lg_save save = { .name = store->coordinator.name };
	bool keep = next->durable && !next->destroyed && !next->held;
	int changes = atomic_read_acquire(&store->changes);
	enum lg_refusal refusal = LG_OK;
	unsigned long began = jiffies;

	if (!lg_change_is_loaded(change) && (keep || store->stored)) {
		if (keep)
			lg_dump(change, true, &save.text);
		lg_journal_dump(&store->journal, change, &save.text);
		save.flags = store->stored ? 0 : LG_SAVE_FIRST;
		refusal = save_unlocked(change, &save);
	} else if (next->standby && lg_store_is_behind(store)) {
		refusal = save_at_last(change, &save);
	} else if (change->old->settings.held && !next->held && !keep) {
		/* The helper may have a marker that renews the hold. If that stays, so be it. */
		save.flags = LG_SAVE_FIRST;
		save_unlocked(change, &save);
	}
	if (refusal)
		return refusal;

	WRITE_ONCE(store->standby, next->standby);
	WRITE_ONCE(store->stored, keep);
	note_saved(store, changes, began);
	if (change->restore || lg_store_is_behind(store))
		lg_store_save_soon(change->coordinator);
	return LG_OK;
}

static void expire(struct work_struct *work)
{
	struct lg_store *store = container_of(work, struct lg_store, expirer.work);
	const struct lg_time now = lg_time_now(&store->coordinator);
	u32 offset = now.clock - now.uptime, elapsed;

	/* After a step back, a restore would find the clock behind, and end them all. */
	if ((s32)(store->offset - offset) > 1)
		lg_store_save_soon(&store->coordinator);
	store->offset = offset;

	if (!lg_expire(&store->coordinator))
		return;
	div_u64_rem(store->coordinator.env->clock(), MSEC_PER_SEC, &elapsed);
	queue_delayed_work(system_unbound_wq, &store->expirer,
			   lg_time_now(&store->coordinator).clock != now.clock ? 0 :
			   msecs_to_jiffies(MSEC_PER_SEC - elapsed) + 1);
}

/**
 * lg_store_will_publish() - note a change for the history, and watch its expiries
 * @change:	about to come into force
 * @is_unsaved:	it has not waited for a save
 *
 * Context: Under the coordinator's mutex. May sleep.
 */
void lg_store_will_publish(const struct lg_change *change, bool is_unsaved)
{
	struct lg_store *store = store_of(change->coordinator);

	if (!is_unsaved)
		lg_buf_free(&store->journal.text);
	if (store->stored && (lg_change_is_loaded(change) ? change->expires :
			      is_unsaved && change->next->revision != change->old->revision))
		lg_journal_add(&store->journal, change);
	if (change->next->acl->nr_expiries)
		queue_delayed_work(system_unbound_wq, &store->expirer, 0);
}

static bool save_now(struct lg_coordinator *coordinator, const void *unused)
{
	fall_behind(store_of(coordinator));
	return mod_delayed_work(system_unbound_wq, &store_of(coordinator)->saver, 0);
}

/* Save every state, for a new helper: it can't know what the last one got onto the disk. */
void lg_stores_catch_up(void)
{
	lg_registry_visit(save_now, NULL);
}

/* Call once @store->coordinator is set up. The rest of @store is zero. */
void lg_store_init(struct lg_store *store)
{
	INIT_DELAYED_WORK(&store->saver, save_in_force);
	INIT_DELAYED_WORK(&store->expirer, expire);
}

/* For a coordinator that has no port and no writer any more. */
void lg_store_stop_expiring(struct lg_store *store)
{
	cancel_delayed_work_sync(&store->expirer);
}

/* Stop saving @store, whose coordinator has left the registry and runs no command. */
void lg_store_exit(struct lg_store *store)
{
	cancel_delayed_work_sync(&store->saver);
	lg_buf_free(&store->journal.text);
}
