/* SPDX-License-Identifier: GPL-2.0 */
/* Putting a new configuration in force. */
#ifndef LUNGUARD_MANAGER_RESTART_H
#define LUNGUARD_MANAGER_RESTART_H

#include "lib/report.h"

/* Note where the program is, before an upgrade can replace it. */
void restart_prepare(void);
/* An order that is under way holds a restart up. */
void restart_hold(void);
void restart_release(void);
/* Start anew if the configuration is good. Return: why not, for free(). */
char *restart(void);

#endif
