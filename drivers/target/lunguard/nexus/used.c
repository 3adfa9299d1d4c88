// SPDX-License-Identifier: GPL-2.0
/*
 * The LUNs that an initiator port has sent any command to. Only there can it hold a device. A
 * second path has used them all, since Linux scans; a hypervisor's session for one virtual
 * machine has used one.
 */
#include "nexus/used.h"

/* They are bits in the values of an xarray, which needs no memory for the first value. */
#define LUNS_PER_VALUE	32

static unsigned long load(struct lg_initiator *initiator, u64 lun)
{
	return xa_to_value(xa_load(&initiator->used, lun / LUNS_PER_VALUE));
}

bool lg_has_used(struct lg_initiator *initiator, u64 lun)
{
	return READ_ONCE(initiator->may_have_used_any) ||
	       load(initiator, lun) & BIT(lun % LUNS_PER_VALUE);
}

/**
 * lg_used_note() - remember that an initiator port has sent a command to a LUN
 * @initiator:	the port
 * @lun:	the host's number
 *
 * Context: Any context. Without memory the port counts as having used every LUN.
 */
void lg_used_note(struct lg_initiator *initiator, u64 lun)
{
	unsigned long flags;
	void *value;

	if (likely(lg_has_used(initiator, lun)))
		return;
	xa_lock_irqsave(&initiator->used, flags);
	value = xa_mk_value(load(initiator, lun) | BIT(lun % LUNS_PER_VALUE));
	if (xa_is_err(__xa_store(&initiator->used, lun / LUNS_PER_VALUE, value,
				 GFP_ATOMIC | __GFP_NOWARN)))
		WRITE_ONCE(initiator->may_have_used_any, true);
	xa_unlock_irqrestore(&initiator->used, flags);
}

/* For a port that has let go of all its devices. */
void lg_used_forget(struct lg_initiator *initiator)
{
	WRITE_ONCE(initiator->may_have_used_any, false);
	xa_destroy(&initiator->used);
}
