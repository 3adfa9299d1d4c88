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
	bool has_work;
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
/* The rules may have changed since the manager said no, so ask it again. */
void credentials_doubt_refusal(const struct interest *interest);
/* How long after the target's time @clock credentials_get() has something to do. */
uint64_t credentials_due_in(const struct interest *interest, uint64_t clock);
/* Wait for up to @milliseconds, or until it is woken. Return: whether its path has work. */
bool credentials_wait(struct waiter *waiter, uint64_t milliseconds);
/* The second gives the path work, as a change of one of its credentials does. */
void credentials_wake(struct waiter *waiter);
void credentials_rouse(struct waiter *waiter);
void credentials_ask_again(void);
bool credentials_lack_manager(void);
void credentials_report(json_object *status);

#endif
