// SPDX-License-Identifier: GPL-2.0
/* What CbCS keeps for each nexus. No nexus can take room from another. */
#include <linux/random.h>
#include <linux/slab.h>

#include "nexus/context.h"

static void free_wallet(struct rcu_head *rcu)
{
	struct lg_wallet *wallet = container_of(rcu, struct lg_wallet, rcu);
	struct lg_purse *purse;
	unsigned long index;

	xa_for_each(&wallet->purses, index, purse) {
		kfree_sensitive(purse->exchange);
		kfree_sensitive(purse);
	}
	xa_destroy(&wallet->purses);
	kfree_sensitive(wallet);
}

void lg_wallet_put(struct lg_wallet *wallet)
{
	if (wallet && refcount_dec_and_test(&wallet->refs))
		call_rcu(&wallet->rcu, free_wallet);
}

static struct lg_wallet *create(struct lg_initiator *initiator)
{
	struct lg_wallet *wallet = kzalloc(sizeof(*wallet), GFP_KERNEL);

	if (!wallet || get_random_bytes_wait(wallet->token, sizeof(wallet->token))) {
		kfree(wallet);
		return NULL;
	}
	seqlock_init(&wallet->lock);
	xa_init_flags(&wallet->purses, XA_FLAGS_LOCK_IRQ);
	wallet->initiator = initiator;
	refcount_set(&wallet->refs, 1);
	return wallet;
}

/* Make @spare the wallet if there is none. Return: the wallet, with a reference. */
static struct lg_wallet *get_or_install(struct lg_nexus *nexus, struct lg_wallet **spare)
{
	struct lg_coordinator *coordinator = nexus->initiator->coordinator;
	struct lg_wallet *wallet;

	spin_lock_irq(&coordinator->state_lock);
	wallet = rcu_dereference_protected(nexus->wallet, lg_is_locked(coordinator));
	if (!wallet && !nexus->lost) {
		swap(wallet, *spare);
		rcu_assign_pointer(nexus->wallet, wallet);
	}
	if (wallet)
		refcount_inc(&wallet->refs);
	spin_unlock_irq(&coordinator->state_lock);
	return wallet;
}

/* Return: the wallet, with a reference, if there is one. */
struct lg_wallet *lg_wallet_peek(struct lg_nexus *nexus)
{
	struct lg_wallet *none = NULL;

	return get_or_install(nexus, &none);
}

/* The first call makes the token. May sleep. Return: NULL without memory, or once it is lost. */
struct lg_wallet *lg_wallet_get(struct lg_nexus *nexus)
{
	struct lg_wallet *spare, *wallet = lg_wallet_peek(nexus);

	if (wallet)
		return wallet;
	spare = create(nexus->initiator);
	wallet = get_or_install(nexus, &spare);
	kfree_sensitive(spare);
	return wallet;
}

/* Replace the token. Under state_lock. */
void lg_wallet_drop(struct lg_nexus *nexus)
{
	WRITE_ONCE(nexus->since, nexus->initiator->coordinator->env->now());
	/* Whoever finds the token gone finds the grace begun. */
	smp_wmb();
	lg_wallet_put(rcu_replace_pointer(nexus->wallet, NULL,
					  lg_is_locked(nexus->initiator->coordinator)));
	lg_initiator_changed(nexus->initiator);
}

/* Never sleeps. Return: NULL if out of memory. */
struct lg_purse *lg_purse_make(struct lg_wallet *wallet, const struct lg_protection *protection)
{
	struct lg_purse *purse = lg_purse_find(wallet, protection);
	unsigned long flags;

	if (purse)
		return purse;
	purse = kzalloc(sizeof(*purse), GFP_ATOMIC | __GFP_NOWARN);
	if (!purse)
		return NULL;
	xa_lock_irqsave(&wallet->purses, flags);
	if (__xa_insert(&wallet->purses, protection->index, purse, GFP_ATOMIC | __GFP_NOWARN))
		kfree(purse);
	xa_unlock_irqrestore(&wallet->purses, flags);
	return lg_purse_find(wallet, protection);
}

/* End any exchange, and take over @exchange, which may be NULL. */
void lg_purse_set_exchange(struct lg_wallet *wallet, struct lg_purse *purse,
			   struct lg_exchange *exchange)
{
	write_seqlock_irq(&wallet->lock);
	memset(&purse->next_key, 0, sizeof(purse->next_key));
	write_sequnlock_irq(&wallet->lock);
	kfree_sensitive(purse->exchange);
	purse->exchange = exchange;
}
