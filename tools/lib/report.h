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

/*
 * What a function that can fail returns, once it has said why. The caller frees what such a
 * function fills in, whatever it returns, so that must start empty. ABI: lunguard(8) lists them.
 */
/* clang-format off */
enum [[nodiscard]] status {
	STATUS_OK,
	STATUS_FAILED,
	STATUS_USAGE,
	STATUS_NOT_FOUND,
	STATUS_DENIED,
	STATUS_CONFLICT,
	STATUS_UNREACHABLE,
	STATUS_NOT_SAVED,
	STATUS_LIMIT,
	STATUS_OVERTAKEN, /* by another change, so start over. No program exits with it. */
};
/* clang-format on */

enum status status_of_errno(int error);

/* For free(), with every byte but printable ASCII escaped. */
char *printable(const char *text);
/* One such line on standard error. */
PRINTF(1) void say(const char *format, ...);
PRINTF(3) enum status say_failure(enum status status, const char *remedy, const char *format, ...);

/* For the compiler and the analyzer, which would follow a failure as if it could be a success. */
static inline enum status as_failure(enum status status)
{
	if (!status)
		__builtin_unreachable();
	return status;
}

/* Say the cause, then the remedy unless it is NULL. Return: @status. */
#define fail(status, remedy, ...) as_failure(say_failure(status, remedy, __VA_ARGS__))

/* Pass a failure on to the caller. */
#define TRY(call)                             \
	do {                                  \
		enum status status_ = (call); \
		if (status_)                  \
			return status_;       \
	} while (0)

/* The last thing that a command does. */
enum status output_flush(void);

/* Only for want of memory, threads or random numbers, which no caller could make up for. */
_Noreturn PRINTF(1) void die(const char *format, ...);
/* How die() and must() end the program. Until main() has said, they abort. */
void die_with(void (*end)(int status));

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
