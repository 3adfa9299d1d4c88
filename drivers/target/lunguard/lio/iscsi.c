// SPDX-License-Identifier: GPL-2.0
/* What only the iSCSI fabric knows of a command or a session. */
#include <target/iscsi/iscsi_target_core.h>
#include <target/iscsi/iscsi_transport.h>
#include <target/target_core_fabric.h>

#include "lio/calls.h"
#include "lio/iscsi.h"

static const struct iscsit_cmd *to_iscsi(const struct se_cmd *cmd)
{
	return container_of(cmd, struct iscsit_cmd, se_cmd);
}

/*
 * Tell whether LIO would hold @cmd back behind a gap in the CmdSNs. LIO holds a command that skips
 * a CmdSN until the gap is filled, for any length of time, and would then run it on the strength
 * of a check made now. Only with several connections do commands overtake each other in the
 * ordinary course.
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

/* As lg_lio_copy_cdb(), from the PDU that has been noted. */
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

/*
 * Remember the host's @lun for a command that LIO now knows by another. The field holds the size
 * of a ping's or a text's data, and so is 0 and unused in a SCSI command.
 */
void lg_iscsi_keep_lun(struct se_cmd *cmd, u64 lun)
{
	container_of(cmd, struct iscsit_cmd, se_cmd)->buf_ptr_size = lun < U32_MAX ? lun + 1 : 0;
}

static bool is_renumbered(const struct iscsit_cmd *iscsi)
{
	return iscsi->iscsi_opcode == ISCSI_OP_SCSI_CMD && iscsi->buf_ptr_size;
}

/* Put the host's LUN into a PDU that is about to get its digest. Hardware initiators check it. */
void lg_iscsi_mend_pdu(struct iscsit_cmd *iscsi)
{
	struct iscsi_hdr *header = (void *)iscsi->pdu;

	if (is_renumbered(iscsi) &&
	    (header->opcode == ISCSI_OP_R2T ||
	     (header->opcode == ISCSI_OP_SCSI_DATA_IN && header->flags & ISCSI_FLAG_DATA_ACK)))
		int_to_scsilun(iscsi->buf_ptr_size - 1, &header->lun);
}

static void translate(const struct iscsit_cmd *task, struct iscsi_tm *header)
{
	bool matches = scsilun_to_int(&header->lun) == task->buf_ptr_size - 1;

	int_to_scsilun(matches ? task->se_cmd.orig_fe_lun : ~task->se_cmd.orig_fe_lun,
		       &header->lun);
}

/* Translate the LUN of a TASK REASSIGN, which LIO compares with its own number for that task. */
void lg_iscsi_mend_reassignment(struct iscsit_cmd *request, void *pdu)
{
	struct iscsit_session *session = request->conn->sess;
	struct iscsi_conn_recovery *recovery;
	const struct iscsit_cmd *task;
	struct iscsi_tm *header = pdu;

	/* Those of connections that the host has logged out for recovery. */
	spin_lock(&session->cr_a_lock);
	list_for_each_entry(recovery, &session->cr_active_list, cr_list) {
		spin_lock(&recovery->conn_recovery_cmd_lock);
		list_for_each_entry(task, &recovery->conn_recovery_cmd_list, i_conn_node)
			if (task->init_task_tag == header->rtt && is_renumbered(task))
				translate(task, header);
		spin_unlock(&recovery->conn_recovery_cmd_lock);
	}
	spin_unlock(&session->cr_a_lock);
}
