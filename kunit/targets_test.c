// SPDX-License-Identifier: GPL-2.0
/* Many target devices under one coordinator, and the limits that come with them. */
#include <linux/slab.h>

#include "bench.h"

#define EXPECT_OK(refusal)	KUNIT_EXPECT_EQ(test, refusal, LG_OK)
/* Units below this are the bench's own. */
#define FIRST	4

static const char *volume(unsigned int number)
{
	static char port[32];

	snprintf(port, sizeof(port), "iscsi/iqn.v%u/1", number);
	return port;
}

static void add_volumes(struct bench *bench, unsigned int count)
{
	for (unsigned int unit = FIRST; unit < FIRST + count; unit++)
		bench_link(bench, volume(unit), 0, unit);
}

static int io_at(struct bench *bench, const char *port, u64 lun, bool write)
{
	struct lg_nexus *nexus = bench_login_at(bench, port, 0, 1);
	int result = bench_io(nexus, lun, write);

	bench_logout(bench, nexus);
	return result;
}

static unsigned int count_devices(struct bench *bench)
{
	const struct lg_target_config *config;
	unsigned int count = 0;

	lg_for_each_config(config, bench->coordinator.targets)
		count++;
	return count;
}

static int init(struct kunit *test)
{
	return bench_init(test) ?: bench_run(test->priv, "add-port iscsi/iqn.v*");
}

static void a_link_rebuilds_only_its_own_device(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_nexus *nexus;
	long stamp;

	add_volumes(bench, 2);
	nexus = bench_login_at(bench, volume(4), 0, 1);
	EXPECT_OK(bench_run(bench, "grant-disk iqn.h0 d4"));
	stamp = atomic_long_read(&nexus->initiator->target->stamp) +
		atomic_long_read(&nexus->initiator->stamp);
	bench_link(bench, volume(6), 0, 6);
	bench_unlink(bench, volume(5), 0);
	EXPECT_OK(bench_run(bench, "grant-disk iqn.h0 d6; protect d6"));
	KUNIT_EXPECT_EQ(test, stamp, atomic_long_read(&nexus->initiator->target->stamp) +
				     atomic_long_read(&nexus->initiator->stamp));
	KUNIT_EXPECT_EQ(test, bench_io(nexus, 0, true), 4);
}

static void a_disk_that_comes_later_takes_no_lun_in_use(struct kunit *test)
{
	struct bench *bench = test->priv;

	add_volumes(bench, 2);
	EXPECT_OK(bench_run(bench, "grant iqn.h0 7=d4 7=d5"));
	bench_link(bench, volume(4), 1, 5);
	bench_link(bench, volume(5), 1, 4);
	for (int restored = 0; restored < 2; restored++) {
		KUNIT_EXPECT_EQ(test, io_at(bench, volume(4), 7, false), 4);
		KUNIT_EXPECT_EQ(test, io_at(bench, volume(5), 7, false), 5);
		EXPECT_OK(bench_run(bench, "set inband 1"));
		EXPECT_OK(lg_run(&bench->coordinator, &bench->saved, false, NULL).refusal);
	}
}

static void a_moved_lun_is_closed_on_a_device_that_shares_the_disk(struct kunit *test)
{
	struct bench *bench = test->priv;

	add_volumes(bench, 2);
	for (int unit = 4; unit < 6; unit++) {
		bench_link(bench, volume(unit), 1, 6);
		bench_link(bench, volume(unit), 2, 7);
	}
	KUNIT_EXPECT_EQ(test, count_devices(bench), 3);
	EXPECT_OK(bench_run(bench, "grant iqn.h0 3=d6"));
	KUNIT_EXPECT_EQ(test, io_at(bench, volume(4), 3, true), 6);
	EXPECT_OK(bench_run(bench, "grant iqn.h0 3=d7"));
	KUNIT_EXPECT_EQ(test, io_at(bench, volume(5), 3, true), -LG_E_MOVED);
}

static void a_port_that_is_reused_leaves_its_device_with_its_records(struct kunit *test)
{
	struct bench *bench = test->priv;

	bench_link(bench, volume(4), 0, 4);
	bench_link(bench, volume(5), 0, 4);
	KUNIT_EXPECT_EQ(test, count_devices(bench), 2);
	EXPECT_OK(bench_run(bench, "grant iqn.h0 all; grant iqn.h1 all"));
	KUNIT_EXPECT_EQ(test, io_at(bench, volume(5), 0, true), 4);
	bench_unlink(bench, volume(5), 0);
	bench_link(bench, volume(5), 0, 5);
	KUNIT_EXPECT_EQ(test, count_devices(bench), 3);
	KUNIT_EXPECT_EQ(test, io_at(bench, volume(5), 0, true), -LG_E_MOVED);
	KUNIT_EXPECT_EQ(test, bench_io(bench_login_at(bench, volume(5), 1, 1), 0, true), 5);
	KUNIT_EXPECT_EQ(test, io_at(bench, volume(4), 0, true), 4);
}

static void a_device_that_is_gone_is_forgotten_unless_a_host_needs_it(struct kunit *test)
{
	struct bench *bench = test->priv;

	add_volumes(bench, 2);
	EXPECT_OK(bench_run(bench, "grant iqn.h0 all"));
	KUNIT_EXPECT_EQ(test, io_at(bench, volume(5), 0, true), 5);
	bench_unlink(bench, volume(4), 0);
	bench_unlink(bench, volume(5), 0);
	bench->now += LG_MAX_ABSENCE_MS;
	bench_link(bench, volume(6), 0, 6);
	KUNIT_EXPECT_EQ(test, count_devices(bench), 4);
	bench->now++;
	bench_link(bench, volume(7), 0, 7);
	KUNIT_EXPECT_EQ(test, count_devices(bench), 4);
	bench_link(bench, volume(5), 0, 8);
	KUNIT_EXPECT_EQ(test, io_at(bench, volume(5), 0, true), -LG_E_MOVED);
}

static void limit_on_absent_devices(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_buf text = {};

	lg_buf_printf(&text, "restore 6; add-port iscsi/iqn.v*\n");
	for (int i = 0; i < LG_MAX_ABSENT_TARGETS; i++)
		lg_buf_printf(&text, "target %s\n", volume(100 + i));
	EXPECT_OK(bench_run_text(bench, &text));
	bench_link(bench, volume(4), 0, 4);
	KUNIT_EXPECT_EQ(test, bench->coordinator.targets->nr_idle, LG_MAX_ABSENT_TARGETS);
	bench_unlink(bench, volume(4), 0);
	bench_link(bench, volume(5), 0, 5);
	KUNIT_EXPECT_EQ(test, bench->coordinator.targets->nr_idle, LG_MAX_ABSENT_TARGETS);
	KUNIT_EXPECT_NULL(test, lg_tport_find(bench->coordinator.targets, volume(100)));
	KUNIT_EXPECT_NOT_NULL(test, lg_tport_find(bench->coordinator.targets, volume(101)));
}

static void limit_on_wildcards(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_buf text = {};

	for (int i = 1; i < LG_MAX_WILDCARDS; i++)
		lg_buf_printf(&text, "add-port iscsi/iqn.w%d-*\n", i);
	EXPECT_OK(bench_run_text(bench, &text));
	KUNIT_EXPECT_EQ(test, bench_run(bench, "add-port iscsi/iqn.more*"), LG_E_LIMIT);
	EXPECT_OK(bench_run(bench, "add-port iscsi/iqn.more"));
}

static void limit_on_rules(struct kunit *test)
{
	struct bench *bench = test->priv;

	for (int i = 0; i < LG_MAX_RULES; i++)
		EXPECT_OK(bench_run(bench, "grant iqn.h0 match=r%d*", i));
	KUNIT_EXPECT_EQ(test, bench_run(bench, "grant iqn.h0 match=more"), LG_E_LIMIT);
	EXPECT_OK(bench_run(bench, "grant iqn.h0 match=r0*:ro"));
}

static void limit_on_units_of_a_host(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_buf text = {};
	struct lg_naa naa;

	lg_buf_printf(&text, "grant iqn.h0");
	for (int i = 0; i < LG_MAX_HOST_UNITS; i++) {
		naa = (struct lg_naa){ { 0x61, [8] = i, [9] = i >> 8 } };
		lg_buf_printf(&text, " 0=");
		lg_buf_add_naa(&text, &naa);
	}
	EXPECT_OK(bench_run_text(bench, &text));
	KUNIT_EXPECT_EQ(test, bench_run(bench, "grant iqn.h0 0=d0"), LG_E_LIMIT);
}

static void limit_on_units_in_one_of_several_devices(struct kunit *test)
{
	struct bench *bench = test->priv;

	bench_set_units(bench, LG_MAX_ACE_UNITS + 1);
	bench_link(bench, volume(0), 0, LG_MAX_ACE_UNITS + 1);
	EXPECT_OK(bench_run(bench, "grant iqn.h0 all; revoke iqn.h0 1"));
	KUNIT_EXPECT_EQ(test, bench_run(bench, "grant iqn.h0 1=d1"), LG_E_LIMIT);
}

static void limit_on_idle_paths_of_a_host(struct kunit *test)
{
	struct bench *bench = test->priv;
	unsigned int per_device = LG_MAX_HOST_IDLE_PORTS;

	add_volumes(bench, LG_MAX_HOST_IDLE_PATHS / per_device + 1);
	EXPECT_OK(bench_run(bench, "grant iqn.h0 all"));
	for (unsigned int i = 0; i <= LG_MAX_HOST_IDLE_PATHS; i++) {
		struct lg_nexus *nexus = bench_login_at(bench, volume(FIRST + i / per_device), 0,
							1 + i % per_device);

		KUNIT_ASSERT_EQ(test, bench_io(nexus, 0, true), FIRST + i / per_device);
		bench_logout(bench, nexus);
		KUNIT_ASSERT_EQ(test, bench->coordinator.nr_idle,
				min(i + 1, (unsigned int)LG_MAX_HOST_IDLE_PATHS));
	}
}

static struct kunit_case targets_cases[] = {
	KUNIT_CASE(a_link_rebuilds_only_its_own_device),
	KUNIT_CASE(a_disk_that_comes_later_takes_no_lun_in_use),
	KUNIT_CASE(a_moved_lun_is_closed_on_a_device_that_shares_the_disk),
	KUNIT_CASE(a_port_that_is_reused_leaves_its_device_with_its_records),
	KUNIT_CASE(a_device_that_is_gone_is_forgotten_unless_a_host_needs_it),
	KUNIT_CASE(limit_on_absent_devices),
	KUNIT_CASE(limit_on_wildcards),
	KUNIT_CASE(limit_on_rules),
	KUNIT_CASE(limit_on_units_of_a_host),
	KUNIT_CASE(limit_on_units_in_one_of_several_devices),
	KUNIT_CASE(limit_on_idle_paths_of_a_host),
	{}
};

static struct kunit_suite targets_suite = {
	.name = "lunguard_targets",
	.init = init,
	.exit = bench_exit,
	.test_cases = targets_cases,
};

kunit_test_suite(targets_suite);
