// SPDX-License-Identifier: GPL-2.0
/* The manager is asked once for all paths, in a thread of its own, so that no path waits. */
#include <sys/queue.h>

#include "lunguard-agent/fetch.h"
#include "lunguard-agent/rehearsal.h"
#include "lunguard-agent/settings.h"

#define KEPT_MS 60000

struct rehearsal {
	LIST_ENTRY(rehearsal) link;
	struct lg_wire_rehearsal question;
	enum lg_readiness readiness;
	uint64_t answered;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, rehearsal) rehearsals;

static void *ask_manager(void *argument)
{
	struct rehearsal *rehearsal = argument;
	struct link link = { NULL, -1 };
	enum lg_readiness readiness = link_rehearse(&link, &rehearsal->question);

	link_close(&link);
	pthread_mutex_lock(&lock);
	rehearsal->readiness = readiness;
	rehearsal->answered = time_steady();
	pthread_mutex_unlock(&lock);
	return NULL;
}

static enum lg_readiness readiness_for(const struct lg_wire_rehearsal *question)
{
	enum lg_readiness readiness = LG_NOT_ASKED;

	pthread_mutex_lock(&lock);
	for (struct rehearsal *one = LIST_FIRST(&rehearsals), *next; one; one = next) {
		next = LIST_NEXT(one, link);
		if (one->question.serial == question->serial) {
			readiness = one->readiness;
		} else if (one->answered && time_steady() > one->answered + KEPT_MS) {
			LIST_REMOVE(one, link);
			free(one);
		}
	}
	if (!readiness) {
		struct rehearsal *new = must(malloc(sizeof(*new)));

		readiness = LG_ASKING;
		*new = (struct rehearsal){ .question = *question, readiness };
		LIST_INSERT_HEAD(&rehearsals, new, link);
		thread_start(ask_manager, new);
	}
	pthread_mutex_unlock(&lock);
	return readiness;
}

/* A command that fails shows at the target as no answer, which is the truth. */
bool rehearsal_answer(struct device *control, bool is_in_order)
{
	struct lg_wire_rehearsal question;
	struct lg_wire_readiness answer = {};
	const struct lg_wire_cdb in = { LG_OP_ACCESS_CONTROL_IN, LG_IN_REPORT_REHEARSAL,
					.length = htobe32(sizeof(question)) };
	const struct lg_wire_cdb out = { LG_OP_ACCESS_CONTROL_OUT, LG_OUT_TELL_READINESS,
					 .length = htobe32(sizeof(answer)) };
	struct command command = { &in, sizeof(in), NULL, &question, sizeof(question) };

	if (!device_run(control, &command) || command.status || command.received < sizeof(question))
		return true;
	/* To have read the question keeps us from passing for an agent that is too old to tell. */
	if (!is_in_order)
		return false;
	answer.serial = question.serial;
	answer.readiness = settings.nr_managers ? readiness_for(&question) : LG_NO_MANAGER;
	if (answer.readiness == LG_ASKING)
		return false;
	device_run(control, &(struct command){ &out, sizeof(out), &answer, NULL, sizeof(answer) });
	return true;
}
