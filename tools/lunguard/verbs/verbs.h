/* SPDX-License-Identifier: GPL-2.0 */
/* The verbs that only hand their options to a back end, and what others share with them. */
#ifndef LUNGUARD_VERBS_VERBS_H
#define LUNGUARD_VERBS_VERBS_H

#include "lib/local/local.h"
#include "lib/remote/remote.h"
#include "lunguard/options/hosts.h"

enum status create_directory(const char *name);
enum status add_switches(struct change *change, const struct invocation *call);
/* change_apply(), which also keeps a new coordinator or key file that is now in use. */
enum status finish_change(struct change *change);
/* Begin a change about the hosts that the options name. It starts over if their names change. */
enum status begin_about_hosts(struct change *change, const struct invocation *call,
			      enum host_kind kind, struct hosts *hosts);
enum status warn_if_unknown(const struct invocation *call, const struct hosts *hosts);
/* Cut descriptions of coordinators down to what the options ask for. */
enum status select_by_options(const struct invocation *call, json_object *coordinators);
/* The initiators that the first operand of 'explain' stands for. Free *@ids, even on failure. */
enum status choose_explained(const struct invocation *call, json_object *coordinators,
			     struct lg_id **ids, size_t *count);
enum status describe_selected(const struct invocation *call, json_object **coordinators);
enum status open_remote(struct remote *remote, const struct invocation *call);

verb_fn local_create, local_destroy, local_set, local_claim, local_prune, local_enable,
	local_disable, local_flush, local_token_revoke, local_log_clear, local_key_set,
	local_timer_set, local_timer_restart, local_show, local_token_list, local_log, local_timer,
	local_backup, local_restore;
verb_fn remote_grant, remote_revoke, remote_enable, remote_disable, remote_flush, remote_enroll,
	remote_cancel, remote_token_request, remote_token_assign, remote_token_release,
	remote_token_revoke, remote_log_clear, remote_key_set, remote_key_override,
	remote_timer_set, remote_timer_restart, remote_show, remote_token_list, remote_log,
	remote_timer;

#endif
