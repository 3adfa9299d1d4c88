// SPDX-License-Identifier: GPL-2.0
/* The access control list. */
#include <crypto/algapi.h>
#include <linux/bsearch.h>
#include <linux/slab.h>

#include "policy/acl.h"

struct lg_acl *lg_acl_alloc(unsigned int capacity)
{
	struct lg_acl *acl = kvzalloc(struct_size(acl, aces, capacity), GFP_KERNEL);

	if (acl)
		refcount_set(&acl->refs, 1);
	return acl;
}

struct lg_acl *lg_acl_get(struct lg_acl *acl)
{
	refcount_inc(&acl->refs);
	return acl;
}

void lg_acl_put(struct lg_acl *acl)
{
	if (!acl || !refcount_dec_and_test(&acl->refs))
		return;
	for (unsigned int i = 0; i < acl->count; i++)
		lg_ace_put(acl->aces[i]);
	kvfree(acl);
}

static int id_order(const void *id, const void *slot)
{
	return lg_id_compare(id, &(*(struct lg_ace *const *)slot)->id);
}

struct lg_ace *lg_acl_find(const struct lg_acl *acl, const struct lg_id *id)
{
	struct lg_ace **slot = bsearch(id, acl->aces, acl->count, sizeof(*slot), id_order);

	return slot ? *slot : NULL;
}

/* An ACE whose name is longer than LIO keeps, and begins with that of @port. */
static struct lg_ace *match_truncated(const struct lg_acl *acl, const struct lg_id *port)
{
	struct lg_id id;

	for (unsigned int i = 0; i < acl->count; i++) {
		if (acl->aces[i]->id.length <= LG_ISCSI_NAME_MAX)
			continue;
		id = acl->aces[i]->id;
		lg_id_truncate(&id);
		if (!(id.has_isid ? lg_id_compare : lg_id_compare_hosts)(&id, port))
			return acl->aces[i];
	}
	return NULL;
}

static struct lg_ace *match_node(const struct lg_acl *acl, const struct lg_id *port)
{
	struct lg_id node;

	lg_id_set(&node, port->kind, port->protocol, port->name, port->length);
	return lg_acl_find(acl, &node);
}

/* The TransportID ACE of an initiator port: its own, or its iSCSI node's. */
struct lg_ace *lg_acl_match(const struct lg_acl *acl, const struct lg_id *port)
{
	struct lg_ace *ace = lg_acl_find(acl, port);

	if (!ace && port->has_isid)
		ace = match_node(acl, port);
	return ace || port->length < LG_ISCSI_NAME_MAX ? ace : match_truncated(acl, port);
}

static int host_order(const void *id, const void *slot)
{
	return lg_id_compare_hosts(id, &(*(struct lg_ace *const *)slot)->id);
}

/* Return: how many ACEs the host of @id has, under any ISID. They start at *@first. */
unsigned int lg_acl_of_host(const struct lg_acl *acl, const struct lg_id *id,
			    struct lg_ace *const **first)
{
	struct lg_ace *const *end = bsearch(id, acl->aces, acl->count, sizeof(*end), host_order);

	if (!end)
		return 0;
	for (*first = end; *first > acl->aces && !host_order(id, *first - 1);)
		--*first;
	while (end < acl->aces + acl->count && !host_order(id, end))
		end++;
	return end - *first;
}

/* Whether any ACE has a mapping of @naa. */
bool lg_acl_names(const struct lg_acl *acl, const struct lg_naa *naa)
{
	for (unsigned int i = 0; i < acl->count; i++)
		if (lg_ace_find(acl->aces[i], naa))
			return true;
	return false;
}

/* Look up a stranger's guess, in a time that tells nothing about how close it was. */
struct lg_ace *lg_acl_find_secret(const struct lg_acl *acl, const u8 access_id[LG_ACCESS_ID_SIZE])
{
	struct lg_ace *found = NULL;

	for (unsigned int i = 0; i < acl->count; i++) {
		struct lg_ace *ace = acl->aces[i];

		if (ace->id.kind == LG_ID_ACCESS &&
		    !crypto_memneq(ace->id.name, access_id, LG_ACCESS_ID_SIZE))
			found = ace;
	}
	return found;
}
