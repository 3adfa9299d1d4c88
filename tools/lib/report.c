// SPDX-License-Identifier: GPL-2.0
#include "lib/report.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>

enum status status_of_errno(int error)
{
	switch (error) {
	case EINVAL:
	case ERANGE:
		return STATUS_USAGE;
	case ENOENT:
	case ENODEV:
		return STATUS_NOT_FOUND;
	case EACCES:
	case EPERM:
		return STATUS_DENIED;
	case EBUSY:
	case EEXIST:
	case ENOTUNIQ:
		return STATUS_CONFLICT;
	default:
		return STATUS_FAILED;
	}
}

static void (*end_program)(int status);

void die_with(void (*end)(int status))
{
	end_program = end;
}

static _Noreturn void end_now(void)
{
	if (end_program)
		end_program(STATUS_FAILED);
	abort();
}

void *must(void *allocated)
{
	if (!allocated) {
		fprintf(stderr, "%s: out of memory\n", program_invocation_short_name);
		end_now();
	}
	return allocated;
}

char *format_list(const char *format, va_list args)
{
	char *text;

	return must(vasprintf(&text, format, args) < 0 ? NULL : text);
}

char *format(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	text = format_list(format, args);
	va_end(args);
	return text;
}

/* What users and targets have sent must not steer a terminal or forge a line in a log. */
char *printable(const char *text)
{
	char *safe = must(calloc(4 * strlen(text) + 1, 1)), *end = safe;

	for (const unsigned char *c = (const unsigned char *)text; *c; c++)
		end += sprintf(end, *c >= ' ' && *c <= '~' ? "%c" : "\\x%02x", *c);
	return safe;
}

static void say_list(const char *format, va_list args)
{
	AUTO_FREE char *text = format_list(format, args);
	AUTO_FREE char *line = printable(text);

	fflush(stdout);
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, line);
}

void say(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say_list(format, args);
	va_end(args);
}

enum status say_failure(enum status status, const char *remedy, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say_list(format, args);
	va_end(args);
	if (remedy)
		say("%s", remedy);
	return status;
}

void die(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say_list(format, args);
	va_end(args);
	end_now();
}

enum status output_flush(void)
{
	if (fflush(stdout) || ferror(stdout))
		return fail(STATUS_FAILED, NULL, "can't write the output: %m");
	return STATUS_OK;
}

FILE *bytes_open(struct bytes *bytes)
{
	return must(open_memstream(&bytes->data, &bytes->size));
}

void bytes_close(FILE *stream)
{
	if (ferror(stream) | fclose(stream))
		must(NULL);
}

void bytes_wipe(struct bytes *bytes)
{
	if (bytes->data)
		explicit_bzero(bytes->data, bytes->size);
	free(bytes->data);
	*bytes = (struct bytes){};
}
