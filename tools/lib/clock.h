/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LG_CLOCK_H
#define LG_CLOCK_H

#include <stdint.h>
#include <time.h>

static inline uint64_t time_by(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

/* Milliseconds since 1970. */
static inline uint64_t time_now(void)
{
	return time_by(CLOCK_REALTIME);
}

/* Milliseconds that never go back. */
static inline uint64_t time_steady(void)
{
	return time_by(CLOCK_MONOTONIC);
}

#endif
