// SPDX-License-Identifier: GPL-2.0
/* What only the iSCSI fabric knows of a command. */
#include <target/iscsi/iscsi_target_core.h>
#include <target/iscsi/iscsi_transport.h>
#include <target/target_core_fabric.h>

#include "lio/hooks.h"
#include "lio/iscsi.h"

static const struct iscsit_cmd *to_iscsi(const struct se_cmd *cmd)
{
	return container_of(cmd, struct iscsit_cmd, se_cmd);
}

/*
 * LIO holds a command that skips a CmdSN until the gap is filled, for any length
 * of time, and would then run it on the strength of a check made now. Only with
 * several connections do commands overtake each other in the ordinary course.
 */
bool lg_iscsi_is_parked(const struct se_cmd *cmd)
{
	const struct iscsit_cmd *iscsi = to_iscsi(cmd);

	return !iscsi->immediate_cmd &&
	       iscsi->cmd_sn != READ_ONCE(iscsi->conn->sess->exp_cmd_sn) &&
	       iscsi->conn->sess->sess_ops->MaxConnections == 1;
}

/*
 * LIO keeps only 12 bytes of a wrapped command, so remember its PDU until the
 * lookup. Over TCP that has all the additional header segments that it claims.
 */
void lg_iscsi_note_pdu(struct iscsit_cmd *iscsi, const void *pdu)
{
	const struct iscsi_scsi_req *header = pdu;

	if (unlikely(header->cdb[0] == LG_OP_WRAPPED) &&
	    iscsi->conn->conn_transport->transport_type == ISCSI_TCP)
		iscsi->se_cmd.sense_info = (uintptr_t)pdu;
}

/* Fill @wrapped as far as its bytes arrived. Return: how many did, or 0 if that is not known. */
size_t lg_iscsi_copy_cdb(struct se_cmd *cmd, struct lg_wrapped *wrapped)
{
	const struct iscsi_scsi_req *header = (const void *)(uintptr_t)cmd->sense_info;
	const struct iscsi_ecdb_ahdr *extension;
	size_t size;

	if (!header)
		return 0;
	cmd->sense_info = 0;
	extension = (const void *)(header + 1);
	if (!header->hlength || extension->ahstype != ISCSI_AHSTYPE_CDB || !extension->ahslength)
		return 0;
	/* Its length counts a reserved byte. */
	size = be16_to_cpu(extension->ahslength) - 1;
	if (offsetof(struct iscsi_ecdb_ahdr, ecdb) + size > 4 * header->hlength)
		return 0;

	memcpy(wrapped, header->cdb, ISCSI_CDB_SIZE);
	memcpy((u8 *)wrapped + ISCSI_CDB_SIZE, extension->ecdb,
	       min(size, sizeof(*wrapped) - ISCSI_CDB_SIZE));
	return ISCSI_CDB_SIZE + size;
}

/* Pass on a Logout that closes the session. LIO never asks for one, so it is the host's wish. */
void lg_iscsi_note_logout(struct iscsit_conn *conn)
{
	if (!conn->sess->sess_ops->SessionType)
		lg_session_logs_out(conn->sess->se_sess);
}
