// SPDX-License-Identifier: GPL-2.0
/*
 * At a host's first login Linux reads each disk before the agent can ask for a grace, and would log
 * the refusal as an I/O error. So that READ waits for a moment. It is then refused as if it came
 * now: with NOT READY if an agent has spoken, and as the proposal says if not.
 */
#include <linux/slab.h>
#include <scsi/scsi_proto.h>
#include <target/target_core_backend.h>

#include "check/grace.h"
#include "lio/hold.h"

#define STEP_MS		50
/* More could use up the session's commands, and keep out the agent's. */
#define MAX_HELD	8

struct held {
	struct delayed_work work;
	struct se_cmd *cmd;
	struct lg_nexus *nexus;
};

static void look_again(struct work_struct *work)
{
	struct held *held = container_of(to_delayed_work(work), struct held, work);
	u8 sense[TRANSPORT_SENSE_BUFFER] = {};
	struct lg_nexus *nexus = held->nexus;
	struct se_cmd *cmd = held->cmd;
	enum lg_refusal refusal;

	if (lg_agent_may_come(nexus) &&
	    !(READ_ONCE(cmd->transport_state) & (CMD_T_ABORTED | CMD_T_STOP))) {
		queue_delayed_work(nexus->initiator->coordinator->queue, &held->work,
				   msecs_to_jiffies(STEP_MS));
		return;
	}
	kfree(held);
	refusal = READ_ONCE(nexus->initiator->grace) ? LG_E_GRACE : LG_E_NO_CREDENTIAL;
	lg_count_denial(nexus, (struct lg_denial){ LG_UNKNOWN_LUN, cmd->t_task_cdb[0], refusal });
	lg_sense_build(sense, lg_reasons[refusal].sense, NULL);
	transport_copy_sense_to_cmd(cmd, sense);
	target_complete_cmd(cmd, SAM_STAT_CHECK_CONDITION);
	atomic_dec(&nexus->nr_held);
	lg_nexus_unpin(nexus);
}

/* Run @cmd, and take over the pin on @nexus. With BUSY, Linux tries again and logs nothing. */
sense_reason_t lg_hold(struct se_cmd *cmd, struct lg_nexus *nexus)
{
	struct held *held = kmalloc(sizeof(*held), GFP_KERNEL);

	if (!held || !atomic_add_unless(&nexus->nr_held, 1, MAX_HELD)) {
		kfree(held);
		lg_nexus_unpin(nexus);
		return TCM_LUN_BUSY;
	}
	held->cmd = cmd;
	held->nexus = nexus;
	INIT_DELAYED_WORK(&held->work, look_again);
	queue_delayed_work(nexus->initiator->coordinator->queue, &held->work, 0);
	return TCM_NO_SENSE;
}
