// SPDX-License-Identifier: GPL-2.0
/*
 * ACCESS CONTROL IN and OUT as T10 99-245r7 has them. The work is that of SPC-4's service actions:
 * this has the other codes, lengths and answers in the default state.
 */
#include "scsi/access.h"

#define HEADER_SIZE	8	/* of the reports, but for the LU descriptors */

static const struct lg_wire_cdb *cdb_of(const struct lg_task *task)
{
	return (const void *)task->cdb;
}

static bool is_in_default_state(const struct lg_task *task)
{
	return lg_is_default_state(&lg_policy(lg_task_coordinator(task))->settings);
}

static enum lg_refusal require_room(const struct lg_task *task, u32 least)
{
	return lg_served_length(task->cdb, LG_FORMAT_R7) < least ? LG_E_CDB : LG_OK;
}

/* Run one of SPC-4's ACCESS CONTROL OUT, with the list that the CDB stands for. */
static enum lg_refusal run_keyed(const struct lg_task *task, enum lg_out_action action)
{
	struct lg_wire_keyed list = { .value = cdb_of(task)->r7.value, .key = cdb_of(task)->key };
	struct lg_task out = { task->nexus, { task->cdb }, task->verdict, .list = &list,
			       .list_length = sizeof(list), .transaction = task->transaction };
	enum lg_refusal refusal = lg_run_access_out(&out, &lg_out_handlers[action], sizeof(list));

	memzero_explicit(&list, sizeof(list));
	return refusal;
}

static enum lg_refusal report_acl(struct lg_task *task)
{
	enum lg_refusal refusal;

	if (is_in_default_state(task))
		return LG_OK;
	refusal = lg_check_key(task, cdb_of(task)->key) ?: require_room(task, HEADER_SIZE);
	if (!refusal)
		lg_report_acl(task, LG_FORMAT_R7);
	return refusal;
}

static enum lg_refusal report_units(struct lg_task *task)
{
	if (is_in_default_state(task))
		return LG_OK;
	return lg_serve_access_in(task, LG_IN_REPORT_LU_DESCRIPTORS) ?:
	       require_room(task, sizeof(struct lg_wire_lu_header));
}

static u8 portion_of(const struct lg_task *task)
{
	return be16_to_cpu(cdb_of(task)->r7.value) & LG_LOG_PORTION_MASK;
}

static enum lg_refusal report_log(struct lg_task *task)
{
	u8 portion = portion_of(task);
	enum lg_refusal refusal;

	if (portion != LG_LOG_KEY_OVERRIDES && is_in_default_state(task))
		return LG_OK;
	refusal = portion < LG_NR_LOG_PORTIONS ? require_room(task, HEADER_SIZE) : LG_E_CDB;
	if (!refusal && portion != LG_LOG_KEY_OVERRIDES)
		refusal = lg_check_key(task, cdb_of(task)->key);
	if (!refusal)
		lg_r7_report_log(task, portion);
	return refusal;
}

static enum lg_refusal clear_log(struct lg_task *task)
{
	if (portion_of(task) == LG_LOG_KEY_OVERRIDES)
		return LG_E_CDB;
	if (is_in_default_state(task))
		return LG_OK;
	if (portion_of(task) >= LG_NR_LOG_PORTIONS || cdb_of(task)->r7.length)
		return lg_check_key(task, cdb_of(task)->key) ?: LG_E_CDB;
	return run_keyed(task, LG_OUT_CLEAR_LOG);
}

static enum lg_refusal manage_timer(struct lg_task *task)
{
	enum lg_refusal refusal;

	if (is_in_default_state(task))
		return LG_OK;
	if (!cdb_of(task)->r7.length) {
		lg_lockout_restart(lg_task_coordinator(task));
		return LG_OK;
	}
	refusal = require_room(task, sizeof(struct lg_wire_timer));
	if (refusal)
		return refusal;
	/* The answer has the values from before. It is sent only if the key turns out right. */
	lg_reply_add_timer(task);
	return task->reply.failed ? LG_E_NO_MEMORY : run_keyed(task, LG_OUT_MANAGE_TIMER);
}

static enum lg_refusal request_token(struct lg_task *task)
{
	return require_room(task, sizeof(__be64)) ?: lg_serve_access_in(task, LG_IN_REQUEST_TOKEN);
}

static enum lg_refusal (*const reports[LG_R7_NR_IN_ACTIONS])(struct lg_task *task) = {
	[LG_R7_IN_REPORT_ACL]			= report_acl,
	[LG_R7_IN_REPORT_LU_DESCRIPTORS]	= report_units,
	[LG_R7_IN_REPORT_LOG]			= report_log,
	[LG_R7_IN_CLEAR_LOG]			= clear_log,
	[LG_R7_IN_MANAGE_TIMER]			= manage_timer,
	[LG_R7_IN_REQUEST_TOKEN]		= request_token,
};

enum lg_refusal lg_r7_serve_access_in(struct lg_task *task, u8 action)
{
	if (action == LG_R7_IN_SPC4_REPORT_ACL)
		return lg_serve_access_in(task, LG_IN_REPORT_ACL);
	if (action == LG_R7_IN_SPC4_REPORT_TIMER)
		return lg_serve_access_in(task, LG_IN_REPORT_TIMER);
	return action < LG_R7_NR_IN_ACTIONS ? reports[action](task) : LG_E_CDB;
}

/* The field pointer is for the first byte in which the LUN differs from the one suggested. */
static void point_at_difference(struct lg_task *task)
{
	const struct lg_wire_lun suggested = lg_lun_to_wire(task->detail.suggested_lun);
	const u8 *asked = task->list + task->detail.field;

	for (size_t i = 0; i < sizeof(suggested) - 1 && asked[i] == ((const u8 *)&suggested)[i];
	     i++)
		task->detail.field++;
}

enum lg_refusal lg_r7_serve_access_out(struct lg_task *task, u8 action)
{
	static const struct lg_out_handler manage_acl = {
		.change = lg_r7_manage_acl, .length = LG_R7_MANAGE_ACL_SIZE, .or_longer = true,
	};
	u32 length = be32_to_cpu(cdb_of(task)->length);
	enum lg_refusal refusal = LG_E_CDB;

	if (action == LG_R7_OUT_MANAGE_ACL)
		return length ? lg_run_access_out(task, &manage_acl, length) : LG_OK;
	if (action == LG_R7_OUT_SPC4_MANAGE_ACL)
		return lg_serve_access_out(task, LG_OUT_MANAGE_ACL);
	if (action >= LG_OUT_REQUEST_GRACE)
		return lg_serve_access_out(task, action);

	for (int spc4 = 0; spc4 < LG_NR_OUT_ACTIONS; spc4++)
		if (lg_r7_out_action(spc4) == action)
			refusal = lg_run_access_out(task, &lg_out_handlers[spc4], length);
	if (task->detail.has_suggestion)
		point_at_difference(task);
	return refusal;
}
