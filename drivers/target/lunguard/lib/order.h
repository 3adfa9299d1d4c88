/* SPDX-License-Identifier: GPL-2.0 */
/* Comparisons for the sorted arrays that immutable state is made of. */
#ifndef _LG_ORDER_H
#define _LG_ORDER_H

#include <linux/string.h>
#include <lunguard/wire.h>

static inline int lg_compare(u64 a, u64 b)
{
	return (a > b) - (a < b);
}

/* Any order will do, and this is on the path of every command: compare words. */
static inline int lg_naa_order(const struct lg_naa *a, const struct lg_naa *b)
{
	u64 x[2], y[2];

	memcpy(x, a, sizeof(x));
	memcpy(y, b, sizeof(y));
	return x[1] != y[1] ? lg_compare(x[1], y[1]) : lg_compare(x[0], y[0]);
}

static inline bool lg_naa_equal(const struct lg_naa *a, const struct lg_naa *b)
{
	return !lg_naa_order(a, b);
}

#endif /* _LG_ORDER_H */
