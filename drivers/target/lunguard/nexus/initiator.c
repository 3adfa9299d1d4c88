// SPDX-License-Identifier: GPL-2.0
/*
 * Initiator ports. They are made in the fabrics' atomic contexts, but they and their nexuses are
 * freed only under the coordinator's mutex.
 */
#include <linux/siphash.h>
#include <linux/slab.h>

#include "nexus/initiator.h"
#include "nexus/taken.h"
#include "nexus/used.h"
#include "nexus/verdicts.h"
#include "nexus/written.h"

#define to_initiator(n)	rb_entry_safe(n, struct lg_initiator, branch)

atomic_t lg_drain_epoch __read_mostly;

/**
 * lg_initiator_start_draining() - note that an initiator port may have lost a right to write
 * @initiator:	the port
 *
 * Context: Under state_lock, once the loss is in force.
 */
void lg_initiator_start_draining(struct lg_initiator *initiator)
{
	lockdep_assert_held(&initiator->coordinator->state_lock);
	WRITE_ONCE(initiator->draining.epoch, atomic_inc_return(&lg_drain_epoch));
	WRITE_ONCE(initiator->draining.active, true);
	WRITE_ONCE(initiator->target->draining, true);
	WRITE_ONCE(initiator->coordinator->draining, true);
}

void lg_view_set(struct lg_initiator *initiator, const struct lg_view *view)
{
	const struct lg_view old = initiator->view;

	if (view->pending && !old.pending)
		WRITE_ONCE(initiator->pending_since, initiator->coordinator->env->now());
	write_seqcount_begin(&initiator->seq);
	initiator->view = *view;
	write_seqcount_end(&initiator->seq);
	if (view->access && view->access != old.access)
		lg_usage_note_enrollment(initiator, &view->access->id);
	if (view->ace != old.ace || view->access != old.access || view->pending != old.pending ||
	    view->enabled != old.enabled || view->monitoring != old.monitoring ||
	    view->merges != old.merges || view->suspended != old.suspended)
		lg_initiator_changed(initiator);
}

/**
 * lg_view_swap_ace() - give an initiator port another ACE, without its noticing
 * @initiator:	the port
 * @ace:	which says the same at its target device
 *
 * Context: Under the coordinator's mutex. Takes state_lock.
 */
void lg_view_swap_ace(struct lg_initiator *initiator, const struct lg_ace *ace)
{
	if (initiator->view.ace == ace)
		return;
	spin_lock_irq(&initiator->coordinator->state_lock);
	write_seqcount_begin(&initiator->seq);
	initiator->view.ace = ace;
	write_seqcount_end(&initiator->seq);
	spin_unlock_irq(&initiator->coordinator->state_lock);
}

struct port_key {
	const struct lg_target *target;
	const struct lg_id *id;
};

static int name_order(const void *id, const struct rb_node *node)
{
	return lg_id_compare_hosts(id, &rb_entry(node, struct lg_initiator, branch)->id);
}

static int host_order(const void *wanted, const struct rb_node *node)
{
	const struct port_key *key = wanted;

	return name_order(key->id, node) ?:
	       lg_compare((uintptr_t)key->target,
			  (uintptr_t)rb_entry(node, struct lg_initiator, branch)->target);
}

static int id_order(const void *wanted, const struct rb_node *node)
{
	const struct port_key *key = wanted;

	return host_order(key, node) ?:
	       lg_id_compare(key->id, &rb_entry(node, struct lg_initiator, branch)->id);
}

static bool less(struct rb_node *a, const struct rb_node *b)
{
	return id_order(&(struct port_key){ to_initiator(a)->target, &to_initiator(a)->id }, b) < 0;
}

struct lg_initiator *lg_initiator_find(struct lg_coordinator *coordinator,
				       const struct lg_target *target, const struct lg_id *id)
{
	const struct port_key key = { target, id };

	return to_initiator(rb_find(&key, &coordinator->by_id, id_order));
}

/* Return: any port that the host of @id has at @target, or NULL. Under state_lock. */
struct lg_initiator *lg_initiator_of_host(struct lg_coordinator *coordinator,
					  const struct lg_target *target, const struct lg_id *id)
{
	const struct port_key key = { target, id };

	return to_initiator(rb_find(&key, &coordinator->by_id, host_order));
}

static void destroy(struct lg_initiator *initiator)
{
	if (initiator)
		kfree(initiator->host);
	kfree(initiator);
}

/* It comes with a host, in case it is that one's first port. */
static struct lg_initiator *create(gfp_t gfp)
{
	struct lg_initiator *initiator = kzalloc(sizeof(*initiator), gfp);

	if (!initiator)
		return NULL;
	initiator->host = kmalloc(sizeof(*initiator->host), gfp);
	if (!initiator->host) {
		destroy(initiator);
		return NULL;
	}
	INIT_LIST_HEAD(&initiator->host->ports);
	return initiator;
}

static void insert(struct lg_coordinator *coordinator, struct lg_initiator *initiator,
		   struct lg_target *target, const struct lg_id *id)
{
	struct lg_initiator *sibling = lg_initiator_of_host(coordinator, target, id);
	struct lg_initiator *namesake = to_initiator(rb_find(id, &coordinator->by_id, name_order));
	const siphash_key_t key = { { coordinator->serial } };
	const struct lg_policy *policy = lg_policy(coordinator);

	lockdep_assert_held(&coordinator->state_lock);
	if (namesake && namesake->managed) {
		initiator->grace = namesake->grace;
		initiator->managed = true;
	}
	if (sibling) {
		kfree(initiator->host);
		initiator->host = sibling->host;
	}
	initiator->id = *id;
	initiator->host_hash = siphash(id->name, id->length, &key);
	initiator->target = lg_target_get(target);
	initiator->coordinator = coordinator;
	seqcount_spinlock_init(&initiator->seq, &coordinator->state_lock);
	initiator->view.enabled = policy->settings.enabled;
	initiator->view.monitoring = policy->settings.monitor;
	initiator->view.merges = lg_rules_of(&policy->settings)->merges;
	initiator->view.suspended = lg_is_suspended(policy->suspended, id);
	initiator->view.ace = lg_acl_match(policy->acl, id);
	xa_init_flags(&initiator->written, XA_FLAGS_LOCK_IRQ);
	xa_init_flags(&initiator->used, XA_FLAGS_LOCK_IRQ);
	xa_init_flags(&initiator->taken, XA_FLAGS_LOCK_IRQ);
	xa_init_flags(&initiator->proxies, XA_FLAGS_LOCK_IRQ);
	INIT_LIST_HEAD(&initiator->nexuses);
	INIT_LIST_HEAD(&initiator->idle);

	rb_add(&initiator->branch, &coordinator->by_id, less);
	list_add_rcu(&initiator->sibling, &initiator->host->ports);
	list_add_rcu(&initiator->peer, &target->initiators);
	list_add_rcu(&initiator->node, &coordinator->initiators);
}

/* Any context, under state_lock. Return: NULL if out of memory. */
struct lg_initiator *lg_initiator_add(struct lg_coordinator *coordinator, struct lg_target *target,
				      const struct lg_id *id)
{
	struct lg_initiator *initiator = create(GFP_ATOMIC | __GFP_NOWARN);

	if (initiator)
		insert(coordinator, initiator, target, id);
	return initiator;
}

/**
 * lg_initiator_set_idle() - put an initiator port at the end of the idle list, or take it off
 * @initiator:	the port
 * @idle:	it has no nexus
 *
 * Context: Under state_lock.
 */
void lg_initiator_set_idle(struct lg_initiator *initiator, bool idle)
{
	struct lg_coordinator *coordinator = initiator->coordinator;

	lockdep_assert_held(&coordinator->state_lock);
	if (!list_empty(&initiator->idle)) {
		list_del_init(&initiator->idle);
		coordinator->nr_idle--;
	}
	if (idle) {
		list_add_tail(&initiator->idle, &coordinator->idle);
		coordinator->nr_idle++;
	}
}

/**
 * lg_initiator_get() - find or make an initiator port, for a change that can no longer fail
 * @coordinator: whose
 * @target:	at which device
 * @id:	its TransportID
 *
 * Context: Under the coordinator's mutex. May sleep, and takes state_lock.
 * Return: the port, never NULL.
 */
struct lg_initiator *lg_initiator_get(struct lg_coordinator *coordinator,
				      struct lg_target *target, const struct lg_id *id)
{
	struct lg_initiator *spare = create(GFP_KERNEL | __GFP_NOFAIL);
	struct lg_initiator *initiator;

	lockdep_assert_held(&coordinator->lock);
	spin_lock_irq(&coordinator->state_lock);
	initiator = lg_initiator_find(coordinator, target, id);
	if (!initiator) {
		swap(initiator, spare);
		insert(coordinator, initiator, target, id);
		lg_initiator_set_idle(initiator, true);
	}
	spin_unlock_irq(&coordinator->state_lock);
	destroy(spare);
	return initiator;
}

/**
 * lg_initiator_set_grace() - set how long an initiator port's commands wait for a credential
 * @initiator:	the port
 * @seconds:	0 for not at all
 * @managed:	an agent looks after the host
 *
 * To be managed, or to stop being so, goes for all ports of the host, whose ISIDs change with each
 * boot.
 *
 * Context: Under the coordinator's mutex. Takes state_lock.
 * Return: whether that is a change.
 */
bool lg_initiator_set_grace(struct lg_initiator *initiator, u16 seconds, bool managed)
{
	struct lg_coordinator *coordinator = initiator->coordinator;
	struct rb_node *node;

	lockdep_assert_held(&coordinator->lock);
	managed &= seconds > 0;
	if (initiator->grace == seconds && initiator->managed == managed)
		return false;
	spin_lock_irq(&coordinator->state_lock);
	if (managed || initiator->managed) {
		rb_for_each(node, &initiator->id, &coordinator->by_id, name_order) {
			WRITE_ONCE(to_initiator(node)->grace, seconds);
			WRITE_ONCE(to_initiator(node)->managed, managed);
		}
	}
	WRITE_ONCE(initiator->grace, seconds);
	spin_unlock_irq(&coordinator->state_lock);
	return true;
}

/* Raise REPORTED LUNS DATA HAS CHANGED. Under RCU or either lock. */
void lg_initiator_alert(struct lg_initiator *initiator, const struct lg_nexus *except)
{
	struct lg_nexus *nexus;

	lg_for_each_nexus(nexus, initiator)
		if (nexus != except)
			atomic_set(&nexus->attention, true);
	lg_initiator_changed(initiator);
}

static void free_initiator(struct rcu_head *rcu)
{
	struct lg_initiator *initiator = container_of(rcu, struct lg_initiator, rcu);
	struct lg_taken taken;

	lg_for_each_taken(&taken, initiator)
		lg_taken_forget(initiator, taken.lun);
	lg_written_destroy(initiator);
	lg_used_forget(initiator);
	lg_target_put(initiator->target);
	kfree_sensitive(initiator);
}

/* Free @initiator, unless it has logged in again meanwhile. */
static void forget(struct lg_initiator *initiator)
{
	struct lg_coordinator *coordinator = initiator->coordinator;
	struct lg_bookmark *bookmark;
	bool unused;

	lockdep_assert_held(&coordinator->lock);
	spin_lock_irq(&coordinator->state_lock);
	unused = list_empty(&initiator->nexuses);
	if (unused) {
		lg_initiator_set_idle(initiator, false);
		rb_erase(&initiator->branch, &coordinator->by_id);
		list_for_each_entry(bookmark, &coordinator->bookmarks, node)
			if (bookmark->last == &initiator->node)
				bookmark->last = initiator->node.prev;
		list_del_rcu(&initiator->node);
		list_del_rcu(&initiator->peer);
		list_del_rcu(&initiator->sibling);
		if (list_empty(&initiator->host->ports))
			kfree_rcu(initiator->host, rcu);
	}
	spin_unlock_irq(&coordinator->state_lock);

	if (unused)
		call_rcu(&initiator->rcu, free_initiator);
}

static bool has_state(const struct lg_initiator *initiator)
{
	if (initiator->target->is_gone)
		return false;
	return initiator->view.access || !xa_empty(&initiator->written) ||
	       !xa_empty(&initiator->taken) || lg_keeps_grace(initiator, &initiator->view);
}

/*
 * The port that has been idle longest, once there are too many: among the siblings of @newest,
 * among all of its host's, or among all.
 */
static struct lg_initiator *surplus(struct lg_coordinator *coordinator,
				    const struct lg_initiator *newest)
{
	unsigned int nr_siblings = 0, nr_paths = 0;
	struct lg_initiator *initiator;
	struct rb_node *node;

	lockdep_assert_held(&coordinator->state_lock);
	lg_for_each_sibling(initiator, newest)
		nr_siblings += !list_empty(&initiator->idle);
	if (coordinator->nr_idle > LG_MAX_HOST_IDLE_PATHS)
		rb_for_each(node, &newest->id, &coordinator->by_id, name_order)
			nr_paths += !list_empty(&to_initiator(node)->idle);

	if (nr_siblings <= LG_MAX_HOST_IDLE_PORTS && nr_paths <= LG_MAX_HOST_IDLE_PATHS)
		return coordinator->nr_idle <= LG_MAX_IDLE_PORTS ? NULL :
		       list_first_entry(&coordinator->idle, struct lg_initiator, idle);
	list_for_each_entry(initiator, &coordinator->idle, idle)
		if (nr_siblings > LG_MAX_HOST_IDLE_PORTS ?
		    initiator->host == newest->host :
		    !lg_id_compare_hosts(&initiator->id, &newest->id))
			return initiator;
	return NULL;
}

static void free_nexus(struct rcu_head *rcu)
{
	struct lg_nexus *nexus = container_of(rcu, struct lg_nexus, rcu);

	lg_cache_destroy(nexus);
	kfree(nexus->counters);
	kfree(nexus);
}

static void reap_nexus(struct lg_coordinator *coordinator, struct lg_nexus *nexus)
{
	struct lg_initiator *initiator = nexus->initiator, *victim = NULL;

	spin_lock_irq(&coordinator->state_lock);
	list_del_rcu(&nexus->node);
	if (list_empty(&initiator->nexuses)) {
		lg_initiator_set_idle(initiator, true);
		victim = has_state(initiator) ? surplus(coordinator, initiator) : initiator;
	}
	spin_unlock_irq(&coordinator->state_lock);

	call_rcu(&nexus->rcu, free_nexus);
	if (victim)
		forget(victim);
}

/**
 * lg_initiators_reap() - free the nexuses that nothing uses any more
 * @coordinator: whose
 *
 * Context: Under the coordinator's mutex. Takes state_lock.
 */
void lg_initiators_reap(struct lg_coordinator *coordinator)
{
	struct lg_nexus *nexus, *next;
	LIST_HEAD(dead);

	spin_lock_irq(&coordinator->state_lock);
	list_splice_init(&coordinator->dead, &dead);
	spin_unlock_irq(&coordinator->state_lock);

	list_for_each_entry_safe(nexus, next, &dead, dead)
		reap_nexus(coordinator, nexus);
}

static void forget_all(struct lg_coordinator *coordinator, bool with_state)
{
	struct lg_initiator *initiator, *victim = NULL;

	/* One step behind, so that the walk never stands on what it has freed. */
	lg_for_each_initiator(initiator, coordinator) {
		if (victim)
			forget(victim);
		victim = with_state || !has_state(initiator) ? initiator : NULL;
	}
	if (victim)
		forget(victim);
}

/* Free the logged-out ports that a change has left with nothing to remember. */
void lg_initiators_prune(struct lg_coordinator *coordinator)
{
	forget_all(coordinator, false);
}

void lg_initiators_clear(struct lg_coordinator *coordinator)
{
	forget_all(coordinator, true);
}

/* Whether @initiator has a session that it has not asked to close. Under RCU or either lock. */
bool lg_is_logged_in(struct lg_initiator *initiator)
{
	struct lg_nexus *nexus;

	lg_for_each_nexus(nexus, initiator)
		if (lg_nexus_is_connected(nexus) && !READ_ONCE(nexus->logged_out))
			return true;
	return false;
}
