// SPDX-License-Identifier: GPL-2.0
/* What only the iSCSI fabric knows of a command. */
#include <target/iscsi/iscsi_target_core.h>
#include <target/target_core_fabric.h>

#include "lio/iscsi.h"

/* tcm_loop can give itself the same protocol identifier. */
static const struct iscsit_cmd *to_iscsi(const struct se_cmd *cmd)
{
	if (strcmp(cmd->se_tfo->fabric_name, "iSCSI"))
		return NULL;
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

	return iscsi && !iscsi->immediate_cmd &&
	       iscsi->cmd_sn != READ_ONCE(iscsi->conn->sess->exp_cmd_sn) &&
	       iscsi->conn->sess->sess_ops->MaxConnections == 1;
}
