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
enum lg_port_match lg_registry_match(const struct lg_coordinator *coordinator,
				     const struct lg_ports *ports, const char *port);
enum lg_refusal lg_registry_check(struct lg_coordinator *coordinator, const struct lg_policy *next);
enum lg_refusal lg_registry_reserve(struct lg_coordinator *coordinator,
				    const struct lg_policy *next);
void lg_registry_release(struct lg_coordinator *coordinator);
const struct lg_policy *lg_registry_next_policy(const struct lg_coordinator *coordinator);
bool lg_registry_will_yield(const struct lg_coordinator *coordinator, const struct lg_ports *ports,
			    const char *port);
bool lg_registry_visit(bool (*visit)(struct lg_coordinator *coordinator, const void *data),
		       const void *data);

#endif /* _LG_REGISTRY_H */
