/* SPDX-License-Identifier: GPL-2.0 */
/* One path asks for news on behalf of all that lead to the same coordinator. */
#ifndef LUNGUARD_AGENT_WATCH_H
#define LUNGUARD_AGENT_WATCH_H

#include <sys/queue.h>

#include "lib/scsi/device.h"
#include "lunguard-agent/credentials.h"

struct watcher {
	TAILQ_ENTRY(watcher) link;
	struct watch *watch; /* or NULL, if its path has to ask for itself */
	struct waiter *waiter;
	bool is_resting;
	bool has_turn;
	bool has_news;
};

void watches_start(void);
/* Before a path asks for its own report. It joins none if the target is too old. */
void watch_join(struct watcher *watcher, struct device *device);
void watch_leave(struct watcher *watcher);
/* Until there is news, its waiter is woken, or @milliseconds are over. @ask is for its turns. */
void watch_rest(struct watcher *watcher, uint64_t milliseconds, bool (*ask)(void *argument),
		void *argument);

#endif
