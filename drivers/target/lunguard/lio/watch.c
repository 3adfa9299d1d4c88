// SPDX-License-Identifier: GPL-2.0
/*
 * A write that is checked but not on its device's list yet would slip through a drain. Until LIO
 * asks for its data it is therefore watched. It looks again by itself if a right has gone.
 */
#include <linux/delay.h>

#include "lio/drain.h"
#include "lio/shadow.h"

DEFINE_PER_CPU(long, lg_nr_watched);
bool lg_is_unloading __read_mostly;

bool lg_is_forbidden(struct lg_nexus *nexus, const struct se_cmd *cmd)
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
	forbidden = lg_is_forbidden(rcu_dereference(session->nexus), cmd);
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

/**
 * lg_watched_wait() - watch no more writes, and wait for those that are watched
 *
 * Context: Sleeps. No coordinator may be left.
 */
void lg_watched_wait(void)
{
	long count;
	int cpu;

	WRITE_ONCE(lg_is_unloading, true);
	synchronize_rcu();
	/* From here the count only falls, so a sum of 0 is true. */
	do {
		count = 0;
		for_each_possible_cpu(cpu)
			count += READ_ONCE(per_cpu(lg_nr_watched, cpu));
		if (count)
			msleep(20);
	} while (count);
}
