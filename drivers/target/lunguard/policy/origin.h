/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_ORIGIN_H
#define _LG_ORIGIN_H

#include <lunguard/limits.h>

#include "policy/policy.h"

enum lg_proof {
	LG_NO_PROOF,
	LG_ONE_WAY,
	LG_MUTUAL,
};

/**
 * struct lg_origin - where an iSCSI session comes from, and how it has proved its name
 * @began:	when, by &lg_environment.now
 * @digest:	of the CHAP credentials that it has proved, or 0
 * @proof:	enum lg_proof
 * @nr_sources:	how many @sources there are; 0 if those are not all known
 * @sources:	the addresses of its connections, past and present
 */
struct lg_origin {
	u64 began;
	u64 digest;
	u8 proof;
	u8 nr_sources;
	struct lg_address sources[LG_MAX_SOURCES];
};

void lg_origin_add_source(struct lg_origin *origin, const struct lg_address *address);
bool lg_origin_proves(const struct lg_origin *origin, const struct lg_chap *chap);
bool lg_demands_chap(const struct lg_policy *policy, const struct lg_login_rule *rule);
enum lg_refusal lg_judge_origin(const struct lg_policy *policy, const struct lg_id *id,
				const char *port, const struct lg_origin *origin);

#endif /* _LG_ORIGIN_H */
