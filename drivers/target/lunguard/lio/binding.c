// SPDX-License-Identifier: GPL-2.0
/*
 * Tying a command to the unit that policy has chosen. It is looked up
 * by the node ACL's number for that unit, so that the ACL still applies, and
 * unit attentions and reservations are kept under that number.
 */
#include "lio/binding.h"
#include "lio/calls.h"
#include "lio/exports.h"

static bool is_tmr(const struct se_cmd *cmd)
{
	return cmd->se_cmd_flags & SCF_SCSI_TMR_CDB;
}

void lg_unbind(struct se_cmd *cmd)
{
	if (!cmd->lun_ref_active)
		return;
	percpu_ref_put(&cmd->se_lun->lun_ref);
	cmd->lun_ref_active = false;
	cmd->se_cmd_flags &= ~SCF_SE_LUN_CMD;
	cmd->se_lun = NULL;
	cmd->se_dev = NULL;
	cmd->pr_res_key = 0;
	if (is_tmr(cmd))
		cmd->se_tmr_req->tmr_dev = NULL;
}

/* Tie @cmd to @lun instead, past the node ACL. Return: false, and no change, if that is going. */
bool lg_bind_lun(struct se_cmd *cmd, struct se_lun *lun)
{
	if (!percpu_ref_tryget_live(&lun->lun_ref))
		return false;
	lg_unbind(cmd);
	cmd->lun_ref_active = true;
	cmd->se_cmd_flags |= SCF_SE_LUN_CMD;
	cmd->se_lun = lun;
	cmd->se_dev = rcu_dereference(lun->lun_se_dev);
	if (is_tmr(cmd))
		cmd->se_tmr_req->tmr_dev = cmd->se_dev;
	return true;
}

/* LIO's own lookup can't be repeated or undone on every kernel: see tmr_list.c. */
static noinline sense_reason_t look_up_tmr(struct se_cmd *cmd)
{
	const struct se_dev_entry *entry;

	lg_for_each_entry(entry, cmd->se_sess->se_node_acl)
		if (entry->mapped_lun == cmd->orig_fe_lun)
			break;
	if (!entry || !lg_bind_lun(cmd, entry->se_lun))
		return TCM_NON_EXISTENT_LUN;
	cmd->pr_res_key = entry->pr_res_key;
	return TCM_NO_SENSE;
}

static sense_reason_t look_up(struct se_cmd *cmd)
{
	return unlikely(is_tmr(cmd)) ? look_up_tmr(cmd) : lg_lio_lookup_command(cmd);
}

/* The node ACL can change at any moment, so what counts is what the lookup has pinned. */
static sense_reason_t try_mapped_lun(struct se_cmd *cmd, const struct lg_unit *unit, u64 mapped_lun)
{
	sense_reason_t sense;

	cmd->orig_fe_lun = mapped_lun;
	sense = look_up(cmd);
	if (likely(!sense && lg_lio_is_export(cmd->se_dev, unit->export)))
		return TCM_NO_SENSE;
	lg_unbind(cmd);
	return sense ?: TCM_NON_EXISTENT_LUN;
}

static sense_reason_t search(struct lg_session *session, struct se_cmd *cmd,
			     const struct lg_unit *unit)
{
	const struct se_dev_entry *entry;

	lg_for_each_entry(entry, session->acl)
		if (rcu_access_pointer(entry->se_lun->lun_se_dev) == unit->export->device)
			return try_mapped_lun(cmd, unit, entry->mapped_lun);
	return TCM_NON_EXISTENT_LUN;
}

/*
 * Tie @cmd to the unit of @command through the node ACL. @command has been routed to a unit,
 * or left to LIO's own map. Return: LIO's refusal. TCM_NON_EXISTENT_LUN says that the node ACL
 * lacks the unit.
 */
sense_reason_t lg_bind_routed(struct lg_session *session, struct lg_nexus *nexus,
			      struct se_cmd *cmd, struct lg_command *command)
{
	sense_reason_t sense;

	if (command->verdict.action == LG_NATIVE) {
		cmd->orig_fe_lun = command->lun;
		sense = look_up(cmd);
		if (sense)
			return sense;
		command->unit = lg_unit_by_device(lg_inventory_of(nexus->initiator), cmd->se_dev);
		command->absent = cmd->se_lun == cmd->se_sess->se_tpg->tpg_virt_lun0;
		return TCM_NO_SENSE;
	}
	return search(session, cmd, command->unit);
}
