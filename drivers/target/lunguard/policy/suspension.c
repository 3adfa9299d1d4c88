// SPDX-License-Identifier: GPL-2.0
/* Suspended hosts. Their grants stay as they are, so that resuming gives back exactly those. */
#include <linux/bsearch.h>
#include <linux/slab.h>
#include <lunguard/limits.h>

#include "policy/suspension.h"

const struct lg_id *lg_suspended_at(const struct lg_suspended *suspended, unsigned int index)
{
	return suspended && index < suspended->count ? &suspended->hosts[index] : NULL;
}

struct lg_suspended *lg_suspended_get(struct lg_suspended *suspended)
{
	if (suspended)
		refcount_inc(&suspended->refs);
	return suspended;
}

void lg_suspended_put(struct lg_suspended *suspended)
{
	if (suspended && refcount_dec_and_test(&suspended->refs))
		kvfree(suspended);
}

static int host_order(const void *a, const void *b)
{
	return lg_id_compare_hosts(a, b);
}

/* Whether the host that @id is a port of is among @suspended. */
bool lg_is_suspended(const struct lg_suspended *suspended, const struct lg_id *id)
{
	return suspended &&
	       bsearch(id, suspended->hosts, suspended->count, sizeof(*id), host_order);
}

/**
 * lg_suspended_set() - suspend or resume a host, which may be so already
 * @suspended:	the list, which is replaced. NULL is an empty one.
 * @host:	is cut to the name that its sessions have
 * @suspends:	or resumes
 *
 * Context: May sleep. For a policy that is not published.
 * Return: LG_OK, LG_E_BAD_HOST, LG_E_LIMIT or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_suspended_set(struct lg_suspended **suspended, struct lg_id *host, bool suspends)
{
	struct lg_suspended *old = *suspended, *new;
	unsigned int count = old ? old->count : 0;
	const struct lg_id *other;

	if (!lg_id_is_whole_host(host))
		return LG_E_BAD_HOST;
	lg_id_truncate(host);
	if (lg_is_suspended(old, host) == suspends)
		return LG_OK;
	if (suspends && count == LG_MAX_SUSPENDED)
		return LG_E_LIMIT;
	new = kvzalloc(struct_size(new, hosts, count + 1), GFP_KERNEL);
	if (!new)
		return LG_E_NO_MEMORY;

	refcount_set(&new->refs, 1);
	lg_for_each_suspended(other, old)
		if (host_order(other, host) < 0)
			new->hosts[new->count++] = *other;
	if (suspends)
		new->hosts[new->count++] = *host;
	lg_for_each_suspended(other, old)
		if (host_order(other, host) > 0)
			new->hosts[new->count++] = *other;
	lg_suspended_put(old);
	*suspended = new;
	return LG_OK;
}
