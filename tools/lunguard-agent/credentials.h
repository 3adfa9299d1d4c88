/* SPDX-License-Identifier: GPL-2.0 */
/* The credentials, which serve every path to their units. */
#ifndef LUNGUARD_AGENT_CREDENTIALS_H
#define LUNGUARD_AGENT_CREDENTIALS_H

#include "lib/rows.h"
#include "lib/scsi/credential.h"

struct cached {
	uint64_t serial; /* of @credential; 0 if there is none */
	struct lg_credential credential;
	bool refused; /* the manager has said no */
};

void credentials_start(void);
/* What there is for @naa at the target's time @clock. Asking keeps it renewed. */
struct cached credentials_get(const struct lg_naa *naa, uint64_t clock);
/* The target has refused credential @serial. */
void credentials_reject(const struct lg_naa *naa, uint64_t serial);
/* Wait for up to @milliseconds, or for a change since *@seen. */
void credentials_wait(uint64_t *seen, uint64_t milliseconds);
void credentials_ask_again(void);
void credentials_report(json_object *status);

#endif
