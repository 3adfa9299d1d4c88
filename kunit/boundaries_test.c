// SPDX-License-Identifier: GPL-2.0
/* Counters where they wrap or saturate, the timer to the millisecond, and each limit. */
#include <scsi/scsi_proto.h>

#include "bench.h"
#include "nexus/written.h"

#define EXPECT_OK(refusal)	KUNIT_EXPECT_EQ(test, LG_OK, refusal)

static void generation_wraps(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_nexus *nexus = bench_login(bench, 0, 1);
	struct lg_buf list = {};

	bench->coordinator.generation = U32_MAX - 1;
	bench_set_units(bench, 5);
	KUNIT_EXPECT_EQ(test, bench->coordinator.generation, U32_MAX);
	bench_set_units(bench, 5);
	KUNIT_EXPECT_EQ(test, bench->coordinator.generation, U32_MAX);
	bench_add_header(bench, &list, 0);
	bench_set_units(bench, 4);
	KUNIT_EXPECT_EQ(test, bench->coordinator.generation, 0);

	/* At 0 it is still enabled, and the last value is as stale as any. */
	KUNIT_EXPECT_EQ(test, bench_io(nexus, 0, false), -LG_E_UNMAPPED);
	KUNIT_EXPECT_EQ(test, bench_out(bench, nexus, LG_OUT_MANAGE_ACL, list.data, list.length),
			LG_E_STALE);
	EXPECT_OK(bench_run(bench, "grant iqn.h0 0=d1"));
	KUNIT_EXPECT_EQ(test, bench->coordinator.generation, 0);
	lg_buf_free(&list);
}

static void log_counters_saturate(struct kunit *test)
{
	const struct lg_wire_access_id access_id = { { 1 } };
	struct bench *bench = test->priv;
	struct lg_nexus *nexus = bench_login(bench, 0, 1);

	EXPECT_OK(bench_run(bench, "set lockout 9; grant iqn.h0 0=d0; grant accessid.01%030d 0=d1",
			    0));
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		bench->coordinator.logs[i].events = U16_MAX - 1;

	for (int round = 1; round <= 2; round++) {
		bench_keyed(bench, nexus, LG_OUT_OVERRIDE_KEY, 0, 1);
		bench_keyed(bench, nexus, LG_OUT_DISABLE, 0, 1);
		bench_out(bench, nexus, LG_OUT_ENROLL, &access_id, sizeof(access_id));
		for (int i = 0; i < LG_NR_LOG_PORTIONS; i++) {
			EXPECT_OK(bench_in(bench, nexus, (struct lg_wire_cdb){
				.action = LG_IN_REPORT_LOG, .key = cpu_to_be64(BENCH_KEY),
				.log.portion = i }));
			KUNIT_EXPECT_MEMEQ(test, bench->reply.data + 6, "\xff\xff", 2);
			KUNIT_EXPECT_EQ(test, bench->coordinator.logs[i].count, round);
		}
	}

	bench->now += 9000;
	EXPECT_OK(bench_keyed(bench, nexus, LG_OUT_OVERRIDE_KEY, 0, 1));
	KUNIT_EXPECT_NOT_NULL(test, strstr(bench->saved.data, "events key-overrides 65535\n"));
}

static void refusal_counts_saturate_and_set_du(struct kunit *test)
{
	static const u8 log_sense[16] = { LOG_SENSE, 0, 0x46, [8] = 0xff };
	static const char *const expected[] = {
		"\0\0\x22\4\xff\xff\xff\xfe\x80\1\x22\4\xff\xff\xff\xfe\x80\2\x22\4\0\0\0\0",
		"\0\0\xa2\4\xff\xff\xff\xff\x80\1\xa2\4\xff\xff\xff\xff\x80\2\x22\4\0\0\0\0",
	};
	struct bench *bench = test->priv;
	struct lg_nexus *nexus = bench_login(bench, 0, 1);

	atomic_set(&bench->coordinator.refusals[LG_E_UNMAPPED], (int)(U32_MAX - 1));
	for (int i = 0; i < 3; i++) {
		EXPECT_OK(bench_serve(bench, nexus, log_sense, NULL, 0));
		KUNIT_EXPECT_MEMEQ(test, bench->reply.data + 4, expected[i > 0], 24);
		bench_io(nexus, 0, false);
	}
}

static void timer_counts_down(struct kunit *test)
{
	const struct lg_wire_cdb report = { 0, LG_IN_REPORT_TIMER, .key = cpu_to_be64(BENCH_KEY) };
	struct bench *bench = test->priv;
	struct lg_nexus *nexus = bench_login(bench, 0, 1);

	EXPECT_OK(bench_keyed(bench, nexus, LG_OUT_MANAGE_TIMER, U16_MAX, BENCH_KEY));
	bench->now += 999;
	KUNIT_EXPECT_EQ(test, lg_lockout_remaining(&bench->coordinator), U16_MAX);
	bench->now += 1;
	EXPECT_OK(bench_in(bench, nexus, report));
	KUNIT_EXPECT_MEMEQ(test, bench->reply.data, "\0\0\xff\xfe\xff\xff\0\0", 8);

	bench->now += (U16_MAX - 1) * 1000ULL - 1;
	KUNIT_EXPECT_EQ(test, bench_keyed(bench, nexus, LG_OUT_OVERRIDE_KEY, 0, 7),
			LG_E_LOCKED_OUT);
	bench->now += 1;
	EXPECT_OK(bench_keyed(bench, nexus, LG_OUT_OVERRIDE_KEY, 0, 7));
	bench->now += 1000000;
	KUNIT_EXPECT_EQ(test, lg_lockout_remaining(&bench->coordinator), 0);
	EXPECT_OK(bench_keyed(bench, nexus, LG_OUT_CLEAR_LOG, LG_LOG_CONFLICTS, 7));
}

static u16 remaining_then_wait(struct bench *bench)
{
	u16 remaining = lg_lockout_remaining(&bench->coordinator);

	bench->now += 4000;
	return remaining;
}

static void what_restarts_the_timer(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_nexus *nexus = bench_login(bench, 0, 1);
	struct lg_buf state = {};

	EXPECT_OK(bench_run(bench, "set lockout 10; grant iqn.h0 0=d0"));
	KUNIT_EXPECT_EQ(test, remaining_then_wait(bench), 10);
	EXPECT_OK(bench_out(bench, nexus, LG_OUT_MANAGE_TIMER, NULL, 0));
	KUNIT_EXPECT_EQ(test, remaining_then_wait(bench), 10);
	KUNIT_EXPECT_EQ(test, bench_keyed(bench, nexus, LG_OUT_MANAGE_TIMER, 99, 1), LG_E_BAD_KEY);
	KUNIT_EXPECT_EQ(test, remaining_then_wait(bench), 10);
	bench_reset(nexus, 0);
	KUNIT_EXPECT_EQ(test, remaining_then_wait(bench), 10);
	bench_list(bench, lg_list_state, &state);
	EXPECT_OK(bench_run_text(bench, &state));
	KUNIT_EXPECT_EQ(test, remaining_then_wait(bench), 10);

	/* A reset that is refused, another wrong key and a save that fails do not. */
	bench_reset(nexus, 1);
	bench_keyed(bench, nexus, LG_OUT_DISABLE, 0, 1);
	bench->save_result = LG_E_NO_HELPER;
	bench_keyed(bench, nexus, LG_OUT_MANAGE_TIMER, 99, BENCH_KEY);
	KUNIT_EXPECT_EQ(test, remaining_then_wait(bench), 6);
}

/*
 * What is saved is the state after the change, including what the change does outside
 * the policy.
 */
static void the_saved_state_is_the_state_afterwards(struct kunit *test)
{
	static const char *const changes[] = {
		"grant iqn.h0 0=d2", "release iqn.h0", "clear-log invalid-keys",
		"cancel-enrollment iqn.h1", "revoke iqn.h0 1", "disable",
	};
	const struct lg_wire_access_id access_id = { { 1 } };
	struct bench *bench = test->priv;
	const struct lg_wire_cdb request = { 0, LG_IN_REQUEST_TOKEN, .lun = lg_lun_to_wire(1) };
	struct lg_nexus *writer = bench_login(bench, 0, 1), *enrolled = bench_login(bench, 1, 1);
	struct lg_buf before = {}, after = {};

	EXPECT_OK(bench_run(bench, "grant iqn.h0 0=d0 1=d1; grant accessid.01%030d 0=d1", 0));
	KUNIT_EXPECT_EQ(test, bench_io(writer, 0, true), 0);
	EXPECT_OK(bench_out(bench, enrolled, LG_OUT_ENROLL, &access_id, sizeof(access_id)));
	EXPECT_OK(bench_in(bench, writer, request));
	bench_keyed(bench, writer, LG_OUT_DISABLE, 0, 1);

	for (int i = -1; i < (int)ARRAY_SIZE(changes); i++) {
		bench_list(bench, lg_list_state, &before);
		EXPECT_OK(i < 0 ? bench_keyed(bench, writer, LG_OUT_OVERRIDE_KEY, 0, 7) :
				  bench_run(bench, "%s", changes[i]));
		bench_list(bench, lg_list_state, &after);
		KUNIT_EXPECT_STRNEQ(test, before.data, after.data);
		KUNIT_EXPECT_STREQ(test, bench->saved.data, after.data);
	}
	lg_buf_free(&before);
	lg_buf_free(&after);
}

static void limit_on_aces(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_buf text = {};

	for (int host = 0; host < LG_MAX_ACES; host++)
		lg_buf_printf(&text, "grant iqn.h%d 0=d1\n", host);
	EXPECT_OK(bench_run_text(bench, &text));
	KUNIT_EXPECT_EQ(test, bench_run(bench, "grant iqn.more all"), LG_E_LIMIT);
	EXPECT_OK(bench_run(bench, "grant iqn.more all; revoke iqn.h7"));
	KUNIT_EXPECT_EQ(test, bench_io(bench_login(bench, LG_MAX_ACES - 1, 1), 0, false), 1);
}

static void limit_on_units(struct kunit *test)
{
	struct bench *bench = test->priv;

	bench_set_units(bench, LG_MAX_ACE_UNITS + 1);
	EXPECT_OK(bench_run(bench, "grant iqn.h0 all; revoke iqn.h0 0"));
	KUNIT_EXPECT_EQ(test, bench_run(bench, "grant iqn.h0 0=d0"), LG_E_LIMIT);
	KUNIT_EXPECT_EQ(test, bench_io(bench_login(bench, 0, 1), LG_MAX_ACE_UNITS, false),
			LG_MAX_ACE_UNITS);
}

static void limit_on_mappings(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_buf text = {};

	bench_set_units(bench, LG_MAX_ACE_UNITS + 1);
	for (int host = 0; host < LG_MAX_MAPPINGS / LG_MAX_ACE_UNITS; host++)
		lg_buf_printf(&text, "grant iqn.h%d all; revoke iqn.h%d 0\n", host, host);
	/* A failed save comes after the limits have been checked, and spares writing it all out. */
	bench->save_result = LG_E_NO_HELPER;
	KUNIT_EXPECT_EQ(test, lg_run(&bench->coordinator, &text, false, NULL).refusal,
			LG_E_NO_HELPER);
	lg_buf_printf(&text, "grant iqn.more 0=d0\n");
	KUNIT_EXPECT_EQ(test, bench_run_text(bench, &text), LG_E_LIMIT);
}

static void limit_on_ports(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_buf text = {};

	for (int tag = 1; tag < LG_MAX_PORTS; tag++)
		lg_buf_printf(&text, "add-port iscsi/iqn.other/%d\n", tag);
	EXPECT_OK(bench_run_text(bench, &text));
	KUNIT_EXPECT_EQ(test, bench_run(bench, "add-port iscsi/iqn.more/1"), LG_E_LIMIT);
}

static void limit_on_tokens(struct kunit *test)
{
	const struct lg_wire_cdb request = { .action = LG_IN_REQUEST_TOKEN };
	struct bench *bench = test->priv;
	struct lg_buf text = {};

	lg_buf_printf(&text, "restore 1; add-port %s; grant iqn.h0 all; grant iqn.h1 all\n",
		      BENCH_PORT);
	for (int i = 1; i < LG_MAX_TOKENS; i++)
		lg_buf_printf(&text, "token fc.%016x %016x rw naa.60%030d iqn.h0\n",
			      i / LG_MAX_PORT_TOKENS, i, 0);
	EXPECT_OK(bench_run_text(bench, &text));
	EXPECT_OK(bench_in(bench, bench_login(bench, 0, 1), request));
	KUNIT_EXPECT_EQ(test, bench_in(bench, bench_login(bench, 1, 1), request), LG_E_LIMIT);
}

static void limit_on_enrollments(struct kunit *test)
{
	const struct lg_wire_access_id first = { { 1 } }, second = { { 2 } };
	struct bench *bench = test->priv;
	struct lg_nexus *nexus;

	EXPECT_OK(bench_run(bench, "grant accessid.01%030d all; grant accessid.02%030d all", 0, 0));
	for (int host = 0; host <= LG_MAX_ENROLLED; host++) {
		nexus = bench_login(bench, host, 1);
		KUNIT_ASSERT_EQ(test, bench_out(bench, nexus, LG_OUT_ENROLL, &first, sizeof(first)),
				host < LG_MAX_ENROLLED ? LG_OK : LG_E_LIMIT);
	}
	EXPECT_OK(bench_out(bench, nexus, LG_OUT_ENROLL, &second, sizeof(second)));
}

static void limit_on_stale_luns(struct kunit *test)
{
	const struct lg_wire_cdb request = { .action = LG_IN_REQUEST_TOKEN };
	struct bench *bench = test->priv;
	struct lg_nexus *owner, *proxy;
	struct lg_wire_assign list;
	enum lg_refusal refusal;

	EXPECT_OK(bench_run(bench, "grant iqn.h0 0=d0"));
	owner = bench_login(bench, 0, 1);
	proxy = bench_login(bench, 1, 1);
	for (int lun = 0; lun <= LG_MAX_STALE_LUNS; lun++) {
		EXPECT_OK(bench_in(bench, owner, request));
		memcpy(&list.token, bench->reply.data, sizeof(list.token));
		list.lun = lg_lun_to_wire(lun);
		refusal = bench_out(bench, proxy, LG_OUT_ASSIGN_PROXY_LUN, &list, sizeof(list));
		KUNIT_ASSERT_EQ(test, refusal, lun < LG_MAX_STALE_LUNS ? LG_OK : LG_E_LIMIT);
		bench_io(proxy, lun, true);
		EXPECT_OK(bench_out(bench, owner, LG_OUT_REVOKE_TOKEN, &list.token,
				    sizeof(list.token)));
	}
	KUNIT_EXPECT_TRUE(test, xa_empty(&proxy->cache));
	KUNIT_EXPECT_NULL(test, memchr_inv(proxy->low, 0, sizeof(proxy->low)));
}

static void write_and_leave(struct bench *bench, unsigned int host, unsigned int isid)
{
	struct lg_nexus *nexus = bench_login(bench, host, isid);

	bench_io(nexus, 0, true);
	bench_logout(bench, nexus);
}

static void limit_on_logged_out_ports(struct kunit *test)
{
	struct bench *bench = test->priv;
	struct lg_written written;
	struct lg_nexus *oldest;

	EXPECT_OK(bench_run(bench, "grant iqn.h0 0=d0; grant iqn.h1 0=d0"));
	write_and_leave(bench, 0, 1);
	write_and_leave(bench, 2, 1);
	for (int isid = 1; isid <= LG_MAX_HOST_IDLE_PORTS + 1; isid++)
		write_and_leave(bench, 1, isid);
	KUNIT_EXPECT_EQ(test, bench->coordinator.nr_idle, LG_MAX_HOST_IDLE_PORTS + 1);

	EXPECT_OK(bench_run(bench, "grant iqn.h0 0=d1; grant iqn.h1 0=d1"));
	KUNIT_EXPECT_EQ(test, bench_io(bench_login(bench, 0, 1), 0, true), -LG_E_MOVED);
	KUNIT_EXPECT_TRUE(test, lg_written_at(bench_login(bench, 1, 2)->initiator, 0, &written));

	/* The oldest port is forgotten, but the host's others keep the LUN closed for it. */
	oldest = bench_login(bench, 1, 1);
	KUNIT_EXPECT_FALSE(test, lg_written_at(oldest->initiator, 0, &written));
	KUNIT_EXPECT_EQ(test, bench_io(oldest, 0, true), -LG_E_MOVED);
}

/* A host with no grant can send this. qla2xxx takes 1,200 pages. */
static void a_list_must_fit_the_fabric(struct kunit *test)
{
	static const u8 cdb[16] = { ACCESS_CONTROL_OUT };
	static const struct {
		u64 fabric_limit;
		u32 most;
	} fabrics[] = { { 1200 * 4096, 1200 * 4096 }, { 0, 16 << 20 }, { 1ULL << 32, 16 << 20 } };
	struct lg_nexus *nexus = bench_login(test->priv, 0, 1);

	for (int i = 0; i < 2 * ARRAY_SIZE(fabrics); i++) {
		struct lg_command command = { cdb, 0, DMA_TO_DEVICE, fabrics[i / 2].most + i % 2,
					      .fabric_limit = fabrics[i / 2].fabric_limit };

		rcu_read_lock();
		lg_route(nexus, &command);
		rcu_read_unlock();
		KUNIT_EXPECT_EQ(test, command.verdict.action, i % 2 ? LG_REFUSE : LG_SERVE);
		KUNIT_EXPECT_EQ(test, command.verdict.refusal, i % 2 ? LG_E_LIMIT : LG_OK);
	}
}

static struct kunit_case boundaries_cases[] = {
	KUNIT_CASE(generation_wraps),
	KUNIT_CASE(log_counters_saturate),
	KUNIT_CASE(refusal_counts_saturate_and_set_du),
	KUNIT_CASE(timer_counts_down),
	KUNIT_CASE(what_restarts_the_timer),
	KUNIT_CASE(the_saved_state_is_the_state_afterwards),
	KUNIT_CASE_SLOW(limit_on_aces),
	KUNIT_CASE(limit_on_units),
	KUNIT_CASE_SLOW(limit_on_mappings),
	KUNIT_CASE(limit_on_ports),
	KUNIT_CASE_SLOW(limit_on_tokens),
	KUNIT_CASE(limit_on_enrollments),
	KUNIT_CASE(limit_on_stale_luns),
	KUNIT_CASE(limit_on_logged_out_ports),
	KUNIT_CASE(a_list_must_fit_the_fabric),
	{}
};

static struct kunit_suite boundaries_suite = {
	.name = "lunguard_boundaries",
	.init = bench_init,
	.exit = bench_exit,
	.test_cases = boundaries_cases,
};

kunit_test_suite(boundaries_suite);
