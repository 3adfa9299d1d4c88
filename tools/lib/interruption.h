/* SPDX-License-Identifier: GPL-2.0 */
/* What a command says when Ctrl-C or another signal ends it. */
#ifndef LG_INTERRUPTION_H
#define LG_INTERRUPTION_H

#include <signal.h>
#include <stdbool.h>

enum progress {
	NOTHING_CHANGED,
	MAYBE_CHANGED,
	CHANGED,
};

/* From now on, such a signal has the program tell how far its change has come. */
void interruption_tells(enum progress progress);

/*
 * Return: what @work returns, from 0 to 255, or -1 if such a signal has ended it. It runs in a
 * child that is then killed, since nothing less ends a wait of the module's. All signals must be
 * blocked. Sets *@interrupted if one has come at all.
 */
int interruptibly(int (*work)(const void *data), const void *data, bool *interrupted);

/* The same for @work that may meet a stalled disk. Return: -1 if it has not ended in time. */
int within(unsigned int milliseconds, int (*work)(const void *data), const void *data);

#endif
