// SPDX-License-Identifier: GPL-2.0
/* Commands that go to the unit only if their parameter list passes. */
#include <scsi/scsi_proto.h>

#include "check/readers.h"
#include "inspect/inspect.h"

static enum lg_refusal inspect_for_reader(const struct lg_task *task)
{
	if (lg_reader_list_is_safe(task->cdb, task->list, task->list_length, task->port_group) ||
	    !lg_task_denies(task, task->verdict.refusal))
		return LG_OK;
	return task->verdict.refusal;
}

/**
 * lg_inspect() - check the parameter list of a command before its unit gets it
 * @task:	whose list may be rewritten, and is then what the unit must act on
 *
 * Context: May sleep, with the nexus pinned. Does not take the coordinator's mutex.
 * Return: LG_OK, or the refusal, which has been counted.
 */
enum lg_refusal lg_inspect(struct lg_task *task)
{
	enum lg_refusal refusal, barred = READ_ONCE(task->nexus->barred);

	if (barred)
		refusal = barred;
	else if (lg_view_of(task->nexus->initiator).suspended)
		refusal = LG_E_SUSPENDED;
	else if (task->verdict.refusal)
		refusal = inspect_for_reader(task);
	else if (task->cdb[0] == EXTENDED_COPY)
		refusal = lg_inspect_copy(task);
	else
		refusal = lg_inspect_reservation(task);
	lg_task_count(task, refusal, false);
	return refusal;
}
