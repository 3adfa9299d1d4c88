// SPDX-License-Identifier: GPL-2.0
/*
 * lunguard rollback: apply, with the facts of an earlier moment in place of a file. It never brings
 * back a key, a token or a CHAP secret, and never lifts a suspension.
 */
#include "lib/clock.h"
#include "lib/history/wording.h"
#include "lunguard/admin/plan.h"
#include "lunguard/history/verbs.h"

/* What is wanted, against what there is. */
struct comparison {
	struct work *work;
	struct past *past;
	json_object *present;
	FILE *statements, *description;
	size_t nr_kept; /* differences that a rollback leaves alone */
};

static void keep(struct comparison *comparison, char sign, const char *key, const char *why)
{
	AUTO_JSON json_object *rows = must(json_object_new_array());

	add_difference(rows, &(struct glossary){ comparison->past->disks }, sign, key,
		       field(sign == '+' ? comparison->past->facts : comparison->present, key));
	say("warning: %s is not %s: %s", field(json_object_array_get_idx(rows, 0), "text"),
	    sign == '+' ? "brought back" : "taken back", why);
	comparison->nr_kept++;
}

static void set_switch(struct comparison *comparison, const char *name, const char *value)
{
	static const char *const switches[][2] = { { "monitor", "0" },
						   { "inband", "0" },
						   { "allow_override", "0" },
						   { "wire_format", "spc4" } };

	for (size_t i = 0; i < ARRAY_SIZE(switches); i++) {
		if (strcmp(name, switches[i][0]) != 0)
			continue;
		fprintf(comparison->statements, "set %s %s\n", name, value ?: switches[i][1]);
		fprintf(comparison->description, "! %s becomes %s\n", name,
			value ?: switches[i][1]);
	}
}

/* For a fact that is wanted otherwise than it is. Grants, names and login rules are left to apply.
 */
static void compare_fact(struct comparison *comparison, const char *key)
{
	const char *wanted =
		json_object_get_string(json_object_object_get(comparison->past->facts, key));
	AUTO_FACT struct fact fact = fact_split(key);
	char sign = wanted ? '+' : '-';

	if (fact_is(&fact, "port")) {
		fprintf(comparison->statements, "%s-port %s\n", wanted ? "add" : "remove",
			fact.subject);
		fprintf(comparison->description, "%c port %s%s\n", sign, fact.subject,
			wanted ? "" : "\n! that port is then as open as LIO has it");
	} else if (fact_is(&fact, "suspend") && wanted) {
		fprintf(comparison->statements, "suspend %s\n", fact.subject);
		fprintf(comparison->description, "+ %s suspended\n", fact.subject);
	} else if (fact_is(&fact, "suspend")) {
		keep(comparison, sign, key, "only 'lunguard resume' lifts a suspension");
	} else if (fact_is(&fact, "chap")) {
		keep(comparison, sign, key, "see 'lunguard chap set' and 'chap clear'");
	} else if (fact_is(&fact, "cbcs") || (fact_is(&fact, "token") && wanted) ||
		   (fact_is(&fact, "key") && strcmp(fact.subject, "management") != 0)) {
		keep(comparison, sign, key, "keys, tokens and CbCS stay as they are");
	} else if (fact_is(&fact, "set")) {
		set_switch(comparison, fact.subject, wanted);
	}
}

static void compare_facts(struct comparison *comparison)
{
	json_object *wanted = comparison->past->facts, *present = comparison->present;
	AUTO_KEYS const char **gone = sorted_keys(present), **come = sorted_keys(wanted);

	for_each_word(key, gone)
		if (!set_has(wanted, key))
			compare_fact(comparison, key);
	for_each_word(key, come)
		if (!set_has(present, key) || !field_is(present, key, field(wanted, key)))
			compare_fact(comparison, key);
}

/* The history has only the fingerprint of an AccessID, which is a secret. */
static void spell_access_ids(struct comparison *comparison)
{
	const struct policy *policy = &comparison->work->situation.present;
	json_object *facts = comparison->past->facts;
	AUTO_JSON json_object *known = object_new();
	char name[LG_ID_TEXT_SIZE], secret[LG_ID_TEXT_SIZE];

	for (size_t i = 0; i < policy->count; i++)
		if (policy->hosts[i].id.kind == LG_ID_ACCESS)
			row_set(known, host_name(name, &policy->hosts[i].id, false),
				host_name(secret, &policy->hosts[i].id, true));
	for_each_member(key, facts) {
		AUTO_FACT struct fact fact = fact_split(key.key);

		if (!fact_is(&fact, "grant") ||
		    strncmp(fact.subject, FINGERPRINT_PREFIX, strlen(FINGERPRINT_PREFIX)) != 0)
			continue;
		if (set_has(known, fact.subject))
			facts_set(facts, fact.kind, field(known, fact.subject), fact.what,
				  field(facts, key.key));
		else
			keep(comparison, '+', key.key, "that AccessID is forgotten");
		json_object_object_del(facts, key.key);
	}
}

/* A later change may have given a LUN, that an undone one had freed, to another disk. */
static enum status require_free_luns(const struct work *work)
{
	const struct catalog *catalog = &work->situation.catalog;
	char name[LG_ID_TEXT_SIZE], first[LG_NAA_TEXT_SIZE], second[LG_NAA_TEXT_SIZE];

	for (const struct difference *pair = work->differences;
	     pair < work->differences + work->count; pair++) {
		const struct host *host = pair->new;

		if (host && host->all && (host->count || host->nr_rules))
			return fail(
				STATUS_CONFLICT, "go back with --to",
				"%s would have both Grant All and other grants; nothing was changed",
				host_name(name, &host->id, false));
		for (size_t i = 1; host && i < host->count; i++) {
			const struct grant *b = &host->grants[i];
			const char *target = catalog_target(catalog, &b->naa);

			for (const struct grant *a = b - 1;
			     target && a >= host->grants && a->lun == b->lun; a--)
				if (!strcmp(target, catalog_target(catalog, &a->naa) ?: "-"))
					return fail(
						STATUS_CONFLICT, "revoke the one that it has now",
						"%s would have both %s and %s at LUN %u; nothing was changed",
						host_name(name, &host->id, false),
						disk_name(first, catalog, &a->naa),
						disk_name(second, catalog, &b->naa), b->lun);
		}
	}
	return STATUS_OK;
}

static enum status want_facts(struct work *work, struct past *past)
{
	__attribute__((cleanup(logins_free))) struct logins logins = {};
	const struct source source = past_source(past);
	const char *orphan;
	struct lg_id id;

	TRY(policy_read(&work->wanted, &source, "acl", set_has(past->facts, "set enabled -")));
	TRY(logins_read(&logins, &source));
	for_each_member(host, work->situation.logins.hosts) {
		json_object *rule = lg_id_parse(&id, host.key) ? logins_rule(&logins, &id) : NULL;

		if (rule && json_object_object_get(host.val, "chap")) {
			row_set_flag(rule, "chap", true);
			row_set_flag(rule, "keep_old", field_is(host.val, "keep_old", "true"));
		}
	}
	names_copy(&work->names, &work->situation.names);
	names_clear(&work->names);
	orphan = facts_to_names(past->facts, &work->names);
	if (orphan || (work->wanted.count && !work->wanted.enabled))
		return fail(STATUS_CONFLICT, "undo the later changes first, or go back with --to",
			    "later changes rest on that one, for '%s'; nothing was changed",
			    orphan ?: "access controls are enabled");
	work_compare(work, &logins);
	return require_free_luns(work);
}

/* As the history has them: without secrets. */
static enum status read_present(const char *name, json_object *facts)
{
	AUTO_WIPE struct bytes state = {};

	TRY(require_state(name));
	TRY(configfs_read(name, "state", &state));
	facts_read(facts, state.data, state.size);
	for_each_member(key, facts) {
		AUTO_FREE char *value = format("%s", field(facts, key.key));

		*strchrnul(value, '\t') = '\0';
		row_set(facts, key.key, value);
	}
	return STATUS_OK;
}

static enum status choose_facts(const struct invocation *call, json_object *present,
				struct past *past)
{
	struct moment moment;

	TRY(choose_revision_or_time(call, option(call, OPT_TO) ? OPT_TO : OPT_UNDO, &moment));
	if (option(call, OPT_UNDO) && moment.is_time)
		return fail(STATUS_USAGE, "'lunguard history' lists them",
			    "--undo takes a revision");
	if (option(call, OPT_UNDO)) {
		*past = (struct past){ object_copy(present), object_new() };
		TRY(add_present_disks(call->target, past->disks));
		return undo(call->target, moment.value, past->facts, past->disks);
	}
	TRY(read_past(call->target, moment, past));
	/* The present state is listed without them. */
	for_each_member(key, past->facts)
		if (!strncmp(key.key, "key ", strlen("key ")))
			json_object_object_del(past->facts, key.key);
	return STATUS_OK;
}

static enum status plan(struct work *work, void *data)
{
	const struct invocation *call = data;
	AUTO_JSON json_object *present = object_new();
	AUTO_PAST struct past past = {};
	struct comparison comparison = { work, &past, present };
	size_t nr_ended;

	TRY(read_present(call->target, present));
	TRY(choose_facts(call, present, &past));
	nr_ended = past_drop_ended(&past, time_now() / 1000);
	if (nr_ended)
		say("warning: what has expired since is not brought back: %zu %s", nr_ended,
		    nr_ended == 1 ? "grant" : "grants");
	comparison.statements = bytes_open(&work->other_statements);
	comparison.description = bytes_open(&work->other_description);
	compare_facts(&comparison);
	bytes_close(comparison.statements);
	bytes_close(comparison.description);
	spell_access_ids(&comparison);
	TRY(want_facts(work, &past));
	if (work_is_empty(work) && option(call, OPT_UNDO))
		return fail(STATUS_CONFLICT, NULL, "nothing of that change can be undone");
	return STATUS_OK;
}

enum status local_rollback(const struct invocation *call)
{
	const char *reasons[] = { option(call, OPT_REASON), NULL };
	struct invocation own = *call;
	AUTO_FREE char *usual = NULL;

	TRY(require_one_of(call, OPT(TO) | OPT(UNDO)));
	TRY(require_names(call->target));
	usual = option(call, OPT_TO) ? format("rollback to %s", option(call, OPT_TO)) :
				       format("undo of revision %s", option(call, OPT_UNDO));
	reasons[0] = reasons[0] ?: usual;
	own.options[OPT_REASON].values = reasons;
	own.options[OPT_REASON].count = 1;
	return apply_plan(&own, plan, &own);
}
