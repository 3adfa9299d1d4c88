/* SPDX-License-Identifier: GPL-2.0 */
/* What the checks of 'lunguard doctor' share. */
#ifndef LUNGUARD_DOCTOR_FINDINGS_H
#define LUNGUARD_DOCTOR_FINDINGS_H

#include "lib/report.h"
#include "lib/rows.h"

#define REINSTALL "install lunguard-server, or run 'make install'; then 'systemctl daemon-reload'"

struct visit {
	json_object *findings, *coordinators;
	json_object *guarded; /* the ports of all */
	const char *check;
};

PRINTF(4)
void find(struct visit *visit, const char *state, const char *remedy, const char *format, ...);

/* authentication.c */
enum status check_authentication(struct visit *visit);

/* boot.c */
enum status check_boot(struct visit *visit);

/* credentials.c */
enum status check_credentials(struct visit *visit);

/* names.c */
enum status check_names(struct visit *visit);
enum status check_history(struct visit *visit);

#endif
