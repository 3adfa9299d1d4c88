// SPDX-License-Identifier: GPL-2.0
/*
 * Nearly every command is a READ or a WRITE like the one before it. The cache only remembers
 * what the checks said of that one, so it knows no rule, and any change invalidates it.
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
	struct lg_enforcer enforcer;
	u64 expiry;

	if (!lg_enforcer_init(&enforcer, nexus->initiator->coordinator,
			      rcu_dereference(nexus->context), &command->unit->naa))
		return U64_MAX;
	expiry = command->credential ?
			 lg_expiry(&command->credential->capability) :
			 lg_attached_until(&enforcer, lg_permissions(command->traits));
	return max_t(u64, div_u64(expiry, MSEC_PER_SEC), MARGIN_S) - MARGIN_S;
}

/**
 * lg_cache_add() - remember that a command was allowed, if it is a plain READ or WRITE
 * @nexus:	that has sent it
 * @command:	which lg_admit() has forwarded
 * @version:	what lg_cache_version() said before the checks
 * @hint:	comes back with the verdict
 *
 * Context: Any context, in the RCU read section of the checks.
 */
void lg_cache_add(struct lg_nexus *nexus, const struct lg_command *command, unsigned long version,
		  u64 hint)
{
	unsigned long index = lg_cache_index(command->cdb, command->lun, command->direction,
					    command->credential);
	bool writes = command->direction == DMA_TO_DEVICE;
	struct lg_cached *cached, *old;
	u64 until;

	if (index == LG_NOT_CACHED || command->counted || command->fence || !command->unit ||
	    !command->length)
		return;
	/* It would serve for commands that mean something else to other device types. */
	if (command->unit->export->type != TYPE_DISK)
		return;
	/*
	 * A host that takes turns with two credentials must not make us allocate for
	 * each command.
	 */
	until = last_second(nexus, command);
	old = lg_cache_load(nexus, index);
	if (old && (old->version != version || old->hint != hint ||
		    old->device != command->unit->export->device))
		old = NULL;
	if (old && old->until[writes] >= until)
		return;

	cached = kmalloc(struct_size(cached, credential, command->credential ? 1 : 0),
			 GFP_ATOMIC | __GFP_NOWARN);
	if (!cached)
		return;
	*cached = (struct lg_cached){ version, {}, command->unit->export->device, hint };
	cached->until[writes] = until;
	cached->until[!writes] = old ? old->until[!writes] : 0;
	if (command->credential)
		cached->credential[0] = *command->credential;

	lg_cache_store(nexus, index, cached);
}
