// SPDX-License-Identifier: GPL-2.0
/*
 * What LIO's statistics tell of a session, and what it has seen before it came to a coordinator.
 * Under RCU and lg_sessions_lock.
 */
#include <linux/siphash.h>

#include "compat.h"
#include "lio/exports.h"
#include "lio/history.h"
#include "mapping/map.h"
#include "nexus/written.h"

static unsigned long bytes_written(const struct se_dev_entry *entry)
{
	return lg_counts_of(entry).written_bytes;
}

/* Note its use of each disk. */
void lg_history_sample(const struct lg_session *session, struct lg_initiator *initiator)
{
	const struct lg_inventory *inventory = lg_inventory_of(initiator);
	const struct se_dev_entry *entry;

	lg_for_each_entry(entry, session->acl) {
		struct lg_sample sample = { .counts = lg_counts_of(entry) };
		const siphash_key_t key = { { entry->mapped_lun } };
		const struct lg_unit *unit;

		if (!sample.counts.commands)
			continue;
		unit = lg_unit_by_device(inventory, rcu_access_pointer(entry->se_lun->lun_se_dev));
		sample.place = siphash(session->port, strlen(session->port), &key);
		sample.birth = (u64)session->acl_index << 32 | (u32)entry->creation_time;
		if (unit)
			lg_usage_note(initiator, &unit->naa, &sample);
	}
}

/* Without memory the baseline has gaps, which count as writes. */
void lg_history_take_baseline(struct lg_session *session)
{
	const struct se_dev_entry *entry;

	lg_for_each_entry(entry, session->acl)
		if (bytes_written(entry))
			xa_store(&session->baseline, entry->mapped_lun,
				 xa_mk_value(bytes_written(entry) & LONG_MAX), GFP_COMMAND);
}

/* A host may have a disk mounted from before its port was guarded. LIO's statistics tell. */
bool lg_history_note_writes(struct lg_session *session, struct lg_initiator *initiator)
{
	const struct se_dev_entry *entry;

	lg_for_each_entry(entry, session->acl) {
		const struct se_device *device = rcu_dereference(entry->se_lun->lun_se_dev);
		struct lg_written written;

		if (!device || (bytes_written(entry) & LONG_MAX) ==
			       xa_to_value(xa_load(&session->baseline, entry->mapped_lun)))
			continue;
		written = (struct lg_written){ entry->mapped_lun, lg_lio_naa(device), true };
		if (!lg_written_note(initiator, &written, GFP_COMMAND))
			return false;
	}
	return true;
}

/* Whether the policy has each of the node ACL's units where that has it, as after adoption. */
bool lg_history_keeps_luns(const struct lg_session *session, const struct lg_nexus *nexus)
{
	const struct lg_inventory *inventory = lg_inventory_of(nexus->initiator);
	const struct lg_view view = lg_view_of(nexus->initiator);
	const struct se_dev_entry *entry;
	struct lg_grant grant;

	lg_for_each_entry(entry, session->acl) {
		const struct lg_unit *unit;

		unit = lg_unit_by_device(inventory, rcu_access_pointer(entry->se_lun->lun_se_dev));
		if (!unit || unit->fault ||
		    !lg_resolve(nexus->initiator, &view, inventory, entry->mapped_lun, &grant) ||
		    !lg_naa_equal(&grant.mapping.naa, &unit->naa))
			return false;
	}
	return true;
}
