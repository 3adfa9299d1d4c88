/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_SUSPENSION_H
#define _LG_SUSPENSION_H

#include <linux/refcount.h>
#include <lunguard/names.h>

#include "lib/refusal.h"

/* The hosts that get nothing, whatever they are granted; sorted. NULL stands for none. */
struct lg_suspended {
	refcount_t refs;
	unsigned int count;
	struct lg_id hosts[];
};

#define lg_for_each_suspended(host, suspended) \
	for (unsigned int nth_ = 0; ((host) = lg_suspended_at(suspended, nth_)); nth_++)

const struct lg_id *lg_suspended_at(const struct lg_suspended *suspended, unsigned int index);
struct lg_suspended *lg_suspended_get(struct lg_suspended *suspended);
void lg_suspended_put(struct lg_suspended *suspended);
bool lg_is_suspended(const struct lg_suspended *suspended, const struct lg_id *id);
enum lg_refusal lg_suspended_set(struct lg_suspended **suspended, struct lg_id *host,
				 bool suspends);

#endif /* _LG_SUSPENSION_H */
