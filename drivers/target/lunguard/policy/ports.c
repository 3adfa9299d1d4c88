// SPDX-License-Identifier: GPL-2.0
/* A coordinator's list of ports and patterns. */
#include <linux/slab.h>
#include <lunguard/limits.h>

#include "policy/ports.h"

struct lg_ports *lg_ports_create(void)
{
	struct lg_ports *ports = kzalloc(sizeof(*ports), GFP_KERNEL);

	if (ports)
		refcount_set(&ports->refs, 1);
	return ports;
}

struct lg_ports *lg_ports_get(struct lg_ports *ports)
{
	refcount_inc(&ports->refs);
	return ports;
}

void lg_ports_put(struct lg_ports *ports)
{
	if (!ports || !refcount_dec_and_test(&ports->refs))
		return;
	for (unsigned int i = 0; i < ports->count; i++)
		kfree(ports->names[i]);
	kvfree(ports->names);
	kfree(ports);
}

static unsigned int first_wildcard(const struct lg_ports *ports)
{
	return ports->count - ports->nr_wildcards;
}

/* Return: whether @listed is there. *@at is where it is, or where it belongs. */
static bool search(const struct lg_ports *ports, const char *listed, bool is_wildcard,
		   unsigned int *at)
{
	unsigned int end = is_wildcard ? ports->count : first_wildcard(ports);

	for (*at = is_wildcard ? first_wildcard(ports) : 0; *at < end;) {
		unsigned int middle = *at + (end - *at) / 2;
		int order = strcmp(ports->names[middle], listed);

		if (!order) {
			*at = middle;
			return true;
		}
		if (order < 0)
			*at = middle + 1;
		else
			end = middle;
	}
	return false;
}

static bool locate(const struct lg_ports *ports, const char *listed, unsigned int *at)
{
	return search(ports, listed, lg_port_kind(listed) == LG_BY_WILDCARD, at);
}

/* Whether @listed itself is among @ports. */
bool lg_ports_lists(const struct lg_ports *ports, const char *listed)
{
	unsigned int at;

	return locate(ports, listed, &at);
}

bool lg_ports_equal(const struct lg_ports *a, const struct lg_ports *b)
{
	for (unsigned int i = 0; a != b && i < a->count; i++)
		if (!lg_ports_lists(b, a->names[i]))
			return false;
	return a->count == b->count;
}

static bool note(const struct lg_ports *ports, const char *listed, unsigned int *counts)
{
	unsigned int at;
	bool found = search(ports, listed, false, &at);

	if (found && counts)
		counts[at]++;
	return found;
}

/* Return: the best match. Without @counts, look no further than that. */
static enum lg_port_match match(const struct lg_ports *ports, const char *port,
				unsigned int *counts)
{
	enum lg_port_match best = note(ports, port, counts) ? LG_BY_NAME : LG_NOT_LISTED;
	char listed[LG_PORT_SIZE];

	if (best && !counts)
		return best;
	if (lg_port_alias(listed, port) && strcmp(listed, port) && note(ports, listed, counts))
		best = best ?: LG_BY_ALIAS;
	if (first_wildcard(ports)) {
		lg_port_with_tag(listed, port, "*");
		if (note(ports, listed, counts))
			best = best ?: LG_BY_TARGET;
	}
	for (unsigned int i = first_wildcard(ports); i < ports->count && (counts || !best); i++) {
		if (!lg_port_covers(ports->names[i], port))
			continue;
		best = best ?: LG_BY_WILDCARD;
		if (counts)
			counts[i]++;
	}
	return best;
}

/* Return: the closest way in which @ports have @port. */
enum lg_port_match lg_ports_match(const struct lg_ports *ports, const char *port)
{
	return match(ports, port, NULL);
}

/* Add one to the place in @counts of each entry that stands for @port. */
void lg_ports_count(const struct lg_ports *ports, const char *port, unsigned int *counts)
{
	match(ports, port, counts);
}

/* Whether @ports have a port in such a way that another coordinator could take it. */
bool lg_ports_may_yield(const struct lg_ports *ports)
{
	char alias[LG_PORT_SIZE];

	for (unsigned int i = 0; i < ports->count; i++)
		if (lg_port_kind(ports->names[i]) != LG_BY_NAME ||
		    lg_port_alias(alias, ports->names[i]))
			return true;
	return false;
}

/* Whether some port could match both @pattern and a pattern of @ports. */
bool lg_ports_overlap(const struct lg_ports *ports, const char *pattern)
{
	unsigned int i = lg_port_kind(pattern) == LG_BY_WILDCARD ? 0 : first_wildcard(ports);

	for (; i < ports->count; i++)
		if (lg_port_kind(ports->names[i]) != LG_BY_NAME &&
		    lg_patterns_overlap(ports->names[i], pattern))
			return true;
	return lg_ports_lists(ports, pattern);
}

/* Make *@ports ours alone, with room for one more. */
static enum lg_refusal unshare(struct lg_ports **ports)
{
	struct lg_ports *old = *ports, *new;

	if (refcount_read(&old->refs) == 1 && old->count < old->capacity)
		return LG_OK;
	new = lg_ports_create();
	if (!new)
		return LG_E_NO_MEMORY;
	new->nr_wildcards = old->nr_wildcards;
	new->capacity = 2 * old->count + 1;
	new->names = kvmalloc_array(new->capacity, sizeof(*new->names), GFP_KERNEL);
	while (new->names && new->count < old->count) {
		new->names[new->count] = kstrdup(old->names[new->count], GFP_KERNEL);
		if (!new->names[new->count])
			break;
		new->count++;
	}
	if (new->names && new->count == old->count)
		*ports = new;
	lg_ports_put(*ports == new ? old : new);
	return *ports == new ? LG_OK : LG_E_NO_MEMORY;
}

/**
 * lg_ports_add() - list a port or a pattern
 * @ports:	the list, which is replaced by a copy if it is shared
 * @listed:	in its one spelling
 *
 * Context: May sleep.
 * Return: LG_OK, LG_E_PORT_TAKEN if it is listed already, LG_E_LIMIT or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_ports_add(struct lg_ports **ports, const char *listed)
{
	bool is_wildcard = lg_port_kind(listed) == LG_BY_WILDCARD;
	char *copy, **names;
	unsigned int at;

	if (locate(*ports, listed, &at))
		return LG_E_PORT_TAKEN;
	if ((*ports)->count == LG_MAX_PORTS ||
	    (is_wildcard && (*ports)->nr_wildcards == LG_MAX_WILDCARDS))
		return LG_E_LIMIT;
	copy = unshare(ports) ? NULL : kstrdup(listed, GFP_KERNEL);
	if (!copy)
		return LG_E_NO_MEMORY;
	names = (*ports)->names;
	memmove(&names[at + 1], &names[at], ((*ports)->count++ - at) * sizeof(*names));
	names[at] = copy;
	(*ports)->nr_wildcards += is_wildcard;
	return LG_OK;
}

enum lg_refusal lg_ports_remove(struct lg_ports **ports, const char *listed)
{
	unsigned int at;
	char **names;

	if (!locate(*ports, listed, &at))
		return LG_E_NO_PORT;
	if (unshare(ports))
		return LG_E_NO_MEMORY;
	names = (*ports)->names;
	kfree(names[at]);
	(*ports)->nr_wildcards -= at >= first_wildcard(*ports);
	memmove(&names[at], &names[at + 1], (--(*ports)->count - at) * sizeof(*names));
	return LG_OK;
}

enum lg_refusal lg_ports_clear(struct lg_ports **ports)
{
	struct lg_ports *none = lg_ports_create();

	if (!none)
		return LG_E_NO_MEMORY;
	lg_ports_put(*ports);
	*ports = none;
	return LG_OK;
}
