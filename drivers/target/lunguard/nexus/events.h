/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_EVENTS_H
#define _LG_EVENTS_H

#include <linux/ratelimit.h>
#include <linux/spinlock.h>
#include <lunguard/cbcs.h>
#include <lunguard/limits.h>

#include "lib/buf.h"
#include "lib/refusal.h"

/* How seldom a refusal that repeats is announced, and the interval of each rate limit. */
#define LG_EVENT_INTERVAL_MS	5000

struct lg_coordinator;
struct lg_nexus;

enum lg_event_kind {
	LG_EVENT_POLICY,
	LG_EVENT_KEY,
	LG_EVENT_CREDENTIAL,
	LG_EVENT_REFUSAL,
	LG_NR_EVENT_KINDS
};

extern const char *const lg_event_kinds[LG_NR_EVENT_KINDS];

/* What hosts can cause at will. Each has its own limits, so that none can silence another. */
enum lg_host_event {
	LG_HOST_REFUSAL,
	LG_HOST_ATTACH,
	LG_HOST_TOKEN,
	LG_NR_HOST_EVENTS
};

/* A coordinator's latest events. */
struct lg_events {
	spinlock_t lock;		/* protects the next five */
	struct list_head all;		/* oldest first */
	unsigned int count;
	unsigned int nr_routine;	/* refusals and attaches */
	size_t bytes;
	u64 last_number;
	struct ratelimit_state limits[LG_NR_HOST_EVENTS];
};

#define LG_UNKNOWN_LUN	U64_MAX

/* Why a command was refused, or would have been but for monitor mode. */
struct lg_denial {
	u64 lun;
	u8 opcode;
	u8 refusal;
	bool monitored;
};

/* events.c. All but the listings are for any context. */
void lg_event_limit_init(struct ratelimit_state *limit, int burst);
void lg_events_init(struct lg_events *events);
void lg_events_clear(struct lg_events *events);
__printf(3, 4) void lg_announce(struct lg_coordinator *coordinator, enum lg_event_kind kind,
				const char *format, ...);
bool lg_may_announce(struct lg_nexus *nexus, enum lg_host_event event);
void lg_count_denial(struct lg_nexus *nexus, struct lg_denial denial);
void lg_announce_attach(struct lg_nexus *nexus, const struct lg_capability *capability);
void lg_list_events(struct lg_coordinator *coordinator, struct lg_buf *buf);
void lg_list_counters(struct lg_nexus *nexus, struct lg_buf *buf);

#endif /* _LG_EVENTS_H */
