/* SPDX-License-Identifier: GPL-2.0 */
/* The verbs of CbCS. */
#ifndef LUNGUARD_CBCS_CBCS_H
#define LUNGUARD_CBCS_CBCS_H

#include "lib/scsi/credential.h"
#include "lunguard/options/options.h"

/* issue.c */
struct order {
	struct lg_capability capability;
	struct lg_secret key;
};

/* All that the options say. The unit's name, and its tag unless that is given, are missing. */
enum status order_read(struct order *order, const struct invocation *call);
enum status order_issue(struct order *order, const struct invocation *call);

/* local.c, remote.c */
verb_fn local_cbcs_enable, local_cbcs_disable, local_cbcs_status, local_cbcs_set_master_key,
	local_cbcs_change_master_key, local_cbcs_set_key, local_cbcs_invalidate_key,
	local_cbcs_revoke, local_cbcs_issue;
verb_fn remote_cbcs_enable, remote_cbcs_disable, remote_cbcs_status, remote_cbcs_change_master_key,
	remote_cbcs_set_key, remote_cbcs_invalidate_key, remote_cbcs_revoke, remote_cbcs_issue,
	remote_cbcs_attach, remote_cbcs_detach, remote_cbcs_send;

#endif
