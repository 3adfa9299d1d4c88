// SPDX-License-Identifier: GPL-2.0
/* REPORT PATH: all that a host's agent needs to know, at a unit whose queue is never full. */
#include <linux/slab.h>

#include "check/credential.h"
#include "mapping/map.h"
#include "scsi/serve.h"

static u8 cbcs_flags(struct lg_nexus *nexus, const struct lg_naa *naa)
{
	static const u8 flags_of[] = { [LG_ATTACHED] = LG_PATH_ATTACHED,
				       [LG_DETACHED] = LG_PATH_DETACHED };
	struct lg_enforcer enforcer;
	u8 flags = 0;

	rcu_read_lock();
	if (lg_enforcer_init(&enforcer, nexus->initiator->coordinator,
			     rcu_dereference(nexus->context), naa))
		flags = LG_PATH_PROTECTED | flags_of[lg_attachment(&enforcer)] |
			(enforcer.protection->wrapped_only ? LG_PATH_WRAPPED_ONLY : 0);
	rcu_read_unlock();
	return flags;
}

static void add_lun(struct lg_task *task, const struct lg_lun *entry)
{
	const struct lg_wire_path_lun wire = {
		.lun = lg_lun_to_wire(entry->lun),
		.flags = cbcs_flags(task->nexus, &entry->naa) |
			 (entry->access == LG_READ_ONLY ? LG_PATH_READ_ONLY : 0) |
			 (entry->access == LG_PENDING ? LG_PATH_PENDING : 0),
		.naa = entry->naa,
	};

	lg_buf_add(&task->reply, &wire, sizeof(wire));
}

static enum lg_refusal add_luns(struct lg_task *task)
{
	struct lg_map *map = lg_map_of(task->nexus);

	if (!map)
		return LG_E_RETRY;
	for (const struct lg_lun *entry = map->luns; entry < lg_map_end(map); entry++)
		if (entry->access != LG_MOVED)
			add_lun(task, entry);
	kvfree(map);
	return LG_OK;
}

/*
 * Answer REPORT PATH. Agents ask every second, so this takes no mutex, and the header alone costs
 * next to nothing.
 */
enum lg_refusal lg_report_path(struct lg_task *task)
{
	struct lg_initiator *initiator = task->nexus->initiator;
	u16 grace = READ_ONCE(initiator->grace);
	struct lg_wire_path header = {};
	enum lg_refusal refusal = LG_OK;
	struct lg_view view;

	if (READ_ONCE(initiator->managed))
		header.managed_grace = grace;
	else
		header.grace = cpu_to_be16(grace);
	/* First, so that whatever happens after it shows in the next stamp. */
	header.stamp = cpu_to_be64(task->nexus->serial +
				   atomic_long_read_acquire(&initiator->stamp) +
				   atomic_long_read_acquire(&initiator->target->stamp));
	header.clock = cpu_to_be64(initiator->coordinator->env->clock());
	view = lg_view_of(initiator);
	header.flags = (view.access ? LG_PATH_ENROLLED : 0) | (view.pending ? LG_PATH_PENDING : 0) |
		       (view.enabled ? LG_PATH_ENABLED : 0) | lg_task_rules(task)->path_flag;
	if (cmpxchg(&task->nexus->readiness, LG_SILENT, LG_UNHEEDED) == LG_SILENT ||
	    READ_ONCE(task->nexus->readiness) == LG_UNHEEDED)
		header.flags |= LG_PATH_ASKED;

	lg_buf_add(&task->reply, &header, sizeof(header));
	if (lg_served_length(task->cdb, task->verdict.format) > sizeof(header))
		refusal = add_luns(task);
	header.length = cpu_to_be32(task->reply.length - sizeof(header.length));
	lg_buf_patch(&task->reply, 0, &header, sizeof(header));
	return refusal;
}

/* Answer REPORT WATCH, which spares an agent asking on each of its paths. It takes no mutex. */
enum lg_refusal lg_report_watch(struct lg_task *task)
{
	const struct lg_initiator *initiator = task->nexus->initiator;
	const struct lg_coordinator *coordinator = initiator->coordinator;
	const struct lg_wire_watch watch = {
		.id = cpu_to_be64(coordinator->serial + initiator->host_hash),
		.stamp = cpu_to_be64(atomic_long_read_acquire(lg_host_stamp(initiator)) +
				     atomic_long_read_acquire(&coordinator->stamp)),
		.clock = cpu_to_be64(coordinator->env->clock()),
	};

	lg_buf_add(&task->reply, &watch, sizeof(watch));
	return LG_OK;
}
