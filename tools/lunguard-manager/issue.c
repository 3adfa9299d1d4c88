// SPDX-License-Identifier: GPL-2.0
/* The decision on one request. Each goes to the log. */
#include <string.h>
#include <sys/param.h>

#include "lib/secret.h"
#include "lunguard-manager/complaints.h"
#include "lunguard-manager/issue.h"
#include "lunguard-manager/pki/authority.h"
#include "lunguard-manager/rehearsal.h"
#include "lunguard-manager/store/policy.h"
#include "lunguard-manager/store/record.h"
#include "lunguard-manager/store/units.h"
#include "lunguard-manager/target/lease.h"
#include "lunguard-manager/target/survey.h"

#define AUDIT_NAME 7
#define AUDIT_RANDOM 6

/* Return: the unit, with its target locked; or NULL. One of the configuration comes first. */
static struct lu *lock_unit(const struct lg_naa *naa)
{
	for (int found = 0; found < 2; found++) {
		for_each_target(target)
		{
			struct lu *lu;

			pthread_mutex_lock(&target->lock);
			lu = found ? unit_found(target, naa) : unit_configured(target, naa);
			if (lu && lu->is_unit)
				return lu;
			pthread_mutex_unlock(&target->lock);
		}
	}
	return NULL;
}

/* Whether a unit that the client is permitted has yet to be reached, and so may be this one. */
static bool may_be_unidentified(const struct client *client, const struct lg_naa *naa)
{
	bool found = false;

	if (!client_is_known(client) || !policy_names_client(client->name))
		return false;
	for_each_lu(lu, &settings) {
		pthread_mutex_lock(&lu->target->lock);
		found |= lu->is_unit && !lu->record.identified &&
			 policy_permit(client->name, lu).permissions;
		pthread_mutex_unlock(&lu->target->lock);
	}
	return survey_may_find(naa) || found;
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
static const char *sign(const struct client *client, struct lu *unit,
			struct lg_credential *credential, uint32_t *sense)
{
	const struct permit permit = policy_permit(client->name, unit);
	const struct record *keys = &unit->keyring->record;
	unsigned int version = record_signing_version(keys);
	struct lg_capability capability;

	*sense = SENSE_NO_RIGHTS;
	if (!client_is_known(client))
		return "revoked-certificate";
	/* Not even its name is known, so a rule may have it. */
	if (!permit.permissions && !unit->damaged)
		return "no-rule";
	*sense = SENSE_NOT_READY;
	if (!version || !unit->record.identified || unit->keyring->paused ||
	    keys->keys[version].lifetime < permit.lifetime)
		return "no-key-yet";
	if (lease_is_contested(unit))
		return "another-manager";

	capability = capability_for(&unit->record.naa, LG_HMAC_SHA512, version);
	capability.permissions = permit.permissions;
	capability.expiry = lg_time_to_wire(time_now() + unit->clock_offset + permit.lifetime);
	unit->signed_until = MAX(unit->signed_until, time_now() + permit.lifetime);
	capability.tag = htobe32(unit->record.tag);
	make_audit(&capability, client);
	*credential = credential_sign(&capability, &keys->keys[version].secret);
	*sense = 0;
	return NULL;
}

static void log_issue(const char *who, const char *unit, const struct lg_capability *capability)
{
	char allowed[LG_PERMISSIONS_TEXT_SIZE], expiry[TIME_SIZE];

	say("issued %s unit=%s allow=%s expires=%s key=%u tag=%08x audit=%.*s", who, unit,
	    lg_permissions_format(allowed, capability->permissions),
	    time_format(expiry, lg_time_from_wire(capability->expiry)), lg_key_version(capability),
	    be32toh(capability->tag), (int)sizeof(capability->audit), capability->audit);
}

static size_t refuse(const struct client *client, const char *who, const char *unit,
		     const char *reason, uint32_t sense, uint8_t answer[ANSWER_MAX])
{
	if (client_is_known(client) || may_complain())
		say("refused %s unit=%s reason=%s", who, unit, reason);
	return answer_encode_refusal(answer, sense);
}

static size_t answer_for_unit(const struct client *client, const char *who,
			      const struct request *request, uint8_t answer[ANSWER_MAX])
{
	struct lu *unit = lock_unit(&request->naa);
	struct lg_credential credential;
	AUTO_FREE char *name = NULL;
	char naa[LG_NAA_TEXT_SIZE];
	const char *reason;
	uint32_t sense;
	size_t size;

	lg_naa_format(&request->naa, naa);
	if (!unit && may_be_unidentified(client, &request->naa))
		return refuse(client, who, naa, "unknown-unit", SENSE_NOT_READY, answer);
	/* It may have been reached between those two looks. */
	unit = unit ?: lock_unit(&request->naa);
	if (!unit)
		return refuse(client, who, naa, "unknown-unit", SENSE_NO_RIGHTS, answer);
	reason = sign(client, unit, &credential, &sense);
	name = format("%s", unit->name);
	pthread_mutex_unlock(&unit->target->lock);
	if (reason)
		return refuse(client, who, name, reason, sense, answer);

	log_issue(who, name, &credential.capability);
	size = answer_encode(answer, &credential, request->allocation_length);
	explicit_bzero(&credential, sizeof(credential));
	return size;
}

static size_t answer_renewal(const struct client *client, const char *who,
			     uint8_t answer[RENEWAL_MAX])
{
	AUTO_WIPE struct bytes text = {};
	AUTO_FREE char *problem = NULL;
	bool renewed = false;

	if (!client_is_known(client))
		return refuse(client, who, "-", "revoked-certificate", SENSE_NO_RIGHTS, answer);
	problem = authority_renew(client->certificate, &text, &renewed);
	if (problem || text.size > RENEWAL_MAX - ANSWER_HEAD) {
		say("can't renew %s: %s", who, problem ?: "the certificates are too long");
		return answer_encode_refusal(answer, SENSE_NOT_READY);
	}
	if (renewed)
		say("renewed %s", who);
	return renewal_encode(answer, &text);
}

size_t answer_request(const struct client *client, const char *peer, const uint8_t *cdb,
		      size_t size, uint8_t answer[RENEWAL_MAX])
{
	AUTO_FREE char *who = format("client=%s certificate=%.16s peer=%s", client->name,
				     client->fingerprint, peer);
	struct lg_wire_rehearsal rehearsal;
	struct request request;
	uint32_t sense;

	if (renewal_is_requested(cdb, size))
		return answer_renewal(client, who, answer);
	if (rehearsal_decode_request(&rehearsal, cdb, size))
		return rehearsal_encode(answer, rehearse(client, &rehearsal));
	sense = request_decode(&request, cdb, size);
	return sense ? refuse(client, who, "-", "bad-request", sense, answer) :
		       answer_for_unit(client, who, &request, answer);
}
