// SPDX-License-Identifier: GPL-2.0
/* A seeded random walk of commands and events, after each of which module and model must agree. */
#include <linux/prandom.h>

#include "bench.h"
#include "model.h"

#define STEPS	2500

struct walk {
	struct bench *bench;
	struct rnd_state random;
	struct model model;
	struct lg_nexus *nexuses[HOSTS];
	__be64 tokens[TOKENS];
	/* This step's dice. */
	int host, lun, token, access;
	/* How often each outcome came up, to show that the walk went everywhere. */
	unsigned int outcomes[LG_NR_REFUSALS];
};

/* The module's answer, and the model's. */
struct answers {
	int got, expected;
};

static unsigned int roll(struct walk *walk, unsigned int sides)
{
	return prandom_u32_state(&walk->random) % sides;
}

static enum lg_refusal out(struct walk *walk, enum lg_out_action action, const void *list,
			   size_t size)
{
	return bench_out(walk->bench, walk->nexuses[walk->host], action, list, size);
}

static struct answers step_write(struct walk *walk)
{
	return (struct answers){ -bench_io(walk->nexuses[walk->host], walk->lun, true),
				 -model_io(&walk->model, walk->host, walk->lun, true) };
}

/* Mostly the ACE as it is with one LUN changed, so that enrollments and tokens can survive. */
static struct model_ace change_ace(struct walk *walk, int index)
{
	struct model_ace ace = walk->model.aces[index];
	int unit = (int)roll(walk, UNITS + 2) - 2;

	if (!roll(walk, 6))
		model_clear_ace(&ace);
	for (int lun = 0; lun < LUNS; lun++)
		if (ace.luns[lun].unit == unit)
			ace.luns[lun].unit = NONE;
	ace.luns[walk->lun] = (struct model_lun){ max(unit, NONE), !roll(walk, 3) };
	return ace;
}

static struct answers step_manage(struct walk *walk)
{
	bool nocncl = roll(walk, 4), flush = !roll(walk, 8), unsaved = !roll(walk, 10);
	int index = roll(walk, 2) ? walk->access : roll(walk, HOSTS);
	const struct model_ace ace = change_ace(walk, index);
	const u8 secret[LG_ACCESS_ID_SIZE] = { index };
	struct lg_id id = bench_id(index, 0);
	struct model next = walk->model;
	struct lg_wire_luacd luacds[LUNS];
	struct lg_buf list = {};
	struct answers answers;
	size_t count = 0;

	if (index >= HOSTS)
		lg_id_set(&id, LG_ID_ACCESS, LG_PROTOCOL_NONE, secret, sizeof(secret));
	for (int lun = 0; lun < LUNS; lun++)
		if (ace.luns[lun].unit != NONE)
			luacds[count++] = (struct lg_wire_luacd){
				ace.luns[lun].read_only ? LG_MODE_READ_ONLY : LG_MODE_NORMAL,
				.lun = lg_lun_to_wire(lun),
				.default_lun = lg_lun_to_wire(ace.luns[lun].unit),
			};
	bench_add_header(walk->bench, &list, flush ? LG_FLUSH : 0);
	bench_add_page(&list, (struct lg_wire_ace){ .flags = nocncl ? LG_NOCNCL : 0 }, &id, luacds,
		       count);

	walk->bench->save_result = unsaved ? LG_E_DISK_FULL : LG_OK;
	answers.got = out(walk, LG_OUT_MANAGE_ACL, list.data, list.length);
	answers.expected = model_manage(&next, index, &ace, nocncl, flush) ?:
			   walk->bench->save_result;
	walk->bench->save_result = LG_OK;
	if (!answers.expected)
		walk->model = next;
	lg_buf_free(&list);
	return answers;
}

static struct answers step_disable(struct walk *walk)
{
	if (roll(walk, 4))
		return step_manage(walk);
	model_disable(&walk->model);
	return (struct answers){
		bench_keyed(walk->bench, walk->nexuses[walk->host], LG_OUT_DISABLE, 0, BENCH_KEY)
	};
}

static struct answers step_enroll(struct walk *walk)
{
	const struct lg_wire_access_id list = { { walk->access } };

	return (struct answers){ out(walk, LG_OUT_ENROLL, &list, sizeof(list)),
				 model_enroll(&walk->model, walk->host, walk->access) };
}

static struct answers step_cancel(struct walk *walk)
{
	model_cancel(&walk->model, walk->host);
	return (struct answers){ out(walk, LG_OUT_CANCEL_ENROLLMENT, NULL, 0) };
}

static struct answers step_reconnect(struct walk *walk)
{
	model_lose_nexus(&walk->model, walk->host);
	bench_logout(walk->bench, walk->nexuses[walk->host]);
	walk->nexuses[walk->host] = bench_login(walk->bench, walk->host, 1);
	return (struct answers){};
}

static struct answers step_reset(struct walk *walk)
{
	model_reset(&walk->model, walk->host, walk->lun);
	bench_reset(walk->nexuses[walk->host], walk->lun);
	return (struct answers){};
}

static struct answers step_release_moved(struct walk *walk)
{
	model_release_moved(&walk->model, walk->host);
	return (struct answers){ bench_run(walk->bench, "release iqn.h%d", walk->host) };
}

static struct answers step_revoke(struct walk *walk)
{
	model_revoke(&walk->model, walk->host, walk->token);
	return (struct answers){
		out(walk, LG_OUT_REVOKE_TOKEN, &walk->tokens[walk->token], sizeof(__be64))
	};
}

static struct answers step_revoke_all(struct walk *walk)
{
	const struct lg_wire_lun lun = lg_lun_to_wire(walk->lun);

	model_revoke_all(&walk->model, walk->host, walk->lun);
	return (struct answers){ out(walk, LG_OUT_REVOKE_ALL_TOKENS, &lun, sizeof(lun)) };
}

static struct answers step_assign(struct walk *walk)
{
	const struct lg_wire_assign list = { walk->tokens[walk->token], lg_lun_to_wire(walk->lun) };

	return (struct answers){ out(walk, LG_OUT_ASSIGN_PROXY_LUN, &list, sizeof(list)),
				 model_assign(&walk->model, walk->host, walk->token, walk->lun) };
}

static struct answers step_request(struct walk *walk)
{
	const struct lg_wire_cdb cdb = { .action = LG_IN_REQUEST_TOKEN,
					 .lun = lg_lun_to_wire(walk->lun) };
	struct answers answers;

	if (walk->model.tokens[walk->token].live)
		return step_assign(walk);
	answers.got = bench_in(walk->bench, walk->nexuses[walk->host], cdb);
	answers.expected = model_request(&walk->model, walk->host, walk->lun, walk->token);
	if (!answers.got)
		memcpy(&walk->tokens[walk->token], walk->bench->reply.data, sizeof(__be64));
	return answers;
}

static struct answers step_release(struct walk *walk)
{
	const struct lg_wire_lun lun = lg_lun_to_wire(walk->lun);

	return (struct answers){ out(walk, LG_OUT_RELEASE_PROXY_LUN, &lun, sizeof(lun)),
				 model_release(&walk->model, walk->host, walk->lun) };
}

/* A power cycle: all that is persistent goes through its text, and every nexus is lost. */
static struct answers step_restore(struct walk *walk)
{
	struct lg_buf text = {};

	for (walk->host = 0; walk->host < HOSTS; walk->host++)
		step_reconnect(walk);
	bench_list(walk->bench, lg_list_state, &text);
	return (struct answers){ bench_run_text(walk->bench, &text) };
}

static struct answers (*const steps[])(struct walk *walk) = {
	step_write, step_write, step_write, step_manage, step_manage, step_manage, step_manage,
	step_enroll, step_enroll, step_enroll, step_request, step_request, step_request,
	step_request, step_request, step_assign, step_release, step_revoke, step_revoke_all,
	step_cancel, step_reconnect, step_reset, step_release_moved, step_disable, step_restore,
};

static void compare(struct kunit *test, struct walk *walk, int step)
{
	for (int host = 0; host < HOSTS; host++)
		for (int lun = 0; lun < LUNS; lun++)
			KUNIT_ASSERT_EQ_MSG(test, bench_io(walk->nexuses[host], lun, false),
					    model_io(&walk->model, host, lun, false),
					    "step %d, host %d, LUN %d", step, host, lun);
	KUNIT_ASSERT_EQ(test, walk->bench->coordinator.logs[LG_LOG_CONFLICTS].events,
			walk->model.conflicts);
}

static void module_follows_model(struct kunit *test)
{
	static const enum lg_refusal wanted[] = {
		LG_E_UNMAPPED, LG_E_READ_ONLY, LG_E_MOVED, LG_E_PENDING, LG_E_NO_RIGHTS,
		LG_E_ENROLLED, LG_E_BAD_LU, LG_E_BAD_TOKEN, LG_E_ENROLL_CONFLICT,
		LG_E_ACL_CONFLICT, LG_E_DISK_FULL,
	};
	struct walk *walk = kunit_kzalloc(test, sizeof(*walk), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, walk);
	walk->bench = test->priv;
	prandom_seed_state(&walk->random, *(const u64 *)test->param_value);
	model_init(&walk->model);
	for (int host = 0; host < HOSTS; host++)
		walk->nexuses[host] = bench_login(walk->bench, host, 1);

	for (int step = 0; step < STEPS; step++) {
		unsigned int kind = roll(walk, ARRAY_SIZE(steps));
		struct answers answers;

		walk->host = roll(walk, HOSTS);
		walk->lun = roll(walk, LUNS);
		walk->token = roll(walk, TOKENS);
		walk->access = HOSTS + roll(walk, ACES - HOSTS);
		answers = steps[kind](walk);
		KUNIT_ASSERT_EQ_MSG(test, answers.got, answers.expected, "step %d, %ps", step,
				    steps[kind]);
		walk->outcomes[max(answers.got, 0)]++;
		compare(test, walk, step);
	}
	KUNIT_EXPECT_GT(test, walk->bench->nr_cached, 100);
	for (size_t i = 0; i < ARRAY_SIZE(wanted); i++)
		KUNIT_EXPECT_GT_MSG(test, walk->outcomes[wanted[i]], 0, "%s never came up",
				    lg_reasons[wanted[i]].name);
}

static const u64 seeds[] = { 1, 2, 3 };

static void name_seed(const u64 *seed, char *description)
{
	snprintf(description, KUNIT_PARAM_DESC_SIZE, "seed %llu", *seed);
}

KUNIT_ARRAY_PARAM(seed, seeds, name_seed);

static struct kunit_case walk_cases[] = {
	KUNIT_CASE_PARAM(module_follows_model, seed_gen_params),
	{}
};

static struct kunit_suite walk_suite = {
	.name = "lunguard_walk",
	.init = bench_init,
	.exit = bench_exit,
	.test_cases = walk_cases,
};

kunit_test_suite(walk_suite);
