// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "lib/report.h"
#include "lunguard-agent/problem.h"

void note_problem(char **last, const char *about, char *problem)
{
	if (problem && (!*last || strcmp(problem, *last) != 0))
		say("%s: %s", about, problem);
	if (!problem && *last)
		say("%s: all is well again", about);
	free(*last);
	*last = problem;
}
