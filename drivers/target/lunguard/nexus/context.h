/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CONTEXT_H
#define _LG_CONTEXT_H

#include "nexus/initiator.h"
#include "policy/protection.h"

/* A credential that has been presented. @key_serial is 0 if no key vouches for it. */
struct lg_cred {
	struct lg_capability capability;
	struct lg_secret tag;
	u64 key_serial;
};

/* Newest first. */
struct lg_cred_list {
	unsigned int count;
	struct lg_cred all[LG_MAX_ATTACHED];
};

/**
 * struct lg_exchange - a change of master key under way; under the coordinator's mutex
 * @started:	when the client's value came
 * @old_serial:	of the master key that it replaces
 * @next:	the new master key
 * @size:	of each value
 * @client:	the client's public value
 * @server:	ours
 */
struct lg_exchange {
	u64 started;
	u64 old_serial;
	struct lg_master_key next;
	size_t size;
	u8 client[LG_GROUP_SIZE_MAX];
	u8 server[LG_GROUP_SIZE_MAX];
};

/**
 * struct lg_cred_set - what one nexus has presented for one unit
 * @naa:	the unit's name
 * @attached:	its attached credentials
 * @settled:	it has attached or detached, so having none is no reason for a grace
 * @cached:	those that it has wrapped lately, which spares their HMACs
 * @master:	its attached master key credential
 * @master_end:	when that lapses; 0 once it is used
 * @next_key:	the authentication half of @exchange's key, once the client can know it
 * @exchange:	or NULL
 */
struct lg_cred_set {
	struct lg_naa naa;
	struct lg_cred_list attached;
	bool settled;
	struct lg_cred_list cached;
	struct lg_cred master;
	u64 master_end;
	struct lg_key next_key;
	struct lg_exchange *exchange;
};

/**
 * struct lg_context - a nexus's security token, and all that ends with that token
 * @lock:	protects the credential sets, so that commands read them without waiting
 * @sets:	by &lg_protection.index. None goes before the security context does.
 * @initiator:	the nexus's
 * @refs:	the nexus's, and one for each command that sleeps with it
 * @rcu:	for freeing
 * @token:	the security token
 */
struct lg_context {
	seqlock_t lock;
	struct xarray sets;
	struct lg_initiator *initiator;
	refcount_t refs;
	struct rcu_head rcu;
	u8 token[LG_SECURITY_TOKEN_SIZE];
};

struct lg_context *lg_context_peek(struct lg_nexus *nexus);
struct lg_context *lg_context_get(struct lg_nexus *nexus);
void lg_context_put(struct lg_context *context);
void lg_context_drop(struct lg_nexus *nexus);
struct lg_cred_set *lg_cred_set_make(struct lg_context *context,
				     const struct lg_protection *protection);
void lg_set_exchange(struct lg_context *context, struct lg_cred_set *set,
		     struct lg_exchange *exchange);

static inline struct lg_cred_set *lg_cred_set_find(struct lg_context *context,
						   const struct lg_protection *protection)
{
	return context ? xa_load(&context->sets, protection->index) : NULL;
}

#endif /* _LG_CONTEXT_H */
