// SPDX-License-Identifier: GPL-2.0
/* What the administrator asks of the running manager. */
#include <errno.h>
#include <string.h>

#include "lib/table.h"
#include "lunguard-manager/manager.h"

#define PATIENCE_MS 90000

static void describe(json_object *row, const struct lu *lu)
{
	const struct record *record = &lu->record, *keys = &lu->keyring->record;
	char text[LG_NAA_TEXT_SIZE] = "";
	json_object *working;

	row_set(row, "name", lu->name);
	if (record->identified)
		lg_naa_format(&record->naa, text);
	row_set(row, "naa", text);
	snprintf(text, sizeof(text), "%08x", record->tag);
	row_set(row, "tag", lu->is_unit && record->identified ? text : NULL);
	row_set_flag(row, "revoking", record->revoking);
	row_set(row, "keys_of", lu->keyring->name);
	row_set_number(row, "master_since", keys->master_since);
	row_set_number(row, "checked", lu->checked);
	row_set(row, "problem", lu->problem ?: lu->skew);
	working = row_add_rows(row, "working_keys");
	for (int version = 1; version < LG_NR_KEY_VERSIONS; version++) {
		const struct working_key *key = &keys->keys[version];

		if (!key->id)
			continue;
		row = row_add(working);
		row_set_number(row, "version", version);
		row_set_number(row, "created", key->created);
		row_set_number(row, "retires",
			       key->superseded ? key->superseded + key->lifetime : 0);
	}
}

static void report_status(json_object *reply)
{
	json_object *rows = row_add_rows(reply, "holders");

	for_each_lu(lu, &settings) {
		pthread_mutex_lock(&lu->target->lock);
		describe(row_add(rows), lu);
		pthread_mutex_unlock(&lu->target->lock);
	}
}

void print_status(json_object *lus)
{
	json_object *row, *key;
	char since[TIME_SIZE];
	struct table table;

	table_begin(&table, "UNIT\tTAG\tWORKING KEYS\tMASTER KEY SINCE\tSTATE");
	for_each_row(row, lus) {
		AUTO_FREE char *problem = printable(field(row, "problem"));
		const char *separator = "";

		fprintf(table.rows, "%s\t%s\t", field(row, "name"), field(row, "tag"));
		for_each_row(key, field_rows(row, "working_keys")) {
			fprintf(table.rows, field_number(key, "retires") ? "%s(%s)" : "%s%s",
				separator, field(key, "version"));
			separator = " ";
		}
		fprintf(table.rows, "%s\t%s\t%s%s\n", *separator ? "" : "-",
			field_number(row, "master_since") ?
				time_format(since, field_number(row, "master_since")) :
				"-",
			field_is(row, "revoking", "true") ? "REVOCATION DUE; " : "",
			json_object_object_get(row, "problem") ? problem :
			field_number(row, "checked")	       ? "ok" :
								 "not reached yet");
	}
	table_print(&table);
	if (!json_object_array_length(lus))
		puts("The configuration has no unit.");
}

struct ticket {
	struct lu *lu;
	uint64_t number;
	uint64_t round; /* the first that is sure to see it */
};

struct order {
	enum job job;
	struct ticket *tickets;
	size_t count;
};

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
}

/* A target's name stands for all that it has, and NULL for everything. Return: false if none. */
static bool choose(struct order *order, const char *name)
{
	bool found = !name;

	for_each_lu(lu, &settings) {
		if (name && strcasecmp(name, lu->name) != 0 &&
		    strcasecmp(name, lu->target->name) != 0)
			continue;
		add_ticket(order, lu);
		found = true;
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
	ticket->round = target->rounds_begun + 1;
	target->woken = true;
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
	while (lu->done[job] < ticket->number && target->rounds_ended < ticket->round &&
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
				format("there is no unit or target '%s'; 'lunguard-manager status' lists them, and a new one needs a restart",
				       json_object_get_string(name)));
	if (order->job != JOB_REVOKE)
		return true;
	if (!client)
		return reload(reply);

	error = authority_revoke(client);
	if (error)
		return refuse(reply, status_of_errno(error),
			      format("can't revoke the certificates of '%s': %s", client,
				     error == ENOENT ? "none was ever issued" : strerror(error)));
	say("the certificates of client %s are revoked", client);
	return true;
}

static void run_job(enum job job, json_object *request, json_object *reply)
{
	uint64_t deadline = time_steady() + PATIENCE_MS;
	struct order order = { job };
	bool is_safe = true;

	if (prepare(&order, request, reply)) {
		for (size_t i = 0; i < order.count; i++)
			submit(&order.tickets[i], job);
		for (size_t i = 0; i < order.count; i++)
			is_safe &= await(&order.tickets[i], job, deadline, reply);
	}
	if (!is_safe)
		reply_fail(reply, STATUS_FAILED,
			   "the revocation could not be stored, so a restart would forget it");
	free(order.tickets);
}

void control_answer(json_object *request, json_object *reply)
{
	static const char *const jobs[NR_JOBS] = { "revoke", "rotate", "change-master-key" };

	if (field_is(request, "command", "status"))
		report_status(reply);
	if (field_is(request, "command", "reload"))
		reload(reply);
	for (int job = 0; job < NR_JOBS; job++)
		if (field_is(request, "command", jobs[job]))
			run_job(job, request, reply);
}
