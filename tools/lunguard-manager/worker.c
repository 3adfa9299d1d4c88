// SPDX-License-Identifier: GPL-2.0
/* Each target has a thread, so that one which does not answer delays no other. */
#include <string.h>

#include "lunguard-manager/manager.h"

#define LEAST_PAUSE_MS 1000
#define RETRY_MS 3000

/* One iSCSI session serves a run of LUNs that have one URL. */
struct round {
	const char *device; /* the last that it was meant for */
	struct device session;
	char *login_problem;
};

static char *visit_node(struct lu *lu)
{
	struct device device;
	char *problem = device_try_node(&device, lu->device);

	if (problem)
		return problem;
	problem = keys_tend(lu, &device);
	device.close(&device);
	return problem;
}

static void end_session(struct round *round)
{
	if (round->session.close)
		round->session.close(&round->session);
	free(round->login_problem);
	*round = (struct round){};
}

static char *visit_lun(struct round *round, struct lu *lu)
{
	size_t length = strrchr(lu->device, '/') + 1 - lu->device;

	if (round->device && strncmp(round->device, lu->device, length) != 0)
		end_session(round);
	round->device = lu->device;
	if (!round->session.close && !round->login_problem)
		round->login_problem = device_try_iscsi(&round->session, lu->device,
							&lu->target->login);
	if (round->login_problem)
		return format("%s", round->login_problem);
	round->session.lun = (int)strtol(strrchr(lu->device, '/') + 1, NULL, 10);
	return keys_tend(lu, &round->session);
}

static void note_outcome(struct lu *lu, char *problem)
{
	pthread_mutex_lock(&lu->target->lock);
	/* A visit that could not log in has not tried again to store a revocation. */
	if (problem && lu->unsaved)
		free(record_save(lu, &lu->record));
	if (problem && (!lu->problem || strcmp(problem, lu->problem) != 0))
		say("%s: %s", lu->name, problem);
	if (!problem && (lu->problem || !lu->checked))
		say("%s: all is well", lu->name);
	if (!problem)
		lu->checked = time_now();
	free(lu->problem);
	lu->problem = problem;
	pthread_mutex_unlock(&lu->target->lock);
}

static bool is_urgent(struct lu *lu)
{
	bool urgent;

	pthread_mutex_lock(&lu->target->lock);
	urgent = lu->record.revoking;
	pthread_mutex_unlock(&lu->target->lock);
	return urgent;
}

/* The coordinator comes first, since others need its key; then those with a revocation due. */
static void make_round(struct target *target)
{
	bool *visited = must(calloc(target->count + 1, sizeof(*visited)));
	struct round round = {};

	for (int sweep = 0; sweep < 2; sweep++) {
		for (size_t i = 0; i < target->count; i++) {
			struct lu *lu = &target->lus[i];

			if (visited[i] || lu->damaged || (!sweep && lu->is_unit && !is_urgent(lu)))
				continue;
			visited[i] = true;
			note_outcome(lu,
				     lu->device[0] == '/' ? visit_node(lu) : visit_lun(&round, lu));
		}
	}
	end_session(&round);
	free(visited);
}

static uint64_t choose_pause(const struct target *target)
{
	uint64_t pause = settings.check_every, now = time_now();

	for (size_t i = 0; i < target->count; i++) {
		const struct lu *lu = &target->lus[i];
		uint64_t due = lu->problem && !lu->damaged ? now + RETRY_MS : keys_next_due(lu);

		if (due < now + pause)
			pause = due > now ? due - now : 0;
	}
	return pause < LEAST_PAUSE_MS ? LEAST_PAUSE_MS : pause;
}

static void *work(void *argument)
{
	struct target *target = argument;
	uint64_t deadline;

	pthread_mutex_lock(&target->lock);
	for (;;) {
		target->woken = false;
		target->rounds_begun++;
		pthread_mutex_unlock(&target->lock);
		make_round(target);
		pthread_mutex_lock(&target->lock);
		target->rounds_ended++;
		pthread_cond_broadcast(&target->changed);

		deadline = time_steady() + choose_pause(target);
		while (!target->woken && condition_wait(&target->changed, &target->lock, deadline))
			;
	}
	return NULL;
}

void worker_start(struct target *target)
{
	thread_start(work, target);
}
