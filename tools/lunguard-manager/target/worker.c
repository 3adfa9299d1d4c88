// SPDX-License-Identifier: GPL-2.0
/*
 * Each target has a thread, so that one which does not answer delays no other. It visits only
 * the logical units that are due.
 */
#include <string.h>
#include <sys/param.h>

#include "lunguard-manager/store/record.h"
#include "lunguard-manager/target/keys.h"
#include "lunguard-manager/target/lease.h"
#include "lunguard-manager/target/survey.h"
#include "lunguard-manager/target/worker.h"

#define LEAST_PAUSE_MS 1000
#define RETRY_MS 3000

/* One iSCSI session serves a run of LUNs that have one target. */
struct round {
	struct portals *portals; /* the last that it was meant for */
	char *target_name;
	bool wraps;
	struct device session;
	char *login_problem;
};

static char *visit_node(struct lu *lu)
{
	struct device device;
	char *problem = device_try_node(&device, lu->node);

	if (problem)
		return problem;
	problem = keys_tend(lu, &device);
	device.close(&device);
	return problem;
}

static void end_session(struct round *round)
{
	if (round->session.broken)
		round->portals->at = (round->portals->at + 1) % round->portals->count;
	device_close(&round->session);
	free(round->target_name);
	free(round->login_problem);
	*round = (struct round){};
}

/* Return: NULL, or the problem at each portal, for free(). */
static char *log_in(struct device *session, struct portals *portals, const struct login *login)
{
	char *all = NULL;

	for (size_t i = 0; i < portals->count; i++) {
		AUTO_FREE char *problem = device_try_iscsi(session, portals->urls[portals->at],
							   login);
		AUTO_FREE char *before = all;

		if (!problem)
			return NULL;
		all = format("%s%s%s", before ?: "", before ? "; " : "", problem);
		portals->at = (portals->at + 1) % portals->count;
	}
	return all;
}

static bool serves(const struct round *round, const struct lu *lu)
{
	return round->portals && !strcmp(round->portals->urls[0], lu->portals->urls[0]) &&
	       !strcmp(round->target_name, lu->target_name ?: "") &&
	       round->wraps == lu->is_wrapped_only;
}

/* Point the round's session at @lu. Return: NULL, or the problem, for free(). */
static char *reach(struct round *round, const struct lu *lu)
{
	if (lu->lun == UNMAPPED)
		return format("it is no longer among the manager's protected LUNs");
	if (!serves(round, lu)) {
		struct login login = lu->target->login;

		end_session(round);
		round->target_name = format("%s", lu->target_name ?: "");
		login.target = lu->target_name;
		login.long_cdbs = round->wraps = lu->is_wrapped_only;
		round->login_problem = log_in(&round->session, lu->portals, &login);
	}
	round->portals = lu->portals;
	if (round->login_problem)
		return format("%s", round->login_problem);
	round->session.lun = (int)lu->lun;
	return NULL;
}

static char *visit_url(struct round *round, struct lu *lu)
{
	bool was_wrapped_only = lu->is_wrapped_only;
	char *problem = reach(round, lu) ?: keys_tend(lu, &round->session);

	if (!problem || was_wrapped_only == lu->is_wrapped_only)
		return problem;
	free(problem);
	return reach(round, lu) ?: keys_tend(lu, &round->session);
}

static uint64_t choose_pause(const struct lu *lu)
{
	uint64_t now = time_now();
	uint64_t due = lu->problem && lu->lun != UNMAPPED ? now + RETRY_MS : keys_next_due(lu);
	uint64_t most = lu == lu->target->lus ? MIN(settings.check_every, LEASE_RENEWAL_MS) :
						settings.check_every;

	return MAX(MIN(due > now ? due - now : 0, most), LEAST_PAUSE_MS);
}

static void note_outcome(struct lu *lu, char *problem)
{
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
}

/* These two let go of the target's lock. What is asked for meanwhile makes them due again. */
static void visit(struct round *round, struct lu *lu)
{
	struct target *target = lu->target;
	char *problem;

	lu->due = UINT64_MAX;
	lu->visits_begun++;
	pthread_mutex_unlock(&target->lock);
	problem = lu->node ? visit_node(lu) : visit_url(round, lu);
	pthread_mutex_lock(&target->lock);
	note_outcome(lu, problem);
	lu->due = MIN(lu->due, time_steady() + choose_pause(lu));
	/* It may have another LUN now. */
	if (problem && lu->is_found && lu->lun != UNMAPPED)
		target->survey_due = MIN(target->survey_due, target->survey_begun + RETRY_MS);
	lu->visits_ended++;
	pthread_cond_broadcast(&target->changed);
}

static void make_survey(struct round *round, struct target *target)
{
	AUTO_FREE char *problem = NULL;

	target->survey_due = UINT64_MAX;
	target->survey_begun = time_steady();
	pthread_mutex_unlock(&target->lock);
	if (target->lus->record.has_master[MASTER_CURRENT])
		problem = reach(round, target->lus) ?: survey(target, &round->session);
	pthread_mutex_lock(&target->lock);
	if (problem && !target->survey_failed)
		say("%s: can't look for protected disks: %s", target->lus->name, problem);
	target->survey_failed = problem;
	target->survey_due =
		MIN(target->survey_due,
		    time_steady() + MAX(LEAST_PAUSE_MS, target->surveyed == target->survey_begun ?
								settings.check_every :
								RETRY_MS));
	for_each_lu_at(lu, target) if (lu->is_found && lu->problem && lu->lun != UNMAPPED)
		lu->due = MIN(lu->due, time_steady() + RETRY_MS);
}

/* The first has the lease, and perhaps the others' key. Then comes what someone is waiting for. */
static int urgency(const struct lu *lu)
{
	return lu == lu->target->lus ? 2 : lu->tickets || lu->record.revoking || !lu->visits_begun;
}

/* Return: the one to visit now, or NULL. *@next is brought forward to when another is due. */
static struct lu *choose(const struct target *target, uint64_t *next)
{
	uint64_t now = time_steady();
	struct lu *best = NULL;

	for_each_lu_at(lu, target)
	{
		if (lu->damaged)
			continue;
		*next = MIN(*next, lu->due);
		if (lu->due <= now && (!best || urgency(lu) > urgency(best) ||
				       (urgency(lu) == urgency(best) && lu->due < best->due)))
			best = lu;
	}
	return best;
}

static void *work(void *argument)
{
	struct target *target = argument;
	struct round round = {};

	pthread_mutex_lock(&target->lock);
	if (!is_surveyed(target))
		target->survey_due = UINT64_MAX;
	for (;;) {
		uint64_t next = MIN(target->survey_due, time_steady() + settings.check_every);
		struct lu *lu = choose(target, &next);

		if (target->survey_due <= time_steady() && (!lu || lu->is_found || !urgency(lu))) {
			make_survey(&round, target);
		} else if (lu) {
			visit(&round, lu);
		} else if (round.portals) {
			pthread_mutex_unlock(&target->lock);
			end_session(&round);
			pthread_mutex_lock(&target->lock);
		} else {
			condition_wait(&target->changed, &target->lock, next);
		}
	}
	return NULL;
}

void worker_start(struct target *target)
{
	thread_start(work, target);
}
