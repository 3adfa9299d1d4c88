// SPDX-License-Identifier: GPL-2.0
/* The table of sessions, which session.c fills and others walk. */
#include "lio/session.h"

/*
 * Protects the table, each session's binding, and &lg_nexus.sessions. Taken
 * before a coordinator's state_lock. The table has a fixed size because
 * rhashtable can't be written to with interrupts off on 6.1.
 */
DEFINE_SPINLOCK(lg_sessions_lock);
DEFINE_HASHTABLE(lg_sessions, LG_SESSION_BITS);

/* By bucket, whether the session that was bound last is unguarded. Only speed depends on it. */
bool lg_may_be_unguarded[1 << LG_SESSION_BITS];
