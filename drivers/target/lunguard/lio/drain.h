/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_DRAIN_H
#define _LG_DRAIN_H

#include "change/drain.h"
#include "lio/session.h"

DECLARE_PER_CPU(long, lg_nr_watched);
extern bool lg_is_unloading;

/* For a write that was allowed in @epoch, which was read before the policy. */
static inline void lg_watch(struct lg_session *session, struct se_cmd *cmd, u32 epoch)
{
	this_cpu_inc(lg_nr_watched);
	cmd->sense_info = epoch;
	cmd->se_tfo = &session->watched;
}

bool lg_is_forbidden(struct lg_nexus *nexus, const struct se_cmd *cmd);
void lg_watch_init(struct lg_session *session);
void lg_watched_wait(void);
void lg_lio_sweep(struct lg_sweep *sweep);

#endif /* _LG_DRAIN_H */
