/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_WRITTEN_H
#define _LG_WRITTEN_H

#include "lib/order.h"
#include "nexus/initiator.h"

/**
 * struct lg_written - that an initiator port has written to a unit through one LUN
 * @lun:	the LUN
 * @naa:	the unit
 * @native:	the target's own LUN map led there, which can differ between target ports
 * @unsure:	it is from a stored state that does not say whether the port logged out
 */
struct lg_written {
	unsigned long lun;
	struct lg_naa naa;
	bool native;
	bool unsure;
};

struct lg_written_walk {
	struct lg_initiator *initiator;
	struct lg_written *written;
	unsigned long next_lun;
	bool done;
};

/* A logout frees records in any context, so these two give copies. */
bool lg_written_at(struct lg_initiator *initiator, u64 lun, struct lg_written *written);
bool lg_written_next(struct lg_written_walk *walk);

#define lg_for_each_written(written, initiator) \
	for (struct lg_written_walk walk_ = { initiator, written }; lg_written_next(&walk_);)

bool lg_written_note(struct lg_initiator *initiator, const struct lg_written *written, gfp_t gfp);
void lg_written_mark(struct lg_initiator *initiator, u64 lun);
void lg_written_release_marked(struct lg_initiator *initiator);
void lg_written_release(struct lg_initiator *initiator, u64 lun);
void lg_written_confirm(struct lg_initiator *initiator, u64 lun);
void lg_written_note_unrecorded(struct lg_initiator *initiator, const struct lg_naa *naa);
bool lg_written_is_unrecorded(const struct lg_initiator *initiator, const struct lg_naa *naa);
void lg_written_destroy(struct lg_initiator *initiator);

#endif /* _LG_WRITTEN_H */
