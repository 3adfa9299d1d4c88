// SPDX-License-Identifier: GPL-2.0
#include "lib/reporter.h"

#include <errno.h>
#include <grp.h>
#include <stdint.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/file.h"

#define PATIENCE_S 120

static bool is_in_use;

bool has_operators_group(const gid_t *groups, size_t count)
{
	const struct group *group = getgrnam(OPERATORS_GROUP);

	for (size_t i = 0; group && i < count; i++)
		if (groups[i] == group->gr_gid)
			return true;
	return false;
}

void reporter_use(void)
{
	int count = getgroups(0, NULL);
	gid_t *groups;

	if (!geteuid() || count < 0)
		return;
	groups = must(calloc(count + 1, sizeof(*groups)));
	groups[0] = getegid();
	is_in_use = has_operators_group(groups, getgroups(count, groups + 1) + 1);
	free(groups);
}

bool is_operator(void)
{
	return is_in_use;
}

int reporter_connect(void)
{
	const struct sockaddr_un address = { AF_UNIX, REPORTER_SOCKET };
	const struct timeval patience = { PATIENCE_S };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), error;

	if (fd < 0)
		return -1;
	if (!setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) &&
	    !setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) &&
	    !connect(fd, (const struct sockaddr *)&address, sizeof(address)))
		return fd;
	error = errno;
	close(fd);
	errno = error;
	return -1;
}

/* Take the first line off. Return: as reporter_ask(). */
static int unwrap(struct bytes *reply)
{
	char *end;
	long error = strtol(reply->data, &end, 10);
	size_t length = strtoull(end, &end, 10);

	if (*end != '\n' || length != reply->size - (end + 1 - reply->data))
		return ECONNREFUSED;
	memmove(reply->data, end + 1, length + 1);
	reply->size = length;
	return (int)error;
}

int reporter_ask(struct bytes *reply, const char *pattern, ...)
{
	AUTO_FREE char *request = NULL, *line = NULL;
	int fd = reporter_connect(), error = ECONNREFUSED;
	va_list args;

	*reply = (struct bytes){};
	if (fd < 0)
		return errno == EACCES ? EACCES : error;
	va_start(args, pattern);
	request = format_list(pattern, args);
	va_end(args);
	line = format("%s\n", request);
	if (send(fd, line, strlen(line), MSG_NOSIGNAL) > 0 && !file_read_all(fd, SIZE_MAX, reply))
		error = unwrap(reply);
	close(fd);
	if (error)
		bytes_wipe(reply);
	return error;
}

enum status fail_to_read(const char *what, int error)
{
	if (error == ECONNREFUSED)
		return fail(STATUS_UNREACHABLE,
			    "have root run 'systemctl enable --now lunguard-reporter.socket'",
			    "can't read %s: lunguard-reporter does not answer", what);
	return fail(status_of_errno(error), error == EACCES ? "run it as root" : NULL,
		    "can't read %s: %s", what, strerror(error));
}
