/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_REGISTRY_H
#define _LG_REGISTRY_H

#include "nexus/coordinator.h"

/* Changes whenever a port may have changed hands. Whoever remembers an owner must check it. */
extern atomic_t lg_port_epoch;

void lg_registry_add(struct lg_coordinator *coordinator);
void lg_registry_remove(struct lg_coordinator *coordinator);
void lg_registry_ports_changed(void);
bool lg_registry_is_empty(void);
struct lg_coordinator *lg_registry_owner(const char *port, bool *held);
void lg_registry_set_topology(struct lg_topology *topology);

/* rescan.c */
void lg_coordinator_set_topology(struct lg_coordinator *coordinator, struct lg_topology *topology);

#endif /* _LG_REGISTRY_H */
