/* SPDX-License-Identifier: GPL-2.0 */
/* The verbs about logins. */
#ifndef LUNGUARD_LOGINS_LOGINS_H
#define LUNGUARD_LOGINS_LOGINS_H

#include "lunguard/verbs/verbs.h"

/* Begin a change about the hosts that the options name. */
enum status begin_about_logins(struct change *change, const struct invocation *call,
			       struct hosts *hosts);

/*
 * takeover.c. Add the statements that take over the secrets of the node ACLs at the @new ports,
 * or at all if that is NULL, and tell of each on @shown. @all has every port that the coordinator
 * will guard. Both are sets.
 */
enum status take_secrets_over(struct change *change, json_object *new, json_object *all,
			      FILE *shown);

verb_fn new_chap, local_chap_set, local_chap_clear, local_chap_adopt, local_restrict, local_admit,
	local_logout;
enum status explain_logins(const struct invocation *call, json_object *coordinators,
			   const struct lg_id *ids, size_t count);

#endif
