// SPDX-License-Identifier: GPL-2.0
/* Every command passes through here, in whatever context its fabric received it. */
#include <target/target_core_base.h>
#include <target/target_core_backend.h>

#include "lio/binding.h"
#include "lio/hooks.h"
#include "lio/iscsi.h"
#include "lio/shadow.h"
#include "policy/opcodes.h"

/* This consumes no unit attention. The reason is a stand-in, which shadow.c replaces. */
static sense_reason_t fail(struct se_cmd *cmd, u64 lun)
{
	lg_unbind(cmd);
	cmd->orig_fe_lun = lun;
	return LG_STAND_IN_SENSE;
}

/* Our own commands run on LIO's stand-in for LUN 0, where no reservation or ALUA state applies. */
static sense_reason_t divert(struct lg_session *session, struct se_cmd *cmd, u64 lun)
{
	const struct se_dev_entry *entry;

	if (!lg_bind_lun(cmd, cmd->se_sess->se_tpg->tpg_virt_lun0))
		return fail(cmd, lun);
	/* LIO would report the unit attentions of whichever unit it has under that number. */
	cmd->orig_fe_lun = lun;
	lg_for_each_entry(entry, session->acl)
		if (entry->mapped_lun == lun)
			cmd->orig_fe_lun = U64_MAX;
	lg_take_over_parsing(cmd);
	return TCM_NO_SENSE;
}

static noinline sense_reason_t intervene(struct lg_session *session, struct se_cmd *cmd,
					 const struct lg_command *command)
{
	lg_shadow(session, cmd, (union lg_note){ .verdict = command->verdict });
	switch (command->verdict.action) {
	case LG_AMEND:
		return TCM_NO_SENSE;
	case LG_INSPECT:
		lg_take_over_parsing(cmd);
		return TCM_NO_SENSE;
	case LG_SERVE:
		return divert(session, cmd, command->lun);
	default:
		/* iSCSI warns if data that it did not ask for follows a failed lookup. */
		if (command->direction == DMA_TO_DEVICE && command->length <= LG_MAX_TRANSFER)
			return divert(session, cmd, command->lun);
		return fail(cmd, command->lun);
	}
}

/* LIO's lookup gives up on write protection, which must not hide our own answers. */
static noinline sense_reason_t check_protected_write(struct lg_session *session,
						     struct lg_nexus *nexus, struct se_cmd *cmd,
						     struct lg_command *command)
{
	sense_reason_t sense;

	cmd->data_direction = DMA_NONE;
	sense = lg_bind_routed(session, nexus, cmd, command);
	cmd->data_direction = command->direction;
	if (!sense) {
		command->verdict.read_only = true;
		lg_admit(nexus, command);
		if (command->verdict.action >= LG_SERVE)
			return intervene(session, cmd, command);
	}
	lg_unbind(cmd);
	return TCM_WRITE_PROTECTED;
}

static sense_reason_t check_command(struct lg_session *session, struct lg_nexus *nexus,
				    struct se_cmd *cmd)
{
	struct lg_command command = {
		.cdb = cmd->t_task_cdb,
		.lun = cmd->orig_fe_lun,
		.direction = cmd->data_direction,
		.length = cmd->data_length,
	};
	sense_reason_t sense;

	if (unlikely(lg_iscsi_is_parked(cmd)))
		lg_refuse(nexus, &command, LG_E_RETRY);
	else
		lg_route(nexus, &command);
	if (unlikely(command.verdict.action > LG_FORWARD))
		return intervene(session, cmd, &command);

	sense = lg_bind_routed(session, nexus, cmd, &command);
	if (likely(!sense)) {
		/* LIO's write protection stops only commands that claim to send data. */
		if (unlikely(!(command.traits & LG_OP_HARMLESS) && command.enforcing &&
			     command.direction != DMA_TO_DEVICE))
			command.verdict.read_only |= target_lun_is_rdonly(cmd);
		lg_admit(nexus, &command);
	} else if (sense == TCM_NON_EXISTENT_LUN && command.enforcing) {
		lg_route_nowhere(nexus, &command);
	} else if (sense == TCM_WRITE_PROTECTED) {
		return check_protected_write(session, nexus, cmd, &command);
	} else {
		return sense;
	}
	return likely(command.verdict.action == LG_FORWARD) ? TCM_NO_SENSE :
							       intervene(session, cmd, &command);
}

sense_reason_t lg_lookup_command(struct se_cmd *cmd)
{
	struct lg_session *session;
	struct lg_nexus *nexus;
	sense_reason_t sense;

	rcu_read_lock();
	nexus = lg_session_nexus(cmd->se_sess, &session);
	if (!nexus)
		sense = lg_lio_lookup_command(cmd);
	else if (IS_ERR(nexus))
		sense = fail(cmd, cmd->orig_fe_lun);
	else
		sense = check_command(session, nexus, cmd);
	rcu_read_unlock();
	return sense;
}
