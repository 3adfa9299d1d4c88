/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CHANGE_H
#define _LG_CHANGE_H

#include "change/transaction.h"
#include "mapping/map.h"

#define LG_EVERY_LUN	U64_MAX

enum lg_order_type {
	LG_ORDER_RELEASE,	/* forget that @id wrote through @lun */
	LG_ORDER_CANCEL,	/* end the enrollments of @id */
	LG_ORDER_WROTE,		/* from a stored state: @id wrote to @naa through @lun */
	LG_ORDER_ENROLLED,	/* from a stored state: @id is enrolled under @access_id */
	LG_ORDER_GRACE,		/* from a stored state: @id has asked for @seconds */
	LG_ORDER_TAKEN,		/* from a stored state: @naa was taken from @id at @lun */
	LG_ORDER_TAKE,		/* fence the ports that lose @naa */
	/* These three wait even for a write that an earlier change has forbidden. */
	LG_ORDER_DRAIN_HOST,	/* of @id */
	LG_ORDER_DRAIN_UNIT,	/* on @naa */
	LG_ORDER_DRAIN_BOTH,	/* of @id on @naa */
};

/* Something that a change does to initiator ports rather than to the policy. */
struct lg_order {
	struct list_head node;
	enum lg_order_type type;
	struct lg_id id;
	struct lg_target *target;	/* at which device; NULL for all */
	u64 lun;
	bool native;
	bool unsure;
	bool managed;
	u16 seconds;
	struct lg_naa naa;
	u8 access_id[LG_ACCESS_ID_SIZE];
};

/* An ACE's replacement. One with no mappings deletes it. */
struct lg_edit {
	struct rb_node branch;
	struct lg_ace *ace;
	bool keep_enrollments;		/* NOCNCL */
};

/**
 * struct lg_change - a transaction: configfs, in-band commands and restore all use it
 * @coordinator: whose mutex the caller holds from begin to end. The commit lets go of it a while.
 * @old:	the policy in force
 * @next:	the one being built
 * @old_targets: the target devices in force
 * @targets:	the one that goes with @next, unless @needs_scan
 * @target:	for an in-band command, the device that it came to, beyond which it does not reach
 * @edits:	struct lg_edit by identifier, until lg_change_prepare() merges them
 * @orders:	releases and cancellations
 * @recalled:	the other orders, which no event tells of
 * @generation:	DLgeneration afterwards; lg_change_prepare() settles it
 * @stored_generation: while restoring, the state's DLgeneration
 * @digest:	the &lg_targets.digest of that DLgeneration
 * @logs:	replace the coordinator's portions that are in @replaced_logs
 * @replaced_logs: a bit for each portion
 * @override:	the record of the key override that this change is
 * @needs_scan: ports or claims have been edited since lg_change_scan()
 * @ports_changed: ports may change hands
 * @protections_changed: hosts may need new credentials. Only for lg_list_effects().
 * @emptied:	no ACE of @old carries over
 * @disabling:	access controls are being disabled, even if they are then enabled again
 * @suspends:	a host is being suspended, so the caller must know of any way around that
 * @flush:	enrollments become pending
 * @force:	release the LUNs that the change moves
 * @may_clash:	with enrollments and proxy LUNs, as 99-245r7's MANAGE ACL may
 * @restart_timer: reload the override lockout timer
 * @lazy:	take effect at once, and save soon after
 * @restoring:	the change replaces everything with a stored state
 * @loaded:	that state comes from its own file, so there is nothing to save
 * @published:	@next is in force
 */
struct lg_change {
	struct lg_coordinator *coordinator;
	struct lg_policy *old;
	struct lg_policy *next;
	struct lg_targets *old_targets;
	struct lg_targets *targets;
	struct lg_target *target;
	struct rb_root edits;
	struct list_head orders;
	struct list_head recalled;
	u32 generation;
	u32 stored_generation;
	u64 digest;
	struct lg_log logs[LG_NR_LOG_PORTIONS];
	unsigned long replaced_logs;
	struct lg_record *override;
	bool needs_scan;
	bool ports_changed;
	bool protections_changed;
	bool emptied;
	bool disabling;
	bool suspends;
	bool flush;
	bool force;
	bool may_clash;
	bool restart_timer;
	bool lazy;
	bool restoring;
	bool loaded;
	bool published;
};

/* Call after editing @change->next->ports. */
static inline void lg_change_note_ports(struct lg_change *change)
{
	change->needs_scan = true;
	change->ports_changed = true;
}

/* change.c: staging. Nothing outside @change is touched. */
enum lg_refusal lg_change_begin(struct lg_change *change, struct lg_coordinator *coordinator);
void lg_change_end(struct lg_change *change);
const struct lg_edit *lg_change_edit(const struct lg_change *change, const struct lg_id *id);
const struct lg_ace *lg_change_ace(const struct lg_change *change, const struct lg_id *id);
enum lg_refusal lg_change_set_ace(struct lg_change *change, struct lg_ace *ace,
				  bool keep_enrollments);
enum lg_refusal lg_change_scan(struct lg_change *change);
enum lg_refusal lg_change_start_over(struct lg_change *change);
enum lg_refusal lg_change_claim(struct lg_change *change, const void *device);
enum lg_refusal lg_change_order(struct lg_change *change, const struct lg_order *order);
enum lg_refusal lg_change_suspend(struct lg_change *change, struct lg_id *host, bool suspends);
void lg_change_enable(struct lg_change *change);
void lg_change_disable(struct lg_change *change);
void lg_change_empty(struct lg_change *change);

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
void lg_announce_change(const struct lg_change *change, struct lg_nexus *actor);

/* narrowing.c */
void lg_narrowing_note_unit(struct lg_change *change, const struct lg_naa *naa);
void lg_narrowing_note_view(struct lg_change *change, struct lg_initiator *initiator,
			    const struct lg_view *view);
void lg_narrowing_mark(struct lg_change *change);

#endif /* _LG_CHANGE_H */
