/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_MOVED_H
#define _LG_MOVED_H

#include "nexus/map.h"

bool lg_lun_has_moved(struct lg_initiator *initiator, const struct lg_outlook *outlook, u64 lun,
		      const struct lg_naa *naa);
void lg_moved_log_out(struct lg_nexus *nexus);

/* For the holder of the mutex. */
void lg_moved_inherit(struct lg_initiator *initiator, const struct lg_inventory *inventory);
void lg_moved_reopen(struct lg_initiator *initiator, const struct lg_ace *access);
void lg_moved_settle_unsure(struct lg_coordinator *coordinator);

#endif /* _LG_MOVED_H */
