/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How a long listing goes through a coordinator without holding a change up. It lets go of the
 * mutex between its rows, so it must have a reference to whatever it keeps across that.
 */
#ifndef _LG_WALK_H
#define _LG_WALK_H

#include "lib/buf.h"
#include "nexus/initiator.h"

static inline void lg_give_way(struct lg_coordinator *coordinator)
{
	mutex_unlock(&coordinator->lock);
	cond_resched();
	mutex_lock(&coordinator->lock);
}

/* These are for the holder of the mutex, and give way after each call of @list. */
void lg_walk_aces(struct lg_coordinator *coordinator, struct lg_buf *buf,
		  void (*list)(struct lg_coordinator *coordinator, const struct lg_ace *ace,
			       struct lg_buf *buf));
void lg_walk_initiators(struct lg_coordinator *coordinator, void *data,
			void (*list)(struct lg_initiator *initiator, void *data));
bool lg_walk_configs(struct lg_coordinator *coordinator, void *data,
		     void (*list)(struct lg_coordinator *coordinator,
				  const struct lg_target_config *config, void *data));

#endif /* _LG_WALK_H */
