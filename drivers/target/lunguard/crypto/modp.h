/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_MODP_H
#define _LG_MODP_H

#include "lib/refusal.h"

/* Return: the bytes in the group's prime, and so in each value; 0 for an unknown group. */
size_t lg_dh_size(u16 group);
/* Answer @theirs with @ours, which gives the @shared secret. May sleep. */
enum lg_refusal lg_dh_answer(u16 group, const u8 *theirs, u8 *ours, u8 *shared);

#endif /* _LG_MODP_H */
