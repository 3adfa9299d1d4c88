/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_LIO_EXPORTS_H
#define _LG_LIO_EXPORTS_H

#include <linux/configfs.h>
#include <target/target_core_base.h>

#include "nexus/coordinator.h"

/* Kept up to date while there is a coordinator. */
extern struct lg_exports lg_lio_exports;

void lg_lio_register(struct lg_coordinator *coordinator);
void lg_lio_mend_exports(void);

/* objects.c */
int lg_lio_find(struct configfs_subsystem *ours);
int lg_lio_visit_ports(int (*visit)(struct se_portal_group *tpg, void *data), void *data);
void lg_lio_port_name(struct se_portal_group *tpg, char name[LG_PORT_SIZE]);
struct se_device *lg_lio_backstore(struct config_item *item);
struct lg_naa lg_lio_naa(const struct se_device *device);
u64 lg_lio_blocks(const void *device);
void lg_lio_identify(struct se_lun *lun, struct lg_buf *page);

/* The pointer alone might be a new backstore's in old memory; then the name differs. */
static inline bool lg_lio_is_export(const struct se_device *device, const struct lg_export *export)
{
	return device == export->device && device->t10_wwn.company_id == export->company &&
	       !memcmp(device->t10_wwn.unit_serial, export->serial, export->serial_size);
}

#endif /* _LG_LIO_EXPORTS_H */
