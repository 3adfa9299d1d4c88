// SPDX-License-Identifier: GPL-2.0
/* Keeping our picture of LIO's exports, and the coordinators, up to date. */
#include <linux/kernel.h>
#include <linux/slab.h>
#include <target/target_core_base.h>
#include <target/target_core_backend.h>
#include <target/target_core_fabric.h>

#include "compat.h"
#include "change/drain.h"
#include "change/rescan.h"
#include "lio/calls.h"
#include "lio/exports.h"
#include "lio/session.h"
#include "nexus/registry.h"

struct lg_exports lg_lio_exports = { .lock = __MUTEX_INITIALIZER(lg_lio_exports.lock) };

/*
 * Keeps changes of the exports in order, and protects the link that is being made. Taken
 * before LIO's locks and before the coordinators'. Those two never nest, since
 * LIO waits under its locks for commands that wait for a coordinator.
 */
static DEFINE_MUTEX(scan_lock);
static struct se_lun *linking_lun;
static struct se_device *linking_device;
static u32 linking_epoch;

/* That of all coordinators, once there has been one. */
static const struct lg_environment *environment;

static const char *plugin_of(const struct se_device *device)
{
	const char *name = device->transport->name;

	return !strcmp(name, "iblock") ? "block" : !strcmp(name, "rd_mcp") ? "ramdisk" : name;
}

/* From its directory, since unpacked_lun is the host's number while the LUN is being removed. */
static u64 number_of(struct se_lun *lun)
{
	const char *name = config_item_name(&lun->lun_group.cg_item);
	u64 number;

	return kstrtoull(name + strlen("lun_"), 0, &number) ? lun->unpacked_lun : number;
}

static struct lg_export describe(const char *port, struct se_lun *lun, struct se_device *device)
{
	return (struct lg_export){
		.port = port,
		.lun = number_of(lun),
		.relative_port = lg_relative_port(lun),
		.device = device,
		.index = device->dev_index,
		.handle = lun,
		.naa = lg_lio_naa(device),
		.serial = device->t10_wwn.unit_serial,
		.company = device->t10_wwn.company_id,
		.plugin = plugin_of(device),
		.name = config_item_name(&device->dev_group.cg_item),
		.type = device->transport->get_device_type(device),
		.passthrough = device->transport_flags & TRANSPORT_FLAG_PASSTHROUGH,
		.passes_reservations = device->transport_flags & TRANSPORT_FLAG_PASSTHROUGH_PGR,
		.block_size = device->dev_attrib.block_size,
	};
}

static void add_export(struct lg_exports *exports, const char *port, struct se_lun *lun,
		       struct se_device *device)
{
	const struct lg_export export = describe(port, lun, device);

	if (lg_exports_link(exports, &export))
		pr_err_ratelimited(KBUILD_MODNAME ": out of memory: LUN %llu of %s is inaccessible until the next change\n",
				   export.lun, port);
}

static int add_port(struct se_portal_group *tpg, void *exports)
{
	char port[LG_PORT_SIZE];
	struct se_lun *lun;

	lg_lio_port_name(tpg, port);
	mutex_lock(&tpg->tpg_lun_mutex);
	hlist_for_each_entry(lun, &tpg->tpg_lun_hlist, link)
		if (lun != linking_lun)
			add_export(exports, port, lun,
				   rcu_dereference_protected(lun->lun_se_dev, true));
	mutex_unlock(&tpg->tpg_lun_mutex);

	if (linking_lun && linking_lun->lun_tpg == tpg)
		add_export(exports, port, linking_lun, linking_device);
	return 0;
}

static bool rescan(struct lg_coordinator *coordinator, const void *unused)
{
	return lg_coordinator_rescan(coordinator);
}

/* Into a copy: coordinators wait for the lock of the exports, so LIO's must not nest in it. */
static void read_all(void)
{
	struct lg_exports fresh;

	lockdep_assert_held(&scan_lock);
	lg_exports_init(&fresh);
	lg_lio_visit_ports(add_port, &fresh);
	lg_exports_replace(&lg_lio_exports, &fresh);
	lg_registry_visit(rescan, NULL);
}

/**
 * lg_lio_register() - put a coordinator in the registry, to hear of each link and unlink
 * @coordinator: a new one
 *
 * Context: May sleep. Takes scan_lock, and LIO's configfs mutex for the first coordinator.
 */
void lg_lio_register(struct lg_coordinator *coordinator)
{
	mutex_lock(&scan_lock);
	WRITE_ONCE(environment, coordinator->env);
	if (lg_registry_is_empty())
		read_all();
	lg_registry_add(coordinator);
	mutex_unlock(&scan_lock);
}

/**
 * lg_lio_mend_exports() - read the exports again if a failed allocation has left one out
 *
 * Context: May sleep. Takes scan_lock, LIO's configfs mutex, and each coordinator's mutex.
 */
void lg_lio_mend_exports(void)
{
	if (!READ_ONCE(lg_lio_exports.is_partial))
		return;
	mutex_lock(&scan_lock);
	read_all();
	mutex_unlock(&scan_lock);
}

static bool see_link(struct lg_coordinator *coordinator, const void *export)
{
	return lg_coordinator_see_export(coordinator, export, true);
}

static bool see_unlink(struct lg_coordinator *coordinator, const void *export)
{
	return lg_coordinator_see_export(coordinator, export, false);
}

static void announce_link(struct se_lun *lun, struct se_device *device)
{
	char port[LG_PORT_SIZE];
	struct lg_export export;

	lg_lio_port_name(lun->lun_tpg, port);
	add_export(&lg_lio_exports, port, lun, device);
	export = describe(port, lun, device);
	if (lg_registry_visit(see_link, &export))
		lg_sessions_rebind_at(lun->lun_tpg);
}

/**
 * lg_lun_linking() - add a LUN to the exports just before LIO links it
 * @lun_item:	the LUN's directory
 * @device_item: the backstore's
 *
 * tcm_loop scans a new LUN before the link is complete, so the unit must be known by then.
 *
 * Context: May sleep. Takes scan_lock.
 */
void lg_lun_linking(struct config_item *lun_item, struct config_item *device_item)
{
	struct se_lun *lun = container_of(to_config_group(lun_item), struct se_lun, lun_group);
	struct se_device *device = lg_lio_backstore(device_item);

	mutex_lock(&scan_lock);
	linking_epoch = atomic_read(&lg_drain_epoch);
	if (device && device->dev_flags & DF_CONFIGURED && !rcu_access_pointer(lun->lun_se_dev)) {
		linking_lun = lun;
		linking_device = device;
		if (!lg_registry_is_empty())
			announce_link(lun, device);
	}
	mutex_unlock(&scan_lock);
}

static void remove_export(struct se_lun *lun)
{
	char port[LG_PORT_SIZE];
	const struct lg_export key = { .port = port, .lun = number_of(lun), .handle = lun }, *gone;

	lg_lio_port_name(lun->lun_tpg, port);
	gone = lg_exports_unlink(&lg_lio_exports, &key);
	if (gone && lg_registry_visit(see_unlink, gone))
		lg_sessions_rebind_at(lun->lun_tpg);
	lg_export_put(gone);
}

/* LIO can't be told of a failure, and has no time to spare. "lunguard drain" waits for the rest. */
static void drain_briefly(u32 since)
{
	const struct lg_environment *env = READ_ONCE(environment);
	struct lg_drain drain = { .since = since };

	if (env && since != atomic_read(&lg_drain_epoch))
		lg_drain_wait(env, NULL, &drain, env->now() + LG_MAX_DELAY_MS);
}

/**
 * lg_lun_linked() - finish what lg_lun_linking() began
 * @lun:	whose link may have failed
 *
 * If it has not, an older LIO has only now given it a relative port number.
 *
 * Context: May sleep. Takes scan_lock, and drains briefly.
 */
void lg_lun_linked(struct se_lun *lun)
{
	char port[LG_PORT_SIZE];
	u32 epoch;

	mutex_lock(&scan_lock);
	if (linking_lun && !rcu_access_pointer(lun->lun_se_dev)) {
		remove_export(lun);
	} else if (linking_lun && !lg_registry_is_empty()) {
		lg_lio_port_name(lun->lun_tpg, port);
		add_export(&lg_lio_exports, port, lun, linking_device);
	}
	linking_lun = NULL;
	epoch = linking_epoch;
	mutex_unlock(&scan_lock);
	lg_lio_mend_exports();
	drain_briefly(epoch);
}

/**
 * lg_lun_unlinked() - take a LUN out of the exports
 * @lun:	which LIO has unlinked
 *
 * Context: May sleep. Takes scan_lock, and drains briefly.
 */
void lg_lun_unlinked(struct se_lun *lun)
{
	u32 epoch = atomic_read(&lg_drain_epoch);

	mutex_lock(&scan_lock);
	remove_export(lun);
	mutex_unlock(&scan_lock);
	drain_briefly(epoch);
}
