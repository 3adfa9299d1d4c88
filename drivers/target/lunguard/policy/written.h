/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_WRITTEN_H
#define _LG_WRITTEN_H

#include "policy/initiator.h"
#include "policy/order.h"

/* The unit that an initiator port has written to through one LUN. */
struct lg_written {
	struct lg_naa naa;
	struct rcu_head rcu;
};

/* Valid under RCU or the mutex. */
static inline const struct lg_written *lg_written_at(struct lg_initiator *initiator, u64 lun)
{
	return xa_load(&initiator->written, lun);
}

bool lg_written_note(struct lg_initiator *initiator, u64 lun, const struct lg_naa *naa, gfp_t gfp);
void lg_written_share(struct lg_initiator *initiator, const struct lg_inventory *inventory);
void lg_written_release(struct lg_initiator *initiator, u64 lun);
void lg_written_destroy(struct lg_initiator *initiator);

#endif /* _LG_WRITTEN_H */
