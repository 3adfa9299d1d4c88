/* SPDX-License-Identifier: GPL-2.0 */
/* The verbs that work on a whole policy, and those that fence. */
#ifndef LUNGUARD_ADMIN_ADMIN_H
#define LUNGUARD_ADMIN_ADMIN_H

#include "lib/policy/logins.h"
#include "lib/policy/policy.h"
#include "lunguard/options/options.h"

/* What a coordinator has now, for apply and export. */
struct situation {
	struct catalog catalog;
	struct policy present;
	struct logins logins; /* with no hosts in band */
	struct names names; /* likewise */
};

enum status situation_read(struct situation *situation, const struct source *source, bool is_remote,
			   bool enabled);
void situation_free(struct situation *situation);

#define AUTO_SITUATION __attribute__((cleanup(situation_free)))

enum status await_drained(const struct source *source, uint64_t milliseconds, json_object **rows);

verb_fn local_adopt, local_apply, local_export, local_explain, local_drain, remote_drain,
	local_suspend, local_resume, local_suspended, remote_apply, remote_export, remote_suspend,
	remote_resume, remote_suspended;

#endif
