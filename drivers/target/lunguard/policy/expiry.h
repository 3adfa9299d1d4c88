/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_EXPIRY_H
#define _LG_EXPIRY_H

#include <linux/kernel.h>
#include <linux/types.h>

/**
 * struct lg_time - a moment by both clocks, in seconds
 * @clock:	since 1970, by the clock that can be stepped. As an expiry, 0 is never.
 * @uptime:	by the one that can't
 *
 * A right ends when either clock reaches its expiry, so a step back does not prolong it.
 */
struct lg_time {
	u32 clock;
	u32 uptime;
};

/* Return: the seconds from @now until @expiry, which is not never; 0 once that has come. */
static inline u32 lg_time_left(struct lg_time expiry, struct lg_time now)
{
	if (expiry.clock <= now.clock || expiry.uptime <= now.uptime)
		return 0;
	return min(expiry.clock - now.clock, expiry.uptime - now.uptime);
}

static inline bool lg_is_due(struct lg_time expiry, struct lg_time now)
{
	return expiry.clock && !lg_time_left(expiry, now);
}

#endif /* _LG_EXPIRY_H */
