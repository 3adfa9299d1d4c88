/* SPDX-License-Identifier: GPL-2.0 */
/* What either way into LIO calls during an iSCSI login, in this order, and for discovery. */
#ifndef _LG_HOOKS_LOGIN_H
#define _LG_HOOKS_LOGIN_H

#include <target/iscsi/iscsi_target_core.h>
#include <target/iscsi/iscsi_transport.h>

#define LG_LOGIN_STATUS(class, detail) \
	(ISCSI_STATUS_CLS_##class << 8 | ISCSI_LOGIN_STATUS_##detail)

/* login.c. These may sleep. An int is 0, -1 if LIO has refused, or a status class and detail. */
bool lg_iscsi_may_log_in(struct iscsit_conn *conn, const char *name);
int lg_iscsi_login_request(struct iscsit_conn *conn);
bool lg_iscsi_chap_next(struct iscsit_conn *conn, const struct iscsi_node_auth *own,
			unsigned int index, struct iscsi_node_auth *auth);
bool lg_iscsi_chap_done(struct iscsit_conn *conn, const struct iscsi_node_auth *auth, bool mutual);
int lg_iscsi_admit(struct iscsit_conn *conn);

/* This one may not. */
bool lg_iscsi_is_listed(struct iscsit_conn *conn, struct iscsi_portal_group *tpg);

#endif /* _LG_HOOKS_LOGIN_H */
