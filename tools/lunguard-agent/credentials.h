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

/* A path's thread, which is woken only for the credentials that it has an interest in. */
struct waiter {
	pthread_cond_t changed;
	bool is_woken;
};

struct interest;

void credentials_start(void);
/* An interest keeps the credential for @naa renewed. */
struct interest *credentials_watch(const struct lg_naa *naa, struct waiter *waiter);
/* @interest may be NULL. */
void credentials_unwatch(struct interest *interest);
/* What there is at the target's time @clock. */
struct cached credentials_get(const struct interest *interest, uint64_t clock);
/* The target has refused credential @serial. */
void credentials_reject(const struct interest *interest, uint64_t serial);
/* Wait for up to @milliseconds, or until one of @waiter's credentials has changed. */
void credentials_wait(struct waiter *waiter, uint64_t milliseconds);
void credentials_ask_again(void);
bool credentials_lack_manager(void);
void credentials_report(json_object *status);

#endif
