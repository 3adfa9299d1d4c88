// SPDX-License-Identifier: GPL-2.0
/*
 * PERSISTENT RESERVE OUT. SPEC_I_PT and REGISTER AND MOVE act in other hosts'
 * names, so they may name only hosts that could have registered themselves.
 * ALL_TG_PT needs no check: it registers only the sender.
 */
#include "inspect/inspect.h"
#include "lib/order.h"
#include "mapping/map.h"
#include "wire/spc.h"

#define REGISTER_AND_MOVE	0x07

static bool may_write(const struct lg_task *task, const struct lg_id *id)
{
	const struct lg_inventory *inventory = lg_task_inventory(task);
	const struct lg_unit *unit = lg_unit_by_device(inventory, task->device);
	struct lg_view view = { lg_acl_match(lg_policy(lg_task_coordinator(task))->acl, id) };
	struct lg_initiator *initiator;

	if (!unit)
		return false;
	if (lg_grants_writing(NULL, &view, inventory, &unit->naa))
		return true;
	lg_for_each_initiator_at(initiator, lg_task_target(task)) {
		if ((id->has_isid ? lg_id_compare : lg_id_compare_hosts)(id, &initiator->id))
			continue;
		view = lg_view_of(initiator);
		if (lg_grants_writing(initiator, &view, inventory, &unit->naa))
			return true;
	}
	return false;
}

/* LIO takes the TransportIDs to run to the end of the list, whatever their count says. */
static enum lg_refusal check_names(struct lg_task *task, size_t offset)
{
	struct lg_id id;
	bool allowed;
	size_t size;

	if (task->list_length < offset)
		return LG_E_LENGTH;
	for (; offset < task->list_length; offset += size) {
		size = lg_transport_id_size(task->list + offset, task->list_length - offset);
		if (!lg_id_decode(&id, LG_TYPE_TRANSPORT_ID, task->list + offset, size))
			return LG_E_PARAMETER;

		rcu_read_lock();
		allowed = may_write(task, &id);
		rcu_read_unlock();
		if (!allowed && lg_task_denies(task, LG_E_THIRD_PARTY))
			return LG_E_THIRD_PARTY;
	}
	return LG_OK;
}

/* No drain has seen a command that LIO had put on no list yet. */
static bool is_still_allowed(struct lg_task *task)
{
	struct lg_command command = { .cdb = task->cdb };
	bool allowed;

	rcu_read_lock();
	allowed = lg_may_finish(task->nexus, &command, task->device);
	rcu_read_unlock();
	return allowed;
}

enum lg_refusal lg_inspect_reservation(struct lg_task *task)
{
	const struct lg_spc_reservation *list = task->list;

	if (!is_still_allowed(task))
		return LG_E_RETRY;
	if (task->list_length < sizeof(*list))
		return LG_E_LENGTH;
	if ((task->cdb[1] & LG_ACTION_MASK) == REGISTER_AND_MOVE)
		return check_names(task, sizeof(*list));
	if (list->flags & LG_SPEC_I_PT)
		return check_names(task, sizeof(*list) + sizeof(__be32));
	return LG_OK;
}
