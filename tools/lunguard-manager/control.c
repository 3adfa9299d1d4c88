// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <string.h>

#include "lunguard-manager/config/settings.h"
#include "lunguard-manager/control.h"
#include "lunguard-manager/pki/clients.h"
#include "lunguard-manager/restart.h"
#include "lunguard-manager/server.h"
#include "lunguard-manager/status.h"
#include "lunguard-manager/store/policy.h"
#include "lunguard-manager/store/record.h"
#include "lunguard-manager/upkeep.h"

#define PATIENCE_MS 90000

struct ticket {
	struct lu *lu;
	uint64_t number;
	uint64_t visit; /* the first that is sure to see it */
};

struct order {
	enum job job;
	struct ticket *tickets;
	size_t count;
};

/* Under the target's lock. The unit stays until the order ends. */
static void add_ticket(struct order *order, struct lu *lu)
{
	if (order->job != JOB_REVOKE)
		lu = lu->keyring;
	else if (!lu->is_unit)
		return;
	for (size_t i = 0; i < order->count; i++)
		if (order->tickets[i].lu == lu)
			return;
	order->tickets =
		must(reallocarray(order->tickets, order->count + 1, sizeof(struct ticket)));
	order->tickets[order->count++] = (struct ticket){ lu };
	lu->tickets++;
}

/* A target's name stands for all that it has, and NULL for everything. Return: false if none. */
static bool choose(struct order *order, const char *name)
{
	bool found = !name;

	for_each_target(target)
	{
		pthread_mutex_lock(&target->lock);
		for_each_lu_at(lu, target)
		{
			if (name && strcasecmp(name, lu->name) != 0 &&
			    strcasecmp(name, target->name) != 0)
				continue;
			add_ticket(order, lu);
			found = true;
		}
		pthread_mutex_unlock(&target->lock);
	}
	return found;
}

/* A revocation is stored first, so that it still happens after a crash or an outage. */
static void submit(struct ticket *ticket, enum job job)
{
	struct lu *lu = ticket->lu;
	struct target *target = lu->target;

	pthread_mutex_lock(&target->lock);
	if (job == JOB_REVOKE) {
		AUTO_FREE char *problem = NULL;

		lu->record.revoking = true;
		lu->retagged = false;
		problem = record_save(lu, &lu->record);
		if (problem)
			say("%s: %s", lu->name, problem);
	}
	ticket->number = ++lu->asked[job];
	ticket->visit = lu->visits_begun + 1;
	lu->due = 0;
	pthread_cond_broadcast(&target->changed);
	pthread_mutex_unlock(&target->lock);
}

/* Return: false for a revocation that is neither done nor stored. */
static bool await(const struct ticket *ticket, enum job job, uint64_t deadline, json_object *reply)
{
	const struct lu *lu = ticket->lu;
	struct target *target = lu->target;
	AUTO_FREE char *message = NULL;
	bool is_safe;

	pthread_mutex_lock(&target->lock);
	while (lu->done[job] < ticket->number && lu->visits_ended < ticket->visit && !lu->damaged &&
	       condition_wait(&target->changed, &target->lock, deadline))
		;
	if (lu->done[job] < ticket->number) {
		message = format("%s: not done yet, and the manager keeps trying: %s", lu->name,
				 lu->problem ?: "the target is slow");
		reply_fail(reply, STATUS_UNREACHABLE, message);
	}
	is_safe = !message || job != JOB_REVOKE || !(lu->unsaved || lu->damaged);
	pthread_mutex_unlock(&target->lock);
	return is_safe;
}

static bool refuse(json_object *reply, enum status status, char *message)
{
	reply_fail(reply, status, message);
	free(message);
	return false;
}

/* Under the old policy, a host that was just taken out of it would get a new credential. */
static bool reload(json_object *reply)
{
	AUTO_FREE char *mistake = policy_reload();

	return !mistake || refuse(reply, STATUS_USAGE, format("%s; nothing was changed", mistake));
}

static bool prepare(struct order *order, json_object *request, json_object *reply)
{
	const char *client = json_object_get_string(json_object_object_get(request, "client"));
	json_object *names = field_rows(request, "names"), *name;
	int error;

	if (!json_object_array_length(names))
		choose(order, NULL);
	for_each_row(name, names)
		if (!choose(order, json_object_get_string(name)))
			return refuse(
				reply, STATUS_NOT_FOUND,
				format("there is no unit or target '%s'; 'lunguard-manager status' lists them",
				       json_object_get_string(name)));
	if (order->job != JOB_REVOKE)
		return true;
	if (!client && !reload(reply))
		return false;

	error = client ? client_revoke(client) : 0;
	if (error)
		return refuse(reply, status_of_errno(error),
			      format("can't revoke the certificates of '%s': %s", client,
				     error == ENOENT ? "none was ever issued" : strerror(error)));
	if (client)
		say("the certificates of client %s are revoked", client);
	/* A unit may have been found, and signed for, since we chose. */
	if (!json_object_array_length(names))
		choose(order, NULL);
	for_each_row(name, names)
		choose(order, json_object_get_string(name));
	return true;
}

static void end_order(struct order *order)
{
	for (size_t i = 0; i < order->count; i++) {
		struct lu *lu = order->tickets[i].lu;
		struct target *target = lu->target;

		pthread_mutex_lock(&target->lock);
		lu->tickets--;
		pthread_mutex_unlock(&target->lock);
	}
	free(order->tickets);
}

static void run_job(enum job job, json_object *request, json_object *reply)
{
	uint64_t deadline = time_steady() + PATIENCE_MS;
	struct order order = { job };
	bool is_safe = true;

	restart_hold();
	if (prepare(&order, request, reply)) {
		for (size_t i = 0; i < order.count; i++)
			submit(&order.tickets[i], job);
		for (size_t i = 0; i < order.count; i++)
			is_safe &= await(&order.tickets[i], job, deadline, reply);
	}
	if (!is_safe)
		reply_fail(reply, STATUS_FAILED,
			   "the revocation could not be stored, so a restart would forget it");
	end_order(&order);
	restart_release();
}

/* A new configuration is read by a new process, which reads the policy too. */
static void reload_all(json_object *reply)
{
	AUTO_FREE char *mistake = settings_have_changed() ? restart() : NULL;

	if (!mistake) {
		reload(reply);
		return;
	}
	say("%s; the old configuration stays in force", mistake);
	refuse(reply, STATUS_USAGE, format("%s; nothing was changed", mistake));
}

static void *reload_unasked(void *unused)
{
	AUTO_JSON json_object *reply = must(json_object_new_object());

	reload_all(reply);
	return NULL;
}

void control_hang_up(void)
{
	thread_start(reload_unasked, NULL);
}

static void report_status(json_object *reply)
{
	row_add_rows(reply, "problems");
	report_units(reply);
	report_certificates(reply);
	policy_report(reply);
	server_report(reply);
	upkeep_report(reply);
}

void control_answer(json_object *request, json_object *reply)
{
	static const char *const jobs[NR_JOBS] = { "revoke", "rotate", "change-master-key" };

	if (field_is(request, "command", "status"))
		report_status(reply);
	if (field_is(request, "command", "reload"))
		reload_all(reply);
	for (int job = 0; job < NR_JOBS; job++)
		if (field_is(request, "command", jobs[job]))
			run_job(job, request, reply);
}
