// SPDX-License-Identifier: GPL-2.0
/* Which of two backstores keeps a name or a default LUN, over time. */

#include <kunit/test.h>
#include <lunguard/limits.h>

#include "exports/claims.h"

/* All have one NAA name. */
#define EXPORT(id, called, number) \
	{ .lun = (number), .device = (void *)(id), .plugin = "fileio", .name = (called) }

static const struct lg_export original = EXPORT(1, "original", 5);
static const struct lg_export moved = EXPORT(1, "original", 2);
static const struct lg_export clone = EXPORT(2, "clone", 1);
static const struct lg_export namesake = EXPORT(2, "original", 1);

static bool is_granted(const void *context, const struct lg_naa *naa)
{
	return false;
}

static void settle(struct kunit *test, struct lg_claims *claims, u64 now,
		   const struct lg_export *first, const struct lg_export *second)
{
	const struct lg_export *exports[] = { first, second, NULL };
	struct lg_claims settled = {};

	KUNIT_ASSERT_EQ(test, LG_OK, lg_claims_gather(&settled, NULL, claims, exports, now));
	lg_claims_settle(&settled, is_granted, NULL, now);
	lg_claims_clear(claims);
	*claims = settled;
}

static const struct lg_claim *claim_of(const struct lg_claims *claims,
				       const struct lg_export *export)
{
	const struct lg_claim *claim = claims->all;

	while (claim->device != export->device)
		claim++;
	return claim;
}

/* As a stored state brings them back. */
static void restart(struct lg_claims *claims)
{
	for (struct lg_claim *claim = claims->all; claim < claims->all + claims->count; claim++) {
		claim->device = NULL;
		for (int i = 0; i < LG_NR_RESOURCES; i++)
			if (claim->tenure[i] != LG_RIVAL)
				claim->tenure[i] = LG_AWAITED;
	}
}

static void a_stand_in_gives_way_only_while_lio_may_be_restoring(struct kunit *test)
{
	for (int late = 0; late < 2; late++) {
		struct lg_claims claims = {};

		settle(test, &claims, 1, &original, NULL);
		restart(&claims);
		settle(test, &claims, 1000, &clone, NULL);
		settle(test, &claims, 1000 + LG_MAX_RESTORE_MS + late, &original, &clone);
		KUNIT_EXPECT_EQ(test, lg_claim_fault(claim_of(&claims, late ? &clone : &original)),
				LG_OK);
		KUNIT_EXPECT_EQ(test, lg_claim_fault(claim_of(&claims, late ? &original : &clone)),
				LG_E_SAME_NAA);
		lg_claims_clear(&claims);
	}
}

static void a_default_lun_reverts_only_while_lio_may_be_restoring(struct kunit *test)
{
	for (int late = 0; late < 2; late++) {
		struct lg_claims claims = {};

		settle(test, &claims, 1, &original, NULL);
		settle(test, &claims, 2, NULL, NULL);
		settle(test, &claims, 1000, &moved, NULL);
		settle(test, &claims, 1000 + LG_MAX_RESTORE_MS + late, &moved, &original);
		KUNIT_EXPECT_EQ(test, claim_of(&claims, &original)->lun, late ? 2 : 5);
		lg_claims_clear(&claims);
	}
}

static void namesakes_on_two_hbas_are_told_apart_by_their_luns(struct kunit *test)
{
	for (int first = 0; first < 2; first++) {
		const struct lg_export *owner = first ? &original : &namesake;
		const struct lg_export *rival = first ? &namesake : &original;
		struct lg_claims claims = {};

		settle(test, &claims, 1, owner, NULL);
		settle(test, &claims, 2, &original, &namesake);
		restart(&claims);
		settle(test, &claims, 3, rival, NULL);
		KUNIT_EXPECT_EQ(test, lg_claim_fault(claim_of(&claims, rival)), LG_E_SAME_NAA);
		lg_claims_clear(&claims);
	}
}

static struct kunit_case claims_cases[] = {
	KUNIT_CASE(a_stand_in_gives_way_only_while_lio_may_be_restoring),
	KUNIT_CASE(a_default_lun_reverts_only_while_lio_may_be_restoring),
	KUNIT_CASE(namesakes_on_two_hbas_are_told_apart_by_their_luns),
	{}
};

static struct kunit_suite claims_suite = {
	.name = "lunguard_claims",
	.test_cases = claims_cases,
};

kunit_test_suite(claims_suite);
