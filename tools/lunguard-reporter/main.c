// SPDX-License-Identifier: GPL-2.0
/*
 * lunguard-reporter: reads for the members of the group lunguard what only root can, without the
 * secrets. It writes nothing, and needs no lunguardd.
 */
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <poll.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/daemon.h"
#include "lib/file.h"
#include "lib/reporter.h"
#include "lunguard-reporter/answers.h"

#define LOCK_FILE "/run/lunguard-reporter.lock"
#define POOL_SIZE 8
#define REQUEST_PATIENCE_S 2
#define ANSWER_PATIENCE_S 100
#define IDLE_MS 10000
#define PAUSE_US 10000

/* The children that are answering. Those that may wait for a disk can't crowd out the others. */
static pid_t pools[2][POOL_SIZE];

static void reap(void)
{
	for (pid_t child; (child = waitpid(-1, NULL, WNOHANG)) > 0;)
		for (size_t i = 0; i < 2UL * POOL_SIZE; i++)
			if (pools[i / POOL_SIZE][i % POOL_SIZE] == child)
				pools[i / POOL_SIZE][i % POOL_SIZE] = 0;
}

/* Return: NULL if there is none, and not @waits. */
static pid_t *find_place(pid_t *pool, bool waits)
{
	do {
		reap();
		for (size_t i = 0; i < POOL_SIZE; i++)
			if (!pool[i])
				return &pool[i];
	} while (waits && usleep(PAUSE_US) <= 0);
	return NULL;
}

static bool is_from_operator(int fd)
{
	static gid_t groups[NGROUPS_MAX + 1];
	socklen_t size = sizeof(groups) - sizeof(*groups);
	struct ucred peer;

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof(peer) }) ||
	    getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups + 1, &size))
		return false;
	groups[0] = peer.gid;
	return !peer.uid || has_operators_group(groups, size / sizeof(*groups) + 1);
}

static void reply(int fd, int error, const struct bytes *text)
{
	if (dprintf(fd, "%d %zu\n", error, error ? 0 : text->size) > 0 && !error)
		file_write_all(fd, text->data, text->size);
}

/* A client sends its line in one piece. */
static bool receive(int fd, char request[REPORTER_REQUEST_SIZE])
{
	const struct timeval patience = { REQUEST_PATIENCE_S };
	ssize_t length;

	if (setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)))
		return false;
	length = recv(fd, request, REPORTER_REQUEST_SIZE, 0);
	if (length <= 0 || request[length - 1] != '\n')
		return false;
	request[length - 1] = '\0';
	return true;
}

static void take_request(int listener, int fd)
{
	char request[REPORTER_REQUEST_SIZE];
	struct bytes text = {};
	pid_t *place, child;

	if (!is_from_operator(fd) || !receive(fd, request))
		return;
	place = find_place(pools[is_listing(request)], is_listing(request));
	child = place ? fork() : -1;
	if (child < 0) {
		reply(fd, EBUSY, NULL);
	} else if (child) {
		*place = child;
	} else {
		close(listener);
		alarm(ANSWER_PATIENCE_S);
		reply(fd, answer(request, &text), &text);
		_exit(STATUS_OK);
	}
}

/* Without systemd. The group may be made later, and each request is checked anyway. */
static enum status listen_alone(int *fd)
{
	const struct sockaddr_un address = { AF_UNIX, REPORTER_SOCKET };
	const struct group *group = getgrnam(OPERATORS_GROUP);
	int lock = open(LOCK_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);

	if (lock < 0)
		return fail(status_of_errno(errno), NULL, "can't open " LOCK_FILE ": %m");
	if (flock(lock, LOCK_EX | LOCK_NB))
		return fail(STATUS_CONFLICT, NULL, "another lunguard-reporter is running");
	unlink(REPORTER_SOCKET);
	*fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (*fd < 0 || bind(*fd, (const struct sockaddr *)&address, sizeof(address)) ||
	    chown(REPORTER_SOCKET, 0, group ? group->gr_gid : 0) ||
	    chmod(REPORTER_SOCKET, group ? 0660 : 0666) || listen(*fd, SOMAXCONN))
		return fail(STATUS_FAILED, NULL, "can't listen at " REPORTER_SOCKET ": %m");
	return STATUS_OK;
}

int main(int argc, char **argv)
{
	struct pollfd listener = { SD_LISTEN_FDS_START, POLLIN };
	bool is_activated = sd_listen_fds(true) == 1;

	die_with(exit);
	if (argc > 1)
		return fail(STATUS_USAGE, "see lunguardd(8)", "this takes no arguments");
	daemon_harden();
	if (is_activated) {
		fcntl(listener.fd, F_SETFD, FD_CLOEXEC);
	} else {
		TRY(listen_alone(&listener.fd));
		if (daemon(false, false))
			return fail(STATUS_FAILED, NULL, "can't go into the background: %m");
	}
	/* systemd starts it again, so it stays only while it is used. Alone, it goes with the
	 * module. */
	for (;;) {
		int fd = poll(&listener, 1, IDLE_MS) > 0 ?
				 accept4(listener.fd, NULL, NULL, SOCK_CLOEXEC) :
				 -1;

		if (fd >= 0) {
			take_request(listener.fd, fd);
			close(fd);
			continue;
		}
		reap();
		if (is_activated ? waitpid(-1, NULL, WNOHANG) < 0 :
				   access(CONFIGFS_ROOT, F_OK) != 0)
			return STATUS_OK;
	}
}
