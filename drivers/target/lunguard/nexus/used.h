/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_USED_H
#define _LG_USED_H

#include "nexus/initiator.h"

/* All for any context. */
void lg_used_note(struct lg_initiator *initiator, u64 lun);
bool lg_has_used(struct lg_initiator *initiator, u64 lun);
void lg_used_forget(struct lg_initiator *initiator);

#endif /* _LG_USED_H */
