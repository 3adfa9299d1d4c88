/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_JOURNAL_H
#define _LG_JOURNAL_H

#include "change/change.h"

/* The changes that did not wait for a save, up to @revision. Under the coordinator's mutex. */
struct lg_journal {
	struct lg_buf text;
	u64 revision;
};

void lg_journal_add(struct lg_journal *journal, const struct lg_change *change);
void lg_journal_dump(const struct lg_journal *journal, const struct lg_change *change,
		     struct lg_buf *buf);

#endif /* _LG_JOURNAL_H */
