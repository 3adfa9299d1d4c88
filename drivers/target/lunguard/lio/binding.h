/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_BINDING_H
#define _LG_BINDING_H

#include "check/check.h"
#include "lio/session.h"

/* All under RCU. */
sense_reason_t lg_bind_routed(struct lg_session *session, struct lg_nexus *nexus,
			      struct se_cmd *cmd, struct lg_command *command);
bool lg_bind_lun(struct se_cmd *cmd, struct se_lun *lun);
void lg_unbind(struct se_cmd *cmd);

/* LIO's parsers hold a transfer to this, but they never see a command that we divert. */
static inline u64 lg_fabric_limit(const struct se_cmd *cmd)
{
	return (u64)cmd->se_tfo->max_data_sg_nents * PAGE_SIZE;
}

/* execute.c */
void lg_take_over_parsing(struct se_cmd *cmd);

#endif /* _LG_BINDING_H */
