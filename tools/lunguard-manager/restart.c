// SPDX-License-Identifier: GPL-2.0
/*
 * The store is safe at any moment, so the process can replace itself, and no thread needs a way
 * to be stopped. It does so only once a run of "check" has found nothing wrong.
 */
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lunguard-manager/config/manager.h"
#include "lunguard-manager/restart.h"

static pthread_rwlock_t orders = PTHREAD_RWLOCK_INITIALIZER;
static char *program;

void restart_prepare(void)
{
	program = realpath("/proc/self/exe", NULL) ?: format("%s", program_invocation_name);
}

void restart_hold(void)
{
	pthread_rwlock_rdlock(&orders);
}

void restart_release(void)
{
	pthread_rwlock_unlock(&orders);
}

/* The last line, without the program's name. */
static char *read_verdict(int fd)
{
	FILE *stream = must(fdopen(fd, "r"));
	char *verdict = format("the check has failed");
	AUTO_FREE char *line = NULL;
	size_t size = 0;

	while (getline(&line, &size, stream) > 0) {
		const char *text = strstr(line, ": ");

		line[strcspn(line, "\n")] = '\0';
		free(verdict);
		verdict = format("%s", text ? text + 2 : line);
	}
	fclose(stream);
	return verdict;
}

static char *run_check(char **arguments)
{
	posix_spawn_file_actions_t actions;
	int ends[2], error, status;
	char *verdict;
	pid_t child;

	if (pipe2(ends, O_CLOEXEC))
		return format("can't check the configuration: %m");
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
	error = posix_spawn(&child, program, &actions, NULL, arguments, environ);
	posix_spawn_file_actions_destroy(&actions);
	close(ends[1]);
	verdict = read_verdict(ends[0]);
	if (!error && (waitpid(child, &status, 0) < 0 || !WIFEXITED(status) || WEXITSTATUS(status)))
		return verdict;
	free(verdict);
	return error ? format("can't run %s: %s", program, strerror(error)) : NULL;
}

char *restart(void)
{
	char *arguments[] = { program, "--config",    (char *)settings.path,
			      "check", "--can-serve", NULL };
	char *problem;

	pthread_rwlock_wrlock(&orders);
	problem = run_check(arguments);
	if (!problem) {
		say("the configuration has changed, so the manager starts anew");
		/* libiscsi's sockets would stay open. */
		close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);
		arguments[3] = "serve";
		arguments[4] = NULL;
		execv(program, arguments);
		problem = format("can't run %s: %m", program);
	}
	pthread_rwlock_unlock(&orders);
	return problem;
}
