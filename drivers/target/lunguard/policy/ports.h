/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_PORTS_H
#define _LG_PORTS_H

#include <linux/refcount.h>
#include <lunguard/names.h>
#include <lunguard/refusals.h>

/**
 * struct lg_ports - the ports and patterns that a coordinator lists; immutable while it is shared
 * @refs:	policies share it until a change edits it
 * @count:	how many @names there are
 * @nr_wildcards: how many of those, at the end, have a star in the WWN
 * @capacity:	of @names
 * @names:	otherwise sorted
 */
struct lg_ports {
	refcount_t refs;
	unsigned int count;
	unsigned int nr_wildcards;
	unsigned int capacity;
	char **names;
};

struct lg_ports *lg_ports_create(void);
struct lg_ports *lg_ports_get(struct lg_ports *ports);
void lg_ports_put(struct lg_ports *ports);

bool lg_ports_lists(const struct lg_ports *ports, const char *listed);
bool lg_ports_equal(const struct lg_ports *a, const struct lg_ports *b);
enum lg_port_match lg_ports_match(const struct lg_ports *ports, const char *port);
void lg_ports_count(const struct lg_ports *ports, const char *port, unsigned int *counts);
bool lg_ports_may_yield(const struct lg_ports *ports);
bool lg_ports_overlap(const struct lg_ports *ports, const char *pattern);

/* These put a copy in place of *@ports first, if that is shared. */
enum lg_refusal lg_ports_add(struct lg_ports **ports, const char *listed);
enum lg_refusal lg_ports_remove(struct lg_ports **ports, const char *listed);
enum lg_refusal lg_ports_clear(struct lg_ports **ports);

#endif /* _LG_PORTS_H */
