/* SPDX-License-Identifier: GPL-2.0 */
/* Which ports a cluster resource keeps closed. Each json_object is a set of ports. */
#ifndef LUNGUARDD_PORTS_H
#define LUNGUARDD_PORTS_H

#include "lunguardd/resource.h"

/* Those that @statements add. It may be NULL. */
void add_listed(json_object *ports, const char *statements);
/* @head, then those of @ports and of any @others that it does not list. */
struct bytes with_ports(json_object *ports, const char *head, json_object *others);

/*
 * A node on standby can't read the state, so it learns that a port has left only from the
 * resource's parameter. NAME.ports has all that it has ever seen there. One that is no longer
 * there is withdrawn, unlike one that only the state has ever had.
 */
void ports_note(const struct resource *resource);
void ports_drop_withdrawn(const struct resource *resource, json_object *ports);

#endif
