/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CLAIMS_H
#define _LG_CLAIMS_H

#include <lunguard/refusals.h>

#include "exports/export.h"

struct lg_target_config;

/* How a backstore stands with an NAA name or a default LUN. The lowest that is present wins. */
enum lg_tenure {
	LG_AWAITED,	/* a stored state says that it is the owner, but it has not come yet */
	LG_DISPLACED,	/* the same, and another has it meanwhile */
	LG_OWNER,
	LG_NEWCOMER,
	LG_RIVAL,	/* it came while another was the owner */
	LG_FORMER,	/* another has taken over in its absence */
};

enum lg_resource {
	LG_NAA_NAME,
	LG_DEFAULT_LUN,
	LG_NR_RESOURCES
};

/**
 * struct lg_claim - the NAA name and the default LUN that a backstore has come with
 * @naa:	the name
 * @backstore:	a digest of its plugin and its name, by which it is known after a restart
 * @lun:	the default LUN
 * @first_lun:	the one that it goes back to, if ports export it at several
 * @since:	when it was displaced, or left @first_lun; 0 if neither has been seen to happen
 * @tenure:	with each of the two
 * @device:	its &lg_export.device, or NULL while it is absent
 * @export:	only while claims are settled, the first of its exports
 * @config:	the target device in which it has @lun. NAA names are contested among all.
 * @rank:	lower for a backstore that came to that device earlier
 * @is_spent:	only while claims are settled, nothing but a grant could need it
 * @branch:	in &lg_targets.claims
 */
struct lg_claim {
	struct lg_naa naa;
	u64 backstore;
	u64 lun;
	u64 first_lun;
	enum lg_tenure tenure[LG_NR_RESOURCES];
	u64 since;
	const void *device;
	const struct lg_export *const *export;
	struct lg_target_config *config;
	u32 rank;
	bool is_spent;
	struct rb_node branch;
};

/* Once they are settled, by their target devices and then by their NAA names. */
struct lg_claims {
	unsigned int count;
	unsigned int capacity;
	struct lg_claim *all;
};

typedef bool lg_grant_test(const void *context, const struct lg_naa *naa);

enum lg_refusal lg_claims_add(struct lg_claims *claims, const struct lg_claim *claim);
enum lg_refusal lg_claims_append(struct lg_claims *claims, const struct lg_claim *first,
				 unsigned int count);
enum lg_refusal lg_claims_gather(struct lg_claims *claims, struct lg_target_config *config,
				 const struct lg_claims *before,
				 const struct lg_export *const *exports, u64 now);
void lg_claims_settle(struct lg_claims *claims, lg_grant_test *is_granted, const void *context,
		      u64 now);
void lg_claims_renew(struct lg_claims *claims, const void *device);
void lg_claims_clear(struct lg_claims *claims);
bool lg_claims_store_alike(const struct lg_claims *a, const struct lg_claims *b);
u64 lg_backstore_digest(const char *plugin, const char *name);
enum lg_refusal lg_claim_fault(const struct lg_claim *claim);

/* Whether a stored state should have it. */
static inline bool lg_claim_is_stored(const struct lg_claim *claim)
{
	return claim->tenure[LG_NAA_NAME] != LG_DISPLACED;
}

#endif /* _LG_CLAIMS_H */
