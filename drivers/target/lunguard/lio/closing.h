/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CLOSING_H
#define _LG_CLOSING_H

#include "lio/session.h"

void lg_session_close(struct lg_session *session);
void lg_closing_stop(void);

#endif /* _LG_CLOSING_H */
