// SPDX-License-Identifier: GPL-2.0
#include "lunguardd/clocks.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static char *stamp_in(const char *directory, const struct resource *resource)
{
	return format("%s/%s.clock", directory, resource->name);
}

static void touch(const char *directory, const struct resource *resource)
{
	AUTO_FREE char *path = stamp_in(directory, resource);
	int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

	if (fd < 0)
		return;
	futimens(fd, NULL);
	close(fd);
}

/* Return: 0 if there is none. */
static time_t read_stamp(const char *directory, const struct resource *resource)
{
	AUTO_FREE char *path = stamp_in(directory, resource);
	struct stat status;

	return stat(path, &status) ? 0 : status.st_mtime;
}

void clocks_note(const struct resource *resource)
{
	touch(resource->directory, resource);
	touch(resource->local, resource);
}

/* A clock that is ahead can't be told from a long stop, and the manager follows it. */
enum status clocks_check(const struct resource *resource, bool has_credentials)
{
	time_t anywhere = read_stamp(resource->directory, resource), now = time(NULL);
	time_t here = read_stamp(resource->local, resource);

	if (!resource->max_skew || !anywhere)
		return STATUS_OK;
	if (has_credentials && anywhere > now + resource->max_skew)
		return fail(
			STATUS_USAGE,
			"set the clock or, if it was the other that was wrong, max_skew=0",
			"this node's clock is %lld s behind that of the last node to run '%s', so expired credentials would be good again",
			(long long)(anywhere - now), resource->name);
	if (here > anywhere + resource->max_skew)
		return fail(
			STATUS_USAGE,
			"mount the replicated file system first; max_skew=0 takes it as it is",
			"%s is %lld s older than this node has seen it, so revoked hosts could be back",
			resource->directory, (long long)(here - anywhere));
	return STATUS_OK;
}
