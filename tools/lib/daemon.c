// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "lib/daemon.h"
#include "lib/file.h"

#define STACK_SIZE (512 << 10)
#define RESTART_MS 60000
#define RESTART_STEP_US 100000

void thread_start(void *(*run)(void *), void *argument)
{
	pthread_attr_t attributes;
	pthread_t thread;
	int error;

	pthread_attr_init(&attributes);
	pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	error = pthread_create(&thread, &attributes, run, argument);
	pthread_attr_destroy(&attributes);
	if (error)
		die("can't start a thread: %s", strerror(error));
}

void condition_init(pthread_cond_t *condition)
{
	pthread_condattr_t attributes;

	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(condition, &attributes);
	pthread_condattr_destroy(&attributes);
}

bool condition_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, uint64_t deadline)
{
	const struct timespec until = { (time_t)(deadline / 1000),
					(long)(deadline % 1000 * 1000000) };

	return pthread_cond_timedwait(condition, mutex, &until) != ETIMEDOUT;
}

enum status directory_make_private(const char *path)
{
	struct stat status;

	if (!mkdir(path, 0700))
		file_sync_directory(path);
	if (stat(path, &status) || (status.st_mode & 077 && chmod(path, 0700)))
		return fail(status_of_errno(errno), "run it as root, or choose another directory",
			    "can't use %s: %m", path);
	return STATUS_OK;
}

/* A core file would hold every key. A full disk or a lost peer must be an error, not a signal. */
void daemon_harden(void)
{
	prctl(PR_SET_DUMPABLE, 0);
	signal(SIGXFSZ, SIG_IGN);
	signal(SIGPIPE, SIG_IGN);
}

enum status daemon_catch_signals(bool hang_ups, int *fd)
{
	sigset_t signals;

	sigemptyset(&signals);
	if (hang_ups)
		sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	*fd = signalfd(-1, &signals, SFD_CLOEXEC);
	return *fd < 0 ? fail(STATUS_FAILED, NULL, "can't catch signals: %m") : STATUS_OK;
}

enum status daemon_claim(const char *directory, int *signal_fd)
{
	struct rlimit files;
	int fd;

	daemon_harden();
	/* The usual 1,024 is for programs that use select(). */
	if (!getrlimit(RLIMIT_NOFILE, &files))
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ files.rlim_max, files.rlim_max });

	TRY(directory_make_private(directory));
	fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return fail(status_of_errno(errno), "run it as root", "can't use %s: %m",
			    directory);
	if (flock(fd, LOCK_EX | LOCK_NB)) {
		close(fd);
		return fail(STATUS_CONFLICT, NULL, "another %s is running",
			    program_invocation_short_name);
	}
	return daemon_catch_signals(true, signal_fd);
}

void daemon_ready(void)
{
	say("ready");
	sd_notify(0, "READY=1");
}

int daemon_take_signal(int fd)
{
	struct signalfd_siginfo signal;

	return read(fd, &signal, sizeof(signal)) == sizeof(signal) ? (int)signal.ssi_signo : 0;
}

static enum status open_socket(const char *directory, struct sockaddr_un *address, int *fd)
{
	*address = (struct sockaddr_un){ AF_UNIX };
	if (snprintf(address->sun_path, sizeof(address->sun_path), "%s/control", directory) >=
	    (int)sizeof(address->sun_path))
		return fail(STATUS_USAGE, NULL, "the name %s is too long for a socket in it",
			    directory);
	*fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (*fd < 0)
		return fail(STATUS_FAILED, NULL, "can't make a socket: %m");
	return STATUS_OK;
}

static void (*answer_request)(json_object *request, json_object *reply);
static int listener;

static void *converse(void *argument)
{
	int fd = *(int *)argument;
	AUTO_JSON json_object *request = json_object_from_fd(fd);
	AUTO_JSON json_object *reply = must(json_object_new_object());

	if (json_object_is_type(request, json_type_object))
		answer_request(request, reply);
	json_object_to_fd(fd, reply, 0);
	close(fd);
	free(argument);
	return NULL;
}

static void *take_calls(void *unused)
{
	for (;;) {
		int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC), *argument;

		if (fd < 0) {
			sleep(1);
			continue;
		}
		argument = must(malloc(sizeof(*argument)));
		*argument = fd;
		thread_start(converse, argument);
	}
	return NULL;
}

enum status daemon_serve(const char *directory,
			 void (*answer)(json_object *request, json_object *reply))
{
	struct sockaddr_un address;

	TRY(open_socket(directory, &address, &listener));
	answer_request = answer;
	unlink(address.sun_path);
	if (bind(listener, (struct sockaddr *)&address, sizeof(address)) ||
	    listen(listener, SOMAXCONN))
		return fail(STATUS_FAILED, NULL, "can't listen at %s: %m", address.sun_path);
	thread_start(take_calls, NULL);
	return STATUS_OK;
}

void reply_fail(json_object *reply, int status, const char *message)
{
	row_set_number(reply, "status", status);
	json_object_array_add(json_object_object_get(reply, "messages") ?:
				      row_add_rows(reply, "messages"),
			      json_object_new_string(message));
}

/* There is no *@reply if it has stopped, or unless @must_run if it is not there. */
static enum status exchange(const char *directory, json_object *request, bool must_run,
			    json_object **reply)
{
	struct sockaddr_un address;
	int fd, error;

	TRY(open_socket(directory, &address, &fd));
	error = connect(fd, (struct sockaddr *)&address, sizeof(address)) ? errno : 0;
	signal(SIGPIPE, SIG_IGN);
	if (!error && !json_object_to_fd(fd, request, 0) && !shutdown(fd, SHUT_WR))
		*reply = json_object_from_fd(fd);
	close(fd);
	if (error && must_run)
		return fail(error == EACCES ? STATUS_DENIED : STATUS_UNREACHABLE,
			    error == EACCES ? "run it as root" : "start its service",
			    "can't reach the daemon at %s: %s", address.sun_path, strerror(error));
	return STATUS_OK;
}

static enum status heed(json_object *reply)
{
	json_object *message;

	if (!reply)
		return fail(STATUS_UNREACHABLE, "what was asked may or may not be done; ask again",
			    "the daemon has stopped");
	for_each_row(message, field_rows(reply, "messages"))
		say("%s", json_object_get_string(message));
	return field_number(reply, "status");
}

enum status daemon_ask(const char *directory, json_object *request, json_object **reply)
{
	TRY(exchange(directory, request, true, reply));
	return heed(*reply);
}

enum status daemon_ask_across_restart(const char *directory, json_object *request,
				      json_object **reply)
{
	TRY(exchange(directory, request, true, reply));
	for (uint64_t end = time_steady() + RESTART_MS; !*reply && time_steady() < end;) {
		usleep(RESTART_STEP_US);
		TRY(exchange(directory, request, false, reply));
	}
	return heed(*reply);
}
