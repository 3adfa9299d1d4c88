// SPDX-License-Identifier: GPL-2.0
#include "lib/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#define MAX_LINKS 40

int file_read_all(int fd, size_t limit, struct bytes *contents)
{
	size_t capacity = 0;
	ssize_t got;

	do {
		if (contents->size == capacity) {
			struct bytes old = *contents;

			capacity = capacity ? 2 * capacity : 8192;
			contents->data = must(malloc(capacity + 1));
			if (old.data)
				memcpy(contents->data, old.data, old.size);
			bytes_wipe(&old);
		}
		got = read(fd, contents->data + contents->size, capacity - contents->size);
		if (got < 0 && errno != EINTR)
			return errno;
		contents->size += got < 0 ? 0 : got;
		if (contents->size > limit)
			return EFBIG;
	} while (got);
	contents->data[contents->size] = '\0';
	return 0;
}

int file_read(const char *path, size_t limit, struct bytes *contents)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY), error;

	*contents = (struct bytes){};
	if (fd < 0)
		return errno;
	error = file_read_all(fd, limit, contents);
	close(fd);
	if (error)
		bytes_wipe(contents);
	return error;
}

/* For a file that the user has named. /dev/stdin can't be opened on a socket, or after su. */
int file_read_operand(const char *path, size_t limit, struct bytes *contents)
{
	int error;

	if (strcmp(path, "-") != 0)
		return file_read(path, limit, contents);
	*contents = (struct bytes){};
	error = file_read_all(STDIN_FILENO, limit, contents);
	if (error)
		bytes_wipe(contents);
	return error;
}

int file_write_all(int fd, const void *data, size_t size)
{
	while (size) {
		ssize_t written = write(fd, data, size);

		if (written < 0 && errno != EINTR)
			return errno;
		if (written > 0) {
			data = (const char *)data + written;
			size -= written;
		}
	}
	return 0;
}

int file_create(const char *path, const void *data, size_t size, int *fd)
{
	int made = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600), error;

	if (made < 0)
		return errno;
	error = file_write_all(made, data, size);
	if (!error && fsync(made))
		error = errno;
	if (error)
		unlink(path);
	if (error || !fd)
		close(made);
	else
		*fd = made;
	return error;
}

int file_sync_directory(const char *path_in_it)
{
	AUTO_FREE char *copy = must(strdup(path_in_it));
	int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC), error;

	if (fd < 0)
		return errno;
	error = fsync(fd) ? errno : 0;
	close(fd);
	return error;
}

char *file_follow_links(const char *path)
{
	char *current = must(strdup(path)), target[PATH_MAX];

	for (int i = 0; i < MAX_LINKS; i++) {
		ssize_t length = readlink(current, target, sizeof(target) - 1);
		char *next;

		if (length < 0)
			break;
		target[length] = '\0';
		next = target[0] == '/' ? format("%s", target) :
					  format("%s/%s", dirname(current), target);
		free(current);
		current = next;
	}
	return current;
}

int file_replace(const char *path, const void *data, size_t size)
{
	AUTO_FREE char *real = file_follow_links(path);
	AUTO_FREE char *temporary = format("%s.%08x", real, arc4random());
	int error = file_create(temporary, data, size, NULL);

	if (error)
		return error;
	if (rename(temporary, real)) {
		error = errno;
		unlink(temporary);
		return error;
	}
	return file_sync_directory(real);
}
