/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_PASS_H
#define _LG_PASS_H

#include "lio/drain.h"

/* A quick look, which is false for nearly every guarded command. Any context. */
static inline bool lg_may_pass(const struct se_cmd *cmd)
{
	return READ_ONCE(lg_may_be_unguarded[lg_session_bucket(cmd->se_sess)]);
}

/*
 * Tell whether @cmd is at a port that no coordinator guards, and needs only LIO's own lookup. If
 * so, a write is watched from here on, as in look_up(). Any context.
 */
static __always_inline bool lg_lets_pass(struct se_cmd *cmd)
{
	u32 epoch = atomic_read_acquire(&lg_drain_epoch);
	struct lg_session *session;
	bool passes;

	rcu_read_lock();
	session = lg_session_current(cmd->se_sess);
	passes = session && !rcu_access_pointer(session->nexus);
	if (passes && cmd->data_direction == DMA_TO_DEVICE && likely(!READ_ONCE(lg_is_unloading)))
		lg_watch(session, cmd, epoch);
	rcu_read_unlock();
	return passes;
}

#endif /* _LG_PASS_H */
