// SPDX-License-Identifier: GPL-2.0
/* The phases of a change: what may happen during its save, and which writes it waits for. */
#include "bench.h"

#define EXPECT_RUN(refusal, ...) \
	KUNIT_EXPECT_EQ(test, bench_run(test->priv, __VA_ARGS__), refusal)

static void revoke_unsaved(struct bench *bench)
{
	KUNIT_EXPECT_EQ(bench->test, bench_run(bench, "revoke iqn.h0; unsaved"), LG_OK);
}

static void a_change_that_is_overtaken_starts_over(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_nexus *revoked = bench_login(bench, 0, 1), *granted = bench_login(bench, 1, 1);

	EXPECT_RUN(LG_OK, "grant iqn.h0 0=d0");
	bench->during_save = revoke_unsaved;
	EXPECT_RUN(LG_OK, "grant iqn.h1 0=d1");
	KUNIT_EXPECT_EQ(test, bench_io(revoked, 0, true), -LG_E_UNMAPPED);
	KUNIT_EXPECT_EQ(test, bench_io(granted, 0, true), 1);
	KUNIT_EXPECT_NULL(test, strstr(bench->saved.data, "iqn.h0"));
}

static void swap_exports(struct bench *bench)
{
	bench_unlink(bench, "iscsi/iqn.other/1", 4);
	bench_link(bench, "iscsi/iqn.other/1", 5, 5);
}

static void a_new_port_has_the_luns_from_after_the_save(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_nexus *host;

	bench_link(bench, "iscsi/iqn.other/1", 4, 4);
	bench->during_save = swap_exports;
	EXPECT_RUN(LG_OK, "add-port iscsi/iqn.other/1; grant iqn.h0 all");
	host = bench_login_at(bench, "iscsi/iqn.other/1", 0, 1);
	KUNIT_EXPECT_EQ(test, bench_io(host, 4, false), -LG_E_UNMAPPED);
	KUNIT_EXPECT_EQ(test, bench_io(host, 5, false), 5);
}

/* Host 0 has units 0 and 1, and host 1 has 0 and 2. Each has written to its last. */
static struct lg_nexus *set_up_writers(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_nexus *first = bench_login(bench, 0, 1), *second = bench_login(bench, 1, 1);

	EXPECT_RUN(LG_OK, "grant iqn.h0 0=d0 1=d1; grant iqn.h1 0=d0 2=d2");
	KUNIT_EXPECT_EQ(test, bench_io(first, 1, true), 1);
	KUNIT_EXPECT_EQ(test, bench_io(second, 2, true), 2);
	bench->stuck_unit = 1;
	return first;
}

static void expect_only_changes_about_it_to_wait(struct kunit *test)
{
	struct bench *bench = test->priv;
	u64 began = bench->now;

	EXPECT_RUN(LG_OK, "suspend iqn.h1");
	EXPECT_RUN(LG_OK, "revoke iqn.h0 0");
	KUNIT_EXPECT_EQ(test, bench->now, began);
	EXPECT_RUN(LG_E_NOT_DRAINED, "grant iqn.h0 0=d0 1=d1:ro");
	KUNIT_EXPECT_GE(test, bench->now, began + LG_MAX_DRAIN_MS);

	began = bench->now;
	EXPECT_RUN(LG_OK, "revoke-disk iqn.h0 d0");
	EXPECT_RUN(LG_OK, "grant-disk iqn.h2 d2 take");
	EXPECT_RUN(LG_OK, "suspend iqn.h1; flush");
	KUNIT_EXPECT_EQ(test, bench->now, began);

	EXPECT_RUN(LG_E_NOT_DRAINED, "revoke iqn.h0 1");
	EXPECT_RUN(LG_E_NOT_DRAINED, "revoke-disk iqn.h0 d1 if-granted");
	EXPECT_RUN(LG_E_NOT_DRAINED, "grant-disk iqn.h2 d1 take");
	EXPECT_RUN(LG_E_NOT_DRAINED, "suspend iqn.h0");
	bench->stuck_writer = NULL;
	bench->is_resetting = false;
	EXPECT_RUN(LG_OK, "suspend iqn.h0");
}

static void a_stuck_write_holds_up_only_what_is_about_it(struct kunit *test)
{
	struct bench *bench = test->priv;

	bench->stuck_writer = set_up_writers(test);
	expect_only_changes_about_it_to_wait(test);
}

static void so_does_a_reset_that_may_hide_one(struct kunit *test)
{
	struct bench *bench = test->priv;

	set_up_writers(test);
	bench->is_resetting = true;
	expect_only_changes_about_it_to_wait(test);
}

static void a_reset_hides_a_write_whose_lun_was_released(struct kunit *test)
{
	struct bench *bench = test->priv;

	set_up_writers(test);
	bench->is_resetting = true;
	EXPECT_RUN(LG_E_NOT_DRAINED, "grant iqn.h0 1=d3; force");
}

static struct kunit_case change_cases[] = {
	KUNIT_CASE(a_change_that_is_overtaken_starts_over),
	KUNIT_CASE(a_new_port_has_the_luns_from_after_the_save),
	KUNIT_CASE(a_stuck_write_holds_up_only_what_is_about_it),
	KUNIT_CASE(so_does_a_reset_that_may_hide_one),
	KUNIT_CASE(a_reset_hides_a_write_whose_lun_was_released),
	{}
};

static struct kunit_suite change_suite = {
	.name = "lunguard_change",
	.init = bench_init,
	.exit = bench_exit,
	.test_cases = change_cases,
};

kunit_test_suite(change_suite);
