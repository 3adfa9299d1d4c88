// SPDX-License-Identifier: GPL-2.0
#include "lunguardd/files.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/local/ledger.h"
#include "lunguardd/history.h"

struct files files_of(const char *directory, const char *name)
{
	struct files files = { .name = name, .link = format("%s/%s.state", directory, name) };

	files.marker = format("%s.held", files.link);
	files.current = file_follow_links(files.link);
	files.next = format("%s.new", files.current);
	files.previous = format("%s.old", files.current);
	return files;
}

void files_free(struct files *files)
{
	free(files->link);
	free(files->marker);
	free(files->current);
	free(files->next);
	free(files->previous);
}

static bool exists(const char *path)
{
	struct stat status;

	return !lstat(path, &status) || errno != ENOENT;
}

bool files_exist(const struct files *files)
{
	return exists(files->current) || exists(files->previous);
}

bool is_standby(const struct state_file *state)
{
	return state->text && !strncmp(state->text, STANDBY_HEAD, strlen(STANDBY_HEAD));
}

static int remove_file(const char *path)
{
	return unlink(path) && errno != ENOENT ? errno : 0;
}

/* Make the next state the current one. A link keeps the current name from ever being vacant. */
static int promote(const struct files *files)
{
	if (exists(files->current) &&
	    (remove_file(files->previous) || link(files->current, files->previous)))
		say("can't keep %s as %s: %m", files->current, files->previous);
	if (rename(files->next, files->current))
		return errno;
	return file_sync_directory(files->current) ?: remove_file(files->marker);
}

/* The next state, which says to forget, goes last: until then a crash leads back here. */
static int forget(const struct files *files)
{
	AUTO_FREE char *ledger = ledger_beside(files->current);
	int error = remove_file(files->previous) ?: remove_file(files->current);

	unlink(ledger);
	error = error ?: file_sync_directory(files->current);
	error = error ?: remove_file(files->link) ?: remove_file(files->marker);
	error = error ?: file_sync_directory(files->link);
	return error ?: remove_file(files->next) ?: file_sync_directory(files->next);
}

/* The history comes first: until the files have moved, a crash leads back here. */
int files_advance(const struct files *files, const struct state_file *current, const char *next)
{
	history_record(files->name, files->current, current->text ?: "", next);
	return state_has_statements(next) ? promote(files) : forget(files);
}

/* Finish or undo a save that was interrupted. The seal says which. */
bool files_settle(const struct files *files, struct fault *fault)
{
	AUTO_STATE struct state_file next = {}, current = {};
	const char *problem = state_read(files->next, &next);
	int error;

	if (next.missing)
		return true;
	if (problem && (next.sealed || next.newer || !next.contents.data)) {
		*fault = (struct fault){ files->next, problem, next.newer };
		return false;
	}

	if (next.sealed)
		state_read(files->current, &current);
	error = next.sealed ? files_advance(files, &current, next.text) : remove_file(files->next);
	if (error)
		*fault = (struct fault){ files->next, "can't be put in place" };
	return !error;
}

/* Settle, then read the current state. One that is missing is a fault too. */
bool files_load(const struct files *files, struct state_file *state, struct fault *fault)
{
	*state = (struct state_file){};
	if (!files_settle(files, fault))
		return false;
	*fault = (struct fault){ files->current, state_read(files->current, state) };
	fault->newer = state->newer;
	return !fault->problem;
}
