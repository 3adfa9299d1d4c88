// SPDX-License-Identifier: GPL-2.0
/* LIO's own code, past either way in. */
#include <target/iscsi/iscsi_target_core.h>
#include <target/iscsi/iscsi_transport.h>
#include <target/target_core_fabric.h>

#include "compat.h"
#include "check/wrapping.h"
#include "lio/calls.h"
#include "lio/iscsi.h"

#ifdef LG_HAVE_TARGET_FILTER

sense_reason_t lg_lio_lookup_command(struct se_cmd *cmd)
{
	return target_lookup_cmd_unfiltered(cmd);
}

int lg_lio_lookup_tmr(struct se_cmd *cmd)
{
	return target_lookup_tmr_unfiltered(cmd);
}

size_t lg_lio_copy_cdb(struct se_cmd *cmd, struct lg_wrapped *wrapped)
{
	const struct iscsit_cmd *iscsi = container_of(cmd, struct iscsit_cmd, se_cmd);

	/* Only over TCP has a PDU all the additional header segments that it claims. */
	if (!iscsi->ext_cdb || iscsi->conn->conn_transport->transport_type != ISCSI_TCP)
		return 0;
	memcpy(wrapped, iscsi->ext_cdb, min_t(size_t, iscsi->ext_cdb_len, sizeof(*wrapped)));
	return iscsi->ext_cdb_len;
}

#else

sense_reason_t lg_lio_lookup_command(struct se_cmd *cmd)
{
	return transport_lookup_cmd_lun(cmd);
}

int lg_lio_lookup_tmr(struct se_cmd *cmd)
{
	return transport_lookup_tmr_lun(cmd);
}

size_t lg_lio_copy_cdb(struct se_cmd *cmd, struct lg_wrapped *wrapped)
{
	return lg_iscsi_copy_cdb(cmd, wrapped);
}

#endif
