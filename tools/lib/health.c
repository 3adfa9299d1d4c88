// SPDX-License-Identifier: GPL-2.0
#include "lib/health.h"

#include <string.h>

static const char *metric;

void problem_add(json_object *status, const char *pattern, ...)
{
	AUTO_FREE char *text = NULL;
	va_list args;

	va_start(args, pattern);
	text = format_list(pattern, args);
	va_end(args);
	json_object_array_add(json_object_object_get(status, "problems") ?:
				      row_add_rows(status, "problems"),
			      json_object_new_string(text));
}

bool problems_say(json_object *status)
{
	json_object *problems = field_rows(status, "problems"), *problem;

	for_each_row(problem, problems)
		say("warning: %s", json_object_get_string(problem));
	return json_object_array_length(problems);
}

void note_problem(char **last, const char *about, char *problem)
{
	if (problem && (!*last || strcmp(problem, *last) != 0))
		say("%s: %s", about, problem);
	if (!problem && *last)
		say("%s: all is well again", about);
	free(*last);
	*last = problem;
}

static void begin(const char *name, const char *help, const char *type)
{
	metric = name;
	printf("# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

void gauge_begin(const char *name, const char *help)
{
	begin(name, help, "gauge");
}

void counter_begin(const char *name, const char *help)
{
	begin(name, help, "counter");
}

static void print_label(const char *name, const char *value)
{
	AUTO_FREE char *text = printable(value);

	printf("%s=\"", name);
	for (const char *c = text; *c; c++)
		printf(*c == '"' || *c == '\\' ? "\\%c" : "%c", *c);
	putchar('"');
}

void metric_sample(uint64_t value, const char *const *labels)
{
	fputs(metric, stdout);
	for (size_t i = 0; labels && labels[i]; i += 2) {
		putchar(i ? ',' : '{');
		print_label(labels[i], labels[i + 1]);
	}
	printf("%s %llu\n", labels ? "}" : "", (unsigned long long)value);
}
