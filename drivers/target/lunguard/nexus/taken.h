/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_TAKEN_H
#define _LG_TAKEN_H

#include "nexus/initiator.h"

/* That @naa was taken from an initiator port, which may still hold it at @lun. */
struct lg_taken {
	unsigned long lun;
	struct lg_naa naa;
};

/* A logout frees records in any context, so these two give copies. */
bool lg_taken_at(struct lg_initiator *initiator, u64 lun, struct lg_taken *taken);
bool lg_taken_next(struct lg_initiator *initiator, unsigned long *cursor, struct lg_taken *taken);

#define lg_for_each_taken(taken, initiator) \
	for (unsigned long cursor_ = 0; lg_taken_next(initiator, &cursor_, taken);)

void lg_taken_forget(struct lg_initiator *initiator, unsigned long lun);

/* For the holder of the mutex. */
void lg_taken_note(struct lg_initiator *initiator, const struct lg_taken *taken);
void lg_taken_note_unit(struct lg_initiator *initiator, const struct lg_naa *naa);

#endif /* _LG_TAKEN_H */
