// SPDX-License-Identifier: GPL-2.0
/* Whether a client would get a credential for a disk that is not protected yet. Nothing changes. */
#include <string.h>

#include "lunguard-manager/rehearsal.h"
#include "lunguard-manager/store/policy.h"
#include "lunguard-manager/store/record.h"
#include "lunguard-manager/store/units.h"

/* Under the target's lock. */
static enum lg_readiness rehearse_at(struct target *target, const struct client *client,
				     const struct lg_wire_rehearsal *rehearsal)
{
	struct lu found = { .target = target, .is_found = true, .record.naa = rehearsal->unit };
	const struct lu *unit = unit_configured(target, &rehearsal->unit);
	bool permitted;

	if (!record_signing_version(&target->lus->record))
		return LG_NO_KEY;
	for (size_t i = 1; i < target->count; i++)
		if (!memcmp(&target->lus[i].expected, &rehearsal->unit, sizeof(rehearsal->unit)))
			unit = &target->lus[i];
	if (!unit && !is_surveyed(target))
		return LG_NO_RULE;
	unit_name_found(&found, rehearsal->backstore);
	permitted = policy_permit(client->name, unit ?: &found).permissions;
	free(found.name);
	free(found.unit);
	return permitted ? LG_READY : LG_NO_RULE;
}

enum lg_readiness rehearse(const struct client *client, const struct lg_wire_rehearsal *rehearsal)
{
	enum lg_readiness readiness = LG_UNKNOWN_TARGET;

	if (!client_is_known(client))
		return LG_NO_CERTIFICATE;
	for_each_target(target)
	{
		const struct lu *own = target->lus;

		pthread_mutex_lock(&target->lock);
		if (readiness != LG_READY && target->count && !own->is_unit &&
		    own->record.identified &&
		    !memcmp(&own->record.naa, &rehearsal->coordinator, sizeof(own->record.naa)))
			readiness = rehearse_at(target, client, rehearsal);
		pthread_mutex_unlock(&target->lock);
	}
	return readiness;
}
