// SPDX-License-Identifier: GPL-2.0
/* Bringing a coordinator up to date when the target's LUNs have changed. */

#include "change/drain.h"
#include "change/exposure.h"
#include "change/rescan.h"
#include "exports/scan.h"
#include "mapping/moved.h"
#include "nexus/registry.h"

/* Idle target devices that are looked at for each new one; more than one, so that they dwindle. */
#define EVICTIONS	4

/* A scan, with the part of the policy that it asks about. @acl is NULL if not known yet. */
struct policy_scan {
	struct lg_scan scan;
	const struct lg_coordinator *coordinator;
	const struct lg_ports *ports;
	const struct lg_acl *acl;
};

static enum lg_port_match match(const struct lg_scan *scan, const char *port)
{
	const struct policy_scan *of = container_of(scan, struct policy_scan, scan);

	return lg_registry_match(of->coordinator, of->ports, port);
}

static bool is_granted(const void *scan, const struct lg_naa *naa)
{
	const struct lg_acl *acl = container_of(scan, struct policy_scan, scan)->acl;

	return !acl || lg_acl_names(acl, naa);
}

/* For what concerns @export, or with NULL for all ports. */
static enum lg_refusal run(struct policy_scan *of, const struct lg_export *export)
{
	struct lg_scan *scan = &of->scan;
	enum lg_refusal refusal;

	scan->exports = of->coordinator->env->exports;
	scan->match = match;
	scan->is_granted = is_granted;
	scan->has_wildcards = of->ports->nr_wildcards;
	scan->now = of->coordinator->env->now();
	mutex_lock(&scan->exports->lock);
	refusal = export ? lg_scan_export(scan, export) : lg_scan_all(scan);
	mutex_unlock(&scan->exports->lock);
	return refusal;
}

/* Scan all ports for @targets, which are not in force. */
enum lg_refusal lg_scan_staged(struct lg_coordinator *coordinator, struct lg_targets *targets,
			       const struct lg_ports *ports, const struct lg_acl *acl)
{
	return run(&(struct policy_scan){ { targets }, coordinator, ports, acl }, NULL);
}

/* A host may still hold what it had through a port before that came to @config. */
void lg_inherit_writes(struct lg_coordinator *coordinator, struct lg_target_config *config)
{
	struct lg_initiator *writer;

	if (!config->predecessor)
		return;
	lg_for_each_initiator_at(writer, config->predecessor)
		if (!xa_empty(&writer->written))
			lg_moved_carry(lg_initiator_get(coordinator, config->target,
							&writer->id),
				       writer, GFP_KERNEL | __GFP_NOFAIL);
	lg_target_put(config->predecessor);
	config->predecessor = NULL;
}

/* Put @inventory in force, or with NULL end @target. Under state_lock too. */
void lg_target_publish(struct lg_coordinator *coordinator, struct lg_target *target,
		       struct lg_inventory *inventory)
{
	struct lg_inventory *old = lg_inventory_at(coordinator, target);

	target->is_gone = !inventory;
	rcu_assign_pointer(target->inventory, lg_inventory_get(inventory ?: &lg_no_inventory));
	lg_target_changed(coordinator, target);
	lg_inventory_put(old);
}

static void retire(struct lg_coordinator *coordinator, struct lg_target_config *config)
{
	struct lg_target *target = lg_target_get(config->target);

	lg_config_remove(coordinator->targets, config);
	spin_lock_irq(&coordinator->state_lock);
	lg_target_publish(coordinator, target, NULL);
	spin_unlock_irq(&coordinator->state_lock);
	if (!list_empty(&target->initiators))
		lg_initiators_prune(coordinator);
	lg_target_put(target);
}

/* Whether a host's state, or the refusal of a clone, rests on a device that exports nothing. */
static bool is_needed(const struct lg_targets *targets, const struct lg_target_config *config)
{
	const struct lg_initiator *initiator;
	const struct lg_claim *other;

	lg_for_each_initiator_at(initiator, config->target)
		if (initiator->view.access || !xa_empty(&initiator->written))
			return true;
	for (unsigned int i = 0; i < config->claims.count; i++)
		lg_for_each_claim(other, targets, &config->claims.all[i].naa)
			if (other->config != config)
				return true;
	return false;
}

/* Volumes come and go for years, each with a target of its own. Return: whether any has gone. */
static bool evict(struct lg_coordinator *coordinator, u64 now)
{
	struct lg_targets *targets = coordinator->targets;
	bool any = false;

	for (int i = 0; targets->nr_idle > (i < EVICTIONS ? 0 : LG_MAX_ABSENT_TARGETS); i++) {
		struct lg_target_config *oldest =
			list_first_entry(&targets->idle, struct lg_target_config, idle);
		bool is_surplus = targets->nr_idle > LG_MAX_ABSENT_TARGETS;

		if (!is_surplus && now <= oldest->idle_since + LG_MAX_ABSENCE_MS)
			break;
		if (is_surplus || !is_needed(targets, oldest)) {
			any |= !list_empty(&oldest->target->initiators);
			retire(coordinator, oldest);
		} else {
			oldest->idle_since = now;
			lg_config_set_idle(targets, oldest, true);
		}
	}
	return any;
}

static bool loses_a_unit(const struct lg_inventory *old, const struct lg_inventory *new)
{
	for (unsigned int i = 0; i < old->count; i++) {
		const struct lg_unit *was = &old->units[i], *is = lg_unit_by_naa(new, &was->naa);

		if (!was->fault && (!is || is->export->device != was->export->device ||
				    is->default_lun != was->default_lun))
			return true;
	}
	return false;
}

/* A new unit can take the LUN that a rule or an enrollment gave to another. */
static bool may_be_displaced(const struct lg_initiator *initiator)
{
	return initiator->view.access || (initiator->view.ace && initiator->view.ace->rules);
}

/* Return: whether its default LUNs have changed. */
static bool publish(struct lg_coordinator *coordinator, struct lg_target_config *config)
{
	const struct lg_inventory *old = lg_inventory_at(coordinator, config->target);
	bool differs = config->inventory->digest != old->digest;
	bool loses = loses_a_unit(old, config->inventory);
	struct lg_initiator *initiator;

	/* Under Grant All or a rule this can move LUNs. */
	if (differs)
		lg_for_each_initiator_at(initiator, config->target)
			lg_moved_inherit(initiator, old);
	spin_lock_irq(&coordinator->state_lock);
	lg_target_publish(coordinator, config->target, config->inventory);
	spin_unlock_irq(&coordinator->state_lock);

	if (!differs && !loses)
		return false;
	lg_for_each_initiator_at(initiator, config->target) {
		if (list_empty(&initiator->nexuses) || !(loses || may_be_displaced(initiator)))
			continue;
		spin_lock_irq(&coordinator->state_lock);
		lg_initiator_start_draining(initiator);
		spin_unlock_irq(&coordinator->state_lock);
	}
	return differs;
}

/*
 * The target raises the unit attentions for its own changes. Without memory the units in question
 * are inaccessible until the next call.
 */
static bool follow(struct lg_coordinator *coordinator, const struct lg_export *export)
{
	const struct lg_policy *policy = lg_policy(coordinator);
	struct lg_targets *targets = coordinator->targets;
	struct policy_scan of = { { targets }, coordinator, policy->ports, policy->acl };
	u32 generation = coordinator->generation + 1;
	struct lg_drain drain = { .since = atomic_read(&lg_drain_epoch) };
	struct lg_target_config *config, *next;

	coordinator->rescans++;
	if (targets->is_partial)
		export = NULL;
	run(&of, export);
	list_for_each_entry(config, &targets->stale, stale)
		lg_inherit_writes(coordinator, config);
	list_for_each_entry_safe(config, next, &targets->stale, stale) {
		list_del_init(&config->stale);
		if (publish(coordinator, config) && policy->settings.enabled) {
			config->target->generation = generation;
			coordinator->generation = generation;
			of.scan.must_save = true;
		}
		if (list_empty(&config->ports) && config != lg_first_config(targets))
			retire(coordinator, config);
	}
	/* The caller sees only to the sessions at the port of @export. */
	if (of.scan.regrouped && (evict(coordinator, of.scan.now) || !export))
		lg_registry_ports_changed();
	if (of.scan.must_save)
		coordinator->env->save_soon(coordinator);
	lg_moved_settle_unsure(coordinator);
	if (drain.since != atomic_read(&lg_drain_epoch))
		lg_drain_round(coordinator, &drain);
	return of.scan.regrouped;
}

/**
 * lg_coordinator_see_export() - follow the link or the unlink of a LUN
 * @coordinator: whose target devices it may concern
 * @export:	which the exports have gained or lost already
 * @is_new:	it is a link
 *
 * Context: Takes the coordinator's mutex.
 * Return: whether a port has come to another target device.
 */
bool lg_coordinator_see_export(struct lg_coordinator *coordinator, const struct lg_export *export,
			       bool is_new)
{
	bool regrouped;

	mutex_lock(&coordinator->lock);
	regrouped = follow(coordinator, export);
	lg_warn_of_export(coordinator, export, is_new);
	mutex_unlock(&coordinator->lock);
	return regrouped;
}

/**
 * lg_coordinator_rescan() - look at all ports again
 * @coordinator: whose
 *
 * Context: Takes the coordinator's mutex.
 * Return: whether a port has come to another target device.
 */
bool lg_coordinator_rescan(struct lg_coordinator *coordinator)
{
	bool regrouped;

	mutex_lock(&coordinator->lock);
	regrouped = follow(coordinator, NULL);
	mutex_unlock(&coordinator->lock);
	return regrouped;
}

/* The same, if another coordinator's ports can make a difference to this one. */
bool lg_coordinator_follow_ports(struct lg_coordinator *coordinator)
{
	bool regrouped;

	mutex_lock(&coordinator->lock);
	regrouped = lg_ports_may_yield(lg_policy(coordinator)->ports) && follow(coordinator, NULL);
	mutex_unlock(&coordinator->lock);
	return regrouped;
}
