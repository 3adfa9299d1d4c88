// SPDX-License-Identifier: GPL-2.0
/*
 * tcm_loop and vhost announce a removed LUN by LIO's number, and their one host then unplugs
 * whatever it has at that number. With a map of its own, that may be another disk.
 */

#include <linux/slab.h>

#include "lio/hotplug.h"
#include "lio/session.h"
#include "mapping/map.h"

/* Return: the nexus of a guarded port, pinned, or NULL. */
static struct lg_nexus *pin_only_nexus(struct se_portal_group *tpg)
{
	struct lg_nexus *nexus = NULL;
	struct lg_session *session;
	struct se_session *se_sess;

	rcu_read_lock();
	spin_lock_irq(&tpg->session_lock);
	se_sess = list_first_entry_or_null(&tpg->tpg_sess_list, struct se_session, sess_list);
	if (se_sess && se_sess->se_node_acl && !list_empty(&se_sess->sess_acl_list))
		nexus = lg_session_nexus(se_sess, &session);
	if (IS_ERR_OR_NULL(nexus) || !lg_view_of(nexus->initiator).enabled || !lg_nexus_pin(nexus))
		nexus = NULL;
	spin_unlock_irq(&tpg->session_lock);
	rcu_read_unlock();
	return nexus;
}

/*
 * A number at which the host has nothing. tcm_loop counts the devices that it removes, so best
 * is one where a device may be left from before the map: the LUN's own, or another of the port's.
 */
static u64 unused_lun(const struct lg_map *map, struct se_lun *lun)
{
	struct se_portal_group *tpg = lun->lun_tpg;
	const struct se_lun *other;
	u64 found = LG_MAX_LUN;

	if (!lg_map_at(map, lun->unpacked_lun))
		return lun->unpacked_lun;

	while (found && lg_map_at(map, found))
		found--;
	mutex_lock(&tpg->tpg_lun_mutex);
	hlist_for_each_entry(other, &tpg->tpg_lun_hlist, link)
		if (!lg_map_at(map, other->unpacked_lun))
			found = other->unpacked_lun;
	mutex_unlock(&tpg->tpg_lun_mutex);
	return found;
}

static bool is_only_link(struct se_lun *lun)
{
	struct se_portal_group *tpg = lun->lun_tpg;
	const struct se_lun *other;
	bool only = true;

	mutex_lock(&tpg->tpg_lun_mutex);
	hlist_for_each_entry(other, &tpg->tpg_lun_hlist, link)
		only &= other == lun || rcu_access_pointer(other->lun_se_dev) !=
						rcu_access_pointer(lun->lun_se_dev);
	mutex_unlock(&tpg->tpg_lun_mutex);
	return only;
}

static u64 lun_in(const struct lg_map *map, struct se_lun *lun)
{
	/* The link that is being removed keeps the device. */
	const struct se_device *device = rcu_dereference_raw(lun->lun_se_dev);

	for (const struct lg_lun *entry = map->luns; entry < lg_map_end(map); entry++)
		if (entry->device == device && entry->access != LG_MOVED && is_only_link(lun))
			return entry->lun;
	return unused_lun(map, lun);
}

/* Return: the number by which the fabric should announce that @lun is going. Sleeps. */
u64 lg_lun_to_unplug(struct se_lun *lun)
{
	const char *fabric = lun->lun_tpg->se_tpg_tfo->fabric_name;
	struct lg_nexus *nexus = NULL;
	struct lg_map *map;
	u64 number;

	if (!strcmp(fabric, "loopback") || !strcmp(fabric, "vhost"))
		nexus = pin_only_nexus(lun->lun_tpg);
	if (!nexus)
		return lun->unpacked_lun;

	map = lg_map_of(nexus);
	number = map ? lun_in(map, lun) : LG_MAX_LUN;
	kvfree(map);
	lg_nexus_unpin(nexus);
	return number;
}
