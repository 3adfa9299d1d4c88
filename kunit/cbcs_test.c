// SPDX-License-Identifier: GPL-2.0
/* What CbCS does at its limits of time and room, and with damaged input. */

#include "bench.h"
#include "check/credential.h"
#include "check/wrapping.h"
#include "crypto/mac.h"

#define PAGE_MAX	(4 + 8 + 2 * (4 + 256))

/* The authentication half of the master key, and working key 1. */
static const struct lg_secret key;

struct host {
	struct bench *bench;
	struct lg_nexus *nexus;
	u8 token[LG_SECURITY_TOKEN_SIZE];
};

static enum lg_refusal page_in(struct host *host, u16 page)
{
	const struct lg_security_cdb cdb = { LG_OP_SECURITY_IN, LG_SECURITY_CBCS,
					     cpu_to_be16(page), .length = cpu_to_be32(4096) };

	return bench_serve(host->bench, host->nexus, &cdb, NULL, 0);
}

/* Its header claims @size bytes, of which @sent are sent. */
static enum lg_refusal send_part(struct host *host, u16 page, const void *body, size_t size,
				 size_t sent)
{
	const struct lg_security_cdb cdb = { LG_OP_SECURITY_OUT, LG_SECURITY_CBCS,
					     cpu_to_be16(page), .length = cpu_to_be32(4 + sent) };
	u8 list[PAGE_MAX] = { page >> 8, page, size >> 8, size };

	memcpy(list + 4, body, size);
	return bench_serve(host->bench, host->nexus, &cdb, list, 4 + sent);
}

static enum lg_refusal page_out(struct host *host, u16 page, const void *body, size_t size)
{
	return send_part(host, page, body, size, size);
}

static struct host log_in(struct kunit *test)
{
	struct host host = { test->priv, bench_login(test->priv, 0, 1) };

	KUNIT_ASSERT_EQ(test, LG_OK, bench_run(host.bench, "grant iqn.h0 0=d0; protect d0"));
	KUNIT_ASSERT_EQ(test, LG_OK, bench_run(host.bench, "set-master-key d0 %0128d", 0));
	KUNIT_ASSERT_EQ(test, LG_OK,
			bench_run(host.bench, "set-working-key d0 1 %016d %064d", 1, 0));
	KUNIT_ASSERT_EQ(test, LG_OK, page_in(&host, LG_PAGE_SECURITY_TOKEN));
	memcpy(host.token, host.bench->reply.data + 4, sizeof(host.token));
	return host;
}

static void attach(struct host *host, u8 version, u8 permissions, u64 expiry)
{
	struct lg_credential credential = { {
		.format = LG_CAPABILITY_FORMAT | version, .method = LG_CAPKEY,
		.algorithm = cpu_to_be32(LG_HMAC_SHA256), .expiry = lg_time_to_wire(expiry),
		.permissions = permissions, .name_type = LG_DESIGNATOR_NAA, .name_length = 16,
		.naa = bench_naa(0),
	} };
	struct lg_secret capability_key;

	lg_mac(LG_HMAC_SHA256, &key, &credential, sizeof(credential.capability), &capability_key);
	lg_mac(LG_HMAC_SHA256, &capability_key, host->token, sizeof(host->token),
	       &credential.check);
	KUNIT_ASSERT_EQ(host->bench->test, LG_OK,
			page_out(host, LG_PAGE_ATTACH, &credential, sizeof(credential)));
}

static void attach_master(struct host *host)
{
	attach(host, 0, LG_MAY_MANAGE, 0);
}

static void a_credential_lasts_through_its_last_millisecond(struct kunit *test)
{
	struct host host = log_in(test);

	attach(&host, 1, LG_MAY_READ, 5000);
	host.bench->now = 5000;
	KUNIT_EXPECT_EQ(test, bench_io(host.nexus, 0, false), 0);
	host.bench->now++;
	KUNIT_EXPECT_EQ(test, bench_io(host.nexus, 0, false), -LG_E_EXPIRED);
}

static void a_dead_credential_makes_room_before_the_oldest(struct kunit *test)
{
	struct host host = log_in(test);

	attach(&host, 1, LG_MAY_WRITE, 0);
	attach(&host, 1, LG_MAY_READ, 9000);
	attach(&host, 1, LG_MAY_READ, 1000);
	attach(&host, 1, LG_MAY_READ, 9001);
	/* Neither a twin nor a master key credential takes a place. */
	attach(&host, 1, LG_MAY_READ, 9001);
	attach_master(&host);
	host.bench->now = 2000;
	attach(&host, 1, LG_MAY_READ, 9002);
	KUNIT_EXPECT_EQ(test, bench_io(host.nexus, 0, true), 0);
	attach(&host, 1, LG_MAY_READ, 9003);
	KUNIT_EXPECT_EQ(test, bench_io(host.nexus, 0, true), -LG_E_PERMISSION);
}

static void a_master_credential_is_good_once_within_a_minute(struct kunit *test)
{
	struct host host = log_in(test);

	attach_master(&host);
	host.bench->now += 60000;
	KUNIT_EXPECT_EQ(test, page_in(&host, LG_PAGE_ATTRIBUTES), LG_OK);
	KUNIT_EXPECT_EQ(test, page_in(&host, LG_PAGE_ATTRIBUTES), LG_E_NO_CREDENTIAL);
	attach_master(&host);
	host.bench->now += 60001;
	KUNIT_EXPECT_EQ(test, page_in(&host, LG_PAGE_ATTRIBUTES), LG_E_EXPIRED);
}

static const u8 client_seed[6 + 256] = { 0, LG_GROUP_2048, 0, 0, 1, 0, [6 + 255] = 4 };

static void the_seed_must_be_fetched_within_ten_seconds(struct kunit *test)
{
	struct host host = log_in(test);

	attach_master(&host);
	KUNIT_EXPECT_EQ(test, page_in(&host, LG_PAGE_SERVER_SEED), LG_E_NO_EXCHANGE);
	attach_master(&host);
	KUNIT_ASSERT_EQ(test, LG_OK,
			page_out(&host, LG_PAGE_CLIENT_SEED, client_seed, sizeof(client_seed)));
	host.bench->now += 10000;
	attach_master(&host);
	KUNIT_EXPECT_EQ(test, page_in(&host, LG_PAGE_SERVER_SEED), LG_OK);
	host.bench->now++;
	attach_master(&host);
	KUNIT_EXPECT_EQ(test, page_in(&host, LG_PAGE_SERVER_SEED), LG_E_NO_EXCHANGE);
}

static enum lg_refusal set_key(struct host *host, u8 seed)
{
	const struct lg_wire_set_key page = { 0, 2, cpu_to_be64(7), { seed } };

	attach_master(host);
	return page_out(host, LG_PAGE_SET_KEY, &page, sizeof(page));
}

static void recent_seeds_are_refused(struct kunit *test)
{
	struct host host = log_in(test);

	for (int seed = 0; seed < LG_MAX_SEEDS; seed++)
		KUNIT_ASSERT_EQ(test, set_key(&host, seed), LG_OK);
	KUNIT_EXPECT_EQ(test, set_key(&host, 0), LG_E_OLD_SEED);
	KUNIT_EXPECT_EQ(test, set_key(&host, LG_MAX_SEEDS), LG_OK);
	KUNIT_EXPECT_EQ(test, set_key(&host, 1), LG_E_OLD_SEED);
	KUNIT_EXPECT_EQ(test, set_key(&host, 0), LG_OK);
}

static void limit_on_protected_units(struct kunit *test)
{
	struct lg_buf text = {};

	for (int i = 0; i < LG_MAX_PROTECTED; i++)
		lg_buf_printf(&text, "protect naa.6%031x\n", i);
	KUNIT_EXPECT_EQ(test, bench_run_text(test->priv, &text), LG_OK);
	KUNIT_EXPECT_EQ(test, bench_run(test->priv, "protect naa.6%031x", 0), LG_OK);
	KUNIT_EXPECT_EQ(test, bench_run(test->priv, "protect naa.6%031x", 0xffff), LG_E_LIMIT);
}

static void truncated_pages_are_refused(struct kunit *test)
{
	static const struct {
		u16 code;
		size_t size;
	} pages[] = {
		{ LG_PAGE_SET_ATTRIBUTES, 6 },
		{ LG_PAGE_SET_KEY, 30 },
		{ LG_PAGE_INVALIDATE_KEY, 4 },
		{ LG_PAGE_ATTACH, 122 },
		{ LG_PAGE_CLIENT_SEED, sizeof(client_seed) },
	};
	struct host host = log_in(test);

	for (size_t i = 0; i < ARRAY_SIZE(pages); i++) {
		for (size_t sent = 0; sent < pages[i].size; sent++) {
			attach_master(&host);
			KUNIT_EXPECT_EQ(test, LG_E_LENGTH,
					send_part(&host, pages[i].code, client_seed, pages[i].size,
						  sent));
			attach_master(&host);
			KUNIT_EXPECT_EQ(test, LG_E_PARAMETER,
					page_out(&host, pages[i].code, client_seed, sent));
		}
	}
}

static void only_a_whole_cdb_and_its_padding_unwrap(struct kunit *test)
{
	for (size_t arrived = 0; arrived < 200; arrived++) {
		for (size_t count = 0; count < 200; count++) {
			struct lg_wrapped wrapped = {
				{ LG_OP_WRAPPED, LG_WRAPPING_CBCS, cpu_to_be16(count) }, { 0x28 },
			};

			KUNIT_ASSERT_EQ(test, lg_unwrap(&wrapped, arrived),
					count >= 134 && count <= 137 && count + 4 <= arrived);
		}
	}
}

static int start(struct kunit_suite *suite)
{
	return lg_mac_init();
}

static void stop(struct kunit_suite *suite)
{
	lg_mac_exit();
}

static struct kunit_case cbcs_cases[] = {
	KUNIT_CASE(a_credential_lasts_through_its_last_millisecond),
	KUNIT_CASE(a_dead_credential_makes_room_before_the_oldest),
	KUNIT_CASE(a_master_credential_is_good_once_within_a_minute),
	KUNIT_CASE(the_seed_must_be_fetched_within_ten_seconds),
	KUNIT_CASE(recent_seeds_are_refused),
	KUNIT_CASE(limit_on_protected_units),
	KUNIT_CASE(truncated_pages_are_refused),
	KUNIT_CASE(only_a_whole_cdb_and_its_padding_unwrap),
	{}
};

static struct kunit_suite cbcs_suite = {
	.name = "lunguard_cbcs",
	.suite_init = start,
	.suite_exit = stop,
	.init = bench_init,
	.exit = bench_exit,
	.test_cases = cbcs_cases,
};

kunit_test_suite(cbcs_suite);
