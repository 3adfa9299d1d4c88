/* SPDX-License-Identifier: GPL-2.0 */
/* All that an operator can ask for. */
#ifndef LUNGUARD_REPORTER_ANSWERS_H
#define LUNGUARD_REPORTER_ANSWERS_H

#include "lib/report.h"

/* Whether the answer comes from the module alone, and so waits for no disk. */
bool is_listing(const char *request);
/* @request is cut up. Return: 0 or an errno. */
int answer(char *request, struct bytes *reply);

#endif
