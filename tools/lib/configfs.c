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

#define NOT_ROOT "run it as root"

void configfs_require_module(void)
{
	if (access(CONFIGFS_ROOT, F_OK))
		fail(STATUS_UNREACHABLE, "run 'modprobe lunguard', and mount configfs if need be",
		     "the lunguard module is not loaded: there is no " CONFIGFS_ROOT);
}

void configfs_require(const char *name)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s", name);

	configfs_require_module();
	if (!lg_is_name(name) || access(path, F_OK))
		fail(STATUS_NOT_FOUND,
		     "'lunguard show' lists them, and 'lunguard create' makes one",
		     "there is no coordinator '%s'", name);
}

struct bytes configfs_read(const char *name, const char *file)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/%s", name, file);
	struct bytes contents;
	int error = file_read(path, LG_MAX_TEXT, &contents);

	if (error)
		fail(status_of_errno(error), error == EACCES ? NOT_ROOT : NULL, "can't read %s: %s",
		     path, strerror(error));
	return contents;
}

struct bytes configfs_read_if_there(const char *name, const char *file)
{
	AUTO_FREE char *directory = format(CONFIGFS_ROOT "/%s", name);
	AUTO_FREE char *path = format("%s/%s", directory, file);

	if (access(path, F_OK) && errno == ENOENT && !access(directory, F_OK))
		return (struct bytes){ format("%s", "") };
	return configfs_read(name, file);
}

uint64_t configfs_number(const char *name, const char *file)
{
	AUTO_WIPE struct bytes text = configfs_read_if_there(name, file);

	return strtoull(text.data, NULL, 10);
}

bool configfs_has(const char *name, const char *file)
{
	AUTO_FREE char *path = format(CONFIGFS_ROOT "/%s/%s", name, file);

	return !access(path, F_OK);
}

bool configfs_reads(const char *name, const char *file, const char *word)
{
	AUTO_WIPE struct bytes contents = configfs_read(name, file);

	return contents.size == strlen(word) + 1 && !strncmp(contents.data, word, strlen(word));
}

static int is_directory(const struct dirent *entry)
{
	return entry->d_type == DT_DIR && entry->d_name[0] != '.';
}

int configfs_list(const char *name, struct dirent ***entries)
{
	AUTO_FREE char *path = name ? format(CONFIGFS_ROOT "/%s/transactions", name) :
				      format(CONFIGFS_ROOT);
	int count = scandir(path, entries, is_directory, alphasort);

	if (count < 0)
		fail(status_of_errno(errno), NULL, "can't list %s: %m", path);
	return count;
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
static void read_outcome(const char *directory, struct outcome *outcome)
{
	AUTO_WIPE struct bytes account = configfs_read(directory, "error");
	char *rest = account.data;

	snprintf(outcome->reason, sizeof(outcome->reason), "%s", strsep(&rest, " "));
	if (!rest)
		return;
	outcome->line = strtoul(rest, &rest, 10);
	outcome->word = strtoul(rest, &rest, 10);
	rest += strspn(rest, " ");
	snprintf(outcome->message, sizeof(outcome->message), "%.*s", (int)strcspn(rest, "\n"),
		 rest);
}

/* "applied|not-applied saved|unsaved|unknown drained|draining|- REVISION" */
static void read_result(const char *directory, bool commits, struct outcome *outcome)
{
	AUTO_WIPE struct bytes result = configfs_read_if_there(directory, "result");
	char *rest = result.data;
	const char *word;

	/* An older module, until the reboot after an upgrade, has only its errno. */
	if (!result.size) {
		outcome->applied = commits && (!outcome->error || outcome->error == EINPROGRESS);
		outcome->drained = commits && !outcome->error;
		return;
	}
	outcome->applied = !strcmp(strsep(&rest, " "), "applied");
	word = strsep(&rest, " ") ?: "";
	outcome->saved = !strcmp(word, "saved");
	outcome->may_be_saved = !strcmp(word, "unknown");
	outcome->drained = !strcmp(strsep(&rest, " ") ?: "", "drained");
	outcome->revision = strtoull(rest ?: "", NULL, 10);
}

void account_wipe(struct account *account)
{
	bytes_wipe(&account->effects);
	bytes_wipe(&account->edits);
	bytes_wipe(&account->exports);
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

static struct outcome transact(const char *name, const struct bytes *text, struct account *account,
			       int (*finish)(const char *directory, struct outcome *outcome))
{
	AUTO_FREE char *directory = format("%s/transactions/%d-%08x", name, getpid(), arc4random());
	struct outcome outcome = {};
	sigset_t all, old;

	if (account)
		account_wipe(account);
	/* A signal would leave the directory behind, and the user unsure of the outcome. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &old);

	outcome.error = configfs_mkdir(directory) ?:
				write_to(directory, "statements", text->data, text->size);
	if (!outcome.error) {
		outcome.error = finish(directory, &outcome);
		read_outcome(directory, &outcome);
		read_result(directory, finish != check, &outcome);
		if (outcome.error < 0)
			account_for_kill(&outcome);
		if (account)
			*account = (struct account){ configfs_read(directory, "effects"),
						     configfs_read_if_there(directory, "edits"),
						     configfs_read_if_there(directory, "exports"),
						     configfs_read_if_there(directory, "draining"),
						     configfs_read_if_there(directory, "keys") };
	} else {
		snprintf(outcome.message, sizeof(outcome.message), "%s%s", strerror(outcome.error),
			 outcome.error == EACCES ? "; " NOT_ROOT : "");
	}
	configfs_rmdir(directory);
	if (finish == commit_interruptibly && (outcome.applied || outcome.may_be_saved))
		interruption_tells(outcome.applied ? CHANGED : MAYBE_CHANGED);
	sigprocmask(SIG_SETMASK, &old, NULL);
	return outcome;
}

struct outcome configfs_transact(const char *name, const struct bytes *text, bool dry_run,
				 struct account *account)
{
	return transact(name, text, account, dry_run ? check : commit);
}

struct outcome configfs_commit(const char *name, const struct bytes *text, struct account *account)
{
	return transact(name, text, account, commit_interruptibly);
}
