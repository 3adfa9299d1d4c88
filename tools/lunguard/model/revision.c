// SPDX-License-Identifier: GPL-2.0
#include "lunguard/model/revision.h"

#include <unistd.h>

#include "lunguard/model/remedies.h"

#define MAX_LOSSES 100
#define MAX_PAUSE_MS 200

void require_revision(const struct invocation *call, uint64_t revision)
{
	uint64_t wanted;

	if (parse_revision(call, &wanted) && wanted != revision)
		fail(STATUS_CONFLICT, remedy_for("other-revision"),
		     "the policy is not at that revision; nothing was changed");
}

void back_off(unsigned int *losses)
{
	if (++*losses == MAX_LOSSES)
		fail(STATUS_CONFLICT, "try again later",
		     "the policy keeps changing; nothing was changed");
	usleep(arc4random_uniform(MAX_PAUSE_MS) * 1000);
}
