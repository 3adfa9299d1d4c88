// SPDX-License-Identifier: GPL-2.0
/* Protected units that a port outside their coordinator exports, where nothing is checked. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/printk.h>

#include "cbcs/exposure.h"
#include "policy/order.h"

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

/* We can't refuse a new LUN of LIO's: at boot that would lose the rest of its configuration. */
void lg_warn_of_exposure(struct lg_coordinator *coordinator)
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
