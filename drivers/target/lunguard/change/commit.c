// SPDX-License-Identifier: GPL-2.0
/* Making a prepared change durable, then putting it in force. Nothing fails after the save. */
#include <linux/slab.h>
#include <lunguard/helper.h>

#include "change/change.h"
#include "change/exposure.h"
#include "change/rescan.h"
#include "mapping/enrollment.h"
#include "mapping/moved.h"
#include "nexus/registry.h"
#include "nexus/taken.h"
#include "nexus/written.h"

/* When in doubt it is: a needless unit attention costs one retry. */
static bool is_affected(const struct lg_change *change, struct lg_nexus *nexus)
{
	struct lg_map *before, *after;
	bool same;

	if (change->disabling)
		return true;
	same = lg_change_maps(change, nexus->initiator, nexus, &before, &after) &&
	       lg_maps_list_the_same(before, after);
	kvfree(before);
	kvfree(after);
	return !same;
}

/* Note what needs the old views of all the host's ports. */
static void prepare_initiator(const struct lg_change *change, struct lg_initiator *initiator)
{
	const struct lg_order *order;
	struct lg_written written;
	struct lg_nexus *nexus;

	/* Ahead of the new view, so that no path check finds the LUN gone. */
	list_for_each_entry(order, &change->quiet_orders, node)
		if (order->type == LG_ORDER_TAKE)
			lg_taken_note_unit(initiator, &order->naa);
	lg_moved_inherit(initiator, lg_inventory_before(change, initiator));
	lg_for_each_nexus(nexus, initiator)
		nexus->affected = lg_nexus_is_connected(nexus) && is_affected(change, nexus);
	lg_for_each_written(&written, initiator)
		if (lg_change_releases(change, initiator, written.lun))
			lg_written_mark(initiator, written.lun);
}

/* Under state_lock. */
static void update_bars(const struct lg_change *change, struct lg_initiator *initiator)
{
	struct lg_nexus *nexus;

	lg_for_each_nexus(nexus, initiator) {
		enum lg_refusal barred = lg_nexus_judge(nexus, change->next);

		initiator->narrowed |= barred && !nexus->barred;
		WRITE_ONCE(nexus->barred, barred);
	}
}

static void update_initiator(struct lg_change *change, struct lg_initiator *initiator)
{
	struct lg_view view = lg_change_view(change, initiator);
	struct lg_coordinator *coordinator = change->coordinator;

	lg_narrowing_note_view(change, initiator, &view);
	spin_lock_irq(&coordinator->state_lock);
	update_bars(change, initiator);
	/* A reset or a logout may have come in between. */
	view.pending |= view.access && initiator->view.pending;
	lg_proxies_follow(initiator, &change->next->tokens);
	lg_view_set(initiator, &view);
	lg_proxies_yield(initiator);
	lg_initiator_changed(initiator);
	spin_unlock_irq(&coordinator->state_lock);
}

static void release_luns(const struct lg_change *change, struct lg_initiator *initiator)
{
	const struct lg_view view = lg_view_of(initiator);
	struct lg_taken taken;

	lg_written_release_marked(initiator);
	lg_for_each_taken(&taken, initiator)
		if (!lg_change_keeps_taken(change, initiator, &view, taken.lun))
			lg_taken_forget(initiator, taken.lun);
}

static void alert_initiator(struct lg_initiator *initiator)
{
	struct lg_nexus *nexus;

	lg_for_each_nexus(nexus, initiator) {
		if (!nexus->affected)
			continue;
		nexus->affected = false;
		atomic_set(&nexus->attention, true);
		lg_initiator_changed(initiator);
	}
}

/*
 * In rounds, since the ports of a host close LUNs for each other. A LUN that is released before
 * its view has changed leads to the old unit again, and a host that is told too early finds its
 * LUN still closed.
 */
static void update_initiators(struct lg_change *change)
{
	struct lg_coordinator *coordinator = change->coordinator;
	struct lg_initiator *initiator;

	lg_for_each_initiator(initiator, coordinator) {
		initiator->concerned = lg_change_concerns(change, initiator);
		if (initiator->concerned)
			prepare_initiator(change, initiator);
		cond_resched();
	}
	lg_for_each_initiator(initiator, coordinator) {
		if (initiator->concerned)
			update_initiator(change, initiator);
		else if (change->next->acl != change->old->acl)
			lg_view_swap_ace(initiator,
					 lg_acl_match(change->next->acl, &initiator->id));
		cond_resched();
	}
	lg_for_each_initiator(initiator, coordinator)
		if (initiator->concerned)
			release_luns(change, initiator);
	lg_for_each_initiator(initiator, coordinator)
		if (initiator->concerned)
			alert_initiator(initiator);
}

/* Under state_lock. */
static void publish_targets(const struct lg_change *change)
{
	struct lg_coordinator *coordinator = change->coordinator;
	const struct lg_target_config *config;

	change->targets->previous = NULL;
	coordinator->targets = change->targets;
	lg_for_each_config(config, change->old_targets)
		if (!lg_config_of(change->targets, config->target))
			lg_target_publish(coordinator, config->target, NULL);
	lg_for_each_config(config, change->targets)
		lg_target_publish(coordinator, config->target, config->inventory);
}

/* Call @visit for each unit whose protection has come, gone or changed. */
static void visit_rekeyed(struct lg_change *change,
			  void (*visit)(struct lg_change *change, const struct lg_naa *naa))
{
	const struct lg_protections *old = &change->old->protections;
	const struct lg_protections *new = &change->next->protections;
	unsigned int i = 0, j = 0;

	while (i < old->count || j < new->count) {
		int order = i == old->count ? 1 : j == new->count ? -1 :
			    lg_naa_order(&old->units[i]->naa, &new->units[j]->naa);

		if (order || old->units[i] != new->units[j])
			visit(change, order < 0 ? &old->units[i]->naa : &new->units[j]->naa);
		i += order <= 0;
		j += order >= 0;
	}
}

static void stamp_unit(struct lg_change *change, const struct lg_naa *naa)
{
	const struct lg_target_config *config;

	lg_for_each_config_with(config, change->targets, naa)
		lg_target_changed(change->coordinator, config->target);
}

static void update_targets(struct lg_change *change)
{
	bool renumbers = change->restore || change->disabling ||
			 change->old->settings.enabled != change->next->settings.enabled;
	const struct lg_target_config *config, *was;

	visit_rekeyed(change, stamp_unit);
	if (!renumbers && !lg_change_moves_ports(change) &&
	    change->old->protections.global == change->next->protections.global)
		return;
	lg_for_each_config(config, change->targets) {
		was = lg_config_of(change->old_targets, config->target);
		if (renumbers || !was || was->inventory->digest != config->inventory->digest)
			config->target->generation = change->coordinator->generation;
		lg_target_changed(change->coordinator, config->target);
	}
}

static void close_sessions(const struct lg_change *change)
{
	struct lg_coordinator *coordinator = change->coordinator;
	const struct lg_order *order;

	if (lg_change_alters_logins(change))
		coordinator->env->close_sessions(coordinator, NULL);
	list_for_each_entry(order, &change->orders, node)
		if (order->type == LG_ORDER_LOGOUT)
			coordinator->env->close_sessions(coordinator, &order->id);
}

static void publish(struct lg_change *change)
{
	struct lg_coordinator *coordinator = change->coordinator;
	struct lg_target_config *config;

	/* What hosts have done since is in the state that comes from the other node. */
	if (change->old->settings.standby) {
		lg_initiators_reap(coordinator);
		lg_initiators_clear(coordinator);
		lg_usage_restart(coordinator);
	}
	if (change->restore)
		lg_restore_ahead(change->restore, coordinator, change->targets);
	if (lg_change_moves_ports(change))
		lg_for_each_config(config, change->targets)
			lg_inherit_writes(coordinator, config);
	lg_protections_date(&change->next->protections, coordinator->env->now());
	if (change->next->login_rules != change->old->login_rules)
		lg_login_rules_date(change->next->login_rules, coordinator->env->now());
	visit_rekeyed(change, lg_narrowing_note_unit);

	/* Initiators that appear from here on take their view from the new policy. */
	spin_lock_irq(&coordinator->state_lock);
	rcu_assign_pointer(coordinator->policy, change->next);
	if (lg_change_moves_ports(change))
		publish_targets(change);
	spin_unlock_irq(&coordinator->state_lock);

	update_initiators(change);
	if (change->restore)
		lg_restore_rest(change->restore, coordinator);
	lg_moved_settle_unsure(coordinator);
	lg_initiators_prune(coordinator);

	coordinator->generation = lg_change_generation(change);
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		if (change->cleared_logs & BIT(i))
			lg_log_clear(&coordinator->logs[i]);
	if (change->override)
		lg_log_event(&coordinator->logs[LG_LOG_KEY_OVERRIDES], change->override);
	change->override = NULL;
	if (change->restart_timer)
		lg_lockout_restart(coordinator);
	if (lg_change_moves_ports(change))
		lg_registry_ports_changed();
	update_targets(change);
	lg_narrowing_mark(change);
	close_sessions(change);
	WRITE_ONCE(coordinator->changes, coordinator->changes + 1);
	if (lg_change_moves_ports(change) || change->next->protections.count ||
	    change->old->protections.count)
		lg_warn_of_exposure(change);
}

/**
 * lg_change_unlock() - let go of the coordinator's mutex, to wait for the save of a change
 * @change:	which an unsaved change may now overtake
 *
 * Context: Under the turn and the mutex.
 */
void lg_change_unlock(struct lg_change *change)
{
	lockdep_assert_held(&change->coordinator->turn);
	change->coordinator->saving = change->next;
	mutex_unlock(&change->coordinator->lock);
}

/**
 * lg_change_relock() - take the coordinator's mutex again, after lg_change_unlock()
 * @change:	whose @old is gone if its save was withdrawn meanwhile
 *
 * Context: Under the turn.
 */
void lg_change_relock(struct lg_change *change)
{
	mutex_lock(&change->coordinator->lock);
	change->coordinator->saving = NULL;
}

static enum lg_refusal save(struct lg_change *change, struct lg_transaction *transaction)
{
	struct lg_coordinator *coordinator = change->coordinator;
	unsigned long rescans = coordinator->rescans;
	int port_epoch = atomic_read(&lg_port_epoch);
	const struct lg_settings *next = &change->next->settings;
	enum lg_refusal refusal;

	/* Those that have queued up behind a stalled save don't each wait that long again. */
	if (coordinator->is_stalled && !lg_change_is_loaded(change) &&
	    coordinator->env->now() - transaction->began >= LG_SAVE_TIMEOUT_MS)
		return LG_E_SLOW_HELPER;
	refusal = coordinator->env->save(change);
	coordinator->is_stalled = refusal == LG_E_SLOW_HELPER || refusal == LG_E_SAVE_UNKNOWN ||
				  refusal == LG_E_WAIT;
	if (refusal == LG_E_SAVE_UNKNOWN)
		transaction->result.saved = LG_MAYBE_SAVED;
	if (refusal)
		return refusal;
	transaction->result.saved = next->durable && !next->held ? LG_SAVED : LG_NOT_SAVED;
	/* LIO's LUNs and others' ports don't wait for a save. */
	if (lg_change_moves_ports(change) &&
	    (rescans != coordinator->rescans || port_epoch != atomic_read(&lg_port_epoch))) {
		lg_change_catch_up(change);
		coordinator->env->save_soon(coordinator);
	}
	return LG_OK;
}

/*
 * A change that waits for its save would undo this one, so that has to start over. One whose seal
 * is being written gets a moment to finish.
 */
static enum lg_refusal overtake(struct lg_transaction *transaction)
{
	struct lg_coordinator *coordinator = transaction->coordinator;
	const struct lg_environment *env = coordinator->env;

	if (coordinator->saving &&
	    !env->withdraw(coordinator, env->now() - transaction->began >= LG_MAX_DELAY_MS))
		return LG_E_WAIT;
	coordinator->saving = NULL;
	return LG_OK;
}

static bool suspends_a_host(const struct lg_change *change)
{
	const struct lg_order *order;

	list_for_each_entry(order, &change->quiet_orders, node)
		if (order->type == LG_ORDER_DRAIN_HOST)
			return true;
	return false;
}

/**
 * lg_change_commit() - save a prepared change, and put it in force
 * @change:	the change
 * @transaction: in whose attempt this is called. lg_transact() does the rest.
 *
 * Context: The caller holds the mutex, which this lets go of during the save.
 * Return: LG_OK if the change is in force, and otherwise why it is not.
 */
enum lg_refusal lg_change_commit(struct lg_change *change, struct lg_transaction *transaction)
{
	struct lg_coordinator *coordinator = change->coordinator;
	bool reserves = lg_change_moves_ports(change) ||
			(change->next->protections.count && !transaction->is_unsaved);
	struct lg_drain first = {};
	enum lg_refusal refusal;

	change->actor = transaction->actor;
	refusal = transaction->is_unsaved ? overtake(transaction) : lg_take_turn(transaction);
	if (refusal)
		return refusal;
	/* Of two coordinators that would expose a unit between them, the later sees the other. */
	if (reserves)
		refusal = lg_registry_reserve(coordinator, change->next) ?:
			  lg_change_exposes(change) ? LG_E_EXPOSED : LG_OK;
	if (!refusal && !transaction->is_unsaved)
		refusal = save(change, transaction);
	if (!refusal) {
		first.since = atomic_read(&lg_drain_epoch);
		coordinator->env->will_publish(change, transaction->is_unsaved);
		lg_announce_change(change);
		publish(change);
	}
	if (reserves)
		lg_registry_release(coordinator);
	if (refusal)
		return refusal;

	if (transaction->is_unsaved)
		coordinator->env->save_soon(coordinator);
	transaction->drain.since = first.since;
	transaction->moves_ports = lg_change_moves_ports(change);
	transaction->is_exposed = suspends_a_host(change) && lg_has_exposed_units(change->targets);
	transaction->result.applied = true;
	/* Before another change can give back what this one has taken. */
	transaction->result.drained = lg_drain_round(coordinator, &first);
	return LG_OK;
}
