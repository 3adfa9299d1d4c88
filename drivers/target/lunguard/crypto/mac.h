/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_MAC_H
#define _LG_MAC_H

#include <lunguard/cbcs.h>

int lg_mac_init(void);
void lg_mac_exit(void);

/* Both are for process context, and never sleep. Return: false for an unknown algorithm. */
bool lg_mac(u32 algorithm, const struct lg_secret *key, const void *data, size_t size,
	    struct lg_secret *result);
/* The same over @seed with its lowest bit inverted. @seed is left as it was. */
bool lg_mac_flipped(u32 algorithm, const struct lg_secret *key, u8 *seed, size_t size,
		    struct lg_secret *result);

#endif /* _LG_MAC_H */
