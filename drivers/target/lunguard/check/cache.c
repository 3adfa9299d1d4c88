// SPDX-License-Identifier: GPL-2.0
/*
 * Nearly every command is a READ or a WRITE like the one before it. A pass only remembers
 * what the checks said of that one, so it knows no rule, and any change ends it.
 */
#include <linux/math64.h>
#include <linux/slab.h>
#include <scsi/scsi_proto.h>

#include "check/cache.h"
#include "check/credential.h"

/* The clock that is cheap to read lags by a tick, and a second has an end. */
#define MARGIN_S	2

static void free_pass(struct rcu_head *rcu)
{
	kfree_sensitive(container_of(rcu, struct lg_pass, rcu));
}

static u64 last_second(struct lg_nexus *nexus, const struct lg_command *command)
{
	struct lg_gate gate;
	u64 expiry;

	if (!lg_gate_open(&gate, nexus->initiator->coordinator, rcu_dereference(nexus->wallet),
			  &command->unit->naa))
		return U64_MAX;
	expiry = command->credential ? lg_expiry(&command->credential->capability) :
				       lg_attached_until(&gate, lg_permissions(command->traits));
	return max_t(u64, div_u64(expiry, MSEC_PER_SEC), MARGIN_S) - MARGIN_S;
}

/* For a command that lg_admit() has forwarded, in the same RCU read section. Any context. */
void lg_pass_issue(struct lg_nexus *nexus, const struct lg_command *command, unsigned long version,
		   u64 hint)
{
	unsigned long index = lg_pass_index(command->cdb, command->lun, command->direction,
					    command->credential), flags;
	struct lg_pass *pass, *old;
	u64 until;

	if (index == LG_NO_PASS || command->objected || !command->unit || !command->length)
		return;
	/* It would serve for commands that mean something else to other device types. */
	if (command->unit->export->type != TYPE_DISK)
		return;
	/*
	 * A host that takes turns with two credentials must not make us allocate for
	 * each command.
	 */
	until = last_second(nexus, command);
	old = xa_load(&nexus->passes, index);
	if (old && old->version == version && old->hint == hint && old->until >= until &&
	    old->device == command->unit->export->device)
		return;

	pass = kmalloc(struct_size(pass, credential, command->credential ? 1 : 0),
		       GFP_ATOMIC | __GFP_NOWARN);
	if (!pass)
		return;
	*pass = (struct lg_pass){ version, until, command->unit->export->device, hint };
	if (command->credential)
		pass->credential[0] = *command->credential;

	xa_lock_irqsave(&nexus->passes, flags);
	old = __xa_store(&nexus->passes, index, pass, GFP_ATOMIC | __GFP_NOWARN);
	xa_unlock_irqrestore(&nexus->passes, flags);
	if (xa_is_err(old))
		kfree_sensitive(pass);
	else if (old)
		call_rcu(&old->rcu, free_pass);
}

/* Under state_lock. A host picks its proxy LUNs, so their passes could pile up. */
void lg_passes_forget(struct lg_initiator *initiator, u64 lun)
{
	struct lg_nexus *nexus;
	struct lg_pass *pass;

	list_for_each_entry(nexus, &initiator->nexuses, node) {
		for (int i = 0; i < LG_PASSES_PER_LUN; i++) {
			pass = xa_erase(&nexus->passes, LG_PASSES_PER_LUN * lun + i);
			if (pass)
				call_rcu(&pass->rcu, free_pass);
		}
	}
}

/* No command can see @nexus any more. */
void lg_passes_destroy(struct lg_nexus *nexus)
{
	struct lg_pass *pass;
	unsigned long index;

	xa_for_each(&nexus->passes, index, pass)
		kfree_sensitive(pass);
	xa_destroy(&nexus->passes);
}
