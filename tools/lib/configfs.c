// SPDX-License-Identifier: GPL-2.0
#include "lib/configfs.h"

#include <errno.h>
#include <fcntl.h>
#include <lunguard/limits.h>
#include <lunguard/names.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/interruption.h"
#include "lib/reporter.h"

#define NOT_ROOT "run it as root"

enum status configfs_require_module(void)
{
	if (access(CONFIGFS_ROOT, F_OK))
		return fail(STATUS_UNREACHABLE,
			    "run 'modprobe lunguard', and mount configfs if need be",
			    "the lunguard module is not loaded: there is no " CONFIGFS_ROOT);
	return STATUS_OK;
}

bool configfs_exists(const char *name)
{
	return lg_is_name(name) && configfs_has(name, "");
}

enum status configfs_require(const char *name)
{
	TRY(configfs_require_module());
	if (!configfs_exists(name))
		return fail(STATUS_NOT_FOUND,
			    "'lunguard show' lists them, and 'lunguard create' makes one",
			    "there is no coordinator '%s'", name);
	return STATUS_OK;
}

enum status configfs_read(const char *name, const char *file, struct bytes *contents)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/%s", name, file);
	int error = file_read(path, LG_MAX_TEXT, contents);

	if (error == EACCES && is_operator())
		error = reporter_ask(contents, "listing %s %s", name, file);
	return error ? fail_to_read(path, error) : STATUS_OK;
}

enum status configfs_read_if_there(const char *name, const char *file, struct bytes *contents)
{
	AUTO_FREE char *directory = format(CONFIGFS_ROOT "/%s", name);
	AUTO_FREE char *path = format("%s/%s", directory, file);

	if (!access(path, F_OK) || errno != ENOENT || access(directory, F_OK))
		return configfs_read(name, file, contents);
	*contents = (struct bytes){ format("%s", "") };
	return STATUS_OK;
}

enum status configfs_number(const char *name, const char *file, uint64_t *number)
{
	AUTO_WIPE struct bytes text = {};

	TRY(configfs_read_if_there(name, file, &text));
	*number = strtoull(text.data, NULL, 10);
	return STATUS_OK;
}

bool configfs_has(const char *name, const char *file)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/%s", name, file);

	return !access(path, F_OK);
}

static int is_directory(const struct dirent *entry)
{
	return entry->d_type == DT_DIR && entry->d_name[0] != '.';
}

enum status configfs_list(const char *name, json_object **rows)
{
	AUTO_FREE char *path = name ? format(CONFIGFS_ROOT "/%s/transactions", name) :
				      format(CONFIGFS_ROOT);
	struct dirent **entries;
	int count = scandir(path, &entries, is_directory, alphasort);

	if (count < 0)
		return fail(status_of_errno(errno), NULL, "can't list %s: %m", path);
	*rows = must(json_object_new_array());
	for (int i = 0; i < count; free(entries[i++]))
		row_set(row_add(*rows), "name", entries[i]->d_name);
	free(entries);
	return STATUS_OK;
}

int configfs_mkdir(const char *name)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s", name);

	return mkdir(path, 0755) ? errno : 0;
}

int configfs_rmdir(const char *name)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s", name);

	return rmdir(path) ? errno : 0;
}

static int write_to(const char *directory, const char *file, const char *data, size_t size)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/%s", directory, file);
	int fd = open(path, O_WRONLY | O_CLOEXEC), error;

	if (fd < 0)
		return errno;
	error = file_write_all(fd, data, size);
	close(fd);
	return error;
}

/* "REASON LINE WORD MESSAGE" */
static enum status read_outcome(const char *directory, struct outcome *outcome)
{
	AUTO_WIPE struct bytes account = {};
	char *rest;

	TRY(configfs_read(directory, "error", &account));
	rest = account.data;

	snprintf(outcome->reason, sizeof(outcome->reason), "%s", strsep(&rest, " "));
	if (!rest)
		return STATUS_OK;
	outcome->line = strtoul(rest, &rest, 10);
	outcome->word = strtoul(rest, &rest, 10);
	rest += strspn(rest, " ");
	snprintf(outcome->message, sizeof(outcome->message), "%.*s", (int)strcspn(rest, "\n"),
		 rest);
	return STATUS_OK;
}

/* "applied|not-applied saved|unsaved|unknown drained|draining|- REVISION differs|same" */
static enum status read_result(const char *directory, bool commits, struct outcome *outcome)
{
	AUTO_WIPE struct bytes result = {};
	const char *word;
	char *rest;

	TRY(configfs_read_if_there(directory, "result", &result));
	rest = result.data;

	/* An older module, until the reboot after an upgrade, has only its errno. */
	if (!result.size) {
		outcome->applied = commits && (!outcome->error || outcome->error == EINPROGRESS);
		outcome->drained = commits && !outcome->error;
		return STATUS_OK;
	}
	outcome->applied = !strcmp(strsep(&rest, " "), "applied");
	word = strsep(&rest, " ") ?: "";
	outcome->saved = !strcmp(word, "saved");
	outcome->may_be_saved = !strcmp(word, "unknown");
	outcome->drained = !strcmp(strsep(&rest, " ") ?: "", "drained");
	outcome->revision = strtoull(strsep(&rest, " ") ?: "", NULL, 10);
	outcome->differs = !strcmp(rest ?: "", "differs\n");
	return STATUS_OK;
}

void account_wipe(struct account *account)
{
	bytes_wipe(&account->effects);
	bytes_wipe(&account->edits);
	bytes_wipe(&account->exports);
	bytes_wipe(&account->aces);
	bytes_wipe(&account->draining);
	bytes_wipe(&account->keys);
}

static int check(const char *directory, struct outcome *outcome)
{
	return write_to(directory, "check", "1", 1);
}

static int write_commit(const void *directory)
{
	return write_to(directory, "commit", "1", 1);
}

static int commit(const char *directory, struct outcome *outcome)
{
	return write_commit(directory);
}

static int commit_interruptibly(const char *directory, struct outcome *outcome)
{
	if (!configfs_has(directory, "result"))
		return write_commit(directory);
	return interruptibly(write_commit, directory, &outcome->interrupted);
}

/* A writer that is killed gets no errno, and may not have begun. */
static void account_for_kill(struct outcome *outcome)
{
	bool has_reason = strcmp(outcome->reason, "ok") != 0;

	outcome->interrupted = true;
	outcome->error = !outcome->applied ? EINTR : has_reason ? EINPROGRESS : 0;
	if (!outcome->applied && !has_reason) {
		snprintf(outcome->reason, sizeof(outcome->reason), "interrupted");
		snprintf(outcome->message, sizeof(outcome->message), "the change was interrupted");
	}
}

static enum status read_account(const char *directory, bool commits, struct account *account,
				struct outcome *outcome)
{
	TRY(read_outcome(directory, outcome));
	TRY(read_result(directory, commits, outcome));
	if (outcome->error < 0)
		account_for_kill(outcome);
	if (!account)
		return STATUS_OK;
	TRY(configfs_read(directory, "effects", &account->effects));
	TRY(configfs_read_if_there(directory, "edits", &account->edits));
	TRY(configfs_read_if_there(directory, "exports", &account->exports));
	TRY(configfs_read_if_there(directory, "aces", &account->aces));
	TRY(configfs_read_if_there(directory, "draining", &account->draining));
	return configfs_read_if_there(directory, "keys", &account->keys);
}

static enum status transact(const char *name, const struct bytes *text, struct account *account,
			    struct outcome *outcome,
			    int (*finish)(const char *directory, struct outcome *outcome))
{
	AUTO_FREE char *directory = format("%s/transactions/%d-%08x", name, getpid(), arc4random());
	enum status status = STATUS_OK;
	sigset_t all, old;

	*outcome = (struct outcome){};
	if (account)
		account_wipe(account);
	/* A signal would leave the directory behind, and the user unsure of the outcome. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &old);

	outcome->error = configfs_mkdir(directory) ?:
				 write_to(directory, "statements", text->data, text->size);
	if (!outcome->error) {
		outcome->error = finish(directory, outcome);
		status = read_account(directory, finish != check, account, outcome);
	} else {
		snprintf(outcome->message, sizeof(outcome->message), "%s%s",
			 strerror(outcome->error), outcome->error == EACCES ? "; " NOT_ROOT : "");
	}
	configfs_rmdir(directory);
	if (finish == commit_interruptibly && (outcome->applied || outcome->may_be_saved))
		interruption_tells(outcome->applied ? CHANGED : MAYBE_CHANGED);
	sigprocmask(SIG_SETMASK, &old, NULL);
	return status;
}

enum status configfs_transact(const char *name, const struct bytes *text, bool dry_run,
			      struct account *account, struct outcome *outcome)
{
	return transact(name, text, account, outcome, dry_run ? check : commit);
}

enum status configfs_commit(const char *name, const struct bytes *text, struct account *account,
			    struct outcome *outcome)
{
	return transact(name, text, account, outcome, commit_interruptibly);
}
