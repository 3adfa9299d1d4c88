// SPDX-License-Identifier: GPL-2.0
/* The rights that an initiator port takes up itself: its enrollment and its proxy LUNs. */
#include <linux/slab.h>

#include "mapping/enrollment.h"
#include "mapping/moved.h"
#include "nexus/context.h"
#include "nexus/verdicts.h"
#include "nexus/written.h"

static void set_enrollment(struct lg_initiator *initiator, const struct lg_ace *access,
			   bool pending)
{
	struct lg_view view = initiator->view;

	view.access = access;
	view.pending = access && pending;
	if (access)
		WRITE_ONCE(initiator->draining.has_enrolled, true);
	lg_view_set(initiator, &view);
}

static void make_pending(struct lg_initiator *initiator)
{
	set_enrollment(initiator, initiator->view.access, true);
}

static void change_enrollment(struct lg_initiator *initiator, const struct lg_ace *access,
			      bool pending)
{
	spin_lock_irq(&initiator->coordinator->state_lock);
	set_enrollment(initiator, access, pending);
	spin_unlock_irq(&initiator->coordinator->state_lock);
}

/* Take up @access, unless the nexus was lost while its command waited. */
static void finish_enrollment(struct lg_nexus *nexus, const struct lg_ace *access)
{
	struct lg_coordinator *coordinator = nexus->initiator->coordinator;

	spin_lock_irq(&coordinator->state_lock);
	set_enrollment(nexus->initiator, access, nexus->lost);
	lg_proxies_yield(nexus->initiator);
	spin_unlock_irq(&coordinator->state_lock);
}

static unsigned int count_enrolled(const struct lg_target *target, const struct lg_ace *access)
{
	const struct lg_initiator *initiator;
	unsigned int count = 0;

	lg_for_each_initiator_at(initiator, target)
		count += initiator->view.access == access;
	return count;
}

/* A unit that is absent has no default LUN, and gets all ones. */
static struct lg_r7_pair to_pair(const struct lg_inventory *inventory,
				 const struct lg_mapping *mapping)
{
	const struct lg_unit *unit = lg_unit_by_naa(inventory, &mapping->naa);

	return (struct lg_r7_pair){ lg_lun_to_wire(mapping->lun),
				    lg_lun_to_wire(unit ? unit->default_lun : U64_MAX) };
}

static void log_conflict(struct lg_initiator *initiator, const struct lg_wire_access_id *access_id,
			 const struct lg_mapping pair[2])
{
	struct lg_coordinator *coordinator = initiator->coordinator;
	const struct lg_inventory *inventory = lg_inventory_of(initiator);
	const struct lg_wire_log_record head = {};
	struct lg_record *record;

	record = lg_record_make(&head, &initiator->id, access_id, sizeof(*access_id));
	if (record)
		record->clash = (struct lg_clash){ cpu_to_be32(initiator->target->generation),
						   to_pair(inventory, &pair[0]),
						   to_pair(inventory, &pair[1]) };
	lg_coordinator_log(coordinator, LG_LOG_CONFLICTS, record);
}

/**
 * lg_enroll() - enroll an initiator port under an AccessID
 * @nexus:	that asks
 * @access_id:	as it has sent it
 *
 * Context: Under the coordinator's mutex.
 * Return: LG_OK, or why not. Under 99-245r7, LG_E_ENROLL_CONFLICT says that the port is enrolled,
 * but lacks some LUNs.
 */
enum lg_refusal lg_enroll(struct lg_nexus *nexus, const struct lg_wire_access_id *access_id)
{
	struct lg_initiator *initiator = nexus->initiator;
	struct lg_coordinator *coordinator = initiator->coordinator;
	const struct lg_inventory *inventory = lg_inventory_of(initiator);
	const struct lg_policy *policy = lg_policy(coordinator);
	const struct lg_view view = lg_view_of(initiator);
	const struct lg_ace *access = lg_acl_find_secret(policy->acl, access_id->value);
	struct lg_mapping pair[2];
	bool conflict;

	if (view.access) {
		if (view.access == access)
			finish_enrollment(nexus, access);
		else if (!view.merges)
			change_enrollment(initiator, view.access, true);
		return view.access == access ? LG_OK : LG_E_ENROLLED;
	}
	if (!access)
		return LG_E_NO_RIGHTS;

	conflict = lg_aces_conflict(view.ace, access, inventory, pair);
	if (conflict)
		log_conflict(initiator, access_id, pair);
	if (!view.merges &&
	    (conflict || lg_proxies_collide(initiator, access, inventory, &policy->tokens)))
		return LG_E_ENROLL_CONFLICT;
	if (count_enrolled(initiator->target, access) >= LG_MAX_ENROLLED)
		return LG_E_LIMIT;

	/* An agent enrolls whatever its host has mounted. */
	if (!initiator->grace)
		lg_moved_reopen(initiator, access);
	finish_enrollment(nexus, access);
	lg_initiator_alert(initiator, nexus);
	coordinator->env->save_soon(coordinator);
	return conflict ? LG_E_ENROLL_CONFLICT : LG_OK;
}

/**
 * lg_enrollment_cancel() - end the enrollment of the sender's initiator port, if it has one
 * @nexus:	the sender, which gets no unit attention for it
 *
 * Context: Under the coordinator's mutex. May sleep.
 */
void lg_enrollment_cancel(struct lg_nexus *nexus)
{
	struct lg_initiator *initiator = nexus->initiator;

	if (!initiator->view.access)
		return;
	change_enrollment(initiator, NULL, false);
	lg_initiator_alert(initiator, nexus);
	initiator->coordinator->env->save_soon(initiator->coordinator);
}

/*
 * Restore an enrollment under @access. A stored enrollment comes back pending, since its nexus did
 * not survive.
 */
void lg_enrollment_restore(struct lg_initiator *initiator, const struct lg_ace *access)
{
	change_enrollment(initiator, access, true);
	lg_initiator_alert(initiator, NULL);
}

static bool is_free(struct lg_initiator *initiator, const struct lg_view *view, u64 lun)
{
	struct lg_grant grant;

	return lun <= LG_MAX_LUN &&
	       !lg_resolve(initiator, view, lg_inventory_of(initiator), lun, &grant);
}

/* Offer the free LUN nearest to @lun, and the higher of two. */
static void suggest(struct lg_initiator *initiator, const struct lg_view *view, u64 lun,
		    struct lg_sense_detail *detail)
{
	lun = min_t(u64, lun, LG_MAX_LUN);
	for (u64 distance = 0; distance <= LG_MAX_LUN && !detail->has_suggestion; distance++) {
		u64 candidate = lun + distance;

		if (!is_free(initiator, view, candidate))
			candidate = lun - distance;
		detail->has_suggestion = is_free(initiator, view, candidate);
		detail->suggested_lun = candidate;
	}
}

static unsigned int count_proxies(struct lg_initiator *initiator)
{
	const struct lg_proxy *proxy;
	unsigned int count = 0;
	unsigned long lun;

	xa_for_each(&initiator->proxies, lun, proxy)
		count++;
	return count;
}

/* A proxy LUN that ends leaves its record behind. @lun's is about to go. */
static unsigned int count_stale(struct lg_initiator *initiator, const struct lg_view *view, u64 lun)
{
	struct lg_written written;
	unsigned int count = 0;

	lg_for_each_written(&written, initiator)
		count += written.lun != lun && is_free(initiator, view, written.lun);
	return count;
}

/**
 * lg_proxy_assign() - make a proxy LUN, which lasts as long as the nexus
 * @nexus:	the sender
 * @value:	the proxy token
 * @lun:	where the host wants it
 * @detail:	gets a free LUN if that one is not
 *
 * Context: Under the coordinator's mutex. May sleep.
 * Return: LG_OK, LG_E_BAD_TOKEN, LG_E_BAD_LU, LG_E_LIMIT or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_proxy_assign(struct lg_nexus *nexus, u64 value, u64 lun,
				struct lg_sense_detail *detail)
{
	struct lg_initiator *initiator = nexus->initiator;
	struct lg_coordinator *coordinator = initiator->coordinator;
	const struct lg_token *token = lg_tokens_find(&lg_policy(coordinator)->tokens, value);
	const struct lg_view view = lg_view_of(initiator);
	struct lg_proxy *proxy;
	int error = -ENOTCONN;

	if (!token || !lg_inventory_holds(lg_inventory_of(initiator), &token->naa))
		return LG_E_BAD_TOKEN;
	if (!is_free(initiator, &view, lun)) {
		detail->has_field = true;
		detail->field = offsetof(struct lg_wire_assign, lun);
		suggest(initiator, &view, lun, detail);
		return LG_E_BAD_LU;
	}
	if (count_proxies(initiator) >= LG_MAX_PROXY_LUNS ||
	    count_stale(initiator, &view, lun) >= LG_MAX_STALE_LUNS)
		return LG_E_LIMIT;

	proxy = kzalloc(sizeof(*proxy), GFP_KERNEL);
	if (!proxy)
		return LG_E_NO_MEMORY;
	proxy->mapping = (struct lg_mapping){ token->naa, lun, token->read_only };
	proxy->token = value;
	proxy->nexus = nexus;

	spin_lock_irq(&coordinator->state_lock);
	if (!nexus->lost)
		error = xa_insert(&initiator->proxies, lun, proxy, GFP_ATOMIC | __GFP_NOWARN);
	spin_unlock_irq(&coordinator->state_lock);
	if (error) {
		kfree_sensitive(proxy);
		return LG_E_NO_MEMORY;
	}

	/* The host has chosen what this LUN leads to. */
	lg_written_release(initiator, lun);
	lg_initiator_alert(initiator, nexus);
	coordinator->env->save_soon(coordinator);
	return LG_OK;
}

static void free_proxy(struct rcu_head *rcu)
{
	kfree_sensitive(container_of(rcu, struct lg_proxy, rcu));
}

static bool drop_proxy(struct lg_initiator *initiator, u64 lun)
{
	struct lg_proxy *proxy = xa_erase(&initiator->proxies, lun);

	lockdep_assert_held(&initiator->coordinator->state_lock);
	if (!proxy)
		return false;
	call_rcu(&proxy->rcu, free_proxy);
	lg_cache_forget(initiator, lun);
	return true;
}

/**
 * lg_proxy_release() - give up a proxy LUN
 * @nexus:	the sender
 * @lun:	the LUN
 *
 * Context: Under the coordinator's mutex. May sleep.
 * Return: LG_OK, or LG_E_PARAMETER if that is none.
 */
enum lg_refusal lg_proxy_release(struct lg_nexus *nexus, u64 lun)
{
	struct lg_initiator *initiator = nexus->initiator;
	bool found;

	spin_lock_irq(&initiator->coordinator->state_lock);
	found = drop_proxy(initiator, lun);
	spin_unlock_irq(&initiator->coordinator->state_lock);
	if (!found)
		return LG_E_PARAMETER;
	lg_written_release(initiator, lun);
	lg_initiator_alert(initiator, nexus);
	initiator->coordinator->env->save_soon(initiator->coordinator);
	return LG_OK;
}

/* End or narrow the proxy LUNs whose tokens have ended or been narrowed. */
void lg_proxies_follow(struct lg_initiator *initiator, const struct lg_tokens *tokens)
{
	struct lg_proxy *proxy;
	unsigned long lun;

	xa_for_each(&initiator->proxies, lun, proxy) {
		const struct lg_token *token = lg_tokens_find(tokens, proxy->token);

		if (token)
			WRITE_ONCE(proxy->mapping.read_only, token->read_only);
		else
			drop_proxy(initiator, lun);
	}
}

/* End the proxy LUNs whose numbers an ACE has taken, which only 99-245r7 lets happen. */
void lg_proxies_yield(struct lg_initiator *initiator)
{
	const struct lg_inventory *inventory = lg_inventory_of(initiator);
	const struct lg_proxy *proxy;
	struct lg_grant grant;
	unsigned long lun;

	if (!initiator->view.merges)
		return;
	xa_for_each(&initiator->proxies, lun, proxy)
		if (lg_resolve(initiator, &initiator->view, inventory, lun, &grant) &&
		    grant.source != LG_BY_PROXY)
			drop_proxy(initiator, lun);
}

/* Whether @ace has a LUN that a proxy LUN made from one of @tokens occupies. */
bool lg_proxies_collide(struct lg_initiator *initiator, const struct lg_ace *ace,
			const struct lg_inventory *inventory, const struct lg_tokens *tokens)
{
	const struct lg_proxy *proxy;
	struct lg_mapping mapping;
	bool collide = false;
	unsigned long lun;

	rcu_read_lock();
	xa_for_each(&initiator->proxies, lun, proxy)
		collide |= lg_ace_at_lun(ace, inventory, lun, &mapping) &&
			   lg_tokens_find(tokens, proxy->token);
	rcu_read_unlock();
	return collide;
}

/* End the proxy LUNs that @nexus assigned, or all of them, and make the enrollment pending. */
static void interrupt(struct lg_initiator *initiator, const struct lg_nexus *nexus)
{
	const struct lg_proxy *proxy;
	unsigned long lun;

	make_pending(initiator);
	xa_for_each(&initiator->proxies, lun, proxy)
		if ((!nexus || proxy->nexus == nexus) && drop_proxy(initiator, lun))
			lg_initiator_alert(initiator, NULL);
}

void lg_enrollment_nexus_lost(struct lg_nexus *nexus)
{
	interrupt(nexus->initiator, nexus);
}

/**
 * lg_unit_was_reset() - apply a logical unit reset to all initiator ports at a target device
 * @sender:	the port that has asked for it
 * @is_protected: the unit is under CbCS
 *
 * Under SPC-4 enrollments become pending and proxy LUNs end, whichever unit it is. Only a protected
 * unit's reset replaces security tokens, since the others take no credential to cause.
 *
 * Context: Any context, under RCU. Takes state_lock.
 */
void lg_unit_was_reset(const struct lg_initiator *sender, bool is_protected)
{
	struct lg_coordinator *coordinator = sender->coordinator;
	bool interrupts = lg_rules_of(&lg_policy(coordinator)->settings)->reset_interrupts;
	struct lg_initiator *initiator;
	struct lg_nexus *nexus;
	unsigned long flags;

	lg_for_each_initiator_at(initiator, sender->target) {
		spin_lock_irqsave(&coordinator->state_lock, flags);
		if (interrupts)
			interrupt(initiator, NULL);
		list_for_each_entry(nexus, &initiator->nexuses, node)
			if (is_protected)
				lg_context_drop(nexus);
		spin_unlock_irqrestore(&coordinator->state_lock, flags);
	}
	lg_lockout_restart(coordinator);
}
