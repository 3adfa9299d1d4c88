// SPDX-License-Identifier: GPL-2.0
/* Loading stored states into the module, and the ways out when one can't be read. */
#include <errno.h>
#include <lunguard/names.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/file.h"
#include "lunguardd/files.h"

enum status load_statements(const char *name, const char *text, size_t length, const char *last,
			    struct outcome *outcome)
{
	AUTO_WIPE struct bytes statements = {};
	FILE *stream = bytes_open(&statements);

	fwrite(text, 1, length, stream);
	fprintf(stream, "\n%s\n", last);
	bytes_close(stream);
	configfs_mkdir(name);
	return configfs_transact(name, &statements, false, NULL, outcome);
}

static bool is_running(const struct outcome *outcome)
{
	return !strcmp(outcome->reason, "state-exists");
}

enum status state_of(const char *name, enum coordinator_state *state)
{
	*state = STATE_ABSENT;
	return configfs_exists(name) ? coordinator_state(name, state) : STATUS_OK;
}

/* Keep the ports closed, whichever they are. */
static enum status hold(const char *name, const struct fault *fault, bool *well)
{
	struct outcome outcome;

	*well = false;
	TRY(load_statements(name, "", 0, "hold", &outcome));
	say("%s %s", fault->path, fault->problem);
	if (is_running(&outcome)) {
		say("'%s' keeps running, but can't be changed; run 'lunguardd --discard %s' and restart lunguardd to save it afresh",
		    name, name);
		return STATUS_OK;
	}
	if (!outcome.applied)
		say("can't close the ports of '%s': %s", name, outcome.message);
	else
		say("'%s' is not restored, so every port that no other coordinator guards is closed",
		    name);
	if (fault->newer)
		say("install that version again, or run 'lunguardd --discard %s' to give the file up",
		    name);
	else
		say("run 'lunguardd --use-previous %s', which may revive a revoked grant, or 'lunguardd --discard %s' and then 'lunguard restore'",
		    name, name);
	return STATUS_OK;
}

static void say_what_follows_discard(const char *name)
{
	say("run 'lunguard restore %s FILE', or 'lunguard destroy %s --force' to open its ports to everyone",
	    name, name);
}

/* One that is still running will be saved afresh. */
static enum status hold_discarded(const char *name, bool *well)
{
	struct outcome outcome;

	TRY(load_statements(name, "", 0, "hold", &outcome));
	if (is_running(&outcome))
		return STATUS_OK;
	*well = false;
	say("the state of '%s' was discarded, so every port that no other coordinator guards is closed",
	    name);
	say_what_follows_discard(name);
	return STATUS_OK;
}

static enum status restore(const char *directory, const char *name, bool *well)
{
	AUTO_FILES struct files files = files_of(directory, name);
	AUTO_STATE struct state_file state = {};
	AUTO_FREE char *problem = NULL;
	struct outcome outcome;
	struct fault fault;
	uint64_t is_durable;
	char byte;

	if (!files_load(&files, &state, &fault)) {
		if (state.missing && !access(files.marker, F_OK))
			return hold_discarded(name, well);
		/* An interrupted first save or removal leaves nothing. A dangling link is lost. */
		if (state.missing && !files_exist(&files) && readlink(files.link, &byte, 1) < 0)
			return STATUS_OK;
		return hold(name, &fault, well);
	}

	TRY(load_statements(name, state.text, state.length, "loaded", &outcome));
	if (outcome.applied) {
		say(is_standby(&state) ? "'%s' is on standby, by %s" : "restored '%s' from %s",
		    name, files.current);
		return STATUS_OK;
	}
	if (is_running(&outcome)) {
		TRY(configfs_number(name, "durable", &is_durable));
		if (is_durable)
			return STATUS_OK;
		say("%s is not restored, since a volatile coordinator is called '%s'; destroy that and restart lunguardd",
		    files.current, name);
		*well = false;
		return STATUS_OK;
	}
	problem = format("is refused by the module: %s (line %u of its statements)",
			 outcome.message, outcome.line);
	return hold(name, &(struct fault){ files.current, problem }, well);
}

/* The coordinator that a file in the state directory belongs to, for free(), or NULL. */
static char *owner_of(const char *file)
{
	static const char *const suffixes[] = { ".state", ".state.new", ".state.old",
						".state.held" };

	for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++) {
		size_t length = strlen(file), suffix = strlen(suffixes[i]);
		char *name;

		if (length <= suffix || strcmp(file + length - suffix, suffixes[i]) != 0)
			continue;
		name = must(strndup(file, length - suffix));
		if (lg_is_name(name))
			return name;
		free(name);
	}
	return NULL;
}

static int by_owner(const struct dirent **a, const struct dirent **b)
{
	AUTO_FREE char *first = owner_of((*a)->d_name), *second = owner_of((*b)->d_name);

	return strcmp(first ?: "", second ?: "");
}

enum status restore_all(const char *directory, bool *well)
{
	AUTO_FREE char *last = NULL;
	struct dirent **entries;
	int count = scandir(directory, &entries, NULL, by_owner);
	enum status status = STATUS_OK;

	if (count < 0)
		return fail(STATUS_FAILED, NULL, "can't list %s: %m", directory);
	for (int i = 0; i < count; i++) {
		char *name = owner_of(entries[i]->d_name);

		if (!status && name && (!last || strcmp(name, last) != 0))
			status = restore(directory, name, well);
		free(last);
		last = name;
		free(entries[i]);
	}
	free(entries);
	return status;
}

/* Nothing that can't be read is ever deleted. */
enum status set_aside(const char *path)
{
	AUTO_FREE char *aside = format("%s.aside-%lld-%04x", path, (long long)time(NULL),
				       arc4random_uniform(0x10000));

	if (!rename(path, aside))
		say("%s is now %s", path, aside);
	else if (errno != ENOENT)
		return fail(status_of_errno(errno), NULL, "can't rename %s: %m", path);
	return STATUS_OK;
}

static enum status set_aside_durably(const char *path)
{
	TRY(set_aside(path));
	return file_sync_directory(path) ? STATUS_FAILED : STATUS_OK;
}

/* Find the file at fault. There must be one, since both ways out lose something. */
static enum status require_fault(const struct files *files, const char *name, const char **faulty)
{
	AUTO_STATE struct state_file file = {};
	struct fault fault = { files->current };
	enum coordinator_state state = STATE_HELD;

	if (files_load(files, &file, &fault))
		TRY(state_of(name, &state));
	if (state != STATE_HELD)
		return fail(STATUS_CONFLICT, "use 'lunguard restore' or 'lunguard destroy' instead",
			    "nothing is wrong with %s", files->current);
	*faulty = fault.path;
	return STATUS_OK;
}

static enum status is_in_force(const char *name, bool *in_force)
{
	enum coordinator_state state;

	TRY(state_of(name, &state));
	*in_force = state != STATE_ABSENT && state != STATE_HELD;
	return STATUS_OK;
}

/* The lost save may have had the next revision, which must not come to mean another policy. */
static struct bytes with_later_revision(const struct state_file *state)
{
	static const char keyword[] = "\nrevision ";
	const char *line = strstr(state->text, keyword);
	AUTO_WIPE struct bytes text = {};
	FILE *stream = bytes_open(&text);
	unsigned long long revision;
	char *rest;

	if (line) {
		revision = strtoull(line + strlen(keyword), &rest, 10);
		fprintf(stream, "%.*s%s%llu%s", (int)(line - state->text), state->text, keyword,
			revision + 2, rest);
	} else {
		fputs(state->text, stream);
	}
	bytes_close(stream);
	return state_encode(text.data, text.size, true);
}

enum status use_previous(const char *directory, const char *name, bool *well)
{
	AUTO_FILES struct files files = files_of(directory, name);
	AUTO_STATE struct state_file previous = {};
	AUTO_WIPE struct bytes renumbered = {};
	const char *faulty, *problem;
	bool in_force;
	int error;

	TRY(require_fault(&files, name, &faulty));
	TRY(is_in_force(name, &in_force));
	if (in_force)
		return fail(STATUS_CONFLICT,
			    "run 'lunguardd --discard' and restart lunguardd to save that",
			    "'%s' is running, with a newer state than any file has", name);
	/* Before a next state that is at fault comes the current one. */
	if (faulty == files.next)
		return set_aside_durably(faulty) ?: restore(directory, name, well);

	problem = state_read(files.previous, &previous);
	if (problem)
		return fail(STATUS_FAILED,
			    "run 'lunguardd --discard', then 'lunguard restore' with a backup",
			    "%s %s", files.previous, problem);
	TRY(set_aside_durably(faulty));
	renumbered = with_later_revision(&previous);
	error = file_replace(files.current, renumbered.data, renumbered.size);
	if (error)
		return fail(STATUS_FAILED, NULL, "can't write %s: %s", files.current,
			    strerror(error));
	say("the last change to '%s' may be lost: check 'lunguard show %s'", name, name);
	return restore(directory, name, well);
}

enum status discard(const char *directory, const char *name)
{
	AUTO_FILES struct files files = files_of(directory, name);
	const char *faulty;
	bool in_force;
	int error;

	TRY(require_fault(&files, name, &faulty));
	/* Without it, the next boot would find no trace of the coordinator, and open its ports. */
	error = file_replace(files.marker, "", 0);
	if (error)
		return fail(STATUS_FAILED, NULL, "can't write %s: %s", files.marker,
			    strerror(error));
	TRY(set_aside_durably(files.previous));
	TRY(set_aside_durably(files.next));
	TRY(set_aside_durably(files.current));
	TRY(is_in_force(name, &in_force));
	/* A running coordinator will be saved through its link again. */
	if (in_force) {
		say("restart lunguardd, and it saves '%s' afresh", name);
		return STATUS_OK;
	}
	unlink(files.link);
	say_what_follows_discard(name);
	return STATUS_OK;
}
