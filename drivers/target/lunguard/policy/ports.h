/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_PORTS_H
#define _LG_PORTS_H

#include <lunguard/names.h>
#include <lunguard/refusals.h>

/* The names of the ports that a coordinator guards, sorted. */
struct lg_ports {
	unsigned int count;
	char (*names)[LG_PORT_SIZE];
};

bool lg_ports_lists(const struct lg_ports *ports, const char *name);
bool lg_ports_has(const struct lg_ports *ports, const char *name);
enum lg_refusal lg_ports_copy(struct lg_ports *copy, const struct lg_ports *ports);
enum lg_refusal lg_ports_add(struct lg_ports *ports, const char *name);
enum lg_refusal lg_ports_remove(struct lg_ports *ports, const char *name);
void lg_ports_clear(struct lg_ports *ports);

#endif /* _LG_PORTS_H */
