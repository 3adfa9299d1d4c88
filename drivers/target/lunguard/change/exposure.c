// SPDX-License-Identifier: GPL-2.0
/* Units that a port outside their coordinator exports, where its policy does not hold. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/printk.h>

#include "change/exposure.h"
#include "lib/order.h"

/* For one change of LIO or of the ports. */
#define WARNINGS_MAX	16

static bool exposes(const struct lg_policy *policy, const struct lg_export *export)
{
	return lg_protection_find(&policy->protections, &export->naa) &&
	       !lg_ports_has(&policy->ports, export->port);
}

bool lg_is_exposed(const struct lg_coordinator *coordinator, const struct lg_naa *naa)
{
	const struct lg_export *export;

	if (!coordinator->topology)
		return false;
	list_for_each_entry(export, &coordinator->topology->exports, node)
		if (lg_naa_equal(&export->naa, naa) && exposes(lg_policy(coordinator), export))
			return true;
	return false;
}

/* Whether the change protects such a unit, or takes a port away from under a protected one. */
bool lg_change_exposes(const struct lg_change *change)
{
	const struct lg_export *export;

	if (!change->coordinator->topology || !change->next->protections.count)
		return false;
	list_for_each_entry(export, &change->coordinator->topology->exports, node)
		if (exposes(change->next, export) && !exposes(change->old, export))
			return true;
	return false;
}

static void warn_of_protected(struct lg_coordinator *coordinator)
{
	const struct lg_export *export, *example = NULL;
	char name[LG_NAA_TEXT_SIZE];
	unsigned int count = 0;

	if (!coordinator->topology)
		return;
	list_for_each_entry(export, &coordinator->topology->exports, node) {
		if (exposes(lg_policy(coordinator), export)) {
			example = export;
			count++;
		}
	}
	if (example && count > coordinator->nr_exposed) {
		lg_naa_format(&example->naa, name);
		pr_crit("%s: protected unit %s is open to all through unguarded port %s; LUNs like that: %u\n",
			coordinator->name, name, example->port, count);
	}
	coordinator->nr_exposed = count;
}

static bool was_exposed(const struct lg_export *export, const struct lg_inventory *old,
			const struct lg_ports *old_ports)
{
	const struct lg_export *before;

	if (!lg_unit_by_device(old, export->device) || lg_ports_has(old_ports, export->port))
		return false;
	list_for_each_entry(before, &old->topology->exports, node)
		if (before->device == export->device && !strcmp(before->port, export->port))
			return true;
	return false;
}

static void tell(struct lg_coordinator *coordinator, const struct lg_unit *unit,
		 const struct lg_export *export)
{
	const char *port = export->port[0] ? export->port : "-";
	struct lg_buf backstore = {};
	char name[LG_NAA_TEXT_SIZE];

	lg_naa_format(&unit->naa, name);
	lg_buf_add_escaped(&backstore, export->name);
	pr_warn("%s: %s/%s is also exported as LUN %llu of %s, which this coordinator does not guard\n",
		coordinator->name, export->plugin, backstore.data ?: "-", export->lun, port);
	lg_announce(coordinator, LG_EVENT_POLICY,
		    "op=exposed unit=%s backstore=%s/%s port=%s lun=%llu", name, export->plugin,
		    backstore.data ?: "-", port, export->lun);
	lg_buf_free(&backstore);
}

/**
 * lg_warn_of_exposure() - report the units that have just come to be exported on other ports
 * @coordinator: whose new inventory and policy are in force
 * @old:	its inventory before
 * @old_ports:	its ports before
 *
 * We can't refuse a new LUN of LIO's: at boot that would lose the rest of its configuration.
 */
void lg_warn_of_exposure(struct lg_coordinator *coordinator, const struct lg_inventory *old,
			 const struct lg_ports *old_ports)
{
	const struct lg_inventory *inventory = lg_inventory(coordinator);
	const struct lg_export *export;
	unsigned int count = 0;

	warn_of_protected(coordinator);
	if (inventory == old || !inventory->topology)
		return;
	list_for_each_entry(export, &inventory->topology->exports, node) {
		const struct lg_unit *unit = lg_unit_by_device(inventory, export->device);

		if (unit && !lg_ports_has(&lg_policy(coordinator)->ports, export->port) &&
		    !was_exposed(export, old, old_ports) && count++ < WARNINGS_MAX)
			tell(coordinator, unit, export);
		cond_resched();
	}
	if (count > WARNINGS_MAX)
		lg_announce(coordinator, LG_EVENT_POLICY, "op=more count=%u", count - WARNINGS_MAX);
}
