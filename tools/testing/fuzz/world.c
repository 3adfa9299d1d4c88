// SPDX-License-Identifier: GPL-2.0
#include "world.h"

#include "check/opcodes.h"
#include "crypto/mac.h"
#include "inspect/inspect.h"

void world_begin(struct world *world)
{
	static bool has_begun;

	REQUIRE(has_begun || !lg_mac_init());
	has_begun = true;
	kernel_reset();
	REQUIRE(!bench_init(&world->test));
	world->bench = world->test.priv;
	world->bench->now = 1000;
	REQUIRE(!bench_run(
		world->bench,
		"grant iqn.h0 0=d0 1=d1 2=d2; grant iqn.h1 0=d0:ro; grant accessid.%032d 3=d3;"
		"protect d2; set-master-key d2 %0128d; set-working-key d2 1 %016d %064d",
		0, 0, 1, 0));
	for (int host = 0; host < NR_HOSTS; host++)
		world->hosts[host] = bench_login(world->bench, host, 1);
}

void world_speak(struct world *world, enum lg_wire_format format)
{
	if (lg_policy(&world->bench->coordinator)->settings.wire_format != format)
		bench_run(world->bench, "set wire_format %s", lg_wire_format_names[format]);
}

/* The policy: what follows it is about initiator ports, whose order may change. */
static size_t policy_length(const struct lg_buf *state)
{
	static const char *const ends[] = { "\nenrolled ", "\ngrace ", "\nwrote ", "\ntaken ",
					    "\nevents " };
	size_t length = state->length;

	for (size_t i = 0; i < ARRAY_SIZE(ends); i++)
		if (strstr(state->data, ends[i]))
			length = min_t(size_t, length, strstr(state->data, ends[i]) - state->data);
	return length;
}

static void check_round_trip(struct bench *bench)
{
	struct lg_buf before = {}, after = {};
	const char *old, *new;

	bench_list(bench, lg_list_state_with_keys, &before);
	if (before.length) {
		/* The bench has no glue to take hosts away from a port that has left. */
		lg_buf_printf(&before, "force\n");
		REQUIRE(!lg_run(&bench->coordinator, &before, false, NULL).refusal);
		bench_list(bench, lg_list_state_with_keys, &after);
		before.data[policy_length(&before)] = after.data[policy_length(&after)] = '\0';
		/* A restore moves the revision and DLgeneration on. */
		old = strstr(before.data, "\ngeneration ");
		new = strstr(after.data, "\ngeneration ");
		REQUIRE(!old == !new);
		old = old ?: strstr(before.data, "\nrevision ");
		new = new ?: strstr(after.data, "\nrevision ");
		REQUIRE(!strcmp(strchrnul(old + 1, '\n'), strchrnul(new + 1, '\n')));
	}
	lg_buf_free(&before);
	lg_buf_free(&after);
}

void world_end(struct world *world)
{
	static lg_lister *const listings[] = {
		lg_list_acl,	     lg_list_luns,	   lg_list_tokens,	lg_list_log,
		lg_list_cbcs,	     lg_list_events,	   lg_list_credentials, lg_list_denials,
		lg_list_login_rules, lg_list_chap_secrets, lg_list_readiness
	};
	struct lg_buf text = {};

	for (size_t i = 0; i < ARRAY_SIZE(listings); i++) {
		bench_list(world->bench, listings[i], &text);
		for (size_t at = 0; at < text.length; at++)
			REQUIRE(text.data[at] == '\n' ||
				(text.data[at] >= ' ' && text.data[at] <= '~'));
	}
	lg_buf_free(&text);
	check_round_trip(world->bench);
	bench_exit(&world->test);
	free(world->bench);
}

/* @data stands for the unit's answer. */
static enum lg_refusal amend(const struct lg_command *command, struct input data)
{
	struct scatterlist answer = { calloc(1, data.size + 64), data.size + 64 };
	size_t length = data.size;
	enum lg_refusal refusal;

	take(&data, answer.bytes, length);
	refusal = lg_amend(command->cdb, command->verdict, &answer, 1, &length, answer.length);
	REQUIRE(refusal || length <= answer.length);
	free(answer.bytes);
	return refusal;
}

static enum lg_refusal run(struct world *world, struct lg_nexus *nexus,
			   const struct lg_command *command, struct input data)
{
	struct lg_envelope envelope = { .wrapped = command->credential };
	struct lg_task task = { nexus, { .envelope = &envelope }, command->verdict };
	bool inspects = command->verdict.action == LG_INSPECT;
	enum lg_refusal refusal;

	memcpy(envelope.cdb, command->cdb, 16);
	if (command->credential)
		envelope.credential = *command->credential;
	if (command->unit) {
		envelope.naa = command->unit->naa;
		task.device = command->unit->export->device;
	}
	if (command->direction == DMA_TO_DEVICE)
		task.list_length = inspects ?
					   data.size :
					   min_t(size_t, data.size,
						 lg_served_length(task.cdb, task.verdict.format));
	if (task.list_length)
		task.list = kmemdup(data.data, task.list_length, 0);
	refusal = inspects ? lg_inspect(&task) : lg_serve(&task);
	if (refusal)
		lg_task_sense(&task, refusal, (u8[LG_R7_SENSE_SIZE]){});
	free(task.list);
	lg_buf_free(&world->bench->reply);
	world->bench->reply = task.reply;
	return refusal;
}

struct lg_verdict world_send(struct world *world, struct lg_nexus *nexus,
			     struct lg_command *command, struct input data)
{
	const struct lg_command sent = *command;
	struct lg_verdict verdict;

	do {
		*command = sent;
		if (bench_route(nexus, command))
			lg_admit(nexus, command);
	} while (command->verdict.action == LG_ATTENTION);

	verdict = command->verdict;
	if (verdict.action == LG_AMEND)
		verdict.refusal = amend(command, data);
	if (verdict.action == LG_SERVE || verdict.action == LG_INSPECT)
		verdict.refusal = run(world, nexus, command, data);
	REQUIRE(verdict.refusal < LG_NR_REFUSALS);
	return verdict;
}
