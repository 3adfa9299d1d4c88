/* SPDX-License-Identifier: GPL-2.0 */
/* Messages, exit statuses, and allocation that can't fail. */
#ifndef LG_REPORT_H
#define LG_REPORT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

#define PRINTF(at) __attribute__((format(printf, at, (at) + 1)))

/* ABI: lunguard(8) lists them. */
enum status {
	STATUS_OK,
	STATUS_FAILED,
	STATUS_USAGE,
	STATUS_NOT_FOUND,
	STATUS_DENIED,
	STATUS_CONFLICT,
	STATUS_UNREACHABLE,
	STATUS_NOT_SAVED,
	STATUS_LIMIT,
};

enum status status_of_errno(int error);

/* For free(), with every byte but printable ASCII escaped. */
char *printable(const char *text);
/* One such line on standard error. */
PRINTF(1) void say(const char *format, ...);
/* Say the cause, then the remedy unless it is NULL, and exit. */
_Noreturn PRINTF(3) void fail(enum status status, const char *remedy, const char *format, ...);

void *must(void *allocated) __attribute__((returns_nonnull));
char *format_list(const char *format, va_list args) __attribute__((returns_nonnull));
PRINTF(1) char *format(const char *format, ...) __attribute__((returns_nonnull));

static inline void free_string(char **string)
{
	free(*string);
}

#define AUTO_FREE __attribute__((cleanup(free_string)))

/* Bytes that are collected through a stream. */
struct bytes {
	char *data;
	size_t size;
};

FILE *bytes_open(struct bytes *bytes);
void bytes_close(FILE *stream);
void bytes_wipe(struct bytes *bytes);

#define AUTO_WIPE __attribute__((cleanup(bytes_wipe)))

#endif
