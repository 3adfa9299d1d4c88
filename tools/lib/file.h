/* SPDX-License-Identifier: GPL-2.0 */
/* Files. The functions that return an int return 0 or an errno. */
#ifndef LG_FILE_H
#define LG_FILE_H

#include "lib/report.h"

/* @contents gets a NUL after its last byte. EFBIG if there are more than @limit. */
int file_read(const char *path, size_t limit, struct bytes *contents);
int file_read_operand(const char *path, size_t limit, struct bytes *contents);
int file_read_all(int fd, size_t limit, struct bytes *contents);
int file_write_all(int fd, const void *data, size_t size);
/* Make a new private file, and sync it. On failure it is gone again. */
int file_create(const char *path, const void *data, size_t size, int *fd);
int file_sync_directory(const char *path_in_it);
/* Where @path leads, even if nothing is there. */
char *file_follow_links(const char *path);
/* Atomically and durably, through any link. */
int file_replace(const char *path, const void *data, size_t size);

#endif
