// SPDX-License-Identifier: GPL-2.0
/* Suspending hosts in band, which is how the nodes of a cluster fence each other. */
#include <scsi/scsi_proto.h>

#include "change/exposure.h"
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

static void add_id(struct lg_task *task, const struct lg_id *id)
{
	u8 wire[LG_ID_WIRE_MAX];

	lg_buf_add(&task->reply, wire, lg_id_encode(id, wire));
}

enum lg_refusal lg_report_suspended(struct lg_task *task)
{
	struct lg_coordinator *coordinator = lg_task_coordinator(task);
	const struct lg_suspended *suspended = lg_policy(coordinator)->suspended;
	const struct lg_wire_cdb *cdb = (const void *)task->cdb;
	enum lg_refusal refusal = check_key(task, cdb->key);
	struct lg_drain drain = { .all = true };
	struct lg_wire_suspended header = {};
	const struct lg_id *host;

	if (refusal)
		return refusal;
	lg_drain_round(coordinator, &drain);
	if (lg_has_exposed_units(coordinator->targets))
		header.flags |= LG_SUSPENDED_EXPOSED;
	lg_for_each_suspended(host, suspended)
		if (lg_host_is_draining(coordinator, host))
			header.flags |= LG_SUSPENDED_DRAINING;

	lg_buf_add(&task->reply, &header, sizeof(header));
	lg_for_each_suspended(host, suspended)
		add_id(task, host);
	lg_reply_finish(&task->reply);
	return LG_OK;
}

enum lg_refusal lg_report_status(struct lg_task *task)
{
	struct lg_coordinator *coordinator = lg_task_coordinator(task);
	const struct lg_settings *settings = &lg_policy(coordinator)->settings;
	const struct lg_wire_cdb *cdb = (const void *)task->cdb;
	const struct lg_wire_status header = {
		.revision = cpu_to_be64(lg_policy(coordinator)->revision),
	};
	struct lg_drain drain = { .all = true };
	const struct lg_initiator *initiator;
	enum lg_refusal refusal;

	/* As in REPORT ACL, anyone may ask while there is no key, and learns of no host. */
	refusal = lg_is_default_state(settings) ? LG_OK : lg_check_key(task, cdb->key);
	if (refusal)
		return refusal;
	lg_buf_add(&task->reply, &header, sizeof(header));
	if (!lg_is_default_state(settings) && !lg_drain_round(coordinator, &drain))
		lg_for_each_initiator(initiator, coordinator)
			if (READ_ONCE(initiator->draining.active) &&
			    lg_id_is_grantable(&initiator->id))
				add_id(task, &initiator->id);
	lg_reply_finish(&task->reply);
	return LG_OK;
}

/* It has the hosts' names, which a suspended host needs as well, to resume itself. */
enum lg_refusal lg_report_annotation(struct lg_task *task)
{
	const struct lg_annotation *annotation = lg_policy(lg_task_coordinator(task))->annotation;
	const struct lg_wire_cdb *cdb = (const void *)task->cdb;
	enum lg_refusal refusal = check_key(task, cdb->key);
	const struct lg_wire_annotation header = {};

	if (refusal)
		return refusal;
	lg_buf_add(&task->reply, &header, sizeof(header));
	if (annotation)
		lg_buf_add(&task->reply, annotation->text, annotation->length);
	lg_reply_finish(&task->reply);
	return LG_OK;
}

/* The list is the key, then one TransportID or more. */
enum lg_refusal lg_serve_suspension(struct lg_task *task, struct lg_change *change)
{
	const void *at = task->list + sizeof(__be64), *end = task->list + task->list_length;
	enum lg_refusal refusal = check_key(task, *(const __be64 *)task->list);
	struct lg_id host;

	for (int count = 0; !refusal && (!count || at < end); count++) {
		size_t size = lg_transport_id_size(at, end - at);

		/* The last may come without its length. */
		if (size < LG_ID_WIRE_MIN)
			size = end - at;
		if (!lg_id_decode(&host, LG_TYPE_TRANSPORT_ID, at, size))
			return lg_blame(task, at, LG_E_PARAMETER);
		if (count == LG_MAX_SUSPENDED)
			return LG_E_LIMIT;
		refusal = lg_change_suspend(change, &host,
					    lg_task_action(task) == LG_OUT_SUSPEND_HOST);
		at += size;
	}
	return refusal ?: lg_task_commit(task, change);
}
