// SPDX-License-Identifier: GPL-2.0
#include "lib/interruption.h"

#include <errno.h>
#include <linux/kernel.h>
#include <poll.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static const int endings[] = { SIGHUP, SIGINT, SIGTERM };
static volatile sig_atomic_t progress_now;

/* As under nohup, or in the background of a script. */
static bool is_ignored(int number)
{
	struct sigaction action;

	return !sigaction(number, NULL, &action) && action.sa_handler == SIG_IGN;
}

static void tell(int number)
{
	static const char *const texts[] = {
		[NOTHING_CHANGED] = "lunguard: interrupted; nothing was changed\n",
		[MAYBE_CHANGED] =
			"lunguard: interrupted; the change may or may not have been made\n",
		[CHANGED] = "lunguard: interrupted; the change was made\n",
	};
	const char *text = texts[progress_now];
	ssize_t written = write(STDERR_FILENO, text, strlen(text));

	(void)written;
	/* The handler has been reset, so this ends the program. */
	raise(number);
}

void interruption_tells(enum progress progress)
{
	const struct sigaction action = { .sa_handler = tell, .sa_flags = SA_RESETHAND };

	progress_now = progress;
	for (size_t i = 0; i < ARRAY_SIZE(endings); i++)
		if (!is_ignored(endings[i]))
			sigaction(endings[i], &action, NULL);
}

int interruptibly(int (*work)(const void *data), const void *data, bool *interrupted)
{
	pid_t parent = getpid(), child;
	sigset_t awaited;
	int status = 0;

	sigemptyset(&awaited);
	sigaddset(&awaited, SIGCHLD);
	for (size_t i = 0; i < ARRAY_SIZE(endings); i++)
		if (!is_ignored(endings[i]))
			sigaddset(&awaited, endings[i]);
	signal(SIGCHLD, SIG_DFL);

	child = fork();
	if (child < 0)
		return work(data);
	if (!child) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		_exit(getppid() == parent ? work(data) : EINTR);
	}
	while (!waitpid(child, &status, WNOHANG)) {
		int number = sigwaitinfo(&awaited, NULL);

		if (number > 0 && number != SIGCHLD) {
			*interrupted = true;
			kill(child, SIGKILL);
		}
	}
	return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

int within(unsigned int milliseconds, int (*work)(const void *data), const void *data)
{
	int ends[2], status = 0;
	bool has_ended;
	pid_t child;

	if (pipe(ends))
		return -1;
	child = fork();
	if (!child) {
		/* It may outlast us, and must not keep our caller waiting for our output. */
		close(STDOUT_FILENO);
		close(STDERR_FILENO);
		_exit(work(data));
	}
	close(ends[1]);
	has_ended = child > 0 && poll(&(struct pollfd){ ends[0] }, 1, (int)milliseconds) > 0;
	close(ends[0]);
	if (has_ended)
		return waitpid(child, &status, 0) > 0 && WIFEXITED(status) ? WEXITSTATUS(status) :
									     -1;
	if (child > 0)
		kill(child, SIGKILL);
	return -1;
}
