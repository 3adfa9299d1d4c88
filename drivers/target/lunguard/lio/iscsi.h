/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_ISCSI_H
#define _LG_ISCSI_H

#include <target/target_core_base.h>

#include "check/wrapping.h"
#include "policy/origin.h"

struct iscsit_cmd;
struct iscsit_conn;

void lg_iscsi_note_pdu(struct iscsit_cmd *iscsi, const void *pdu);
void lg_iscsi_note_logout(struct iscsit_conn *conn);

void lg_iscsi_mend_pdu(struct iscsit_cmd *iscsi);
void lg_iscsi_mend_reassignment(struct iscsit_cmd *request, void *pdu);

/* origin.c */
struct lg_address lg_iscsi_source(const struct iscsit_conn *conn);
u64 lg_iscsi_read_origin(struct se_session *se_sess, struct lg_origin *origin);

/* These take an iSCSI command, during its lookup. */
bool lg_iscsi_is_parked(const struct se_cmd *cmd);
void lg_iscsi_keep_lun(struct se_cmd *cmd, u64 lun);
size_t lg_iscsi_copy_cdb(struct se_cmd *cmd, struct lg_wrapped *wrapped);

#endif /* _LG_ISCSI_H */
