/* SPDX-License-Identifier: GPL-2.0 */
/* Telling Linux of disks that it can now read. */
#ifndef LUNGUARD_AGENT_NOTICE_H
#define LUNGUARD_AGENT_NOTICE_H

#include <lunguard/names.h>
#include <stdint.h>

struct notice {
	uint64_t lun;
	struct lg_naa naa;
	bool read_only;
	bool was_closed; /* Linux may have found it without a credential */
};

/* Takes over @notices. Linux reads from the disks, so this happens in a thread of its own. */
void notices_give(const char *address, struct notice *notices, size_t count);

#endif
