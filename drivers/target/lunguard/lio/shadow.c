// SPDX-License-Identifier: GPL-2.0
/*
 * A command that is not simply forwarded gets a copy of its fabric's operations,
 * in which the ways to finish it are ours. That is where we put in sense codes
 * that LIO lacks and amend a unit's answer. It also tells us when LIO is done
 * with our code, whatever becomes of the command: until then it pins the module.
 */
#include <linux/module.h>
#include <linux/wait_bit.h>
#include <scsi/scsi_proto.h>

#include "inspect/inspect.h"
#include "lio/shadow.h"

#define PATIENCE_MS	2000

static atomic_t nr_shadowed;

/* Return: the fabric's own operations, which @cmd has again. They may free it. */
static const struct target_core_fabric_ops *unshadow(struct se_cmd *cmd)
{
	cmd->se_tfo = lg_session_of(cmd)->fabric;
	return cmd->se_tfo;
}

static void free_session(struct rcu_head *rcu)
{
	struct lg_session *session = container_of(rcu, struct lg_session, rcu);

	xa_destroy(&session->baseline);
	kfree(session->port);
	kfree(session);
}

/* A shadowed command can outlive its session, and then frees it. */
void lg_session_put(struct lg_session *session)
{
	if (refcount_dec_and_test(&session->refs))
		call_rcu(&session->rcu, free_session);
}

static void unpin(struct lg_session *session)
{
	lg_session_put(session);
	/* We don't sleep from here on, so lg_hooks_remove() waits for us to return. */
	module_put(THIS_MODULE);
	if (atomic_dec_and_test(&nr_shadowed))
		wake_up_var(&nr_shadowed);
}

static void set_sense(struct se_cmd *cmd, u32 sense)
{
	memset(cmd->sense_buffer, 0, TRANSPORT_SENSE_BUFFER);
	lg_sense_build(cmd->sense_buffer, sense, NULL);
	cmd->scsi_status = SAM_STAT_CHECK_CONDITION;
	cmd->scsi_sense_length = TRANSPORT_SENSE_BUFFER;
	cmd->se_cmd_flags |= SCF_EMULATED_TASK_SENSE;
}

static int queue_status(struct se_cmd *cmd)
{
	struct lg_verdict verdict = lg_cmd_state_of(cmd).verdict;
	struct lg_session *session = lg_session_of(cmd);
	int error;

	if (verdict.action == LG_REFUSE)
		set_sense(cmd, lg_reasons[verdict.refusal].sense);
	else if (verdict.action == LG_ATTENTION)
		set_sense(cmd, LG_SENSE_LUNS_CHANGED);
	error = unshadow(cmd)->queue_status(cmd);
	unpin(session);
	return error;
}

static enum lg_refusal amend(struct se_cmd *cmd)
{
	size_t length = cmd->data_length, room = 0;
	enum lg_refusal refusal;
	struct scatterlist *sg;
	unsigned int i;

	for_each_sg(cmd->t_data_sg, sg, cmd->t_data_nents, i)
		room += sg->length;
	/* The answer may grow only into what the initiator asked for and did not get. */
	room = min(room,
		   length + (cmd->se_cmd_flags & SCF_UNDERFLOW_BIT ? cmd->residual_count : 0));

	refusal = lg_amend(cmd->t_task_cdb, lg_cmd_state_of(cmd).verdict, cmd->t_data_sg,
			   cmd->t_data_nents, &length, room);
	if (!refusal && length > cmd->data_length) {
		cmd->residual_count -= length - cmd->data_length;
		cmd->data_length = length;
		if (!cmd->residual_count)
			cmd->se_cmd_flags &= ~SCF_UNDERFLOW_BIT;
	}
	return refusal;
}

static int queue_data_in(struct se_cmd *cmd)
{
	struct lg_session *session = lg_session_of(cmd);
	enum lg_refusal refusal = LG_OK;
	int error;

	if (lg_cmd_state_of(cmd).verdict.action == LG_AMEND)
		refusal = amend(cmd);
	if (refusal)
		set_sense(cmd, lg_reasons[refusal].sense);
	/* Asked to send no data at all, iSCSI drops the connection. */
	if (refusal || !cmd->data_length)
		error = unshadow(cmd)->queue_status(cmd);
	else
		error = unshadow(cmd)->queue_data_in(cmd);
	unpin(session);
	return error;
}

static void queue_tm_rsp(struct se_cmd *cmd)
{
	struct lg_session *session = lg_session_of(cmd);

	cmd->se_tmr_req->function = lg_cmd_state_of(cmd).tmr_function;
	cmd->se_tmr_req->response = lg_cmd_state_of(cmd).tmr_response;
	unshadow(cmd)->queue_tm_rsp(cmd);
	unpin(session);
}

/* For a command that ends without an answer. */
static void release_cmd(struct se_cmd *cmd)
{
	struct lg_session *session = lg_session_of(cmd);

	unshadow(cmd)->release_cmd(cmd);
	unpin(session);
}

void lg_shadow_init(struct lg_session *session, const struct target_core_fabric_ops *fabric)
{
	session->fabric = fabric;
	session->shadow = *fabric;
	session->shadow.queue_status = queue_status;
	session->shadow.queue_data_in = queue_data_in;
	session->shadow.queue_tm_rsp = queue_tm_rsp;
	session->shadow.release_cmd = release_cmd;
}

/*
 * Give @cmd our operations, and @note for them to act on. The session has a nexus, so a
 * coordinator is keeping the module loaded.
 */
void lg_shadow(struct lg_session *session, struct se_cmd *cmd, union lg_cmd_state state)
{
	atomic_inc(&nr_shadowed);
	__module_get(THIS_MODULE);
	refcount_inc(&session->refs);
	cmd->sense_info = state.word;
	cmd->se_tfo = &session->shadow;
}

/* What a command runs once lg_shadow_fail() has failed it. Its address tells those apart. */
sense_reason_t lg_execute_failed(struct se_cmd *cmd)
{
	return LG_STAND_IN_SENSE;
}

/* Fail a command that waits for its data. The host tries again, and gets the new answer. */
void lg_shadow_fail(struct lg_session *session, struct se_cmd *cmd)
{
	cmd->execute_cmd = lg_execute_failed;
	/* That of COMPARE AND WRITE would take the failure for the end of its read. */
	cmd->transport_complete_callback = NULL;
	if (cmd->se_tfo != &session->shadow)
		lg_shadow(session, cmd, (union lg_cmd_state){});
}

/*
 * Wait a moment for the shadowed commands to end. This is for after the last coordinator, so that
 * an rmmod right behind it does not find the module in use.
 */
void lg_shadows_wait(void)
{
	wait_var_event_timeout(&nr_shadowed, !atomic_read(&nr_shadowed),
			       msecs_to_jiffies(PATIENCE_MS));
}
