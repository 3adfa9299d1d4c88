/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_MOVED_H
#define _LG_MOVED_H

#include "mapping/map.h"

struct lg_initiator *lg_next_path(struct lg_initiator *initiator, bool shares,
				  struct lg_initiator *path);

struct lg_path_walk {
	bool shares;
	struct lg_initiator *at;
};

/* The siblings of @initiator, and its host's ports at devices that may share its disks. */
#define lg_for_each_path(path, initiator, inventory) \
	for (struct lg_path_walk paths_ = { (inventory)->shares }; \
	     ((path) = paths_.at = lg_next_path(initiator, paths_.shares, paths_.at));)

bool lg_moved_carry(struct lg_initiator *heir, struct lg_initiator *writer, gfp_t gfp);
bool lg_lun_has_moved(struct lg_initiator *initiator, const struct lg_snapshot *snapshot, u64 lun,
		      const struct lg_naa *naa);
void lg_moved_log_out(struct lg_nexus *nexus);

/* For the holder of the mutex. */
void lg_moved_inherit(struct lg_initiator *initiator, const struct lg_inventory *inventory);
void lg_moved_reopen(struct lg_initiator *initiator, const struct lg_ace *access);
void lg_moved_settle_unsure(struct lg_coordinator *coordinator);

#endif /* _LG_MOVED_H */
