// SPDX-License-Identifier: GPL-2.0
/* Events, on their way to the tracepoints and the audit log. */
#include <linux/audit.h>
#include <linux/sched.h>

#include "audit.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

/**
 * lg_audit() - send an event to the tracepoints and the audit log
 * @coordinator: whose event
 * @kind:	of the event
 * @text:	its words, as KEY=VALUE
 *
 * Context: The task that makes a change, for its events. Any context for the others.
 */
void lg_audit(const struct lg_coordinator *coordinator, enum lg_event_kind kind, const char *text)
{
	/* A change that comes in band is made by a worker. */
	bool is_local = kind <= LG_EVENT_KEY && !(current->flags & PF_KTHREAD);
	struct audit_buffer *record;

	if (kind == LG_EVENT_POLICY)
		trace_lunguard_policy(coordinator->name, text);
	else if (kind == LG_EVENT_KEY)
		trace_lunguard_key(coordinator->name, text);
	else if (kind == LG_EVENT_CREDENTIAL)
		trace_lunguard_credential(coordinator->name, text);
	else
		trace_lunguard_refusal(coordinator->name, text);

	if (!audit_enabled)
		return;
	/* Never wait for auditd, whose disk may be one that this change is about. */
	record = audit_log_start(is_local ? audit_context() : NULL, GFP_ATOMIC, AUDIT_KERNEL);
	if (!record)
		return;
	audit_log_format(record, "module=lunguard coordinator=%s kind=%s %s", coordinator->name,
			 lg_event_kinds[kind], text);
	if (is_local)
		audit_log_task_info(record);
	audit_log_end(record);
}
