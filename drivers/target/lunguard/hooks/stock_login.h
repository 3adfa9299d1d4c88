/* SPDX-License-Identifier: GPL-2.0 */
/* What ftrace.c puts in place of a stock LIO's functions, for logins and discovery. */
#ifndef _LG_STOCK_LOGIN_H
#define _LG_STOCK_LOGIN_H

#include <linux/srcu.h>

#include "hooks/login.h"

/* The addresses of those that LIO does not export. Each is set before its replacement runs. */
extern struct lg_entries {
	void *locate_portal;
	void *decode_text;
	void *run_chap;
	void *replace_session;
	void *join_session;
} lg_entries;

/* Counts the tasks that may be asleep in a replacement. */
extern struct srcu_struct lg_sleepers;

/* stock_login.c */
int lg_locate_portal(struct iscsi_np *np, struct iscsit_conn *conn, struct iscsi_login *login);
struct se_node_acl *lg_find_node_acl(struct se_portal_group *tpg, unsigned char *name);
int lg_decode_text(u8 phase, u8 sender, char *text, u32 length, struct iscsit_conn *conn);
u32 lg_run_chap(struct iscsit_conn *conn, struct iscsi_node_auth *own, char *in, char *out,
		int *in_length, int *out_length);
int lg_replace_session(struct iscsit_conn *conn);
int lg_join_session(struct iscsit_conn *conn, u16 cid, u32 exp_statsn);

/* stock_discovery.c */
int lg_build_text_response(struct iscsit_cmd *cmd, struct iscsit_conn *conn,
			   struct iscsi_text_rsp *header, enum iscsit_transport_type transport);
void lg_replies_clear(void);

#endif /* _LG_STOCK_LOGIN_H */
