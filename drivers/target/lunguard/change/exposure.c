// SPDX-License-Identifier: GPL-2.0
/* Units that a port outside their coordinator exports, where its policy does not hold. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/printk.h>

#include "change/exposure.h"
#include "nexus/registry.h"

/* For one change of LIO or of the ports. */
#define WARNINGS_MAX	16

static bool exposes(const struct lg_policy *policy, const struct lg_targets *targets,
		    const struct lg_export *export)
{
	return lg_protection_find(&policy->protections, &export->naa) &&
	       !lg_tport_find(targets, export->port);
}

/**
 * lg_is_exposed() - tell whether a port outside its coordinator exports a protected unit
 * @coordinator: whose unit
 * @naa:	its name
 *
 * Context: Under the coordinator's mutex. Takes the lock of the exports.
 * Return: true if so.
 */
bool lg_is_exposed(const struct lg_coordinator *coordinator, const struct lg_naa *naa)
{
	struct lg_exports *exports = coordinator->env->exports;
	const struct lg_export *export;
	bool exposed = false;

	mutex_lock(&exports->lock);
	lg_for_each_export_of(export, exports, naa, NULL)
		exposed |= exposes(lg_policy(coordinator), coordinator->targets, export);
	mutex_unlock(&exports->lock);
	return exposed;
}

/* Whether a port outside the coordinator leads to one of its units. */
bool lg_has_exposed_units(const struct lg_targets *targets)
{
	const struct lg_target_config *config;

	lg_for_each_config(config, targets)
		for (unsigned int i = 0; i < config->inventory->count; i++)
			if (config->inventory->units[i].exposed)
				return true;
	return false;
}

/* Whether naming the port of @export takes a protected unit from another's pattern. */
static bool takes_protected_unit(const struct lg_change *change, const struct lg_export *export)
{
	const struct lg_coordinator *owner;
	bool held, takes;

	if (!lg_tport_find(change->targets, export->port) ||
	    lg_tport_find(change->old_targets, export->port))
		return false;
	rcu_read_lock();
	owner = lg_registry_owner(export->port, &held);
	/* Both, since a change that unprotects the unit may yet fail. */
	takes = owner && owner != change->coordinator &&
		(lg_protection_find(&lg_registry_next_policy(owner)->protections, &export->naa) ||
		 lg_protection_find(&lg_policy(owner)->protections, &export->naa));
	rcu_read_unlock();
	return takes;
}

/*
 * Whether the change protects such a unit, or takes a port away from under a protected one, without
 * being forced to. What other coordinators are committing counts too.
 */
bool lg_change_exposes(const struct lg_change *change)
{
	const struct lg_protections *all = &change->next->protections;
	struct lg_exports *exports = change->coordinator->env->exports;
	const struct lg_export *export;
	bool found = false;

	if (change->force || change->restore)
		return false;
	mutex_lock(&exports->lock);
	for (unsigned int i = 0; i < all->count && !found; i++) {
		const struct lg_naa *naa = &all->units[i]->naa;
		bool is_new = !lg_protection_find(&change->old->protections, naa);

		if (!is_new && !lg_change_moves_ports(change))
			continue;
		lg_for_each_export_of(export, exports, naa, NULL)
			found |= (exposes(change->next, change->targets, export) &&
				  !exposes(change->old, change->old_targets, export)) ||
				 (is_new && lg_registry_will_yield(change->coordinator,
								   change->next->ports,
								   export->port));
	}
	if (lg_change_moves_ports(change))
		lg_for_each_export_at(export, exports, NULL)
			found |= takes_protected_unit(change, export);
	mutex_unlock(&exports->lock);
	return found;
}

static void warn_of_protected(struct lg_coordinator *coordinator)
{
	const struct lg_protections *all = &lg_policy(coordinator)->protections;
	const struct lg_export *export, *example = NULL;
	char name[LG_NAA_TEXT_SIZE];
	unsigned int count = 0;

	for (unsigned int i = 0; i < all->count; i++) {
		lg_for_each_export_of(export, coordinator->env->exports, &all->units[i]->naa,
				      NULL) {
			if (!lg_tport_find(coordinator->targets, export->port)) {
				example = export;
				count++;
			}
		}
	}
	if (example && count > coordinator->nr_exposed) {
		lg_naa_format(&example->naa, name);
		pr_crit("%s: protected unit %s is open to all through unguarded port %s; LUNs like that: %u\n",
			coordinator->name, name, example->port, count);
	}
	coordinator->nr_exposed = count;
}

/* Return: at how many LUNs the ports of @targets export the backstore of @export. */
static unsigned int count_guarded(struct lg_exports *exports, const struct lg_targets *targets,
				  const struct lg_export *export)
{
	const struct lg_export *other;
	unsigned int count = 0;

	lg_for_each_export_of(other, exports, &export->naa, export->device)
		count += !!lg_tport_find(targets, other->port);
	return count;
}

static bool is_open(struct lg_exports *exports, const struct lg_targets *targets,
		    const struct lg_export *export)
{
	return !lg_tport_find(targets, export->port) && count_guarded(exports, targets, export);
}

static void tell(struct lg_coordinator *coordinator, const struct lg_export *export,
		 unsigned int *count)
{
	const char *port = export->port[0] ? export->port : "-";
	struct lg_buf backstore = {};
	char name[LG_NAA_TEXT_SIZE];

	if ((*count)++ >= WARNINGS_MAX)
		return;
	lg_naa_format(&export->naa, name);
	lg_buf_add_escaped(&backstore, export->name);
	pr_warn("%s: %s/%s is also exported as LUN %llu of %s, which this coordinator does not guard\n",
		coordinator->name, export->plugin, backstore.data ?: "-", export->lun, port);
	lg_announce(coordinator, LG_EVENT_POLICY,
		    "op=exposed unit=%s backstore=%s/%s port=%s lun=%llu", name, export->plugin,
		    backstore.data ?: "-", port, export->lun);
	lg_buf_free(&backstore);
}

static void tell_of_more(struct lg_coordinator *coordinator, unsigned int count)
{
	if (count > WARNINGS_MAX)
		lg_announce(coordinator, LG_EVENT_POLICY, "op=more count=%u", count - WARNINGS_MAX);
}

/* Report the units that @change, which is in force, has left exported on other ports. */
void lg_warn_of_exposure(const struct lg_change *change)
{
	struct lg_coordinator *coordinator = change->coordinator;
	struct lg_exports *exports = coordinator->env->exports;
	const struct lg_export *export;
	unsigned int count = 0;

	mutex_lock(&exports->lock);
	warn_of_protected(coordinator);
	if (lg_change_moves_ports(change)) {
		lg_for_each_export_at(export, exports, NULL) {
			if (is_open(exports, change->targets, export) &&
			    !is_open(exports, change->old_targets, export))
				tell(coordinator, export, &count);
			cond_resched();
		}
	}
	mutex_unlock(&exports->lock);
	tell_of_more(coordinator, count);
}

/*
 * The same for @export, which has just come or gone. We can't refuse a new LUN of LIO's: at boot
 * that would lose the rest of its configuration.
 */
void lg_warn_of_export(struct lg_coordinator *coordinator, const struct lg_export *export,
		       bool is_new)
{
	struct lg_exports *exports = coordinator->env->exports;
	const struct lg_targets *targets = coordinator->targets;
	const struct lg_export *other;
	unsigned int count = 0;

	mutex_lock(&exports->lock);
	if (exposes(lg_policy(coordinator), targets, export))
		warn_of_protected(coordinator);
	if (is_new && is_open(exports, targets, export))
		tell(coordinator, export, &count);
	else if (is_new && count_guarded(exports, targets, export) == 1)
		lg_for_each_export_of(other, exports, &export->naa, export->device)
			if (!lg_tport_find(targets, other->port))
				tell(coordinator, other, &count);
	mutex_unlock(&exports->lock);
	tell_of_more(coordinator, count);
}
