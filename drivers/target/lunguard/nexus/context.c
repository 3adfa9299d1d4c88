// SPDX-License-Identifier: GPL-2.0
/* A nexus's security context: its CbCS token and credentials, in room that is its own. */
#include <linux/random.h>
#include <linux/slab.h>

#include "nexus/context.h"

static void free_context(struct rcu_head *rcu)
{
	struct lg_context *context = container_of(rcu, struct lg_context, rcu);
	struct lg_cred_set *set;
	unsigned long index;

	xa_for_each(&context->sets, index, set) {
		kfree_sensitive(set->exchange);
		kfree_sensitive(set);
	}
	xa_destroy(&context->sets);
	kfree_sensitive(context);
}

void lg_context_put(struct lg_context *context)
{
	if (context && refcount_dec_and_test(&context->refs))
		call_rcu(&context->rcu, free_context);
}

static struct lg_context *create(struct lg_initiator *initiator)
{
	struct lg_context *context = kzalloc(sizeof(*context), GFP_KERNEL);

	if (!context || get_random_bytes_wait(context->token, sizeof(context->token))) {
		kfree(context);
		return NULL;
	}
	seqlock_init(&context->lock);
	xa_init_flags(&context->sets, XA_FLAGS_LOCK_IRQ);
	context->initiator = initiator;
	refcount_set(&context->refs, 1);
	return context;
}

/* Return @nexus's context with a reference, installing @spare if it has none. */
static struct lg_context *get_or_install(struct lg_nexus *nexus, struct lg_context **spare)
{
	struct lg_coordinator *coordinator = nexus->initiator->coordinator;
	struct lg_context *context;

	spin_lock_irq(&coordinator->state_lock);
	context = rcu_dereference_protected(nexus->context, lg_is_locked(coordinator));
	if (!context && !nexus->lost) {
		swap(context, *spare);
		rcu_assign_pointer(nexus->context, context);
	}
	if (context)
		refcount_inc(&context->refs);
	spin_unlock_irq(&coordinator->state_lock);
	return context;
}

/* Return: the security context, with a reference, if there is one. */
struct lg_context *lg_context_peek(struct lg_nexus *nexus)
{
	struct lg_context *none = NULL;

	return get_or_install(nexus, &none);
}

/*
 * Get the nexus's security context, with a reference. The first call makes the token. May sleep.
 * Return: NULL without memory, or once it is lost.
 */
struct lg_context *lg_context_get(struct lg_nexus *nexus)
{
	struct lg_context *spare, *context = lg_context_peek(nexus);

	if (context)
		return context;
	spare = create(nexus->initiator);
	context = get_or_install(nexus, &spare);
	kfree_sensitive(spare);
	return context;
}

/* Replace the token. Under state_lock. */
void lg_context_drop(struct lg_nexus *nexus)
{
	WRITE_ONCE(nexus->since, nexus->initiator->coordinator->env->now());
	WRITE_ONCE(nexus->was_reset, true);
	/* Whoever finds the token gone finds the grace begun. */
	smp_wmb();
	lg_context_put(rcu_replace_pointer(nexus->context, NULL,
					   lg_is_locked(nexus->initiator->coordinator)));
	lg_initiator_changed(nexus->initiator);
}

/**
 * lg_cred_set_make() - find or make a nexus's credential set for a unit
 * @context:	the nexus's
 * @protection:	the unit's
 *
 * Context: Any context.
 * Return: the set, or NULL if out of memory.
 */
struct lg_cred_set *lg_cred_set_make(struct lg_context *context,
				     const struct lg_protection *protection)
{
	struct lg_cred_set *set = lg_cred_set_find(context, protection);
	unsigned long flags;

	if (set)
		return set;
	set = kzalloc(sizeof(*set), GFP_ATOMIC | __GFP_NOWARN);
	if (!set)
		return NULL;
	set->naa = protection->naa;
	xa_lock_irqsave(&context->sets, flags);
	if (__xa_insert(&context->sets, protection->index, set, GFP_ATOMIC | __GFP_NOWARN))
		kfree(set);
	xa_unlock_irqrestore(&context->sets, flags);
	return lg_cred_set_find(context, protection);
}

/* End any exchange, and take over @exchange, which may be NULL. */
void lg_set_exchange(struct lg_context *context, struct lg_cred_set *set,
		     struct lg_exchange *exchange)
{
	write_seqlock_irq(&context->lock);
	memset(&set->next_key, 0, sizeof(set->next_key));
	write_sequnlock_irq(&context->lock);
	kfree_sensitive(set->exchange);
	set->exchange = exchange;
}
