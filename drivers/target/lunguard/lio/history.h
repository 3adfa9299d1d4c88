/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_HISTORY_H
#define _LG_HISTORY_H

#include "lio/session.h"

void lg_history_sample(const struct lg_session *session, struct lg_initiator *initiator);
void lg_history_take_baseline(struct lg_session *session);
bool lg_history_note_writes(struct lg_session *session, struct lg_initiator *initiator);
bool lg_history_keeps_luns(const struct lg_session *session, const struct lg_nexus *nexus);

#endif /* _LG_HISTORY_H */
