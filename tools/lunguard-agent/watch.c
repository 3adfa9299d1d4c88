// SPDX-License-Identifier: GPL-2.0
/*
 * The paths take turns, so that a dead one can't keep the news from the others. When there is
 * news, or one gives no answer, all of them look for themselves.
 */
#include <lunguard/wire.h>

#include "lib/daemon.h"
#include "lunguard-agent/watch.h"

#define TURN_MS 500
/* However busy the coordinator, no path asks more often than this. */
#define SWEEP_MS 1000
#define CLOCK_STEP_MS 2000

struct watch {
	LIST_ENTRY(watch) link;
	TAILQ_HEAD(, watcher) watchers; /* the next to ask comes first */
	uint64_t id, stamp;
	int64_t clock_offset;
	uint64_t swept;
	bool has_news;
	bool awaits_answer;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t has_watches;
static LIST_HEAD(, watch) watches;

static void sweep_if_due(struct watch *watch)
{
	struct watcher *watcher;

	if (!watch->has_news || time_steady() < watch->swept + SWEEP_MS)
		return;
	watch->has_news = false;
	watch->swept = time_steady();
	TAILQ_FOREACH(watcher, &watch->watchers, link)
	{
		watcher->has_news = true;
		credentials_wake(watcher->waiter);
	}
}

static void give_turn(struct watch *watch)
{
	struct watcher *watcher;

	watch->has_news |= watch->awaits_answer;
	sweep_if_due(watch);
	TAILQ_FOREACH(watcher, &watch->watchers, link)
	if (watcher->is_resting)
		break;
	watch->awaits_answer = watcher;
	if (!watcher)
		return;
	TAILQ_REMOVE(&watch->watchers, watcher, link);
	TAILQ_INSERT_TAIL(&watch->watchers, watcher, link);
	watcher->has_turn = true;
	credentials_wake(watcher->waiter);
}

static void *give_turns(void *unused)
{
	struct watch *watch;

	pthread_mutex_lock(&lock);
	for (;;) {
		LIST_FOREACH(watch, &watches, link)
			give_turn(watch);
		if (LIST_EMPTY(&watches))
			pthread_cond_wait(&has_watches, &lock);
		condition_wait(&has_watches, &lock, time_steady() + TURN_MS);
	}
	return NULL;
}

void watches_start(void)
{
	condition_init(&has_watches);
	thread_start(give_turns, NULL);
}

static void leave(struct watcher *watcher)
{
	struct watch *watch = watcher->watch;

	if (!watch)
		return;
	watcher->watch = NULL;
	TAILQ_REMOVE(&watch->watchers, watcher, link);
	if (!TAILQ_EMPTY(&watch->watchers))
		return;
	LIST_REMOVE(watch, link);
	free(watch);
}

void watch_leave(struct watcher *watcher)
{
	pthread_mutex_lock(&lock);
	leave(watcher);
	pthread_mutex_unlock(&lock);
}

static void enter(struct watcher *watcher, struct watch first)
{
	struct watch *watch;

	LIST_FOREACH(watch, &watches, link)
		if (watch->id == first.id)
			break;
	if (!watch) {
		if (LIST_EMPTY(&watches))
			pthread_cond_signal(&has_watches);
		watch = must(malloc(sizeof(*watch)));
		*watch = first;
		TAILQ_INIT(&watch->watchers);
		LIST_INSERT_HEAD(&watches, watch, link);
	}
	TAILQ_INSERT_TAIL(&watch->watchers, watcher, link);
	watcher->watch = watch;
}

static void take_report(struct watcher *watcher, const struct lg_wire_watch *wire)
{
	const struct watch seen = { .id = be64toh(wire->id),
				    .stamp = be64toh(wire->stamp),
				    .clock_offset =
					    (int64_t)(be64toh(wire->clock) - time_steady()) };
	struct watch *watch = watcher->watch;

	/* After a failover, say. The others may have gone there too. */
	if (watch && watch->id != seen.id) {
		watch->has_news = watcher->has_news = true;
		sweep_if_due(watch);
		leave(watcher);
	}
	if (!watcher->watch)
		enter(watcher, seen);
	watch = watcher->watch;
	if (seen.stamp > watch->stamp ||
	    llabs(seen.clock_offset - watch->clock_offset) > CLOCK_STEP_MS) {
		watch->stamp = seen.stamp > watch->stamp ? seen.stamp : watch->stamp;
		watch->clock_offset = seen.clock_offset;
		watch->has_news = true;
	}
	sweep_if_due(watch);
}

void watch_join(struct watcher *watcher, struct device *device)
{
	struct lg_wire_watch wire;
	const struct lg_wire_cdb cdb = { LG_OP_ACCESS_CONTROL_IN, LG_IN_REPORT_WATCH,
					 .length = htobe32(sizeof(wire)) };
	struct command command = { &cdb, sizeof(cdb), NULL, &wire, sizeof(wire) };
	bool good = device_run(device, &command) && !command.status &&
		    command.received == sizeof(wire);

	pthread_mutex_lock(&lock);
	if (good)
		take_report(watcher, &wire);
	else
		leave(watcher);
	pthread_mutex_unlock(&lock);
}

void watch_rest(struct watcher *watcher, uint64_t milliseconds, bool (*ask)(void *argument),
		void *argument)
{
	uint64_t end = time_steady() + milliseconds;
	bool rests;

	pthread_mutex_lock(&lock);
	for (rests = true; rests && watcher->watch && !watcher->has_news && time_steady() < end;) {
		watcher->is_resting = true;
		pthread_mutex_unlock(&lock);
		rests = !credentials_wait(watcher->waiter, end - time_steady());
		pthread_mutex_lock(&lock);
		watcher->is_resting = false;
		if (!watcher->has_turn)
			continue;
		watcher->has_turn = false;
		pthread_mutex_unlock(&lock);
		rests &= ask(argument);
		pthread_mutex_lock(&lock);
		if (watcher->watch)
			watcher->watch->awaits_answer = false;
	}
	watcher->has_news = false;
	pthread_mutex_unlock(&lock);
}
