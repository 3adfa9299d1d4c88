/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_INITIATOR_H
#define _LG_INITIATOR_H

#include <linux/rculist.h>
#include <linux/seqlock.h>
#include <linux/xarray.h>

#include "nexus/coordinator.h"
#include "policy/origin.h"

/**
 * struct lg_view - the part of the policy that concerns one initiator port
 * @ace:	its TransportID's ACE, if any
 * @access:	the ACE of the AccessID under which it is enrolled, if any
 * @pending:	it is pending-enrolled
 * @enabled:	access controls are on
 * @monitoring: monitor mode is on
 * @suspended:	its host is
 * @merges:	99-245r7's rule holds: what @access has that clashes with @ace is disregarded
 */
struct lg_view {
	const struct lg_ace *ace;
	const struct lg_ace *access;
	bool pending;
	bool enabled;
	bool monitoring;
	bool suspended;
	bool merges;
};

/* Advances whenever any initiator port may have lost a right to write. It wraps around. */
extern atomic_t lg_drain_epoch;

static inline bool lg_epoch_is_after(u32 epoch, u32 other)
{
	return (s32)(epoch - other) > 0;
}

/**
 * struct lg_draining - the writes that an initiator port may have running, and has no right to
 * @active:	it has lost a right, and no sweep since has found it without such a write
 * @epoch:	when it last lost one. These two change under state_lock, others under the mutex.
 * @is_stuck:	the last sweep found such a write on @unit
 * @has_more:	it found another that may land elsewhere
 * @has_enrolled: ever. It can then get a right back by itself. Under state_lock.
 * @stuck_epoch: when a sweep first found that on @unit
 * @unit:	see @is_stuck
 * @found:	scratch space for a sweep
 */
struct lg_draining {
	bool active;
	bool is_stuck;
	bool has_more;
	bool has_enrolled;
	u8 found;
	u32 epoch;
	u32 stuck_epoch;
	struct lg_naa unit;
};

/* A proxy LUN. Only @mapping.read_only ever changes. */
struct lg_proxy {
	struct lg_mapping mapping;
	u64 token;
	const struct lg_nexus *nexus;	/* that assigned it */
	struct rcu_head rcu;
};

/* At one target device, the initiator ports of an iSCSI node, or the one of any other host. */
struct lg_host {
	struct list_head ports;		/* an RCU list, locked like &lg_coordinator.initiators */
	struct rcu_head rcu;
};

/**
 * struct lg_initiator - an initiator port at a target device, kept past its session if it has state
 * @seq:	lets commands read @view without a lock
 * @view:	changes under state_lock; all but @view.pending under the mutex too
 * @version:	changes after anything that its cached verdicts rest on has
 * @target:	the device, with a reference
 * @written:	what it has written to, by LUN; see written.h
 * @used:	the LUNs that it has sent a command to; see used.c
 * @taken:	the disks that were taken from it, by LUN; see taken.c
 * @proxies:	struct lg_proxy by LUN; changes under state_lock
 * @coordinator: whose it is
 * @host:	which it is a port of
 * @sibling:	in &lg_host.ports
 * @lost_ports:	a bit, by hash, for each target port where it has lost a session; under state_lock
 * @grace:	the seconds that it has asked for; changes under both locks
 * @managed:	its host runs an agent, and all of that host's ports have this @grace; likewise
 * @may_have_used_any: we have not seen all its commands, or could not note one in @used
 * @concerned:	scratch space for the holder of the mutex
 * @narrowed:	likewise
 * @host_hash:	its index in &lg_coordinator.host_stamps
 * @has_access_id: it has enrolled, last under @access_id; under &lg_usage.lock
 * @access_id:	see @has_access_id
 * @pending_since: when its enrollment last became pending
 * @draining:	its forbidden writes
 * @unrecorded:	a bit, by hash, for each unit where it may be writing with no record in @written
 * @stamp:	changes with its LUNs, its enrollment and its security tokens
 * @nexuses:	an RCU list, locked like &lg_coordinator.initiators
 * @branch:	in &lg_coordinator.by_id
 * @node:	in &lg_coordinator.initiators
 * @peer:	in &lg_target.initiators
 * @idle:	in &lg_coordinator.idle, or empty
 * @rcu:	for freeing, once it is in no list
 * @id:		who it is
 */
struct lg_initiator {
	seqcount_spinlock_t seq;
	struct lg_view view;
	atomic_long_t version;
	struct lg_target *target;
	struct xarray written;
	struct xarray used;
	struct xarray taken;
	struct xarray proxies;
	struct lg_coordinator *coordinator;
	struct lg_host *host;
	struct list_head sibling;
	unsigned long lost_ports;
	u16 grace;
	bool managed;
	bool may_have_used_any;
	bool concerned;
	bool narrowed;
	u8 host_hash;
	bool has_access_id;
	u8 access_id[LG_ACCESS_ID_SIZE];
	u64 pending_since;
	struct lg_draining draining;
	unsigned long unrecorded;
	atomic_long_t stamp;
	struct list_head nexuses;
	struct rb_node branch;
	struct list_head node;
	struct list_head peer;
	union {
		struct list_head idle;
		struct rcu_head rcu;
	};
	struct lg_id id;
};

/**
 * struct lg_nexus - an initiator port at one target port; some fabrics give it several sessions
 * @initiator:	its initiator port
 * @attention:	REPORTED LUNS DATA HAS CHANGED waits to be reported
 * @low:	the cached verdicts on bare commands at the first LUNs; changes under @cache's lock
 * @cache:	the other struct lg_cached, by lg_cache_index()
 * @context:	its security token and credentials, or NULL; changes under state_lock
 * @origin:	its iSCSI session's, or NULL. Valid under state_lock while it has @connections.
 * @barred:	why its host's login rule gives it nothing, or LG_OK; changes under state_lock
 * @held:	its port is merely kept closed; see &lg_settings.held
 * @lost:	its last session has ended, or a new login has replaced it
 * @logged_out:	the initiator has asked to close its session
 * @was_reset:	it has had its security token replaced
 * @affected:	scratch space for the holder of the mutex
 * @readiness:	enum lg_readiness: what its agent has said in the last rehearsal
 * @nr_held:	its commands that wait for its agent; see lio/hold.c
 * @connections: its sessions
 * @users:	@connections and the commands that have pinned it
 * @node:	in &lg_initiator.nexuses
 * @dead:	in &lg_coordinator.dead
 * @sessions:	for the glue's use
 * @since:	when it began, or last had its security token replaced
 * @serial:	random, so that REPORT PATH tells it from the nexus before
 * @counters:	its refusals and rate limits, or NULL until it has caused an event
 * @rcu:	for freeing
 * @port:	the target port's name
 */
struct lg_nexus {
	struct lg_initiator *initiator;
	atomic_t attention;
	struct lg_cached __rcu *low[8];
	struct xarray cache;
	struct lg_context __rcu *context;
	const struct lg_origin *origin;
	u8 barred;
	bool held;
	bool lost;
	bool logged_out;
	bool was_reset;
	bool affected;
	unsigned int readiness;
	atomic_t nr_held;
	unsigned int connections;
	unsigned int users;
	struct list_head node;
	struct list_head dead;
	struct list_head sessions;
	u64 since;
	u64 serial;
	struct lg_counters *counters;
	struct rcu_head rcu;
	char port[];
};

/* For the holder of the coordinator's mutex. */
#define lg_for_each_initiator(initiator, coordinator) \
	list_for_each_entry_lockless(initiator, &(coordinator)->initiators, node)
/* These three are for RCU readers too. The siblings include @initiator itself. */
#define lg_for_each_initiator_at(initiator, target) \
	list_for_each_entry_lockless(initiator, &(target)->initiators, peer)
#define lg_for_each_sibling(other, initiator) \
	list_for_each_entry_lockless(other, &(initiator)->host->ports, sibling)
#define lg_for_each_nexus(nexus, initiator) \
	list_for_each_entry_lockless(nexus, &(initiator)->nexuses, node)

/* The units of its target device. Valid under RCU or either lock. */
static inline struct lg_inventory *lg_inventory_of(const struct lg_initiator *initiator)
{
	return lg_inventory_at(initiator->coordinator, initiator->target);
}

static inline bool lg_nexus_is_connected(const struct lg_nexus *nexus)
{
	return !READ_ONCE(nexus->lost) && !nexus->held;
}

/* The ACEs stay valid under RCU or the mutex. */
static inline struct lg_view lg_view_of(struct lg_initiator *initiator)
{
	struct lg_view view;
	unsigned int seq;

	do {
		seq = read_seqcount_begin(&initiator->seq);
		view = initiator->view;
	} while (read_seqcount_retry(&initiator->seq, seq));
	return view;
}

static inline void lg_cache_invalidate(struct lg_initiator *initiator)
{
	lg_advance(&initiator->version);
}

static inline atomic_long_t *lg_host_stamp(const struct lg_initiator *initiator)
{
	return &initiator->coordinator->host_stamps[initiator->host_hash];
}

/* The same, for a change that its agent should hear of too. */
static inline void lg_initiator_changed(struct lg_initiator *initiator)
{
	lg_cache_invalidate(initiator);
	lg_advance(&initiator->stamp);
	lg_advance(lg_host_stamp(initiator));
}

/* A stranger's grace is not kept past its logout, or strangers could crowd out the rest. */
static inline bool lg_keeps_grace(const struct lg_initiator *initiator, const struct lg_view *view)
{
	return initiator->grace && (view->ace || view->access || !view->enabled);
}

void lg_initiator_start_draining(struct lg_initiator *initiator);
void lg_view_set(struct lg_initiator *initiator, const struct lg_view *view);
void lg_view_swap_ace(struct lg_initiator *initiator, const struct lg_ace *ace);

struct lg_initiator *lg_initiator_find(struct lg_coordinator *coordinator,
				       const struct lg_target *target, const struct lg_id *id);
struct lg_initiator *lg_initiator_of_host(struct lg_coordinator *coordinator,
					  const struct lg_target *target, const struct lg_id *id);
struct lg_initiator *lg_initiator_add(struct lg_coordinator *coordinator, struct lg_target *target,
				      const struct lg_id *id);
void lg_initiator_set_idle(struct lg_initiator *initiator, bool idle);
struct lg_initiator *lg_initiator_get(struct lg_coordinator *coordinator,
				      struct lg_target *target, const struct lg_id *id);
bool lg_initiator_set_grace(struct lg_initiator *initiator, u16 seconds, bool managed);
bool lg_is_logged_in(struct lg_initiator *initiator);
void lg_initiator_alert(struct lg_initiator *initiator, const struct lg_nexus *except);
void lg_initiators_reap(struct lg_coordinator *coordinator);
void lg_initiators_prune(struct lg_coordinator *coordinator);
void lg_initiators_clear(struct lg_coordinator *coordinator);

struct lg_nexus *lg_nexus_connect(struct lg_coordinator *coordinator, const char *port,
				  const struct lg_id *id, const struct lg_origin *origin, bool held,
				  bool is_login);
enum lg_refusal lg_nexus_judge(const struct lg_nexus *nexus, const struct lg_policy *policy);
bool lg_nexus_is_misplaced(const struct lg_nexus *nexus);
void lg_nexus_disconnect(struct lg_nexus *nexus);
bool lg_nexus_pin(struct lg_nexus *nexus);
void lg_nexus_unpin(struct lg_nexus *nexus);

#endif /* _LG_INITIATOR_H */
