/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_STORE_H
#define _LG_STORE_H

#include "store/journal.h"

/**
 * struct lg_store - a coordinator, and how far its file has kept up with it
 * @coordinator: the coordinator
 * @stored:	it has a file; changes under the coordinator's mutex
 * @standby:	that file lists only its ports, and is not kept up to date; likewise
 * @changes:	counts the changes that did not wait for a save
 * @saved:	what @changes was when the last saved state was made
 * @behind_since: in jiffies, when the oldest of the others was made
 * @saver:	saves those changes, coalesced
 * @awaited:	the save that a change waits for, or NULL; under the coordinator's mutex
 * @journal:	what those changes were
 * @expirer:	runs each second while some grant has yet to expire
 * @offset:	of the clock from the uptime, in seconds, when that last ran
 */
struct lg_store {
	struct lg_coordinator coordinator;
	bool stored;
	bool standby;
	atomic_t changes;
	int saved;
	unsigned long behind_since;
	struct delayed_work saver;
	struct lg_save *awaited;
	struct lg_journal journal;
	struct delayed_work expirer;
	u32 offset;
};

void lg_stores_catch_up(void);
void lg_store_init(struct lg_store *store);
void lg_store_stop_expiring(struct lg_store *store);
void lg_store_exit(struct lg_store *store);
bool lg_store_is_behind(const struct lg_store *store);
unsigned long lg_store_seconds_behind(const struct lg_store *store);

/* For struct lg_environment. */
enum lg_refusal lg_store_save(struct lg_change *change);
bool lg_store_withdraw(struct lg_coordinator *coordinator, bool insists);
void lg_store_save_soon(struct lg_coordinator *coordinator);
void lg_store_will_publish(const struct lg_change *change, bool is_unsaved);

#endif /* _LG_STORE_H */
