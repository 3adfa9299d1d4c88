// SPDX-License-Identifier: GPL-2.0
/* Which code answers or inspects which command. */
#include <scsi/scsi_proto.h>

#include "nexus/registry.h"
#include "scsi/access.h"

static enum lg_refusal serve_test_unit_ready(struct lg_task *task)
{
	return LG_OK;
}

static void build_sense(const struct lg_task *task, u32 code, u8 *sense)
{
	lg_sense_build(sense, code, &task->detail);
}

static void build_r7_sense(const struct lg_task *task, u32 code, u8 *sense)
{
	lg_r7_sense_build(sense, task->detail.code ?: lg_r7_sense(code), &task->detail);
}

/* What goes with &struct lg_format_rules. */
static const struct {
	enum lg_refusal (*serve_in)(struct lg_task *task, u8 action);
	enum lg_refusal (*serve_out)(struct lg_task *task, u8 action);
	void (*build_sense)(const struct lg_task *task, u32 code, u8 *sense);
} format_operations[LG_NR_WIRE_FORMATS] = {
	[LG_FORMAT_SPC4] = { lg_serve_access_in, lg_serve_access_out, build_sense },
	[LG_FORMAT_R7] = { lg_r7_serve_access_in, lg_r7_serve_access_out, build_r7_sense },
};

static enum lg_refusal serve_access_in(struct lg_task *task)
{
	u8 action = lg_task_action(task);

	if (action == LG_IN_REPORT_PATH)
		return lg_report_path(task);
	if (action == LG_IN_REPORT_WATCH)
		return lg_report_watch(task);
	if (action == LG_IN_REPORT_SUSPENDED)
		return lg_report_suspended(task);
	if (action == LG_IN_REPORT_STATUS)
		return lg_report_status(task);
	if (action == LG_IN_REPORT_ANNOTATION)
		return lg_report_annotation(task);
	if (lg_suspension_forbids(task))
		return LG_E_SUSPENDED;
	if (action == LG_IN_REPORT_REHEARSAL)
		return lg_report_rehearsal(task);
	return format_operations[task->verdict.format].serve_in(task, action);
}

static enum lg_refusal serve_access_out(struct lg_task *task)
{
	u8 action = lg_task_action(task);

	if (lg_suspension_forbids(task))
		return LG_E_SUSPENDED;
	return format_operations[task->verdict.format].serve_out(task, action);
}

static bool always(const u8 *cdb)
{
	return true;
}

static bool unless_path(const u8 *cdb)
{
	u8 action = cdb[1] & LG_ACTION_MASK;

	return action != LG_IN_REPORT_PATH && action != LG_IN_REPORT_WATCH;
}

static const struct server {
	u8 opcode;
	bool (*waits)(const u8 *cdb);	/* if so, it runs under the coordinator's mutex */
	enum lg_refusal (*serve)(struct lg_task *task);
} servers[] = {
	{ TEST_UNIT_READY, NULL, serve_test_unit_ready },
	{ REQUEST_SENSE, NULL, lg_serve_request_sense },
	{ INQUIRY, NULL, lg_serve_inquiry },
	{ LOG_SENSE, NULL, lg_serve_log_sense },
	{ REPORT_LUNS, NULL, lg_serve_report_luns },
	{ ACCESS_CONTROL_IN, unless_path, serve_access_in },
	{ ACCESS_CONTROL_OUT, always, serve_access_out },
	{ SECURITY_PROTOCOL_IN, lg_security_waits, lg_serve_security },
	{ SECURITY_PROTOCOL_OUT, lg_security_waits, lg_serve_security },
};

static const struct server *server_of(const u8 *cdb)
{
	for (size_t i = 0; i < ARRAY_SIZE(servers); i++)
		if (servers[i].opcode == cdb[0])
			return &servers[i];
	return NULL;
}

/* Whether lg_serve() may wait for a save, and so must not run in a fabric's thread. */
bool lg_serving_waits(const u8 *cdb)
{
	const struct server *server = server_of(cdb);

	return server && server->waits && server->waits(cdb);
}

static enum lg_refusal attempt(void *data)
{
	struct lg_task *task = data;
	struct lg_coordinator *coordinator = lg_task_coordinator(task);

	lg_buf_free(&task->reply);
	/* The port may have changed hands while the command waited. */
	if (!lg_registry_match(coordinator, lg_policy(coordinator)->ports, task->nexus->port))
		return LG_E_OPCODE;
	if (lg_policy(coordinator)->settings.standby)
		return LG_E_HELD;
	if (lg_nexus_is_misplaced(task->nexus))
		return LG_E_RETRY;
	return server_of(task->cdb)->serve(task);
}

/**
 * lg_serve() - answer a command that lunguard implements
 * @task:	the command. It gets the reply.
 *
 * Context: Process context, under no lock. See lg_serving_waits().
 * Return: LG_OK, or what to pass to lg_task_sense().
 */
enum lg_refusal lg_serve(struct lg_task *task)
{
	struct lg_transaction transaction = { lg_task_coordinator(task), task->nexus };
	const struct server *server = server_of(task->cdb);
	bool locked = lg_serving_waits(task->cdb);
	enum lg_refusal refusal;

	if (WARN_ON_ONCE(!server))
		return LG_E_OPCODE;

	task->transaction = locked ? &transaction : NULL;
	refusal = locked ? lg_transact(&transaction, attempt, task) : server->serve(task);
	task->transaction = NULL;
	if (!refusal && task->reply.failed)
		refusal = locked ? LG_E_NO_MEMORY : LG_E_RETRY;
	/* A change that is in force has not been refused. */
	if (!transaction.result.applied)
		lg_task_count(task, refusal, false);
	return refusal;
}

/* Write the sense data for a @refusal of lg_serve() or lg_inspect(). */
void lg_task_sense(const struct lg_task *task, enum lg_refusal refusal, u8 sense[LG_R7_SENSE_SIZE])
{
	format_operations[task->verdict.format].build_sense(task, lg_reasons[refusal].sense, sense);
}
