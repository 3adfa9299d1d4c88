// SPDX-License-Identifier: GPL-2.0
/*
 * Before a disk is protected, each host's agent is asked whether it would get a credential. Only
 * the target reaches them all, so we pass the question and the answers on. Nothing rests on them.
 * All of this runs under the coordinator's mutex.
 */
#include "listings/walk.h"
#include "scsi/access.h"

static void ask(struct lg_initiator *initiator, void *naa)
{
	const struct lg_unit *unit = lg_unit_by_naa(lg_inventory_of(initiator), naa);
	struct lg_nexus *nexus;
	bool asked = false;

	rcu_read_lock();
	lg_for_each_nexus(nexus, initiator) {
		asked = unit && !initiator->view.suspended && lg_is_granted(nexus, unit);
		WRITE_ONCE(nexus->readiness, asked ? LG_SILENT : LG_NOT_ASKED);
	}
	rcu_read_unlock();
	if (asked)
		lg_initiator_changed(initiator);
}

void lg_rehearse(struct lg_coordinator *coordinator, struct lg_naa naa)
{
	coordinator->rehearsed = naa;
	coordinator->rehearsals++;
	lg_walk_initiators(coordinator, &naa, ask);
}

static __be64 serial_of(const struct lg_coordinator *coordinator)
{
	return cpu_to_be64(coordinator->serial + coordinator->rehearsals);
}

enum lg_refusal lg_report_rehearsal(struct lg_task *task)
{
	const struct lg_coordinator *coordinator = lg_task_coordinator(task);
	const struct lg_unit *unit = lg_unit_by_naa(lg_task_inventory(task),
						    &coordinator->rehearsed);
	struct lg_wire_rehearsal wire = {
		.serial = serial_of(coordinator),
		.coordinator = lg_security_naa(&lg_policy(coordinator)->settings),
		.unit = coordinator->rehearsed,
	};

	/* Nobody learns of a disk that is not its own. */
	if (!unit || !READ_ONCE(task->nexus->readiness) || !lg_is_granted(task->nexus, unit))
		return LG_E_CDB;
	WRITE_ONCE(task->nexus->readiness, LG_ASKING);
	strscpy(wire.backstore, unit->export->name, sizeof(wire.backstore));
	lg_buf_add(&task->reply, &wire, sizeof(wire));
	return LG_OK;
}

enum lg_refusal lg_take_readiness(struct lg_task *task)
{
	const struct lg_wire_readiness *list = task->list;

	if (list->readiness < LG_CANNOT_TELL || list->readiness >= LG_NR_READINESSES)
		return LG_E_PARAMETER;
	if (list->serial == serial_of(lg_task_coordinator(task)) &&
	    READ_ONCE(task->nexus->readiness) == LG_ASKING)
		WRITE_ONCE(task->nexus->readiness, list->readiness);
	return LG_OK;
}
