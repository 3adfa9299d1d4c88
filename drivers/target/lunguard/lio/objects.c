// SPDX-License-Identifier: GPL-2.0
/* Reading LIO's ports and backstores from its configfs tree, without pinning any of them. */
#include <linux/kernel.h>
#include <linux/slab.h>
#include <target/target_core_base.h>
#include <target/target_core_backend.h>
#include <target/target_core_fabric.h>

#include "compat.h"
#include "lio/exports.h"
#include "lio/session.h"
#include "wire/hex.h"
#include "wire/spc.h"

#define ISCSI_PREFIX	"iscsi/"

static struct configfs_subsystem *target;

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

/**
 * lg_lio_visit_ports() - go through the portal groups of all fabrics
 * @visit:	called for each, until it returns an error
 * @data:	for @visit
 *
 * Context: May sleep. Holds the mutex of LIO's configfs tree.
 * Return: that error, or 0.
 */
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

/* lg_port_name() is too dear for every login. Return: false unless it would leave @wwn as it is. */
static bool name_plainly(char name[LG_PORT_SIZE], const char *wwn, u16 tag)
{
	const size_t start = strlen(ISCSI_PREFIX);
	const char *c = wwn;

	/* From the hyphen to the colon there are the dot and the digits; no WWN has a slash. */
	while ((*c >= 'a' && *c <= 'z') || (*c >= '-' && *c <= ':'))
		c++;
	if (*c || c - wwn > LG_ISCSI_NAME_MAX || !str_has_prefix(wwn, "iqn."))
		return false;
	memcpy(name, ISCSI_PREFIX, start);
	memcpy(name + start, wwn, c - wwn);
	sprintf(name + start + (c - wwn), "/%u", tag);
	return true;
}

/*
 * Write the FABRIC/WWN/TAG of @tpg to @name. Empty if its fabric has no name that a coordinator
 * could list.
 */
void lg_lio_port_name(struct se_portal_group *tpg, char name[LG_PORT_SIZE])
{
	const struct target_core_fabric_ops *fabric = tpg->se_tpg_tfo;
	const char *wwn = tpg->se_tpg_wwn ? config_item_name(&tpg->se_tpg_wwn->wwn_group.cg_item) :
					    NULL;
	char text[LG_PORT_SIZE + NAME_MAX];

	if (wwn && lg_is_iscsi(tpg) && name_plainly(name, wwn, tag_of(tpg)))
		return;
	if (!wwn ||
	    snprintf(text, sizeof(text), "%s/%s/%u", fabric->fabric_alias ?: fabric->fabric_name,
		     wwn, tag_of(tpg)) >= sizeof(text) ||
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
 * Return: the capacity of an &lg_export.device, which can grow with no link or unlink.
 * The coordinator's mutex keeps it in memory, since its unlink can't return without that. So does
 * a command's reference on its LUN.
 */
u64 lg_lio_blocks(const void *handle)
{
	struct se_device *device = (struct se_device *)handle;

	return device->transport->get_blocks(device) + 1;
}

/* The link may point anywhere. A backstore is what mkdir made at target/core/HBA/NAME. */
struct se_device *lg_lio_backstore(struct config_item *item)
{
	struct config_item *hba = item->ci_parent, *core = hba ? hba->ci_parent : NULL;

	if (!core || core->ci_parent != &target->su_group.cg_item ||
	    strcmp(config_item_name(core), "core") || is_default(hba) || is_default(item))
		return NULL;
	return container_of(to_config_group(item), struct se_device, dev_group);
}
