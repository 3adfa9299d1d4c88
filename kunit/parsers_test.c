// SPDX-License-Identifier: GPL-2.0
/* Every truncation and every damaged byte of good input, under KASAN. A refusal changes nothing. */
#include <scsi/scsi_proto.h>

#include "bench.h"

struct subject {
	struct bench *bench;
	struct lg_nexus *nexus;
	enum lg_refusal (*submit)(const struct subject *subject, const void *input, size_t size);
	u8 cdb[16];
};

static enum lg_refusal try_input(const struct subject *subject, const void *input, size_t size)
{
	struct lg_coordinator *coordinator = &subject->bench->coordinator;
	const void *before = rcu_access_pointer(coordinator->policy);
	enum lg_refusal refusal;

	/* Input that is still valid stops at the save, so each try meets the same state. */
	subject->bench->save_result = LG_E_NO_HELPER;
	refusal = subject->submit(subject, input, size);
	KUNIT_ASSERT_PTR_EQ(subject->bench->test,
			    (const void *)rcu_access_pointer(coordinator->policy), before);
	return refusal;
}

/* Return: how many of the truncations were taken for whole. */
static unsigned int mangle(const struct subject *subject, struct lg_buf *input,
			   enum lg_refusal valid)
{
	static const u8 damage[] = { 0x01, 0x40, 0xff };
	unsigned int accepted = 0;

	KUNIT_ASSERT_EQ(subject->bench->test, try_input(subject, input->data, input->length),
			valid);
	for (size_t at = 0; at < input->length; at++) {
		accepted += try_input(subject, input->data, at) == valid;
		for (size_t i = 0; i < ARRAY_SIZE(damage); i++) {
			input->data[at] ^= damage[i];
			try_input(subject, input->data, input->length);
			input->data[at] ^= damage[i];
		}
	}
	lg_buf_free(input);
	return accepted;
}

static enum lg_refusal submit_acl(const struct subject *subject, const void *input, size_t size)
{
	return bench_out(subject->bench, subject->nexus, LG_OUT_MANAGE_ACL, input, size);
}

static enum lg_refusal submit_list(const struct subject *subject, const void *input, size_t size)
{
	return bench_serve(subject->bench, subject->nexus, subject->cdb, input, size);
}

static enum lg_refusal submit_text(const struct subject *subject, const void *input, size_t size)
{
	struct lg_buf text = {};

	lg_buf_add(&text, input, size);
	return bench_run_text(subject->bench, &text);
}

static void manage_acl(struct kunit *test)
{
	const struct subject subject = { test->priv, bench_login(test->priv, 0, 1), submit_acl };
	const struct lg_wire_luacd luacds[2] = { {}, { .lun = lg_lun_to_wire(1) } };
	static const char *const hosts[] = { "iqn.a,i,0x000000000001", "iqn.b",
					     "naa.5001405000000002" };
	struct lg_buf list = {};
	struct lg_id id;

	bench_add_header(subject.bench, &list, 0);
	for (size_t i = 0; i < ARRAY_SIZE(hosts); i++) {
		KUNIT_ASSERT_TRUE(test, lg_id_parse(&id, hosts[i]));
		bench_add_page(&list, (struct lg_wire_ace){ { i == 2 } }, &id, luacds, 2 - i);
	}
	lg_buf_add(&list, "\2\0\0\010a token!\3\0\0\0", 16);
	/* The list may end after its header, and after each page. */
	KUNIT_EXPECT_EQ(test, mangle(&subject, &list, LG_E_NO_HELPER), 5);
}

static void extended_copy(struct kunit *test)
{
	const struct subject subject = { test->priv, bench_login(test->priv, 0, 1), submit_list,
					 { EXTENDED_COPY } };
	const u8 copy[16 + 64 + 28] = {
		[3] = 64, [11] = 28,
		[16] = 0xe4, [20] = 1, 3, 0, 16, 0x60,
		[48] = 0xe4, [52] = 1, 3, 0, 16, 0x60, [71] = 1,
		[80] = 2, [83] = 24, [87] = 1,
	};
	struct lg_buf list = {};

	KUNIT_ASSERT_EQ(test, bench_run(subject.bench, "grant iqn.h0 0=d0 1=d1"), LG_OK);
	lg_buf_add(&list, copy, sizeof(copy));
	/* An empty list copies nothing. */
	KUNIT_EXPECT_EQ(test, mangle(&subject, &list, LG_OK), 1);
}

static void registration(struct kunit *test)
{
	const struct subject subject = { test->priv, bench_login(test->priv, 0, 1), submit_list,
					 { PERSISTENT_RESERVE_OUT } };
	const u8 header[28] = { [20] = 0x08 };
	u8 wire[LG_ID_WIRE_MAX];
	struct lg_buf list = {};

	KUNIT_ASSERT_EQ(test, bench_run(subject.bench, "grant iqn.h0 0=d0; grant iqn.h1 0=d0"),
			LG_OK);
	lg_buf_add(&list, header, sizeof(header));
	for (int isid = 0; isid < 2; isid++) {
		const struct lg_id id = bench_id(1, isid);

		lg_buf_add(&list, wire, lg_id_encode(&id, wire));
	}
	KUNIT_EXPECT_EQ(test, mangle(&subject, &list, LG_OK), 2);
}

static void stored_state(struct kunit *test)
{
	const struct subject subject = { test->priv, bench_login(test->priv, 0, 1), submit_text };
	const struct lg_wire_access_id access_id = { { 1 } };
	struct bench *bench = subject.bench;
	struct lg_buf text = {};
	size_t length;

	KUNIT_ASSERT_EQ(test, bench_run(bench, "grant accessid.01%030d 0=d0 1=d1:ro", 0), LG_OK);
	bench_out(bench, subject.nexus, LG_OUT_ENROLL, &access_id, sizeof(access_id));
	bench_in(bench, subject.nexus, (struct lg_wire_cdb){ .action = LG_IN_REQUEST_TOKEN });
	bench_keyed(bench, subject.nexus, LG_OUT_DISABLE, 0, 1);
	KUNIT_ASSERT_EQ(test, bench_io(subject.nexus, 0, true), 0);

	bench_list(bench, lg_list_state, &text);
	length = text.length;
	/* A text can end at any line; it is the file's checksum that finds that. */
	KUNIT_EXPECT_LT(test, mangle(&subject, &text, LG_E_NO_HELPER), length / 8);
}

static struct kunit_case parsers_cases[] = {
	KUNIT_CASE(manage_acl),
	KUNIT_CASE(extended_copy),
	KUNIT_CASE(registration),
	KUNIT_CASE_SLOW(stored_state),
	{}
};

static struct kunit_suite parsers_suite = {
	.name = "lunguard_parsers",
	.init = bench_init,
	.exit = bench_exit,
	.test_cases = parsers_cases,
};

kunit_test_suite(parsers_suite);
