/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_SHADOW_H
#define _LG_SHADOW_H

#include "check/check.h"
#include "lio/session.h"

/* What LIO is told of a refusal. By itself it asks the initiator to try again. */
#define LG_STAND_IN_SENSE	TCM_LOGICAL_UNIT_COMMUNICATION_FAILURE

/*
 * What we remember of a shadowed command. It lives in &se_cmd.sense_info, as do the epoch of a
 * watched write and the PDU of a wrapped command. The fabric allocates each command with no room
 * for us, and a table beside it would cost each write a lock, and an allocation that can fail.
 */
union lg_cmd_state {
	struct {
		struct lg_verdict verdict;
		union {
			struct {
				u8 tmr_function;	/* the one that was refused */
				u8 tmr_response;
			};
			u32 epoch;	/* the lg_drain_epoch when the command came */
		};
	};
	u64 word;
};

void lg_session_put(struct lg_session *session);
void lg_shadow_init(struct lg_session *session, const struct target_core_fabric_ops *fabric);
void lg_shadow(struct lg_session *session, struct se_cmd *cmd, union lg_cmd_state state);
void lg_shadow_fail(struct lg_session *session, struct se_cmd *cmd);
sense_reason_t lg_execute_failed(struct se_cmd *cmd);
void lg_shadows_wait(void);

/*
 * LIO sets sense_info for a data command that fails, as on a protection information error. The
 * only such commands that are shadowed are those of lg_shadow_fail(), which keep nothing there.
 */
static inline union lg_cmd_state lg_cmd_state_of(const struct se_cmd *cmd)
{
	BUILD_BUG_ON(sizeof(union lg_cmd_state) != sizeof(cmd->sense_info));
	if (cmd->execute_cmd == lg_execute_failed)
		return (union lg_cmd_state){ .verdict = { LG_REFUSE, LG_E_RETRY } };
	return (union lg_cmd_state){ .word = cmd->sense_info };
}

static inline struct lg_session *lg_session_of(const struct se_cmd *cmd)
{
	return container_of(cmd->se_tfo, struct lg_session, shadow);
}

#endif /* _LG_SHADOW_H */
