// SPDX-License-Identifier: GPL-2.0
/* The decision on one RECEIVE CREDENTIAL. Each goes to the log. */
#include <string.h>

#include "lib/secret.h"
#include "lunguard-manager/manager.h"

#define AUDIT_NAME 7
#define AUDIT_RANDOM 6

/* Return: the unit, with its target locked; or NULL. */
static struct lu *lock_unit(const struct lg_naa *naa)
{
	for (struct target *target = settings.targets; target < settings.targets + settings.count;
	     target++) {
		pthread_mutex_lock(&target->lock);
		for (size_t i = 0; i < target->count; i++) {
			struct lu *lu = &target->lus[i];

			if (lu->is_unit && lu->record.identified &&
			    !memcmp(&lu->record.naa, naa, sizeof(*naa)))
				return lu;
		}
		pthread_mutex_unlock(&target->lock);
	}
	return NULL;
}

/* Whether a unit that the client is permitted has yet to be reached, and so may be this one. */
static bool may_be_unidentified(const struct client *client)
{
	bool found = false;

	for_each_lu(lu, &settings) {
		pthread_mutex_lock(&lu->target->lock);
		found |= lu->is_unit && !lu->record.identified &&
			 policy_permit(client->name, lu).permissions;
		pthread_mutex_unlock(&lu->target->lock);
	}
	return found;
}

/* Text, so that the target's records show it as the log here does. */
static void make_audit(struct lg_capability *capability, const struct client *client)
{
	char text[sizeof(capability->audit) + 1] = "";
	uint8_t random[AUDIT_RANDOM];

	static_assert(AUDIT_NAME + 1 + 2 * AUDIT_RANDOM == sizeof(capability->audit));
	secret_generate(random, sizeof(random));
	lg_hex_format(text + snprintf(text, sizeof(text), "%.*s-", AUDIT_NAME, client->name),
		      random, sizeof(random));
	memcpy(capability->audit, text, sizeof(capability->audit));
}

/*
 * Under the target's lock, which a revocation takes after it has changed the policy: no
 * credential has both the old policy's consent and the new tag. Return: why not, or NULL.
 */
static const char *sign(const struct client *client, const struct lu *unit,
			struct lg_credential *credential, uint32_t *sense)
{
	const struct permit permit = policy_permit(client->name, unit);
	const struct record *keys = &unit->keyring->record;
	unsigned int version = record_signing_version(keys);
	struct lg_capability capability;

	*sense = SENSE_NO_RIGHTS;
	if (!authority_knows(client))
		return "revoked-certificate";
	if (!permit.permissions)
		return "no-rule";
	*sense = SENSE_NOT_READY;
	if (!version || unit->keyring->paused || keys->keys[version].lifetime < permit.lifetime)
		return "no-key-yet";

	capability = capability_for(&unit->record.naa, LG_HMAC_SHA512, version);
	capability.permissions = permit.permissions;
	capability.expiry = lg_time_to_wire(time_now() + permit.lifetime);
	capability.tag = htobe32(unit->record.tag);
	make_audit(&capability, client);
	*credential = credential_sign(&capability, &keys->keys[version].secret);
	*sense = 0;
	return NULL;
}

static void log_issue(const char *who, const struct lu *unit,
		      const struct lg_capability *capability)
{
	char allowed[LG_PERMISSIONS_TEXT_SIZE], expiry[TIME_SIZE];

	say("issued %s unit=%s allow=%s expires=%s key=%u tag=%08x audit=%.*s", who, unit->name,
	    lg_permissions_format(allowed, capability->permissions),
	    time_format(expiry, lg_time_from_wire(capability->expiry)), lg_key_version(capability),
	    be32toh(capability->tag), (int)sizeof(capability->audit), capability->audit);
}

size_t answer_request(const struct client *client, const char *peer, const uint8_t *cdb,
		      size_t size, uint8_t answer[ANSWER_MAX])
{
	AUTO_FREE char *who = format("client=%s certificate=%.16s peer=%s", client->name,
				     client->fingerprint, peer);
	const char *reason = "bad-request";
	char name[LG_NAA_TEXT_SIZE] = "-";
	struct lg_credential credential;
	struct lu *unit = NULL;
	struct request request;
	uint32_t sense = request_decode(&request, cdb, size);

	if (!sense) {
		lg_naa_format(&request.naa, name);
		unit = lock_unit(&request.naa);
		if (unit) {
			reason = sign(client, unit, &credential, &sense);
			pthread_mutex_unlock(&unit->target->lock);
		} else {
			reason = "unknown-unit";
			sense = authority_knows(client) && may_be_unidentified(client) ?
					SENSE_NOT_READY :
					SENSE_NO_RIGHTS;
		}
	}
	if (reason) {
		if (authority_knows(client) || may_complain())
			say("refused %s unit=%s reason=%s", who, unit ? unit->name : name, reason);
		return answer_encode_refusal(answer, sense);
	}
	log_issue(who, unit, &credential.capability);
	size = answer_encode(answer, &credential, request.allocation_length);
	explicit_bzero(&credential, sizeof(credential));
	return size;
}
