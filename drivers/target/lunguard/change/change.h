/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CHANGE_H
#define _LG_CHANGE_H

#include "change/restore.h"
#include "change/transaction.h"
#include "mapping/map.h"

#define LG_EVERY_LUN	U64_MAX

enum lg_order_type {
	LG_ORDER_RELEASE,	/* forget that @id wrote through @lun */
	LG_ORDER_CANCEL,	/* end the enrollments of @id */
	LG_ORDER_LOGOUT,	/* close the sessions of @id */
	LG_ORDER_TAKE,		/* fence the ports that lose @naa */
	LG_ORDER_CLAIM,		/* let @device have the name of an owner that is absent */
	/* These three wait even for a write that an earlier change has forbidden. */
	LG_ORDER_DRAIN_HOST,	/* of @id */
	LG_ORDER_DRAIN_UNIT,	/* on @naa */
	LG_ORDER_DRAIN_BOTH,	/* of @id on @naa */
};

/* Something that a change does besides replacing the policy. */
struct lg_order {
	struct list_head node;
	enum lg_order_type type;
	struct lg_id id;
	struct lg_target *target;	/* at which device; NULL for all */
	u64 lun;
	struct lg_naa naa;
	const void *device;		/* only to be compared */
};

/* An ACE's replacement. One with no mappings deletes it. */
struct lg_edit {
	struct rb_node branch;
	struct lg_ace *ace;
	struct lg_ace *unexpired;	/* what it was with the rights that are due, or NULL */
	bool keep_enrollments;		/* NOCNCL */
};

/**
 * struct lg_change - what a request would make of a coordinator
 * @coordinator: whose mutex the caller holds from begin to end. The commit lets go of it a while.
 * @target:	for an in-band command, the device that it came to, beyond which it does not reach
 * @actor:	the nexus that has sent it, or NULL; known from the commit on
 * @remarks:	what its author says of it for the history, as NAME=VALUE words
 * @now:	when it began
 * @old:	the policy that was in force at the start
 * @next:	the one being built. lg_change_prepare() gives it its ACL and its revision.
 * @old_targets: the target devices that go with @old
 * @targets:	those that go with @next: the same, until ports may change hands
 * @edits:	struct lg_edit by identifier
 * @orders:	releases, cancellations and logouts
 * @quiet_orders: the others, which no event tells of
 * @restore:	if the change replaces everything with a stored state, the rest of that; or NULL
 * @override:	the record of the key override that this change is, or NULL
 * @cleared_logs: a bit for each portion of the log
 * @emptied:	no ACE of @old carries over
 * @disabling:	access controls are being disabled, even if they are then enabled again
 * @flush:	enrollments become pending
 * @force:	release the LUNs that the change moves
 * @may_clash:	with enrollments and proxy LUNs, as 99-245r7's MANAGE ACL may
 * @restart_timer: reload the override lockout timer
 * @expires:	it takes away rights whose time has come
 *
 * Staging fills it in, and the later phases only read it. How it is saved and drained, and what
 * becomes of it, is in struct lg_transaction.
 */
struct lg_change {
	struct lg_coordinator *coordinator;
	struct lg_target *target;
	struct lg_nexus *actor;
	struct lg_buf remarks;
	struct lg_time now;
	struct lg_policy *old;
	struct lg_policy *next;
	struct lg_targets *old_targets;
	struct lg_targets *targets;
	struct rb_root edits;
	struct list_head orders;
	struct list_head quiet_orders;
	struct lg_restore *restore;
	struct lg_record *override;
	unsigned long cleared_logs;
	bool emptied;
	bool disabling;
	bool flush;
	bool force;
	bool may_clash;
	bool restart_timer;
	bool expires;
};

static inline bool lg_change_moves_ports(const struct lg_change *change)
{
	return change->targets != change->old_targets;
}

static inline bool lg_change_is_loaded(const struct lg_change *change)
{
	return change->restore && change->restore->is_loaded;
}

/* Whether some session may be barred by it, or no longer be. */
static inline bool lg_change_alters_logins(const struct lg_change *change)
{
	const struct lg_policy *old = change->old, *new = change->next;

	return old->login_rules != new->login_rules ||
	       old->settings.require_chap != new->settings.require_chap ||
	       old->settings.monitor != new->settings.monitor;
}

/* change.c: staging. Nothing outside @change is touched. */
enum lg_refusal lg_change_begin(struct lg_change *change, struct lg_coordinator *coordinator);
void lg_change_end(struct lg_change *change);
struct lg_edit *lg_change_edit(const struct lg_change *change, const struct lg_id *id);
const struct lg_ace *lg_change_ace(const struct lg_change *change, const struct lg_id *id);
enum lg_refusal lg_change_set_ace(struct lg_change *change, struct lg_ace *ace,
				  bool keep_enrollments);
enum lg_refusal lg_change_expire(struct lg_change *change, struct lg_ace *ace);
enum lg_refusal lg_change_open_ports(struct lg_change *change);
enum lg_refusal lg_change_scan(struct lg_change *change);
enum lg_refusal lg_change_restore(struct lg_change *change, unsigned int format);
void lg_change_catch_up(struct lg_change *change);
enum lg_refusal lg_change_claim(struct lg_change *change, const void *device);
enum lg_refusal lg_change_order(struct lg_change *change, const struct lg_order *order);
enum lg_refusal lg_change_suspend(struct lg_change *change, struct lg_id *host, bool suspends);
void lg_change_enable(struct lg_change *change);
void lg_change_disable(struct lg_change *change);

/* effects.c: what a prepared change would do to an initiator port. */
const struct lg_inventory *lg_inventory_before(const struct lg_change *change,
					       const struct lg_initiator *initiator);
const struct lg_inventory *lg_inventory_after(const struct lg_change *change,
					      const struct lg_initiator *initiator);
bool lg_order_concerns(const struct lg_order *order, struct lg_initiator *initiator);
struct lg_view lg_change_view(const struct lg_change *change, struct lg_initiator *initiator);
bool lg_change_concerns(const struct lg_change *change, struct lg_initiator *initiator);
bool lg_change_releases(const struct lg_change *change, struct lg_initiator *initiator, u64 lun);
bool lg_change_keeps_taken(const struct lg_change *change, struct lg_initiator *initiator,
			   const struct lg_view *view, u64 lun);
bool lg_change_maps(const struct lg_change *change, struct lg_initiator *initiator,
		    const struct lg_nexus *nexus, struct lg_map **before, struct lg_map **after);

/* prepare.c, commit.c */
enum lg_refusal lg_change_prepare(struct lg_change *change);
u32 lg_change_generation(const struct lg_change *change);
enum lg_refusal lg_change_commit(struct lg_change *change, struct lg_transaction *transaction);
void lg_change_unlock(struct lg_change *change);
void lg_change_relock(struct lg_change *change);

/* announce.c */
void lg_announce_change(const struct lg_change *change);
void lg_announce_expiries(struct lg_coordinator *coordinator, struct lg_time now);

/* expire.c */
bool lg_expire(struct lg_coordinator *coordinator);

/* narrowing.c */
void lg_narrowing_note_unit(struct lg_change *change, const struct lg_naa *naa);
void lg_narrowing_note_view(struct lg_change *change, struct lg_initiator *initiator,
			    const struct lg_view *view);
void lg_narrowing_mark(struct lg_change *change);

#endif /* _LG_CHANGE_H */
