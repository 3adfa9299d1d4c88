// SPDX-License-Identifier: GPL-2.0
/*
 * lunguard apply: from a policy file to one transaction, with only the hosts that differ. That is
 * made on the condition that the policy is still as it was read, and worked out anew if not.
 */
#include <string.h>

#include "lib/configfs.h"
#include "lib/local/tell.h"
#include "lib/model/remedies.h"
#include "lib/model/request.h"
#include "lib/model/units.h"
#include "lib/model/warnings.h"
#include "lib/reporter.h"
#include "lunguard/admin/plan.h"
#include "lunguard/report/show.h"
#include "lunguard/verbs/verbs.h"

/* What lasts from one try to the next. */
struct application {
	struct invocation call;
	struct document document;
	struct node root;
	enum status (*plan)(struct work *work, void *data); /* for a local one */
	void *data;
	struct bytes shown;
	bool has_asked;
	bool has_consent; /* to what was shown last */
	bool has_lost; /* to another change that has come between */
	unsigned int losses;
};

static void application_free(struct application *application)
{
	document_free(&application->document);
	bytes_wipe(&application->shown);
}

#define AUTO_APPLICATION __attribute__((cleanup(application_free)))

static enum status begin(struct application *application, const struct invocation *call)
{
	application->call = *call;
	if (option(call, OPT_CHECK))
		application->call.options[OPT_DRY_RUN] = call->options[OPT_CHECK];
	application->root = document_load(&application->document, call->file);
	return document_require(&application->document);
}

/* Return: whether the user has seen just these differences already. Sets *@losses. */
static bool show(struct application *application, const struct work *work, bool *losses)
{
	AUTO_WIPE struct bytes before = application->shown;

	*losses = work_describe(work, &application->shown);
	if (before.data && !strcmp(before.data, application->shown.data))
		return true;
	if (before.data)
		say("the policy has changed meanwhile, and so has what this does to it");
	if (!option(&application->call, OPT_JSON))
		fputs(application->shown.data, stdout);
	fflush(stdout);
	return false;
}

static enum status conclude(const struct invocation *call, const struct work *work)
{
	if (!option(call, OPT_JSON))
		printf(option(call, OPT_DRY_RUN) ? "%zu %s would change.\n" : "%zu %s changed.\n",
		       work->nr_hosts, work->nr_hosts == 1 ? "host" : "hosts");
	if (option(call, OPT_CHECK))
		return fail(STATUS_CONFLICT, NULL, "the policy differs from %s", call->file);
	return STATUS_OK;
}

/* This may be the second run, after one that has left a write running. */
static enum status conclude_unchanged(const struct request *request, const struct source *source,
				      uint64_t revision)
{
	AUTO_JSON json_object *rows = NULL;

	if (source && !request->dry_run)
		TRY(await_drained(source, LG_MAX_DRAIN_MS, &rows));
	else
		rows = must(json_object_new_array());
	warn_of_draining(rows);
	if (json_object_array_length(rows))
		return fail(STATUS_FAILED, remedy_for("not-drained"),
			    "the policy is as it should be, but a forbidden write may still land");
	return change_tell_nothing(request, revision);
}

static bool has_expiries(json_object *rights)
{
	struct right right;

	for_each_member(what, rights)
		if (rights_get(rights, what.key, &right) && right.until)
			return true;
	return false;
}

static void add_statements(FILE *stream, const struct difference *pair)
{
	AUTO_JSON json_object *old = rights_of_host(pair->old), *new = rights_of_host(pair->new);
	char name[LG_ID_TEXT_SIZE];
	struct right right;

	fprintf(stream, "%s %s", pair->new ? "replace" : "revoke",
		host_name(name, &(pair->new ?: pair->old)->id, true));
	for_each_member(what, new)
		if (rights_get(new, what.key, &right))
			right_write(stream, what.key, &right);
	if (pair->new && (has_expiries(old) || has_expiries(new))) {
		fprintf(stream, "\nexpire %s", name);
		for_each_member(what, new)
			if (rights_get(new, what.key, &right))
				right_write_end(stream, what.key, right.until);
	}
	fputc('\n', stream);
}

static enum status try_locally(struct application *application)
{
	const struct invocation *call = &application->call;
	const struct request request = request_of(call);
	AUTO_WORK struct work work = {};
	AUTO_CHANGE struct change change = {};
	enum coordinator_state state;
	uint64_t revision, now;
	struct source source;
	bool is_same, losses;

	TRY(local_source(call->target, false, &source));
	TRY(configfs_number(call->target, "revision", &revision));
	if (option(call, OPT_IF_REVISION))
		TRY(require_present_module(call->target));
	TRY(require_revision(&request, revision));
	TRY(coordinator_state(call->target, &state));
	TRY(situation_read(&work.situation, &source, false, state == STATE_ENABLED));
	TRY(configfs_number(call->target, "revision", &now));
	application->has_lost = revision != now;
	if (application->has_lost)
		return STATUS_OK;
	TRY(application->plan(&work, application->data));
	if (work_is_empty(&work))
		return conclude_unchanged(&request, &source, revision);

	is_same = show(application, &work, &losses);
	/* An operator can't have the module try it out. */
	if (is_operator()) {
		if (request.json)
			tell_result(&request,
				    &(struct outcome){ .differs = true, .revision = revision },
				    &(struct account){}, false, NULL);
		return conclude(call, &work);
	}
	if (work.login_statements.size)
		TRY(require_logins(call->target));
	if (work.other_statements.size)
		TRY(require_names(call->target));
	TRY(change_begin(&change, request));
	change_depend_on(&change, revision);
	if (work.wanted.enabled || work.situation.present.enabled)
		fputs(work.wanted.enabled ? "enable\n" : "disable\n", change.stream);
	fputs(work.login_statements.data, change.stream);
	fputs(work.other_statements.data, change.stream);
	for (size_t i = 0; work.wanted.enabled && i < work.count; i++)
		add_statements(change.stream, &work.differences[i]);
	change.needs_consent = application->has_asked || !call->file ||
			       (!work.wanted.enabled && work.situation.present.enabled);
	change.has_consent = application->has_consent && is_same;
	change.warns = true;
	TRY(finish_change(&change));
	application->has_lost = change.has_lost;
	if (!change.has_lost)
		return conclude(call, &work);
	application->has_consent = change.has_consent;
	application->has_asked |= change.has_consent;
	return STATUS_OK;
}

static enum status persist(struct application *application)
{
	for (;;) {
		TRY(try_locally(application));
		if (!application->has_lost)
			return STATUS_OK;
		TRY(back_off(&application->losses));
	}
}

/* With no file to go by, it always asks. */
enum status apply_plan(const struct invocation *call,
		       enum status (*plan)(struct work *work, void *data), void *data)
{
	AUTO_APPLICATION struct application application = { *call, .plan = plan, .data = data };

	return persist(&application);
}

static enum status plan_by_file(struct work *work, void *root)
{
	return work_plan(work, root);
}

enum status local_apply(const struct invocation *call)
{
	AUTO_APPLICATION struct application application = { .plan = plan_by_file };

	application.data = &application.root;
	TRY(begin(&application, call));
	return persist(&application);
}

static enum status add_page(FILE *list, const struct catalog *catalog,
			    const struct difference *pair)
{
	const struct host *host = pair->new ?: &(struct host){ pair->old->id };
	struct lg_wire_luacd *luacds = must(calloc(host->count + 1, sizeof(*luacds)));
	enum status status;

	for (size_t i = 0; i < host->count; i++) {
		const struct grant *grant = &host->grants[i];
		const struct disk *disk = catalog_by_naa(catalog, &grant->naa);

		luacds[i] = (struct lg_wire_luacd){
			.mode = grant->read_only ? LG_MODE_READ_ONLY : LG_MODE_NORMAL,
			.lun = lg_lun_to_wire(grant->lun),
			.default_lun = lg_lun_to_wire(disk ? disk->default_lun :
							     blind_default_lun(&grant->naa)),
		};
	}
	status = write_ace_page(list, host->all ? LG_PAGE_GRANT_ALL : LG_PAGE_GRANT, &host->id,
				luacds, host->count);
	free(luacds);
	return status;
}

static enum status send_differences(struct remote *remote, const struct work *work)
{
	const struct lg_wire_manage_acl header = { .key = remote->key,
						   .new_key = remote->key,
						   .generation = htobe32(remote->generation) };
	AUTO_WIPE struct bytes list = {};
	FILE *stream = bytes_open(&list);
	enum status status = STATUS_OK;

	fwrite(&header, sizeof(header), 1, stream);
	write_revision_page(stream, remote);
	for (size_t i = 0; !status && i < work->count; i++)
		status = add_page(stream, &work->situation.catalog, &work->differences[i]);
	bytes_close(stream);
	TRY(status);
	if (list.size > LG_MAX_TRANSFER)
		return fail(STATUS_LIMIT, "apply it on the server",
			    "that is too much for one command");
	return remote_try_manage(remote, &list, true);
}

static enum status try_in_band(struct application *application, struct remote *remote)
{
	const struct invocation *call = &application->call;
	const struct source source = remote_source(remote);
	struct lg_wire_keyed keyed = { .key = remote->key };
	AUTO_WORK struct work work = {};
	bool losses;

	application->has_lost = false;
	TRY(remote_read(remote));
	TRY(remote_require_revision(remote));
	TRY(situation_read(&work.situation, &source, true, remote_is_enabled(remote)));
	TRY(work_plan(&work, &application->root));
	if (work_is_empty(&work))
		return conclude_unchanged(&remote->request, remote->has_revision ? &source : NULL,
					  remote->revision);
	if (!show(application, &work, &losses) && !option(call, OPT_DRY_RUN)) {
		application->has_asked |= losses ||
					  work.wanted.enabled != work.situation.present.enabled;
		if (application->has_asked)
			TRY(require_consent(&remote->request));
	}
	/* DISABLE has no room for a condition, but what it leaves does not depend on what was. */
	if (!work.wanted.enabled) {
		TRY(remote_has_changed(remote, &application->has_lost));
		if (!application->has_lost)
			TRY(remote_out(remote, LG_OUT_DISABLE, &keyed, sizeof(keyed)));
	} else {
		TRY(send_differences(remote, &work));
		application->has_lost = remote->last.status;
		if (application->has_lost)
			TRY(remote_require_loss(remote));
	}
	return application->has_lost ? STATUS_OK : conclude(call, &work);
}

enum status remote_apply(const struct invocation *call)
{
	AUTO_APPLICATION struct application application = {};
	AUTO_REMOTE struct remote remote = {};

	TRY(begin(&application, call));
	TRY(open_remote(&remote, &application.call));
	for (;;) {
		TRY(try_in_band(&application, &remote));
		if (!application.has_lost)
			return STATUS_OK;
		TRY(back_off(&application.losses));
	}
}
