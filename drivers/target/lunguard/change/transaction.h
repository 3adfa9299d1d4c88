/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_TRANSACTION_H
#define _LG_TRANSACTION_H

#include "change/drain.h"

enum lg_saved {
	LG_NOT_SAVED,
	LG_SAVED,
	LG_MAYBE_SAVED,	/* the seal was being written when the wait ended */
};

/**
 * struct lg_result - what has become of a change
 * @applied:	it is in force
 * @drained:	no write that it forbids is still running
 * @differs:	the change raises the revision, or would if it were applied
 * @saved:	whether it was on disk by then
 * @revision:	the policy's, right after the change or its refusal
 */
struct lg_result {
	bool applied;
	bool drained;
	bool differs;
	enum lg_saved saved;
	u64 revision;
};

/**
 * struct lg_transaction - one request to a coordinator, from the first lock to the result
 * @coordinator: to which
 * @actor:	the nexus that has sent it, or NULL for a local one
 * @drain:	the wait for what its change forbids. The caller may set the @rows.
 * @hides_drain: its sender would take LG_E_NOT_DRAINED for a change that was not made
 * @is_unsaved: its change takes effect at once and is saved soon after, so it waits for no turn
 * @is_brief:	it waits for the drain only a moment, and its caller makes the later rounds
 * @result:	of its change, if it makes one
 * @began:	when
 * @has_turn:	it holds &lg_coordinator.turn
 * @moves_ports: its change has let ports change hands
 * @is_exposed:	it has suspended a host that a port outside the coordinator may still serve
 */
struct lg_transaction {
	struct lg_coordinator *coordinator;
	struct lg_nexus *actor;
	struct lg_drain drain;
	bool hides_drain;
	bool is_unsaved;
	bool is_brief;
	struct lg_result result;

	u64 began;
	bool has_turn;
	bool moves_ports;
	bool is_exposed;
};

enum lg_refusal lg_transact(struct lg_transaction *transaction,
			    enum lg_refusal (*attempt)(void *data), void *data);

/* Return: LG_OK, or LG_E_WAIT for the attempt to pass on. For the holder of the mutex. */
static inline enum lg_refusal lg_take_turn(struct lg_transaction *transaction)
{
	if (!transaction->has_turn)
		transaction->has_turn = mutex_trylock(&transaction->coordinator->turn);
	return transaction->has_turn ? LG_OK : LG_E_WAIT;
}

#endif /* _LG_TRANSACTION_H */
