// SPDX-License-Identifier: GPL-2.0
/*
 * No write may reach a disk after the change that forbids it has returned. A write is
 * checked when it arrives, but its data comes when the host pleases. So wherever a change
 * takes a right away, we go through the commands that LIO has on its devices' lists, fail the
 * forbidden ones that still wait for data, and wait for the others.
 *
 * A write that is checked but not on a list yet would slip through. Until LIO asks for
 * its data it is therefore watched: it looks again by itself if a change has come between.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <scsi/scsi_proto.h>

#include "change/change.h"
#include "lio/drain.h"
#include "lio/shadow.h"

atomic_t lg_drain_epoch __read_mostly;
DEFINE_PER_CPU(long, lg_nr_watched);

static bool is_forbidden(struct lg_nexus *nexus, const struct se_cmd *cmd)
{
	struct lg_command command = {
		.cdb = cmd->t_task_cdb,
		.direction = cmd->data_direction,
		.length = cmd->data_length,
	};

	return nexus && (IS_ERR(nexus) || !lg_may_finish(nexus, &command, cmd->se_dev));
}

static struct lg_session *watcher_of(const struct se_cmd *cmd)
{
	return container_of(cmd->se_tfo, struct lg_session, watched);
}

static noinline bool fail_if_forbidden(struct lg_session *session, struct se_cmd *cmd)
{
	bool forbidden;

	rcu_read_lock();
	forbidden = is_forbidden(rcu_dereference(session->nexus), cmd);
	if (forbidden)
		lg_shadow_fail(session, cmd);
	rcu_read_unlock();
	return forbidden;
}

/* The command is on its device's list by now, so either we see the change or it sees us. */
static int write_pending(struct se_cmd *cmd)
{
	struct lg_session *session = watcher_of(cmd);
	const struct target_core_fabric_ops *fabric = session->fabric;
	int error;

	if (likely((u32)atomic_read_acquire(&lg_drain_epoch) == cmd->sense_info) ||
	    !fail_if_forbidden(session, cmd)) {
		cmd->sense_info = 0;
		/* Pairs with settle(), which may now write both. */
		smp_store_release(&cmd->se_tfo, fabric);
	}
	error = fabric->write_pending(cmd);
	this_cpu_dec(lg_nr_watched);
	return error;
}

/* For a write that fails before it gets that far. */
static void release_cmd(struct se_cmd *cmd)
{
	cmd->se_tfo = watcher_of(cmd)->fabric;
	cmd->se_tfo->release_cmd(cmd);
	this_cpu_dec(lg_nr_watched);
}

void lg_watch_init(struct lg_session *session)
{
	session->watched = *session->fabric;
	session->watched.write_pending = write_pending;
	session->watched.release_cmd = release_cmd;
}

/*
 * Wait until no write is watched any more. With no coordinator left the count only falls, so a sum
 * of 0 is true.
 */
void lg_watched_wait(void)
{
	long count;
	int cpu;

	do {
		count = 0;
		for_each_possible_cpu(cpu)
			count += READ_ONCE(per_cpu(lg_nr_watched, cpu));
		if (count)
			msleep(20);
	} while (count);
}

/* Return: whether @cmd can no longer do what the policy forbids. Under its t_state_lock. */
static bool settle(struct lg_session *session, struct lg_nexus *nexus, struct se_cmd *cmd,
		   const struct lg_change *change)
{
	/* Pairs with write_pending(). */
	const struct target_core_fabric_ops *operations = smp_load_acquire(&cmd->se_tfo);
	/* The second state is that of a write whose fabric had to be asked again for its data. */
	bool waits = operations != &session->watched && (cmd->t_state == TRANSPORT_WRITE_PENDING ||
							 cmd->t_state == TRANSPORT_COMPLETE_QF_WP);
	bool inspected = operations == &session->shadow &&
			 lg_note_of(cmd).verdict.action == LG_INSPECT;

	/* A reader's, which runs only if it is harmless. */
	if (inspected && lg_note_of(cmd).verdict.refusal)
		return true;
	/* A copy is checked once its list is here. What it then writes to, we can't see. */
	if (inspected && cmd->t_task_cdb[0] == EXTENDED_COPY)
		return waits || lg_note_of(cmd).changes == (u16)change->coordinator->changes ||
		       !lg_change_narrows(change, nexus->initiator);
	if (!is_forbidden(nexus, cmd))
		return true;
	if (waits)
		lg_shadow_fail(session, cmd);
	return waits;
}

static bool sweep_queue(struct se_device_queue *queue, const struct se_lun *lun,
			const struct lg_change *change)
{
	struct lg_session *session;
	struct lg_nexus *nexus;
	bool settled = true;
	struct se_cmd *cmd;

	spin_lock_irq(&queue->lock);
	list_for_each_entry(cmd, &queue->state_list, state_list) {
		nexus = cmd->se_lun == lun ? lg_session_nexus(cmd->se_sess, &session) : NULL;
		if (IS_ERR_OR_NULL(nexus))
			continue;
		spin_lock(&cmd->t_state_lock);
		settled &= settle(session, nexus, cmd, change);
		spin_unlock(&cmd->t_state_lock);
	}
	spin_unlock_irq(&queue->lock);
	return settled;
}

/*
 * An abort takes a write off its list, and only then waits for it. So we wait for the abort,
 * but only if it may be of a host that has lost something: a host can make one last for ever.
 * A reset takes over the aborts too, and so is looked for last.
 */
static bool is_aborting(struct se_device *device, const struct lg_change *change)
{
	const struct se_tmr_req *tmr;
	struct lg_session *session;
	struct lg_nexus *nexus;
	bool found = false;

	spin_lock_irq(&device->se_tmr_lock);
	list_for_each_entry(tmr, &device->dev_tmr_list, tmr_list) {
		if (tmr->function != TMR_ABORT_TASK) {
			found = true;
			continue;
		}
		nexus = lg_session_nexus(tmr->task_cmd->se_sess, &session);
		found |= !IS_ERR_OR_NULL(nexus) && lg_change_narrows(change, nexus->initiator);
	}
	spin_unlock_irq(&device->se_tmr_lock);
	/* A LOGICAL UNIT RESET holds this, and so does PREEMPT AND ABORT, which is on no list. */
	return found || mutex_is_locked(&device->lun_reset_mutex);
}

static bool sweep(struct se_lun *lun, const struct lg_change *change)
{
	struct se_device *device;
	bool settled = true;

	rcu_read_lock();
	/* One that is still being linked has no device. One that is being unlinked has writes. */
	device = rcu_dereference(lun->lun_se_dev);
	for (int i = 0; device && i < device->queue_cnt; i++)
		settled &= sweep_queue(&device->queues[i], lun, change);
	if (device)
		settled &= !is_aborting(device, change);
	rcu_read_unlock();
	return settled;
}

/* With @gives_up, tell of a LUN that is not settled. */
static bool sweep_section(const struct lg_section *section, const struct lg_change *change,
			  bool gives_up)
{
	struct lg_coordinator *coordinator = change->coordinator;
	struct lg_topology *topology = coordinator->env->topology;
	const struct lg_export *export, *busy = NULL;
	const struct lg_member *member;

	/* While its export is in the topology, a LUN's unlink has not returned. */
	mutex_lock(&topology->lock);
	list_for_each_entry(member, &section->members, node) {
		lg_for_each_export_at(export, topology, member->name) {
			if (!sweep(export->handle, change))
				busy = export;
			cond_resched();
		}
	}
	if (busy && gives_up) {
		pr_warn("%s: LUN %llu of %s is still running a write from before the change\n",
			coordinator->name, busy->lun, busy->port);
		lg_announce(coordinator, LG_EVENT_POLICY, "op=not-drained port=%s lun=%llu",
			    busy->port, busy->lun);
	}
	mutex_unlock(&topology->lock);

	if (busy)
		section->target->undrained |= gives_up;
	/* Only such a change waits for every host's copies and aborts. */
	else if (lg_change_narrows_at(change, section->target, true))
		section->target->undrained = false;
	return !busy;
}

/* Fail or await the writes under way that @change forbids. For the holder of the mutex. */
void lg_drain(const struct lg_change *change)
{
	unsigned long deadline = jiffies + msecs_to_jiffies(LG_MAX_DRAIN_MS);
	const struct lg_section *section;

	atomic_inc_return(&lg_drain_epoch);
	/* In rounds, so that a slow disk does not keep writes to the next from being failed. */
	for (;;) {
		bool gives_up = time_after(jiffies, deadline), settled = true;

		lg_for_each_section(section, change->catalog)
			if (lg_change_narrows_at(change, section->target, false))
				settled &= sweep_section(section, change, gives_up);
		if (settled || gives_up)
			return;
		usleep_range(1000, 2000);
	}
}
