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
					    command->credential);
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

	lg_cache_store(nexus, index, pass);
}
