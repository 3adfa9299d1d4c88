// SPDX-License-Identifier: GPL-2.0
#include <linux/bsearch.h>
#include <linux/slab.h>
#include <linux/sort.h>
#include <lunguard/limits.h>

#include "policy/ports.h"

static int compare_names(const void *a, const void *b)
{
	return strcmp(a, b);
}

static void *find(const struct lg_ports *ports, const char *name)
{
	return bsearch(name, ports->names, ports->count, LG_PORT_SIZE, compare_names);
}

/* Whether @name itself is among @ports. */
bool lg_ports_lists(const struct lg_ports *ports, const char *name)
{
	return find(ports, name);
}

/* Whether @ports guard the port @name, by that name or by its alias. */
bool lg_ports_has(const struct lg_ports *ports, const char *name)
{
	char alias[LG_PORT_SIZE];

	return find(ports, name) || (lg_port_alias(alias, name) && find(ports, alias));
}

enum lg_refusal lg_ports_copy(struct lg_ports *copy, const struct lg_ports *ports)
{
	*copy = (struct lg_ports){};
	if (!ports->count)
		return LG_OK;
	copy->names = kmemdup(ports->names, ports->count * LG_PORT_SIZE, GFP_KERNEL);
	if (!copy->names)
		return LG_E_NO_MEMORY;
	copy->count = ports->count;
	return LG_OK;
}

enum lg_refusal lg_ports_add(struct lg_ports *ports, const char *name)
{
	void *names;

	if (find(ports, name))
		return LG_E_PORT_TAKEN;
	if (ports->count == LG_MAX_PORTS)
		return LG_E_LIMIT;
	names = krealloc_array(ports->names, ports->count + 1, LG_PORT_SIZE, GFP_KERNEL);
	if (!names)
		return LG_E_NO_MEMORY;
	ports->names = names;
	strscpy_pad(ports->names[ports->count++], name, LG_PORT_SIZE);
	sort(ports->names, ports->count, LG_PORT_SIZE, compare_names, NULL);
	return LG_OK;
}

enum lg_refusal lg_ports_remove(struct lg_ports *ports, const char *name)
{
	char (*found)[LG_PORT_SIZE] = find(ports, name);

	if (!found)
		return LG_E_NO_PORT;
	ports->count--;
	memmove(found, found + 1, (ports->names + ports->count - found) * LG_PORT_SIZE);
	return LG_OK;
}

void lg_ports_clear(struct lg_ports *ports)
{
	kfree(ports->names);
	*ports = (struct lg_ports){};
}
