// SPDX-License-Identifier: GPL-2.0
/* Bringing back the live state that a stored state holds: the log, and what hosts have done. */
#include <linux/slab.h>

#include "change/restore.h"
#include "mapping/enrollment.h"

struct lg_restore *lg_restore_create(unsigned int format)
{
	struct lg_restore *restore = kzalloc(sizeof(*restore), GFP_KERNEL);

	if (!restore)
		return NULL;
	restore->format = format;
	restore->generation = 1;
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		lg_log_init(&restore->logs[i]);
	INIT_LIST_HEAD(&restore->initiators);
	return restore;
}

void lg_restore_free(struct lg_restore *restore)
{
	struct lg_stored *stored, *next;

	if (!restore)
		return;
	list_for_each_entry_safe(stored, next, &restore->initiators, node) {
		lg_target_put(stored->target);
		kfree_sensitive(stored);
	}
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		lg_log_clear(&restore->logs[i]);
	kfree(restore);
}

enum lg_refusal lg_restore_add(struct lg_restore *restore, const struct lg_stored *stored)
{
	struct lg_stored *copy = kmemdup(stored, sizeof(*stored), GFP_KERNEL);

	if (!copy)
		return LG_E_NO_MEMORY;
	lg_target_get(copy->target);
	list_add_tail(&copy->node, &restore->initiators);
	return LG_OK;
}

static void apply(const struct lg_stored *stored, struct lg_initiator *initiator)
{
	struct lg_coordinator *coordinator = initiator->coordinator;
	struct lg_id id;

	switch (stored->type) {
	case LG_STORED_WROTE:
		lg_written_note(initiator, &stored->written, GFP_KERNEL | __GFP_NOFAIL);
		coordinator->has_unsure |= stored->written.unsure;
		break;
	case LG_STORED_GRACE:
		lg_initiator_set_grace(initiator, stored->grace.seconds, stored->grace.managed);
		break;
	case LG_STORED_ENROLLED:
		lg_stored_access_id(stored, &id);
		lg_enrollment_restore(initiator, lg_acl_find(lg_policy(coordinator)->acl, &id));
		memzero_explicit(&id, sizeof(id));
		break;
	case LG_STORED_TAKEN:
		lg_taken_note(initiator, &stored->taken);
	}
}

static void apply_all(const struct lg_restore *restore, enum lg_stored_type type,
		      struct lg_coordinator *coordinator, const struct lg_targets *targets)
{
	const struct lg_stored *stored;

	list_for_each_entry(stored, &restore->initiators, node) {
		if (stored->type == type && lg_config_of(targets, stored->target))
			apply(stored, lg_initiator_get(coordinator, stored->target, &stored->id));
		cond_resched();
	}
}

/* Put in force what must hold as soon as the stored policy does, which goes with @targets. */
void lg_restore_ahead(const struct lg_restore *restore, struct lg_coordinator *coordinator,
		      const struct lg_targets *targets)
{
	apply_all(restore, LG_STORED_WROTE, coordinator, targets);
	apply_all(restore, LG_STORED_GRACE, coordinator, targets);
}

/* Put the rest in force, once each initiator port has its view of the stored policy. */
void lg_restore_rest(struct lg_restore *restore, struct lg_coordinator *coordinator)
{
	apply_all(restore, LG_STORED_ENROLLED, coordinator, coordinator->targets);
	apply_all(restore, LG_STORED_TAKEN, coordinator, coordinator->targets);
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		lg_log_move(&coordinator->logs[i], &restore->logs[i]);
}
