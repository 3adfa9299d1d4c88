/* SPDX-License-Identifier: GPL-2.0 */
/* Logging a lasting problem once. */
#ifndef LUNGUARD_AGENT_PROBLEM_H
#define LUNGUARD_AGENT_PROBLEM_H

/* Say *@last's replacement, unless it is the same. Takes over @problem, which may be NULL. */
void note_problem(char **last, const char *about, char *problem);

#endif
