// SPDX-License-Identifier: GPL-2.0
/* What LIO's node ACL gives a nexus, for the commands that we answer and for the listings. */
#include <linux/slab.h>

#include "lio/exports.h"
#include "lio/node_acl.h"
#include "lio/session.h"

/* Counts on beyond the capacity. */
static bool add_lun(const struct se_dev_entry *entry, void *data)
{
	struct lg_node_acl *node_acl = data;

	if (node_acl->count < node_acl->capacity)
		node_acl->luns[node_acl->count] = (struct lg_mapped_lun){
			.device = rcu_dereference(entry->se_lun->lun_se_dev),
			.lun = entry->mapped_lun,
			.read_only = entry->lun_access_ro,
		};
	node_acl->count++;
	return false;
}

/**
 * lg_node_acl_copy() - find the disks that LIO's node ACL gives a nexus
 * @nexus:	whose
 *
 * Context: May sleep. Takes lg_sessions_lock.
 * Return: a snapshot for kvfree(), or NULL if out of memory.
 */
struct lg_node_acl *lg_node_acl_copy(const struct lg_nexus *nexus)
{
	struct lg_node_acl *node_acl = NULL;

	do {
		unsigned int capacity = node_acl ? node_acl->count : 16;

		kvfree(node_acl);
		node_acl = kvzalloc(struct_size(node_acl, luns, capacity), GFP_KERNEL);
		if (!node_acl)
			return NULL;
		node_acl->capacity = capacity;
		lg_session_visit_luns(nexus, add_lun, node_acl);
	} while (node_acl->count > node_acl->capacity);

	lg_node_acl_sort(node_acl);
	return node_acl;
}

struct search {
	const void *device;
	struct se_lun *lun;
};

static bool take_lun(const struct se_dev_entry *entry, void *data)
{
	struct search *search = data;

	if (search->lun || rcu_access_pointer(entry->se_lun->lun_se_dev) != search->device)
		return false;
	search->lun = entry->se_lun;
	return true;
}

/**
 * lg_node_acl_identify() - have LIO make a disk's VPD page 83h, as a nexus would get it
 * @nexus:	whose
 * @device:	the disk, as in &lg_export.device
 * @page:	gets it added
 *
 * Context: May sleep. Takes lg_sessions_lock.
 * Return: false if the node ACL has no LUN for @device.
 */
bool lg_node_acl_identify(const struct lg_nexus *nexus, const void *device, struct lg_buf *page)
{
	struct search search = { device };

	lg_session_visit_luns(nexus, take_lun, &search);
	if (!search.lun)
		return false;
	lg_lio_identify(search.lun, page);
	percpu_ref_put(&search.lun->lun_ref);
	return true;
}
