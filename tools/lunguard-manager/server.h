/* SPDX-License-Identifier: GPL-2.0 */
/* The TLS server. */
#ifndef LUNGUARD_MANAGER_SERVER_H
#define LUNGUARD_MANAGER_SERVER_H

#include "lib/rows.h"

/* Fails if there is no certificate. */
enum status server_prepare(void);
/* Until a signal in @signals says to stop. @hang_up is for SIGHUP. */
void server_run(int signals, void (*hang_up)(void));
void server_report(json_object *status);

#endif
