// SPDX-License-Identifier: GPL-2.0
/* Task management. */
#include "lio/binding.h"
#include "lio/calls.h"
#include "lio/iscsi.h"
#include "lio/shadow.h"
#include "lio/tmr_list.h"
#include "mapping/enrollment.h"

/* Whether @tmr's session has a command running at @lun: the one to abort, or any. */
static bool is_running_at(struct se_lun *lun, const struct se_cmd *tmr, bool by_tag)
{
	const struct se_cmd *cmd;
	struct se_device *device;
	unsigned long flags;
	bool found = false;

	if (!percpu_ref_tryget_live(&lun->lun_ref))
		return false;
	device = rcu_dereference(lun->lun_se_dev);
	for (int i = 0; i < device->queue_cnt && !found; i++) {
		spin_lock_irqsave(&device->queues[i].lock, flags);
		list_for_each_entry(cmd, &device->queues[i].state_list, state_list)
			found |= cmd->se_sess == tmr->se_sess &&
				 (by_tag ? cmd->tag == tmr->se_tmr_req->ref_task_tag :
					   !(READ_ONCE(cmd->transport_state) & CMD_T_COMPLETE));
		spin_unlock_irqrestore(&device->queues[i].lock, flags);
	}
	percpu_ref_put(&lun->lun_ref);
	return found;
}

static struct se_lun *find_task(const struct se_cmd *tmr)
{
	struct se_lun *stand_in = tmr->se_sess->se_tpg->tpg_virt_lun0;
	const struct se_dev_entry *entry;

	lg_for_each_entry(entry, tmr->se_sess->se_node_acl)
		if (is_running_at(entry->se_lun, tmr, true))
			return entry->se_lun;
	return is_running_at(stand_in, tmr, true) ? stand_in : NULL;
}

static bool has_diverted_commands(const struct se_cmd *tmr)
{
	return is_running_at(tmr->se_sess->se_tpg->tpg_virt_lun0, tmr, false);
}

/*
 * LIO does not keep the LUN that a command was sent to. Those sent to @addressed's
 * LUN are running there, or on a unit that the port has since lost.
 */
static bool may_be_running(struct lg_nexus *nexus, const struct se_cmd *tmr,
			   const struct lg_unit *addressed)
{
	const struct lg_inventory *inventory = lg_inventory_of(nexus->initiator);
	const struct se_dev_entry *entry;

	lg_for_each_entry(entry, tmr->se_sess->se_node_acl) {
		const struct lg_unit *unit;

		unit = lg_unit_by_device(inventory, rcu_access_pointer(entry->se_lun->lun_se_dev));
		if ((!unit || unit == addressed || !lg_is_granted(nexus, unit)) &&
		    is_running_at(entry->se_lun, tmr, false))
			return true;
	}
	return has_diverted_commands(tmr);
}

/*
 * Do nothing, and say that it is done, as T10 99-245 asks. That would be a lie
 * while commands are running, whose buffers the initiator would then reuse.
 */
static void skip_tmr(struct lg_session *session, struct se_cmd *cmd, bool running)
{
	lg_shadow(session, cmd, (union lg_cmd_state){
		.tmr_function = cmd->se_tmr_req->function,
		.tmr_response = running ? TMR_FUNCTION_REJECTED : TMR_FUNCTION_COMPLETE,
	});
	/* LIO rejects this one without touching anything. */
	cmd->se_tmr_req->function = TMR_TARGET_WARM_RESET;
}

static int check_tmr(struct lg_session *session, struct lg_nexus *nexus, struct se_cmd *cmd)
{
	static const u8 test_unit_ready[TCM_MAX_COMMAND_SIZE];
	struct lg_command command = { .cdb = test_unit_ready, .lun = cmd->orig_fe_lun };
	u8 function = cmd->se_tmr_req->function;
	bool parked = session->is_iscsi && lg_iscsi_is_parked(cmd);

	lg_route(nexus, &command);
	if (command.verdict.action <= LG_FORWARD && !parked) {
		/* The unit's reset would not end the commands that we have diverted. */
		if (!lg_bind_routed(session, nexus, cmd, &command) &&
		    lg_may_reset(nexus, &command) && !has_diverted_commands(cmd)) {
			if (function == TMR_LUN_RESET)
				lg_unit_was_reset(nexus->initiator, command.verdict.is_protected);
			return 0;
		}
		if (!command.enforcing && !cmd->se_lun && function != TMR_ABORT_TASK)
			return -ENODEV;
	}

	/* The stand-in's device serves every port, so no reset may reach it. */
	if (!lg_bind_lun(cmd, cmd->se_sess->se_tpg->tpg_virt_lun0)) {
		lg_unbind(cmd);
		return -ENODEV;
	}
	cmd->orig_fe_lun = command.lun;
	if (function == TMR_LUN_RESET || function == TMR_CLEAR_TASK_SET)
		skip_tmr(session, cmd, parked || may_be_running(nexus, cmd, command.unit));
	return 0;
}

/*
 * Point an ABORT TASK at the unit where its task is running. LIO looks for the task to abort only
 * where the LUN leads now. The task may be one of ours, or date from before a change.
 */
static void finish_lookup(struct se_cmd *cmd)
{
	struct se_lun *lun = cmd->se_tmr_req->function == TMR_ABORT_TASK ? find_task(cmd) : NULL;

	if (lun)
		lg_bind_lun(cmd, lun);
	lg_tmr_list_add(cmd);
}

int lg_lookup_tmr(struct se_cmd *cmd)
{
	struct lg_session *session;
	struct lg_nexus *nexus;
	int error;

	rcu_read_lock();
	nexus = lg_session_nexus(cmd->se_sess, &session);
	if (!nexus) {
		error = lg_lio_lookup_tmr(cmd);
	} else {
		error = IS_ERR(nexus) ? -ENODEV : check_tmr(session, nexus, cmd);
		if (!error && !session->is_iscsi)
			finish_lookup(cmd);
	}
	rcu_read_unlock();
	return error;
}

/* iSCSI tells the tag to abort only after the lookup, and then calls this from its own module. */
void lg_before_tmr(struct se_cmd *cmd)
{
	struct lg_session *session;

	/* One on a device's list was looked up by an older LIO, before its port was guarded. */
	if (!list_empty(&cmd->se_tmr_req->tmr_list))
		return;
	rcu_read_lock();
	if (!IS_ERR_OR_NULL(lg_session_nexus(cmd->se_sess, &session)) && session->is_iscsi)
		finish_lookup(cmd);
	rcu_read_unlock();
}
