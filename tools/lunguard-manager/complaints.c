// SPDX-License-Identifier: GPL-2.0
#include "lunguard-manager/complaints.h"

#include "lib/clock.h"
#include "lib/report.h"

#define COMPLAINTS_MAX 20
#define COMPLAINTS_MS 10000

/* Anyone can cause these, and a flood would make the journal drop the record of a credential. */
bool may_complain(void)
{
	static unsigned int complaints;
	static uint64_t since;

	if (time_steady() >= since + COMPLAINTS_MS) {
		if (complaints > COMPLAINTS_MAX)
			say("%u more were dropped or refused", complaints - COMPLAINTS_MAX);
		since = time_steady();
		complaints = 0;
	}
	return complaints++ < COMPLAINTS_MAX;
}
