// SPDX-License-Identifier: GPL-2.0
/* The store keeps a copy of the policy in force, to start from if the file has a mistake. */
#include <string.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/health.h"
#include "lunguard-manager/pki/authority.h"
#include "lunguard-manager/store/policy.h"

#define COPY_FILE "last-policy.json"

/* Of two reloads at once, the one that reads the file later must win. Taken before @lock. */
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static bool is_from_copy;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct rules *in_force;
static char *file_problem, *copy_problem;

static void put_in_force(struct rules *policy)
{
	struct rules *old;

	pthread_mutex_lock(&lock);
	old = in_force;
	in_force = policy;
	pthread_mutex_unlock(&lock);
	rules_free(old);
}

/* An older copy must not stay, since it may have a host that this policy has not. */
static char *keep_copy(const struct document *document)
{
	AUTO_FREE char *path = store_path(COPY_FILE);
	const char *text = json_pretty(document->root);
	AUTO_WIPE struct bytes old = {};
	int error;

	if (!file_read(path, DOCUMENT_MAX, &old) && !strcmp(old.data, text))
		return NULL;
	error = file_replace(path, text, strlen(text));
	if (!error)
		return NULL;
	unlink(path);
	return format("can't write %s: %s", path, strerror(error));
}

static void note(char **last, char *problem)
{
	pthread_mutex_lock(&lock);
	if (problem && (!*last || strcmp(problem, *last) != 0))
		say("%s", problem);
	free(*last);
	*last = problem;
	pthread_mutex_unlock(&lock);
}

/* For the one whose turn it is. */
static char *load(void)
{
	AUTO_DOCUMENT struct document document = {};
	const struct node root = document_load(&document, settings.policy_file);
	struct rules *policy = rules_read(&root, false);
	const char *verb = in_force ? "is in force, with" : "has";

	if (!policy) {
		if (in_force)
			note(&file_problem,
			     format("%s; the %s policy stays in force", document.mistake,
				    is_from_copy ? "last good" : "old"));
		return format("%s", document.mistake);
	}
	put_in_force(policy);
	is_from_copy = false;
	note(&file_problem, NULL);
	note(&copy_problem, keep_copy(&document));
	say("the policy in %s %s %zu rules", settings.policy_file, verb, rules_count(policy));
	return NULL;
}

enum status policy_check(void)
{
	AUTO_DOCUMENT struct document document = {};
	const struct node root = document_load(&document, settings.policy_file);
	struct rules *policy = rules_read(&root, false);

	if (!policy)
		return fail(STATUS_USAGE, NULL, "%s", document.mistake);
	say("the policy in %s has %zu rules", settings.policy_file, rules_count(policy));
	rules_free(policy);
	return STATUS_OK;
}

enum status policy_start(void)
{
	AUTO_FREE char *mistake = load(), *path = store_path(COPY_FILE);
	AUTO_DOCUMENT struct document document = {};
	struct node root;

	if (!mistake)
		return STATUS_OK;
	root = document_load(&document, path);
	put_in_force(rules_read(&root, true));
	if (!in_force)
		return fail(STATUS_USAGE, NULL, "%s", mistake);
	is_from_copy = true;
	free(load());
	return STATUS_OK;
}

char *policy_reload(void)
{
	char *mistake;

	pthread_mutex_lock(&turn);
	mistake = load();
	pthread_mutex_unlock(&turn);
	return mistake;
}

void policy_retry(void)
{
	pthread_mutex_lock(&turn);
	if (is_from_copy)
		free(load());
	pthread_mutex_unlock(&turn);
}

bool policy_names_client(const char *client)
{
	bool names;

	pthread_mutex_lock(&lock);
	names = rules_name_client(in_force, client);
	pthread_mutex_unlock(&lock);
	return names;
}

struct permit policy_permit(const char *client, const struct lu *unit)
{
	struct permit permit;

	pthread_mutex_lock(&lock);
	permit = rules_permit(in_force, client, unit);
	pthread_mutex_unlock(&lock);
	return permit;
}

void policy_report(json_object *status)
{
	AUTO_JSON json_object *units = set_of(field_rows(status, "holders"), "name");
	struct json_object_iter each;

	pthread_mutex_lock(&lock);
	row_set(status, "policy_problem", file_problem);
	if (file_problem)
		problem_add(status, "%s", file_problem);
	if (copy_problem)
		problem_add(status, "%s", copy_problem);
	json_object_object_foreachC(rules_awaited(in_force), each)
		if (!set_has(units, each.key))
			problem_add(status, "a rule names %s, which has not been found", each.key);
	pthread_mutex_unlock(&lock);
}
