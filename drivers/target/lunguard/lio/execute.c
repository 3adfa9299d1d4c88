// SPDX-License-Identifier: GPL-2.0
/* Running the commands that we serve or inspect, once their data has arrived. */
#include <linux/module.h>
#include <linux/slab.h>
#include <scsi/scsi_proto.h>
#include <target/target_core_base.h>
#include <target/target_core_backend.h>

#include "inspect/inspect.h"
#include "lio/binding.h"
#include "lio/hold.h"
#include "lio/shadow.h"

static u32 served_length(const struct se_cmd *cmd)
{
	return lg_served_length(cmd->t_task_cdb, lg_cmd_state_of(cmd).verdict.format);
}

static void complete_refused(struct se_cmd *cmd, const struct lg_task *task,
			     enum lg_refusal refusal)
{
	u8 sense[TRANSPORT_SENSE_BUFFER] = {};

	lg_task_sense(task, refusal, sense);
	transport_copy_sense_to_cmd(cmd, sense);
	target_complete_cmd(cmd, SAM_STAT_CHECK_CONDITION);
}

/* The port may have left its coordinator since the command arrived. Return: NULL if so. */
static struct lg_nexus *pin_nexus(struct se_cmd *cmd)
{
	struct lg_nexus *nexus;

	rcu_read_lock();
	nexus = rcu_dereference(lg_session_of(cmd)->nexus);
	if (IS_ERR_OR_NULL(nexus) || !lg_nexus_pin(nexus))
		nexus = NULL;
	rcu_read_unlock();
	return nexus;
}

static enum lg_refusal copy_list(struct se_cmd *cmd, struct lg_task *task)
{
	size_t length = min(cmd->data_length, served_length(cmd));

	if (cmd->data_direction != DMA_TO_DEVICE || !length)
		return LG_OK;
	task->list = kvmalloc(length, GFP_KERNEL);
	if (!task->list)
		return LG_E_NO_MEMORY;
	task->list_length = sg_copy_to_buffer(cmd->t_data_sg, cmd->t_data_nents, task->list,
					      length);
	return LG_OK;
}

static void complete_served(struct se_cmd *cmd, const struct lg_task *task)
{
	size_t length = min_t(size_t, task->reply.length, served_length(cmd));

	if (cmd->data_direction == DMA_TO_DEVICE) {
		target_complete_cmd(cmd, SAM_STAT_GOOD);
		return;
	}
	if (length > cmd->data_length && !(cmd->se_cmd_flags & SCF_UNDERFLOW_BIT)) {
		cmd->se_cmd_flags |= SCF_OVERFLOW_BIT;
		cmd->residual_count = length - cmd->data_length;
	}
	length = min_t(size_t, length, cmd->data_length);
	if (length)
		sg_copy_from_buffer(cmd->t_data_sg, cmd->t_data_nents, task->reply.data, length);
	target_complete_cmd_with_length(cmd, SAM_STAT_GOOD, length);
}

static void serve(struct se_cmd *cmd, struct lg_nexus *nexus)
{
	struct lg_task task = {
		.nexus = nexus,
		.cdb = cmd->t_task_cdb,
		.verdict = lg_cmd_state_of(cmd).verdict,
	};
	enum lg_refusal refusal;

	/* An aborted command must change nothing. LIO then sends no status. */
	if (READ_ONCE(cmd->transport_state) & CMD_T_ABORTED)
		refusal = LG_E_RETRY;
	else
		refusal = copy_list(cmd, &task) ?: lg_serve(&task);
	if (refusal)
		complete_refused(cmd, &task, refusal);
	else
		complete_served(cmd, &task);

	kvfree_sensitive(task.list, task.list_length);
	lg_buf_free(&task.reply);
	/* Last: until then the coordinator, and with it the module, has to stay. */
	lg_nexus_unpin(nexus);
}

static void serve_later(struct work_struct *work)
{
	struct se_cmd *cmd = container_of(work, struct se_cmd, work);

	serve(cmd, cmd->priv);
}

/* Like a backstore, we own priv and work until we complete the command. */
static sense_reason_t execute_served(struct se_cmd *cmd)
{
	struct lg_nexus *nexus = pin_nexus(cmd);

	if (!nexus)
		return TCM_LUN_BUSY;
	if (lg_cmd_state_of(cmd).verdict.is_held)
		return lg_hold(cmd, nexus);
	if (lg_serving_waits(cmd->t_task_cdb)) {
		cmd->priv = nexus;
		INIT_WORK(&cmd->work, serve_later);
		queue_work(nexus->initiator->coordinator->queue, &cmd->work);
	} else {
		serve(cmd, nexus);
	}
	return TCM_NO_SENSE;
}

struct private_list {
	struct scatterlist sg;
	u8 bytes[];
};

/*
 * With tcm_loop and vhost the data is the initiator's own memory, and can change
 * after any check. Put a copy in its place. LIO frees a table that stands in for
 * t_data_sg_orig with kfree(), as it does for COMPARE AND WRITE.
 */
static enum lg_refusal make_list_private(struct se_cmd *cmd, struct lg_task *task)
{
	struct private_list *list;

	if (!cmd->data_length)
		return LG_OK;
	if (cmd->data_length > LG_INSPECT_MAX)
		return LG_E_LENGTH;
	if (cmd->data_direction != DMA_TO_DEVICE)
		return LG_E_DIRECTION;
	list = kzalloc(struct_size(list, bytes, cmd->data_length), GFP_KERNEL);
	if (!list)
		return LG_E_RETRY;
	sg_copy_to_buffer(cmd->t_data_sg, cmd->t_data_nents, list->bytes, cmd->data_length);
	sg_init_one(&list->sg, list->bytes, cmd->data_length);

	cmd->t_data_sg_orig = cmd->t_data_sg;
	cmd->t_data_nents_orig = cmd->t_data_nents;
	cmd->t_data_sg = &list->sg;
	cmd->t_data_nents = 1;
	task->list = list->bytes;
	task->list_length = cmd->data_length;
	return LG_OK;
}

static int port_group_of(const struct se_cmd *cmd)
{
	const struct t10_alua_tg_pt_gp *group;
	int id;

	rcu_read_lock();
	group = rcu_dereference(cmd->se_lun->lun_tg_pt_gp);
	id = group ? group->tg_pt_gp_id : -1;
	rcu_read_unlock();
	return id;
}

/* Parsing again brings back the unit's execute_cmd. priv can't hold it: tcmu trusts priv. */
static sense_reason_t execute_inspected(struct se_cmd *cmd)
{
	struct lg_task task = { .nexus = pin_nexus(cmd),
				.cdb = cmd->t_task_cdb,
				.verdict = lg_cmd_state_of(cmd).verdict,
				.device = cmd->se_dev,
				.port_group = port_group_of(cmd) };
	sense_reason_t sense = TCM_NO_SENSE;
	enum lg_refusal refusal;

	if (!task.nexus)
		return TCM_LUN_BUSY;
	refusal = make_list_private(cmd, &task) ?: lg_inspect(&task);
	/* PREEMPT AND ABORT waits for a disk, and the coordinator's end must not wait for that. */
	__module_get(THIS_MODULE);
	lg_nexus_unpin(task.nexus);
	if (refusal)
		complete_refused(cmd, &task, refusal);
	else
		sense = cmd->se_dev->transport->parse_cdb(cmd) ?: cmd->execute_cmd(cmd);
	module_put(THIS_MODULE);
	return sense;
}

static sense_reason_t execute_refused(struct se_cmd *cmd)
{
	return LG_STAND_IN_SENSE;
}

static sense_reason_t parse_diverted(struct se_cmd *cmd)
{
	u32 limit = lg_transfer_limit(lg_fabric_limit(cmd));
	u32 length = min(served_length(cmd), limit);

	if (cmd->unknown_data_length)
		cmd->data_length = length;
	else if (cmd->data_direction == DMA_FROM_DEVICE)
		target_set_cmd_data_length(cmd, length);

	/* All ports share the stand-in's device, where no host may hold up another. */
	cmd->sam_task_attr = TCM_HEAD_TAG;
	cmd->execute_cmd = lg_cmd_state_of(cmd).verdict.action == LG_SERVE ? execute_served :
									execute_refused;
	return TCM_NO_SENSE;
}

static sense_reason_t parse_cdb(struct se_cmd *cmd)
{
	sense_reason_t sense;

	/* The command's reference on the LUN keeps its device. */
	cmd->se_dev = rcu_dereference_raw(cmd->se_lun->lun_se_dev);
	if (lg_cmd_state_of(cmd).verdict.action != LG_INSPECT)
		return parse_diverted(cmd);

	sense = cmd->se_dev->transport->parse_cdb(cmd);
	if (!sense && cmd->execute_cmd)
		cmd->execute_cmd = execute_inspected;
	return sense;
}

static const struct target_backend_ops parser_operations = { .parse_cdb = parse_cdb };
static struct se_device parser = { .transport = &parser_operations };

/*
 * Have LIO call our parser for @cmd. A successful lookup is always followed at once by
 * target_cmd_parse_cdb(), which starts by calling the device's parser. Lending the command a
 * device for that one call spares all other commands a second hook, on a function that can be
 * inlined.
 */
void lg_take_over_parsing(struct se_cmd *cmd)
{
	cmd->se_dev = &parser;
}
