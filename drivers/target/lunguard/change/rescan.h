/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_RESCAN_H
#define _LG_RESCAN_H

#include "nexus/coordinator.h"

/* For the holder of the coordinator's mutex. */
enum lg_refusal lg_scan_staged(struct lg_coordinator *coordinator, struct lg_targets *targets,
			       const struct lg_ports *ports, const struct lg_acl *acl);
void lg_inherit_writes(struct lg_coordinator *coordinator, struct lg_target_config *config);
void lg_target_publish(struct lg_coordinator *coordinator, struct lg_target *target,
		       struct lg_inventory *inventory);

/* These take that themselves. Return: whether a port has gone to another target device. */
bool lg_coordinator_see_export(struct lg_coordinator *coordinator, const struct lg_export *export,
			       bool is_new);
bool lg_coordinator_rescan(struct lg_coordinator *coordinator);
bool lg_coordinator_follow_ports(struct lg_coordinator *coordinator);

#endif /* _LG_RESCAN_H */
