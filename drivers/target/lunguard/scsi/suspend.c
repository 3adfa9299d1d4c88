// SPDX-License-Identifier: GPL-2.0
/* Suspending hosts in band, which is how the nodes of a cluster fence each other. */
#include <scsi/scsi_proto.h>

#include "scsi/access.h"

/*
 * Whether the sender is suspended, and so may not send this. Of two nodes that suspend each other,
 * one thus wins. It can still keep what it has, and resume a host if it has the key.
 */
bool lg_suspension_forbids(const struct lg_task *task)
{
	u8 action = lg_task_action(task);

	if (!lg_view_of(task->nexus->initiator).suspended)
		return false;
	return task->cdb[0] == ACCESS_CONTROL_IN ||
	       (action != LG_OUT_ENROLL && action != LG_OUT_REQUEST_GRACE &&
		action != LG_OUT_RESUME_HOST);
}

/* While access controls are disabled there is no key, and so nobody who may. */
static enum lg_refusal check_key(const struct lg_task *task, __be64 key)
{
	return lg_policy(lg_task_coordinator(task))->settings.enabled ? lg_compare_key(task, key) :
									LG_E_OUT_OF_BAND;
}

enum lg_refusal lg_report_suspended(struct lg_task *task)
{
	struct lg_coordinator *coordinator = lg_task_coordinator(task);
	const struct lg_wire_suspended header = {
		.flags = (lg_is_draining(coordinator->catalog) ? LG_SUSPENDED_DRAINING : 0) |
			 (lg_has_exposed_units(coordinator->catalog) ? LG_SUSPENDED_EXPOSED : 0),
	};
	const struct lg_wire_cdb *cdb = (const void *)task->cdb;
	enum lg_refusal refusal = check_key(task, cdb->key);
	const struct lg_id *host;
	u8 wire[LG_ID_WIRE_MAX];

	if (refusal)
		return refusal;
	lg_buf_add(&task->reply, &header, sizeof(header));
	lg_for_each_suspended(host, lg_policy(coordinator)->suspended)
		lg_buf_add(&task->reply, wire, lg_id_encode(host, wire));
	lg_reply_finish(&task->reply);
	return LG_OK;
}

/* The list is the key, then a TransportID. */
enum lg_refusal lg_serve_suspension(struct lg_task *task, struct lg_change *change)
{
	const __be64 *key = task->list;
	enum lg_refusal refusal = check_key(task, *key);
	struct lg_id host;

	if (refusal)
		return refusal;
	if (!lg_id_decode(&host, LG_TYPE_TRANSPORT_ID, key + 1, task->list_length - sizeof(*key)))
		return lg_blame(task, key + 1, LG_E_PARAMETER);
	return lg_change_suspend(change, &host, lg_task_action(task) == LG_OUT_SUSPEND_HOST) ?:
	       lg_change_prepare(change) ?: lg_change_commit(change);
}
