// SPDX-License-Identifier: GPL-2.0
/* Where one LUN of an initiator port leads, by its two ACEs and its proxy LUNs. */
#include "mapping/enrollment.h"
#include "mapping/map.h"

static bool resolve_default(const struct lg_inventory *inventory, u64 lun, struct lg_grant *grant)
{
	const struct lg_unit *unit = lg_unit_by_lun(inventory, lun);

	if (unit)
		grant->mapping = (struct lg_mapping){ .naa = unit->naa, .lun = lun };
	grant->source = LG_BY_DEFAULT;
	return unit;
}

static bool resolve_proxy(struct lg_initiator *initiator, u64 lun, struct lg_grant *grant)
{
	const struct lg_proxy *proxy;

	rcu_read_lock();
	proxy = xa_load(&initiator->proxies, lun);
	if (proxy)
		grant->mapping = (struct lg_mapping){ proxy->mapping.naa, lun,
						      READ_ONCE(proxy->mapping.read_only) };
	rcu_read_unlock();
	grant->source = LG_BY_PROXY;
	return proxy;
}

/**
 * lg_resolve() - find where a LUN leads, and by what right
 * @initiator:	whose proxy LUNs count
 * @view:	its ACEs, present or future
 * @inventory:	the units of its target device
 * @lun:	the LUN
 * @grant:	gets the answer
 *
 * The sources can disagree under 99-245r7, or once Grant All has taken in new units. The
 * TransportID then wins, and the proxy LUN comes last.
 *
 * Context: Any context, under RCU or the mutex.
 * Return: false if it leads nowhere.
 */
bool lg_resolve(struct lg_initiator *initiator, const struct lg_view *view,
		const struct lg_inventory *inventory, u64 lun, struct lg_grant *grant)
{
	struct lg_mapping other;

	grant->pending = false;
	if (!view->enabled)
		return resolve_default(inventory, lun, grant);

	if (lg_ace_at_lun(view->ace, inventory, lun, &grant->mapping)) {
		grant->source = LG_BY_TRANSPORT_ID;
		/* When both ACEs have the pair, the greater right holds. */
		if (grant->mapping.read_only && !view->pending &&
		    lg_ace_at_lun(view->access, inventory, lun, &other) && !other.read_only &&
		    lg_naa_equal(&other.naa, &grant->mapping.naa)) {
			grant->mapping.read_only = false;
			grant->source = LG_BY_ACCESS_ID;
		}
		return true;
	}
	if (lg_ace_at_lun(view->access, inventory, lun, &grant->mapping) &&
	    !(view->merges && lg_ace_of_unit(view->ace, inventory, &grant->mapping.naa, &other))) {
		grant->source = LG_BY_ACCESS_ID;
		grant->pending = view->pending;
		return true;
	}
	return resolve_proxy(initiator, lun, grant);
}

static bool ace_writes(const struct lg_ace *ace, const struct lg_inventory *inventory,
		       const struct lg_naa *naa)
{
	struct lg_mapping mapping;

	return lg_ace_of_unit(ace, inventory, naa, &mapping) && !mapping.read_only;
}

/* A mapping that lg_resolve() passes over for the TransportID's gives no right. */
static bool enrollment_writes(const struct lg_view *view, const struct lg_inventory *inventory,
			      const struct lg_naa *naa)
{
	struct lg_mapping mapping, other;

	if (!lg_ace_of_unit(view->access, inventory, naa, &mapping) || mapping.read_only)
		return false;
	if (lg_ace_at_lun(view->ace, inventory, mapping.lun, &other))
		return lg_naa_equal(&other.naa, naa);
	return !view->merges || !lg_ace_of_unit(view->ace, inventory, naa, &other);
}

/* Whether an ACE of @view, or a proxy LUN of any @initiator, can write to @naa. Under RCU. */
bool lg_grants_writing(struct lg_initiator *initiator, const struct lg_view *view,
		       const struct lg_inventory *inventory, const struct lg_naa *naa)
{
	const struct lg_proxy *proxy;
	unsigned long lun;

	if (ace_writes(view->ace, inventory, naa) || enrollment_writes(view, inventory, naa))
		return true;
	if (!initiator)
		return false;
	xa_for_each(&initiator->proxies, lun, proxy)
		if (lg_naa_equal(&proxy->mapping.naa, naa) && !READ_ONCE(proxy->mapping.read_only))
			return true;
	return false;
}
