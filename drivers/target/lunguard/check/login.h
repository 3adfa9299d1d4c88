/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_LOGIN_H
#define _LG_LOGIN_H

#include "nexus/initiator.h"

enum lg_chap_need {
	LG_CHAP_AS_TARGET,	/* the host has no credentials here */
	LG_CHAP_OFFERED,	/* it may prove them, or log in as the target lets it */
	LG_CHAP_DEMANDED,
};

/* All for the coordinator that guards the port, and under RCU. */
bool lg_login_is_listed(struct lg_coordinator *coordinator, const struct lg_attempt *attempt);
bool lg_login_may_begin(struct lg_coordinator *coordinator, const struct lg_attempt *attempt);
enum lg_chap_need lg_login_chap(struct lg_coordinator *coordinator, const struct lg_id *id,
				const struct lg_chap *chaps[2]);
enum lg_refusal lg_login_refuse(struct lg_coordinator *coordinator,
				const struct lg_attempt *attempt, enum lg_refusal refusal);
enum lg_refusal lg_login_admit(struct lg_coordinator *coordinator, const struct lg_attempt *attempt,
			       const struct lg_origin *connection, struct lg_origin *session);

#endif /* _LG_LOGIN_H */
