// SPDX-License-Identifier: GPL-2.0
/*
 * Protection against moved LUNs. Linux retries a command after a unit attention, so a WRITE
 * meant for the unit that a LUN used to lead to would land on the one that it leads to now.
 * The danger is a host that still holds the old device, and its ISIDs change. So such a LUN is
 * closed to all ports of a host that has written through it, until the writer logs out.
 */

#include <linux/slab.h>

#include "mapping/moved.h"
#include "nexus/taken.h"
#include "nexus/used.h"
#include "nexus/written.h"

/*
 * Step through the ports of the host of @initiator, from NULL. Target devices can share a disk,
 * and the host's ports at those are paths to one device of its own too.
 */
struct lg_initiator *lg_next_path(struct lg_initiator *initiator, bool shares,
				  struct lg_initiator *path)
{
	const struct list_head *head = shares ? &initiator->coordinator->initiators :
						&initiator->host->ports;
	const struct list_head *link = !path ? head : shares ? &path->node : &path->sibling;

	while ((link = READ_ONCE(link->next)) != head) {
		if (!shares)
			return container_of(link, struct lg_initiator, sibling);
		path = container_of(link, struct lg_initiator, node);
		if (path->host == initiator->host ||
		    (lg_inventory_of(path)->shares &&
		     !lg_id_compare_hosts(&path->id, &initiator->id)))
			return path;
	}
	return NULL;
}

/* Where @lun leads for @sibling. Its own view may lag behind the policy of @snapshot. */
static bool resolve_for(struct lg_initiator *sibling, const struct lg_snapshot *snapshot, u64 lun,
			struct lg_naa *naa)
{
	const struct lg_view view = {
		.enabled = snapshot->view.enabled,
		.ace = snapshot->view.enabled ? lg_acl_match(snapshot->policy->acl, &sibling->id) :
					       NULL,
		.access = lg_view_of(sibling).access,
		.merges = snapshot->view.merges,
	};
	struct lg_grant grant;

	if (!lg_resolve(sibling, &view, snapshot->inventory, lun, &grant))
		return false;
	*naa = grant.mapping.naa;
	return true;
}

/* Whether it is the target's own map that leads @lun to @naa. That can differ between its ports. */
static bool is_native(struct lg_initiator *initiator, const struct lg_snapshot *snapshot, u64 lun,
		      const struct lg_naa *naa)
{
	struct lg_naa granted;

	return !snapshot->view.enabled ||
	       (snapshot->view.monitoring &&
		!(resolve_for(initiator, snapshot, lun, &granted) && lg_naa_equal(&granted, naa)));
}

/* Whether a write of @sibling closes @lun to @initiator, for which that leads to @naa. */
static bool is_closed_by(struct lg_initiator *initiator, struct lg_initiator *sibling,
			 const struct lg_snapshot *snapshot, u64 lun, const struct lg_naa *naa)
{
	const struct lg_ace *ace = snapshot->view.ace;
	struct lg_snapshot there = *snapshot;
	struct lg_written written;
	struct lg_naa theirs;
	bool leads;

	if (!lg_written_at(sibling, lun, &written) || lg_naa_equal(&written.naa, naa))
		return false;
	if (sibling->host != initiator->host && !lg_known_unit(snapshot->inventory, &written.naa))
		return false;
	if (is_native(initiator, snapshot, lun, naa))
		return !written.native;

	/* The ports of one host may have different maps, and then nothing has moved. */
	if (sibling->host != initiator->host)
		there.inventory = lg_inventory_of(sibling);
	leads = resolve_for(sibling, &there, lun, &theirs);
	if (leads && lg_naa_equal(&theirs, &written.naa))
		return false;
	if ((ace && ace->id.has_isid) || xa_load(&initiator->proxies, lun))
		return leads && lg_naa_equal(&theirs, naa);
	return true;
}

/**
 * lg_lun_has_moved() - tell whether a LUN is closed because it leads to another unit than it did
 * @initiator:	the port that asks
 * @snapshot:	its view, and what goes with that
 * @lun:	the LUN
 * @naa:	the unit that it leads to, or NULL for none that the coordinator knows
 *
 * Context: Under RCU or the mutex. Takes no lock.
 * Return: true if it is closed.
 */
bool lg_lun_has_moved(struct lg_initiator *initiator, const struct lg_snapshot *snapshot, u64 lun,
		      const struct lg_naa *naa)
{
	struct lg_initiator *sibling;
	struct lg_written written;

	if (lg_written_at(initiator, lun, &written))
		return !naa || !lg_naa_equal(&written.naa, naa);
	lg_for_each_path(sibling, initiator, snapshot->inventory)
		if (naa && sibling != initiator &&
		    is_closed_by(initiator, sibling, snapshot, lun, naa))
			return true;
	return false;
}

/*
 * Count @written as @heir's own if that is logged in and has the same device. Under state_lock,
 * so that it can't log out meanwhile. Return: false if out of memory.
 */
static bool pass_on(const struct lg_written *written, struct lg_initiator *heir,
		    const struct lg_inventory *inventory)
{
	const struct lg_view view = lg_view_of(heir);
	struct lg_written own;
	struct lg_grant grant;

	return !lg_is_logged_in(heir) || !lg_has_used(heir, written->lun) ||
	       lg_written_at(heir, written->lun, &own) ||
	       !lg_resolve(heir, &view, inventory, written->lun, &grant) ||
	       !lg_naa_equal(&grant.mapping.naa, &written->naa) ||
	       lg_written_note(heir, written, GFP_ATOMIC | __GFP_NOWARN);
}

/**
 * lg_moved_inherit() - count the writes of a host's other paths as a port's own
 * @initiator:	whose map is about to change
 * @inventory:	its units until then
 *
 * A standby path holds the old device too, also after the path that wrote has logged out.
 *
 * Context: Under the coordinator's mutex. Takes state_lock.
 */
void lg_moved_inherit(struct lg_initiator *initiator, const struct lg_inventory *inventory)
{
	spinlock_t *lock = &initiator->coordinator->state_lock;
	struct lg_initiator *sibling;
	struct lg_written written;

	lg_for_each_path(sibling, initiator, inventory) {
		if (sibling == initiator || !lg_is_logged_in(initiator))
			continue;
		lg_for_each_written(&written, sibling) {
			spin_lock_irq(lock);
			pass_on(&written, initiator, inventory);
			spin_unlock_irq(lock);
		}
	}
}

/* Give @heir the records of @writer, whose port it has taken over. Return: false without memory. */
bool lg_moved_carry(struct lg_initiator *heir, struct lg_initiator *writer, gfp_t gfp)
{
	struct lg_written written;

	lg_for_each_written(&written, writer)
		if (!lg_written_note(heir, &written, gfp))
			return false;
	return true;
}

/* Forget a write of @writer, and tell the ports of its host for which that opens the LUN. */
static void forget(struct lg_initiator *writer, u64 lun)
{
	struct lg_initiator *sibling;
	struct lg_snapshot snapshot;
	struct lg_written written;
	struct lg_naa naa;

	if (!lg_written_at(writer, lun, &written))
		return;
	lg_written_release(writer, lun);
	writer->coordinator->env->save_soon(writer->coordinator);

	lg_for_each_path(sibling, writer, lg_inventory_of(writer)) {
		struct lg_written own;

		snapshot = lg_snapshot_of(sibling);
		if (sibling != writer && !lg_written_at(sibling, lun, &own) &&
		    resolve_for(sibling, &snapshot, lun, &naa) && !lg_naa_equal(&naa, &written.naa))
			lg_initiator_alert(sibling, NULL);
	}
}

/**
 * lg_moved_log_out() - forget what a port wrote, since it has let go of its devices
 * @nexus:	that logs out
 *
 * The records stay if the port has another session, or lost one beside this.
 *
 * Context: Any context, under RCU. Takes state_lock.
 */
void lg_moved_log_out(struct lg_nexus *nexus)
{
	struct lg_initiator *initiator = nexus->initiator, *sibling;
	const struct lg_inventory *inventory = lg_inventory_of(initiator);
	spinlock_t *lock = &initiator->coordinator->state_lock;
	struct lg_written written;
	struct lg_taken taken;
	unsigned long flags;
	bool holds_on;

	spin_lock_irqsave(lock, flags);
	holds_on = !lg_nexus_is_connected(nexus);
	WRITE_ONCE(nexus->logged_out, true);
	holds_on |= lg_is_logged_in(initiator) || initiator->lost_ports;
	spin_unlock_irqrestore(lock, flags);
	if (holds_on)
		return;

	lg_used_forget(initiator);
	lg_for_each_taken(&taken, initiator) {
		lg_taken_forget(initiator, taken.lun);
		initiator->coordinator->env->save_soon(initiator->coordinator);
	}
	lg_for_each_written(&written, initiator) {
		bool passed_on = true;

		spin_lock_irqsave(lock, flags);
		lg_for_each_path(sibling, initiator, inventory)
			passed_on &= pass_on(&written, sibling, lg_inventory_of(sibling));
		spin_unlock_irqrestore(lock, flags);
		if (passed_on)
			forget(initiator, written.lun);
	}
}

/*
 * Open the LUNs that have moved for a port which enrolls under @access, and so knows that they
 * may not be what they were. That can't speak for the host's other ports that are logged in.
 */
void lg_moved_reopen(struct lg_initiator *initiator, const struct lg_ace *access)
{
	struct lg_snapshot snapshot = lg_snapshot_of(initiator);
	struct lg_initiator *sibling;
	struct lg_written written;
	struct lg_grant grant;

	snapshot.view.access = access;
	lg_for_each_sibling(sibling, initiator) {
		if (sibling != initiator && lg_is_logged_in(sibling))
			continue;
		lg_for_each_written(&written, sibling) {
			if (!lg_resolve(initiator, &snapshot.view, snapshot.inventory, written.lun,
					&grant) ||
			    lg_naa_equal(&grant.mapping.naa, &written.naa))
				continue;
			if (sibling == initiator ||
			    (grant.source == LG_BY_ACCESS_ID &&
			     is_closed_by(initiator, sibling, &snapshot, written.lun,
					  &grant.mapping.naa)))
				forget(sibling, written.lun);
		}
	}
}

/* Return: false if it takes a unit that is still absent to tell. */
static bool settle(struct lg_initiator *initiator, const struct lg_written *written)
{
	const struct lg_snapshot snapshot = lg_snapshot_of(initiator);
	struct lg_initiator *sibling;
	struct lg_written later;
	bool leads, known = true;
	struct lg_naa naa;

	leads = resolve_for(initiator, &snapshot, written->lun, &naa);
	if (leads && lg_naa_equal(&naa, &written->naa))
		return true;

	lg_for_each_sibling(sibling, initiator) {
		if (!lg_written_at(sibling, written->lun, &later) ||
		    lg_naa_equal(&later.naa, &written->naa))
			continue;
		if (!leads && !resolve_for(sibling, &snapshot, written->lun, &naa))
			known = false;
		else if (lg_naa_equal(&later.naa, &naa))
			forget(initiator, written->lun);
	}
	return known;
}

/**
 * lg_moved_settle_unsure() - decide on the writes that a state before format 4 has recorded
 * @coordinator: whose
 *
 * Those states kept a record past a logout. One goes if another port of the host has since written
 * to the present unit, and otherwise counts as that of a lost connection. That is decided at the
 * restore, unless the host has Grant All. Then it takes the unit, which LIO exports only later.
 *
 * Context: Under the coordinator's mutex.
 */
void lg_moved_settle_unsure(struct lg_coordinator *coordinator)
{
	struct lg_initiator *initiator;
	struct lg_written written;

	if (!coordinator->has_unsure)
		return;
	coordinator->has_unsure = false;
	lg_for_each_initiator(initiator, coordinator) {
		lg_for_each_written(&written, initiator) {
			if (!written.unsure)
				continue;
			if (settle(initiator, &written))
				lg_written_confirm(initiator, written.lun);
			else
				coordinator->has_unsure = true;
		}
		cond_resched();
	}
}
