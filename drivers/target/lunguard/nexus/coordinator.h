/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_COORDINATOR_H
#define _LG_COORDINATOR_H

#include <linux/math64.h>
#include <linux/mutex.h>
#include <linux/rbtree.h>
#include <linux/spinlock.h>
#include <linux/wait.h>
#include <linux/workqueue.h>
#include <lunguard/limits.h>

#include "nexus/events.h"
#include "nexus/refused.h"
#include "nexus/usage.h"
#include "policy/log.h"
#include "policy/policy.h"

struct lg_buf;
struct lg_change;
struct lg_coordinator;
struct lg_nexus;
struct lg_sweep;

/**
 * struct lg_environment - all that policy needs from the world outside it
 * @now:	milliseconds, from any origin, that never go back
 * @node_acl:	what the target lets @nexus use, for kvfree(); NULL if out of memory
 * @pause:	sleep for a moment. Return: false if the task has a fatal signal.
 * @save:	make what @change will publish durable, before it is published. It waits
 *		between lg_change_unlock() and lg_change_relock().
 * @withdraw:	make that wait fail, unless the state is being sealed and not @insists.
 *		For the holder of the mutex. Return: whether it will.
 * @save_soon:	something has changed that may wait a second. Any context.
 * @will_publish: @change is about to come into force, and @is_unsaved. Under the mutex.
 * @clock:	milliseconds since 1970. Any context.
 * @identify:	add VPD page 83h of @device, as @nexus gets it. Return: false if it gets none.
 * @sweep:	go through the commands at one LUN; see struct lg_sweep
 * @rebind:	move each session whose port has changed hands to its new coordinator
 * @blocks:	the present capacity of an &lg_export.device. For the holder of the mutex, or in
 *		any context for a command that the target has tied to it.
 * @close_sessions: close the iSCSI sessions that a coordinator's ports have with @host, or if that
 *		is NULL, those that break a login rule. Under the mutex. It does not wait.
 * @announce:	pass an event on. Any context.
 * @exports:	what the target exports
 */
struct lg_environment {
	u64 (*now)(void);
	struct lg_node_acl *(*node_acl)(const struct lg_nexus *nexus);
	bool (*pause)(unsigned int milliseconds);
	enum lg_refusal (*save)(struct lg_change *change);
	bool (*withdraw)(struct lg_coordinator *coordinator, bool insists);
	void (*save_soon)(struct lg_coordinator *coordinator);
	void (*will_publish)(const struct lg_change *change, bool is_unsaved);
	u64 (*clock)(void);
	bool (*identify)(const struct lg_nexus *nexus, const void *device, struct lg_buf *page);
	void (*sweep)(struct lg_sweep *sweep);
	void (*rebind)(void);
	void (*close_sessions)(struct lg_coordinator *coordinator, const struct lg_id *host);
	void (*announce)(const struct lg_coordinator *coordinator, enum lg_event_kind kind,
			 const char *text);
	u64 (*blocks)(const void *device);
	struct lg_exports *exports;
};

/* The place of a walk through &lg_coordinator.initiators that lets go of the mutex. */
struct lg_bookmark {
	struct list_head node;
	struct list_head *last;		/* moved back when that initiator goes */
};

/**
 * struct lg_coordinator - an access controls coordinator
 * @policy:	written under both locks, read under either or RCU
 * @targets:	replaced under both locks, and otherwise under @lock
 * @env:	the world outside
 * @name:	as the administrator chose it
 * @node:	in the list of all coordinators
 * @pending:	the policy being committed, if that can concern others, or NULL; see registry.c
 * @turn:	puts the changes that need a save in order. It is held through the save, so only
 *		those wait for it.
 * @lock:	"the mutex". It makes each step of a change and each access control command
 *		atomic. Nothing waits for a disk, a host or the helper under it.
 * @saving:	the policy of the change that waits for its save, or NULL; under @lock
 * @is_stalled:	the last such wait came to no end; under @lock
 * @rescans:	how often @targets has followed the target; under @lock
 * @nr_handovers: changes of the ports that have not been seen to drain; under @lock
 * @handover:	the lg_drain_epoch from before the first of those
 * @generation:	the latest DLgeneration of any target device; under @lock
 * @logs:	under @lock
 * @lockout_end: when the override lockout timer reaches 0
 * @notes:	the security managers'; under @lock
 * @manager:	who has written the last of them; under @lock
 * @manager_end: until when that counts as running
 * @rehearsed:	the unit of the last rehearsal; under @lock
 * @rehearsals:	how many there have been; under @lock
 * @bookmarks:	struct lg_bookmark; under @lock
 * @usage:	what each host has done with each disk
 * @refusals:	how many commands were refused for each reason; these saturate
 * @monitored:	how many would have been, but for monitor mode
 * @refused_logins: how many for each reason, and the latest
 * @events:	the latest
 * @changes:	how many changes have been published; written under @lock
 * @verifications: how many validation tags have been computed
 * @serial:	random, so that REPORT WATCH tells it from any other
 * @stamp:	changes with that of any target device
 * @host_stamps: change with those of the initiator ports, by a hash of their hosts' names
 * @nr_exposed:	LUNs of unguarded ports that lead to protected units; under @lock
 * @has_unsure:	some &lg_written.unsure may be set; under @lock
 * @state_lock:	protects what logins, logouts and resets change, which can
 *		happen in any context: the members below and the initiators
 * @draining:	some initiator is
 * @by_id:	the initiators, by host, then by target device, then by ISID
 * @initiators:	the same, as an RCU list. Removal also takes @lock, so its
 *		holder may sleep while it walks the list.
 * @idle:	initiators that have no nexus, oldest first
 * @nr_idle:	how many those are
 * @dead:	nexuses that wait for @reaper
 * @nr_nexuses:	nexuses still in use
 * @unused:	woken when there are none
 * @reaper:	frees what a logout leaves behind, for which it needs @lock
 * @queue:	runs @reaper and the access control commands, in any order
 */
struct lg_coordinator {
	struct lg_policy __rcu *policy;
	struct lg_targets *targets;
	const struct lg_environment *env;
	char name[LG_MAX_NAME + 1];
	struct list_head node;
	const struct lg_policy *pending;

	/* Each command reads what is above, so that shares no cache line with what follows. */
	struct mutex turn ____cacheline_aligned_in_smp;
	struct mutex lock;		/* see above */
	const struct lg_policy *saving;
	bool is_stalled;
	unsigned long rescans;
	unsigned int nr_handovers;
	u32 handover;
	u32 generation;
	struct lg_log logs[LG_NR_LOG_PORTIONS];
	u64 lockout_end;
	struct list_head notes;
	struct lg_id manager;
	u64 manager_end;
	struct lg_naa rehearsed;
	u64 rehearsals;
	struct list_head bookmarks;
	struct lg_usage usage;
	atomic_t refusals[LG_FIRST_LOCAL_REFUSAL];
	atomic_t monitored[LG_FIRST_LOCAL_REFUSAL];
	struct lg_refused_logins refused_logins;
	struct lg_events events;
	unsigned long changes;
	atomic_long_t verifications;
	u64 serial;
	atomic_long_t stamp;
	atomic_long_t host_stamps[U8_MAX + 1];
	unsigned int nr_exposed;
	bool has_unsure;

	spinlock_t state_lock;		/* see above */
	bool draining;
	struct rb_root by_id;
	struct list_head initiators;
	struct list_head idle;
	unsigned int nr_idle;
	struct list_head dead;
	unsigned int nr_nexuses;
	wait_queue_head_t unused;
	struct work_struct reaper;
	struct workqueue_struct *queue;
};

#define lg_is_locked(coordinator) \
	({ const struct lg_coordinator *c_ = (coordinator); \
	   lockdep_is_held(&c_->lock) || lockdep_is_held(&c_->state_lock); })

static inline struct lg_policy *lg_policy(const struct lg_coordinator *coordinator)
{
	return rcu_dereference_check(coordinator->policy, lg_is_locked(coordinator));
}

static inline struct lg_inventory *lg_inventory_at(const struct lg_coordinator *coordinator,
						   const struct lg_target *target)
{
	return rcu_dereference_check(target->inventory, lg_is_locked(coordinator));
}

static inline struct lg_time lg_time_now(const struct lg_coordinator *coordinator)
{
	return (struct lg_time){
		min_t(u64, div_u64(coordinator->env->clock(), MSEC_PER_SEC), U32_MAX),
		div_u64(coordinator->env->now(), MSEC_PER_SEC),
	};
}

/* After the state has changed, so that whoever sees the new count sees the change. */
static inline void lg_advance(atomic_long_t *stamp)
{
	atomic_long_inc_return_release(stamp);
}

static inline void lg_target_changed(struct lg_coordinator *coordinator, struct lg_target *target)
{
	lg_advance(&target->stamp);
	lg_advance(&coordinator->stamp);
}

int lg_coordinator_init(struct lg_coordinator *coordinator, const char *name,
			const struct lg_environment *env);
void lg_coordinator_quiesce(struct lg_coordinator *coordinator);
void lg_coordinator_exit(struct lg_coordinator *coordinator);
void lg_coordinator_log(struct lg_coordinator *coordinator, enum lg_log_portion portion,
			struct lg_record *record);
void lg_lockout_restart(struct lg_coordinator *coordinator);
u16 lg_lockout_remaining(const struct lg_coordinator *coordinator);

#endif /* _LG_COORDINATOR_H */
