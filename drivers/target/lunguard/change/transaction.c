// SPDX-License-Identifier: GPL-2.0
/*
 * The course of a change, which is the same for configfs and in band:
 *
 *	stage, validate		under the mutex
 *	save			under the turn alone
 *	publish			under the mutex
 *	drain			under no lock
 */
#include "change/rescan.h"
#include "change/transaction.h"
#include "nexus/registry.h"

#define OVERTAKE_PAUSE_MS	10

static enum lg_refusal wait_for_turn(struct lg_transaction *transaction)
{
	struct lg_coordinator *coordinator = transaction->coordinator;

	if (transaction->is_unsaved)
		return coordinator->env->pause(OVERTAKE_PAUSE_MS) ? LG_OK : LG_E_INTERRUPTED;
	if (!transaction->has_turn)
		transaction->has_turn = !mutex_lock_killable(&coordinator->turn);
	return transaction->has_turn ? LG_OK : LG_E_INTERRUPTED;
}

/* A port that one coordinator names, or no longer does, leaves or joins another's pattern. */
static bool follow_ports(struct lg_coordinator *other, const void *changed)
{
	return other != changed && lg_coordinator_follow_ports(other);
}

static void hand_over(struct lg_coordinator *coordinator)
{
	if (lg_registry_visit(follow_ports, coordinator))
		lg_registry_ports_changed();
	coordinator->env->rebind();
}

/* For a transaction that began in @port_epoch. */
static bool drain(struct lg_transaction *transaction, int port_epoch)
{
	struct lg_coordinator *coordinator = transaction->coordinator;
	const struct lg_environment *env = coordinator->env;
	u64 deadline = env->now() + (transaction->is_brief ? LG_MAX_DELAY_MS : LG_MAX_DRAIN_MS);
	bool drained;

	if (!transaction->moves_ports) {
		drained = lg_drain_wait(env, coordinator, &transaction->drain, deadline);
		if (!drained || port_epoch == atomic_read(&lg_port_epoch))
			return drained;
		/* Another coordinator may have taken a port meanwhile, and its writes with it. */
		env->rebind();
	}
	if (lg_drain_wait(env, NULL, &transaction->drain, deadline))
		return true;
	mutex_lock(&coordinator->lock);
	if (!coordinator->nr_handovers++)
		coordinator->handover = transaction->drain.since;
	mutex_unlock(&coordinator->lock);
	return false;
}

/**
 * lg_transact() - serve a request that may change a coordinator
 * @transaction: with its coordinator and its actor, and otherwise zero. It gets the result.
 * @attempt:	does the work under the mutex, with at most one lg_change_commit(). If it returns
 *		LG_E_WAIT, it has changed nothing, and is called again later.
 * @data:	for @attempt
 *
 * Context: Sleeps. The caller holds no lock that anything else needs. Each wait has a bound, and a
 * fatal signal ends it.
 * Return: what @attempt did; or LG_E_NOT_DRAINED or LG_E_NOT_FENCED, with the change in force.
 */
enum lg_refusal lg_transact(struct lg_transaction *transaction,
			    enum lg_refusal (*attempt)(void *data), void *data)
{
	struct lg_coordinator *coordinator = transaction->coordinator;
	struct lg_result *result = &transaction->result;
	int port_epoch = atomic_read(&lg_port_epoch);
	enum lg_refusal refusal;
	bool again;

	transaction->began = coordinator->env->now();
	do {
		mutex_lock(&coordinator->lock);
		refusal = attempt(data);
		result->revision = lg_policy(coordinator)->revision;
		mutex_unlock(&coordinator->lock);
		again = refusal == LG_E_WAIT;
		if (again)
			refusal = wait_for_turn(transaction);
	} while (again && !refusal);

	if (transaction->moves_ports)
		hand_over(coordinator);
	if (transaction->has_turn)
		mutex_unlock(&coordinator->turn);
	if (!result->applied)
		return refusal;

	if (transaction->moves_ports || !result->drained)
		result->drained = drain(transaction, port_epoch);
	if (transaction->is_exposed)
		return LG_E_NOT_FENCED;
	return result->drained || transaction->hides_drain ? refusal : LG_E_NOT_DRAINED;
}
