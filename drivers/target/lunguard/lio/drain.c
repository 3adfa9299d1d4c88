// SPDX-License-Identifier: GPL-2.0
/*
 * LIO's part in draining. A write is checked when it arrives, but its data comes when the host
 * pleases. So a sweep goes through the commands that LIO has on a device's lists, fails the
 * forbidden ones that still wait for data, and reports the others.
 */
#include <scsi/scsi_proto.h>

#include "lio/drain.h"
#include "lio/shadow.h"

/* Fail or report @cmd if it could do what the policy forbids. Under its t_state_lock. */
static void settle(struct lg_sweep *sweep, struct lg_session *session, struct lg_nexus *nexus,
		   struct se_cmd *cmd)
{
	/* Pairs with write_pending(). */
	const struct target_core_fabric_ops *operations = smp_load_acquire(&cmd->se_tfo);
	/* The second state is that of a write whose fabric had to be asked again for its data. */
	bool waits = operations != &session->watched && (cmd->t_state == TRANSPORT_WRITE_PENDING ||
							 cmd->t_state == TRANSPORT_COMPLETE_QF_WP);
	bool inspected = operations == &session->shadow &&
			 lg_cmd_state_of(cmd).verdict.action == LG_INSPECT;
	bool is_copy = cmd->t_task_cdb[0] == EXTENDED_COPY;

	/* A reader's, which runs only if it is harmless. */
	if (inspected && lg_cmd_state_of(cmd).verdict.refusal)
		return;
	/* A copy is checked once its list is here. What it then writes to, we can't see. */
	if (inspected && is_copy) {
		if (!waits && lg_epoch_is_after(READ_ONCE(nexus->initiator->draining.epoch),
						lg_cmd_state_of(cmd).epoch))
			lg_sweep_found(sweep, nexus, true);
		return;
	}
	if (!lg_is_forbidden(nexus, cmd))
		return;
	if (waits)
		lg_shadow_fail(session, cmd);
	else
		lg_sweep_found(sweep, nexus, is_copy);
}

/* Return: the nexus that has sent @cmd, if @sweep is about that. */
static struct lg_nexus *sender_of(const struct lg_sweep *sweep, const struct se_cmd *cmd,
				  struct lg_session **session)
{
	struct lg_nexus *nexus = lg_session_nexus(cmd->se_sess, session);

	return !IS_ERR_OR_NULL(nexus) && lg_sweep_concerns(sweep, nexus) ? nexus : NULL;
}

static void sweep_queue(struct lg_sweep *sweep, struct se_device_queue *queue)
{
	struct lg_session *session;
	struct lg_nexus *nexus;
	struct se_cmd *cmd;

	spin_lock_irq(&queue->lock);
	list_for_each_entry(cmd, &queue->state_list, state_list) {
		nexus = cmd->se_lun == sweep->export->handle ? sender_of(sweep, cmd, &session) :
							       NULL;
		if (!nexus)
			continue;
		spin_lock(&cmd->t_state_lock);
		settle(sweep, session, nexus, cmd);
		spin_unlock(&cmd->t_state_lock);
	}
	spin_unlock_irq(&queue->lock);
}

/*
 * An abort takes a write off its list, and only then waits for it. So the abort stands for that
 * write. A reset takes over the aborts too, and so is looked for last.
 */
static void sweep_aborts(struct lg_sweep *sweep, struct se_device *device)
{
	const struct se_tmr_req *tmr;
	struct lg_session *session;
	struct lg_nexus *nexus;

	spin_lock_irq(&device->se_tmr_lock);
	list_for_each_entry(tmr, &device->dev_tmr_list, tmr_list) {
		if (tmr->function != TMR_ABORT_TASK) {
			sweep->is_resetting = true;
			continue;
		}
		nexus = sender_of(sweep, tmr->task_cmd, &session);
		if (nexus && !strcmp(nexus->port, sweep->export->port) &&
		    lg_may_hide_write(nexus, sweep->export))
			lg_sweep_found(sweep, nexus, false);
	}
	spin_unlock_irq(&device->se_tmr_lock);
	/* A LOGICAL UNIT RESET holds this, and so does PREEMPT AND ABORT, which is on no list. */
	sweep->is_resetting |= mutex_is_locked(&device->lun_reset_mutex);
}

/* For &lg_environment.sweep. */
void lg_lio_sweep(struct lg_sweep *sweep)
{
	struct se_lun *lun = sweep->export->handle;
	struct se_device *device;

	rcu_read_lock();
	/* One that is still being linked has no device. One that is being unlinked has writes. */
	device = rcu_dereference(lun->lun_se_dev);
	for (int i = 0; device && i < device->queue_cnt; i++)
		sweep_queue(sweep, &device->queues[i]);
	if (device)
		sweep_aborts(sweep, device);
	rcu_read_unlock();
}
