// SPDX-License-Identifier: GPL-2.0
/* Bringing a coordinator up to date when the target's LUNs have changed. */

#include "change/drain.h"
#include "change/exposure.h"
#include "change/registry.h"
#include "change/rescan.h"
#include "mapping/moved.h"
#include "policy/survey.h"

/* Idle target devices that are looked at for each new one; more than one, so that they dwindle. */
#define EVICTIONS	4

struct errand {
	struct lg_survey survey;
	const struct lg_coordinator *coordinator;
	const struct lg_ports *ports;
};

static enum lg_port_match match(const struct lg_survey *survey, const char *port)
{
	const struct errand *errand = container_of(survey, struct errand, survey);

	return lg_registry_match(errand->coordinator, errand->ports, port);
}

static enum lg_refusal run(struct errand *errand, const struct lg_export *export)
{
	struct lg_survey *survey = &errand->survey;
	enum lg_refusal refusal;

	survey->topology = errand->coordinator->env->topology;
	survey->match = match;
	survey->has_wildcards = errand->ports->nr_wildcards;
	survey->now = errand->coordinator->env->now();
	mutex_lock(&survey->topology->lock);
	refusal = export ? lg_survey_export(survey, export) : lg_survey_all(survey);
	mutex_unlock(&survey->topology->lock);
	return refusal;
}

/* Survey all ports for a @catalog that is not in force. */
enum lg_refusal lg_survey_staged(struct lg_coordinator *coordinator, struct lg_catalog *catalog,
				 const struct lg_ports *ports, const struct lg_acl *acl)
{
	struct errand errand = { { catalog, .acl = acl }, coordinator, ports };

	return run(&errand, NULL);
}

/* A host may still hold what it had through a port before that came to @section. */
void lg_section_take_heritage(struct lg_coordinator *coordinator, struct lg_section *section)
{
	struct lg_initiator *writer;

	if (!section->heritage)
		return;
	lg_for_each_initiator_at(writer, section->heritage)
		if (!xa_empty(&writer->written))
			lg_moved_carry(lg_initiator_recall(coordinator, section->target,
							   &writer->id),
				       writer, GFP_KERNEL | __GFP_NOFAIL);
	lg_target_put(section->heritage);
	section->heritage = NULL;
}

/* Put @inventory in force, or with NULL end @target. Under state_lock too. */
void lg_target_publish(struct lg_coordinator *coordinator, struct lg_target *target,
		       struct lg_inventory *inventory)
{
	struct lg_inventory *old = lg_inventory_at(coordinator, target);

	target->is_gone = !inventory;
	rcu_assign_pointer(target->inventory, lg_inventory_get(inventory ?: &lg_no_inventory));
	lg_advance(&target->stamp);
	lg_inventory_put(old);
}

static void retire(struct lg_coordinator *coordinator, struct lg_section *section)
{
	struct lg_target *target = lg_target_get(section->target);

	lg_section_remove(coordinator->catalog, section);
	spin_lock_irq(&coordinator->state_lock);
	lg_target_publish(coordinator, target, NULL);
	spin_unlock_irq(&coordinator->state_lock);
	if (!list_empty(&target->initiators))
		lg_initiators_prune(coordinator);
	lg_target_put(target);
}

/* Whether a host's state, or the refusal of a clone, rests on a device that exports nothing. */
static bool is_needed(const struct lg_catalog *catalog, const struct lg_section *section)
{
	const struct lg_initiator *initiator;
	const struct lg_claim *other;

	lg_for_each_initiator_at(initiator, section->target)
		if (initiator->view.access || !xa_empty(&initiator->written))
			return true;
	for (unsigned int i = 0; i < section->claims.count; i++)
		lg_for_each_claim(other, catalog, &section->claims.all[i].naa)
			if (other->section != section)
				return true;
	return false;
}

/* Volumes come and go for years, each with a target of its own. Return: whether any has gone. */
static bool evict(struct lg_coordinator *coordinator, u64 now)
{
	struct lg_catalog *catalog = coordinator->catalog;
	bool any = false;

	for (int i = 0; catalog->nr_idle > (i < EVICTIONS ? 0 : LG_MAX_ABSENT_TARGETS); i++) {
		struct lg_section *oldest =
			list_first_entry(&catalog->idle, struct lg_section, idle);
		bool is_surplus = catalog->nr_idle > LG_MAX_ABSENT_TARGETS;

		if (!is_surplus && now <= oldest->idle_since + LG_MAX_ABSENCE_MS)
			break;
		if (is_surplus || !is_needed(catalog, oldest)) {
			any |= !list_empty(&oldest->target->initiators);
			retire(coordinator, oldest);
		} else {
			oldest->idle_since = now;
			lg_section_set_idle(catalog, oldest, true);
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
static bool publish(struct lg_coordinator *coordinator, struct lg_section *section)
{
	const struct lg_inventory *old = lg_inventory_at(coordinator, section->target);
	bool differs = section->inventory->digest != old->digest;
	bool loses = loses_a_unit(old, section->inventory);
	struct lg_initiator *initiator;

	/* Under Grant All or a rule this can move LUNs. */
	if (differs)
		lg_for_each_initiator_at(initiator, section->target)
			lg_moved_inherit(initiator, old);
	spin_lock_irq(&coordinator->state_lock);
	lg_target_publish(coordinator, section->target, section->inventory);
	spin_unlock_irq(&coordinator->state_lock);

	if (!differs && !loses)
		return false;
	lg_for_each_initiator_at(initiator, section->target) {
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
	struct lg_catalog *catalog = coordinator->catalog;
	struct errand errand = { { catalog, .acl = policy->acl }, coordinator, policy->ports };
	u32 generation = coordinator->generation + 1;
	struct lg_drain drain = { .since = atomic_read(&lg_drain_epoch) };
	struct lg_section *section, *next;

	coordinator->rescans++;
	if (catalog->is_partial)
		export = NULL;
	run(&errand, export);
	list_for_each_entry(section, &catalog->stale, stale)
		lg_section_take_heritage(coordinator, section);
	list_for_each_entry_safe(section, next, &catalog->stale, stale) {
		list_del_init(&section->stale);
		if (publish(coordinator, section) && policy->settings.enabled) {
			section->target->generation = generation;
			coordinator->generation = generation;
			errand.survey.must_save = true;
		}
		if (list_empty(&section->members) && section != lg_first_section(catalog))
			retire(coordinator, section);
	}
	/* The caller sees only to the sessions at the port of @export. */
	if (errand.survey.regrouped && (evict(coordinator, errand.survey.now) || !export))
		lg_registry_ports_changed();
	if (errand.survey.must_save)
		coordinator->env->save_soon(coordinator);
	lg_moved_settle_unsure(coordinator);
	if (drain.since != atomic_read(&lg_drain_epoch))
		lg_drain_round(coordinator, &drain);
	return errand.survey.regrouped;
}

/* Follow the coming, if it @is_new, or else the going of @export. The topology has it already. */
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

/* Look at all ports again. */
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
