// SPDX-License-Identifier: GPL-2.0
/* Reading LIO's configuration from its configfs tree, without pinning any of it. */
#include <linux/kernel.h>
#include <linux/slab.h>
#include <target/target_core_base.h>
#include <target/target_core_backend.h>
#include <target/target_core_fabric.h>

#include "compat.h"
#include "change/drain.h"
#include "change/registry.h"
#include "change/rescan.h"
#include "lio/hooks.h"
#include "lio/session.h"
#include "lio/topology.h"
#include "wire/hex.h"
#include "wire/spc.h"

static struct configfs_subsystem *target;
struct lg_topology lg_lio_topology = { .lock = __MUTEX_INITIALIZER(lg_lio_topology.lock) };

/*
 * Keeps changes of the topology in order, and protects the link that is being made. Taken
 * before LIO's locks and before the coordinators'. Those two never nest, since
 * LIO waits under its locks for commands that wait for a coordinator.
 */
static DEFINE_MUTEX(topology_lock);
static struct se_lun *linking_lun;
static struct se_device *linking_device;
static u32 linking_epoch;

/* That of all coordinators, once there has been one. */
static const struct lg_environment *environment;

/*
 * Find LIO's configfs subsystem. LIO does not export its subsystem, so look among the siblings of
 * @ours. No lock for that list is within reach. Under RCU a subsystem that is leaving stays in
 * memory, with an entry that points to itself.
 */
int lg_lio_find(struct configfs_subsystem *ours)
{
	struct list_head *head = &ours->su_group.cg_item.ci_group->cg_children, *entry;

	rcu_read_lock();
	for (entry = READ_ONCE(head->next); entry != head && !list_empty(entry) && !target;
	     entry = READ_ONCE(entry->next)) {
		struct config_item *item = list_entry(entry, struct config_item, ci_entry);

		if (!strcmp(item->ci_namebuf, "target"))
			target = to_configfs_subsystem(to_config_group(item));
	}
	rcu_read_unlock();
	return target ? 0 : -EAGAIN;
}

static bool is_default(const struct config_item *item)
{
	const struct config_group *group;

	list_for_each_entry(group, &item->ci_group->default_groups, group_entry)
		if (&group->cg_item == item)
			return true;
	return false;
}

/* What mkdir made at this depth is a portal group: target/FABRIC/WWN/TPG. */
#define TPG_DEPTH	3

static int walk(struct config_group *group, int depth,
		int (*visit)(struct se_portal_group *tpg, void *data), void *data)
{
	struct config_item *item;
	int error = 0;

	if (depth == TPG_DEPTH)
		return visit(container_of(group, struct se_portal_group, tpg_group), data);
	list_for_each_entry(item, &group->cg_children, ci_entry)
		if (!error && !is_default(item))
			error = walk(to_config_group(item), depth + 1, visit, data);
	return error;
}

int lg_lio_visit_ports(int (*visit)(struct se_portal_group *tpg, void *data), void *data)
{
	int error;

	mutex_lock(&target->su_mutex);
	error = walk(&target->su_group, 0, visit, data);
	mutex_unlock(&target->su_mutex);
	return error;
}

/* The number that an administrator knows it by. ib_srpt reports 1 for every portal group. */
static u16 tag_of(struct se_portal_group *tpg)
{
	const char *directory = config_item_name(&tpg->tpg_group.cg_item);
	u16 tag;

	if (!strcmp(tpg->se_tpg_tfo->fabric_name, "srpt") && directory &&
	    str_has_prefix(directory, "tpgt_") &&
	    !kstrtou16(directory + strlen("tpgt_"), 10, &tag))
		return tag;
	return tpg->se_tpg_tfo->tpg_get_tag(tpg);
}

/*
 * Write the FABRIC/WWN/TAG of @tpg to @name. Empty if its fabric has no name that a coordinator
 * could list.
 */
void lg_lio_port_name(struct se_portal_group *tpg, char name[LG_PORT_SIZE])
{
	const struct target_core_fabric_ops *fabric = tpg->se_tpg_tfo;
	char text[LG_PORT_SIZE + NAME_MAX];

	if (!tpg->se_tpg_wwn ||
	    snprintf(text, sizeof(text), "%s/%s/%u", fabric->fabric_alias ?: fabric->fabric_name,
		     config_item_name(&tpg->se_tpg_wwn->wwn_group.cg_item),
		     tag_of(tpg)) >= sizeof(text) ||
	    !lg_port_name(name, text))
		name[0] = '\0';
}

/*
 * Derive the NAA name of @device. As in VPD page 83h: a 6, the company, then the first 25 hex
 * digits of the serial.
 */
struct lg_naa lg_lio_naa(const struct se_device *device)
{
	__be32 prefix = cpu_to_be32(6 << 28 | (device->t10_wwn.company_id & 0xffffff) << 4);
	const char *serial = device->t10_wwn.unit_serial;
	struct lg_naa naa = {};

	memcpy(&naa, &prefix, sizeof(prefix));
	for (int nibble = 7; *serial && nibble < 2 * sizeof(naa); serial++) {
		int digit = hex_to_bin(*serial);

		if (digit >= 0) {
			naa.bytes[nibble / 2] |= nibble % 2 ? digit : digit << 4;
			nibble++;
		}
	}
	return naa;
}

/* Add VPD page 83h as LIO would answer it through @lun, on which the caller has a reference. */
void lg_lio_identify(struct se_lun *lun, struct lg_buf *page)
{
	struct {
		struct se_cmd cmd;
		union {
			struct lg_spc_vpd header;
			u8 data[SE_INQUIRY_BUF];
		};
	} *scratch = kzalloc(sizeof(*scratch), GFP_KERNEL);
	struct se_device *device = rcu_dereference_raw(lun->lun_se_dev);

	if (!scratch) {
		page->failed = true;
		return;
	}
	scratch->cmd.se_lun = lun;
	scratch->cmd.se_dev = device;
	scratch->header.peripheral = device->transport->get_device_type(device);
	scratch->header.page = LG_VPD_IDENTIFICATION;
	spc_emulate_evpd_83(&scratch->cmd, scratch->data);
	lg_buf_add(page, scratch->data,
		   sizeof(scratch->header) + be16_to_cpu(scratch->header.length));
	kfree(scratch);
}

/*
 * Return: the capacity of an &lg_export.device, which can grow with no change to the topology.
 * The coordinator's mutex keeps it in memory, since its unlink can't return without that. So does
 * a command's reference on its LUN.
 */
u64 lg_lio_blocks(const void *handle)
{
	struct se_device *device = (struct se_device *)handle;

	return device->transport->get_blocks(device) + 1;
}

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

static void add_export(struct lg_topology *topology, const char *port, struct se_lun *lun,
		       struct se_device *device)
{
	const struct lg_export export = describe(port, lun, device);

	if (lg_topology_link(topology, &export))
		pr_err_ratelimited(KBUILD_MODNAME ": out of memory: LUN %llu of %s is inaccessible until the next change\n",
				   export.lun, port);
}

static int add_port(struct se_portal_group *tpg, void *topology)
{
	char port[LG_PORT_SIZE];
	struct se_lun *lun;

	lg_lio_port_name(tpg, port);
	mutex_lock(&tpg->tpg_lun_mutex);
	hlist_for_each_entry(lun, &tpg->tpg_lun_hlist, link)
		if (lun != linking_lun)
			add_export(topology, port, lun,
				   rcu_dereference_protected(lun->lun_se_dev, true));
	mutex_unlock(&tpg->tpg_lun_mutex);

	if (linking_lun && linking_lun->lun_tpg == tpg)
		add_export(topology, port, linking_lun, linking_device);
	return 0;
}

static bool rescan(struct lg_coordinator *coordinator, const void *unused)
{
	return lg_coordinator_rescan(coordinator);
}

/* Aside, since coordinators wait for the topology's lock, and LIO's must not nest in that. */
static void read_all(void)
{
	struct lg_topology fresh;

	lockdep_assert_held(&topology_lock);
	lg_topology_init(&fresh);
	lg_lio_visit_ports(add_port, &fresh);
	lg_topology_replace(&lg_lio_topology, &fresh);
	lg_registry_visit(rescan, NULL);
}

/* Put @coordinator in the registry, from where it hears of each change of the topology. */
void lg_topology_register(struct lg_coordinator *coordinator)
{
	mutex_lock(&topology_lock);
	WRITE_ONCE(environment, coordinator->env);
	if (lg_registry_is_empty())
		read_all();
	lg_registry_add(coordinator);
	mutex_unlock(&topology_lock);
}

/* Read the topology again if a failed allocation has left a gap in it. */
void lg_topology_mend(void)
{
	if (!READ_ONCE(lg_lio_topology.is_partial))
		return;
	mutex_lock(&topology_lock);
	read_all();
	mutex_unlock(&topology_lock);
}

static bool see_link(struct lg_coordinator *coordinator, const void *export)
{
	return lg_coordinator_see_export(coordinator, export, true);
}

static bool see_unlink(struct lg_coordinator *coordinator, const void *export)
{
	return lg_coordinator_see_export(coordinator, export, false);
}

/* The link may point anywhere. A backstore is what mkdir made at target/core/HBA/NAME. */
static struct se_device *to_backstore(struct config_item *item)
{
	struct config_item *hba = item->ci_parent, *core = hba ? hba->ci_parent : NULL;

	if (!core || core->ci_parent != &target->su_group.cg_item ||
	    strcmp(config_item_name(core), "core") || is_default(hba) || is_default(item))
		return NULL;
	return container_of(to_config_group(item), struct se_device, dev_group);
}

static void announce_link(struct se_lun *lun, struct se_device *device)
{
	char port[LG_PORT_SIZE];
	struct lg_export export;

	lg_lio_port_name(lun->lun_tpg, port);
	add_export(&lg_lio_topology, port, lun, device);
	export = describe(port, lun, device);
	if (lg_registry_visit(see_link, &export))
		lg_sessions_rebind_at(lun->lun_tpg);
}

/*
 * Add a LUN to the topology just before LIO links it. tcm_loop scans a new LUN before the link is
 * complete, so the unit must be known by then.
 */
void lg_lun_linking(struct config_item *lun_item, struct config_item *device_item)
{
	struct se_lun *lun = container_of(to_config_group(lun_item), struct se_lun, lun_group);
	struct se_device *device = to_backstore(device_item);

	mutex_lock(&topology_lock);
	linking_epoch = atomic_read(&lg_drain_epoch);
	if (device && device->dev_flags & DF_CONFIGURED && !rcu_access_pointer(lun->lun_se_dev)) {
		linking_lun = lun;
		linking_device = device;
		if (!lg_registry_is_empty())
			announce_link(lun, device);
	}
	mutex_unlock(&topology_lock);
}

static void remove_export(struct se_lun *lun)
{
	char port[LG_PORT_SIZE];
	const struct lg_export key = { .port = port, .lun = number_of(lun), .handle = lun }, *gone;

	lg_lio_port_name(lun->lun_tpg, port);
	gone = lg_topology_unlink(&lg_lio_topology, &key);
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

/* The link may have failed. If not, an older LIO has only now given it a relative port number. */
void lg_lun_linked(struct se_lun *lun)
{
	char port[LG_PORT_SIZE];
	u32 epoch;

	mutex_lock(&topology_lock);
	if (linking_lun && !rcu_access_pointer(lun->lun_se_dev)) {
		remove_export(lun);
	} else if (linking_lun && !lg_registry_is_empty()) {
		lg_lio_port_name(lun->lun_tpg, port);
		add_export(&lg_lio_topology, port, lun, linking_device);
	}
	linking_lun = NULL;
	epoch = linking_epoch;
	mutex_unlock(&topology_lock);
	lg_topology_mend();
	drain_briefly(epoch);
}

void lg_lun_unlinked(struct se_lun *lun)
{
	u32 epoch = atomic_read(&lg_drain_epoch);

	mutex_lock(&topology_lock);
	remove_export(lun);
	mutex_unlock(&topology_lock);
	drain_briefly(epoch);
}
