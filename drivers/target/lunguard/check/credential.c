// SPDX-License-Identifier: GPL-2.0
/*
 * Validating credentials. The costly part, the validation tag, is verified once
 * and noted as the serial of the key that did it. All else is judged anew for
 * each command, so that a revocation needs to find no cache.
 */
#include <crypto/algapi.h>

#include "check/credential.h"
#include "crypto/mac.h"
#include "lib/order.h"

#define MASTER_LIFETIME_MS	60000
#define NAME_TYPE_MASK		0x0f

static bool open_under(const struct lg_policy *policy, struct lg_gate *gate,
		       struct lg_coordinator *coordinator, struct lg_wallet *wallet,
		       const struct lg_naa *naa)
{
	gate->protection = lg_protection_find(&policy->protections, naa);
	if (!gate->protection)
		return false;
	gate->coordinator = coordinator;
	gate->wallet = wallet;
	gate->keyring = lg_keyring(&policy->protections, gate->protection);
	gate->naa = naa ? *naa : lg_security_naa(&policy->settings);
	return true;
}

bool lg_gate_open(struct lg_gate *gate, struct lg_coordinator *coordinator,
		  struct lg_wallet *wallet, const struct lg_naa *naa)
{
	return open_under(lg_policy(coordinator), gate, coordinator, wallet, naa);
}

static bool is_next_key(const struct lg_gate *gate, u64 serial)
{
	const struct lg_purse *purse = lg_purse_find(gate->wallet, gate->protection);

	return purse && serial == READ_ONCE(purse->next_key.serial);
}

static enum lg_refusal judge_signature(const struct lg_gate *gate, const struct lg_proof *proof,
				       enum lg_signer signer)
{
	const struct lg_capability *capability = &proof->capability;
	u64 serial = gate->keyring->keys[lg_key_version(capability)].serial;
	bool master = lg_is_master_capability(capability);

	if (capability->method >= LG_NR_METHODS || capability->method < gate->protection->method)
		return LG_E_WRONG_METHOD;
	if (signer == LG_BY_MASTER_KEY || signer == LG_BY_NEXT_KEY ? !master :
	    signer == LG_BY_WORKING_KEY && master)
		return LG_E_WRONG_KEY_KIND;
	if (gate->protection->method == LG_NOSEC && !master)
		return LG_OK;

	if (!proof->key_serial)
		return serial ? LG_E_FORGED : LG_E_RETIRED_KEY;
	if (proof->key_serial == serial)
		return signer == LG_BY_NEXT_KEY ? LG_E_WRONG_KEY_KIND : LG_OK;
	if (!is_next_key(gate, proof->key_serial))
		return LG_E_RETIRED_KEY;
	return signer >= LG_BY_NEXT_KEY ? LG_OK : LG_E_WRONG_KEY_KIND;
}

/* In the order of the proposal's clauses 2.7.3 and 2.5.1.4. */
enum lg_refusal lg_judge(const struct lg_gate *gate, const struct lg_proof *proof,
			 struct lg_demand demand)
{
	const struct lg_capability *capability = &proof->capability;
	enum lg_refusal refusal = judge_signature(gate, proof, demand.signer);
	u64 expiry = lg_time_from_wire(capability->expiry);

	if (refusal)
		return refusal;
	if ((capability->format & ~LG_KEY_VERSION_MASK) != LG_CAPABILITY_FORMAT)
		return LG_E_BAD_CAPABILITY;
	if (expiry && expiry < gate->coordinator->env->clock())
		return LG_E_EXPIRED;
	if ((capability->name_type & NAME_TYPE_MASK) != LG_DESIGNATOR_NAA ||
	    capability->name_length != sizeof(gate->naa) ||
	    !lg_naa_equal(&capability->naa, &gate->naa))
		return LG_E_WRONG_UNIT;
	if (capability->tag && be32_to_cpu(capability->tag) != gate->protection->tag)
		return LG_E_REVOKED;
	return demand.permissions & ~capability->permissions ? LG_E_PERMISSION : LG_OK;
}

/* The reason given is the newest credential's. */
static enum lg_refusal check_proofs(const struct lg_gate *gate, const struct lg_proofs *proofs,
				    u8 permissions)
{
	enum lg_refusal refusal;
	unsigned int seq;

	do {
		seq = read_seqbegin(&gate->wallet->lock);
		refusal = LG_E_NO_CREDENTIAL;
		for (unsigned int i = 0; i < READ_ONCE(proofs->count) && refusal; i++) {
			enum lg_refusal own = lg_judge(gate, &proofs->all[i],
						       (struct lg_demand){ permissions });

			if (!own || !i)
				refusal = own;
		}
	} while (read_seqretry(&gate->wallet->lock, seq));
	return refusal;
}

enum lg_refusal lg_check_attached(const struct lg_gate *gate, u8 permissions)
{
	const struct lg_purse *purse = lg_purse_find(gate->wallet, gate->protection);

	return purse ? check_proofs(gate, &purse->attached, permissions) : LG_E_NO_CREDENTIAL;
}

/* The latest expiry of the attached credentials that have @permissions now, or 0. */
u64 lg_attached_until(const struct lg_gate *gate, u8 permissions)
{
	const struct lg_purse *purse = lg_purse_find(gate->wallet, gate->protection);
	unsigned int seq;
	u64 until;

	if (!purse)
		return 0;
	do {
		seq = read_seqbegin(&gate->wallet->lock);
		until = 0;
		for (unsigned int i = 0; i < READ_ONCE(purse->attached.count); i++) {
			const struct lg_proof *proof = &purse->attached.all[i];

			if (!lg_judge(gate, proof, (struct lg_demand){ permissions }))
				until = max(until, lg_expiry(&proof->capability));
		}
	} while (read_seqretry(&gate->wallet->lock, seq));
	return until;
}

/*
 * Whether a credential that the nexus has attached, or has lately wrapped, has @permissions.
 * A wrapped one that no key vouches for is not cached, so on a NOSEC unit we can't know.
 */
bool lg_has_presented(const struct lg_gate *gate, u8 permissions)
{
	const struct lg_purse *purse = lg_purse_find(gate->wallet, gate->protection);

	if (gate->protection->method == LG_NOSEC && !(purse && READ_ONCE(purse->attached.count)))
		return true;
	return purse && (!check_proofs(gate, &purse->attached, permissions) ||
			 !check_proofs(gate, &purse->cached, permissions));
}

/* Whether @naa is open to @nexus under @policy: not protected, or by some attached credential. */
bool lg_is_open_to(const struct lg_policy *policy, struct lg_nexus *nexus, const struct lg_naa *naa)
{
	struct lg_gate gate;
	bool open;

	rcu_read_lock();
	open = !open_under(policy, &gate, nexus->initiator->coordinator,
			   rcu_dereference(nexus->wallet), naa) || !lg_check_attached(&gate, 0);
	rcu_read_unlock();
	return open;
}

static bool vouches(const struct lg_gate *gate, const struct lg_key *key,
		    const struct lg_proof *proof)
{
	u32 algorithm = be32_to_cpu(proof->capability.algorithm);
	struct lg_secret capability_key, tag;
	bool genuine;

	if (!key->serial)
		return false;
	atomic_long_inc(&gate->coordinator->verifications);
	genuine = lg_mac(algorithm, &key->secret, &proof->capability, sizeof(proof->capability),
			 &capability_key) &&
		  lg_mac(algorithm, &capability_key, gate->wallet->token,
			 sizeof(gate->wallet->token), &tag) &&
		  !crypto_memneq(&tag, &proof->tag, sizeof(tag));
	memzero_explicit(&capability_key, sizeof(capability_key));
	memzero_explicit(&tag, sizeof(tag));
	return genuine;
}

static u64 verify_with_next_key(const struct lg_gate *gate, const struct lg_proof *proof)
{
	const struct lg_purse *purse = lg_purse_find(gate->wallet, gate->protection);
	struct lg_key key;
	unsigned int seq;
	u64 serial;

	if (!purse)
		return 0;
	do {
		seq = read_seqbegin(&gate->wallet->lock);
		key = purse->next_key;
	} while (read_seqretry(&gate->wallet->lock, seq));
	serial = vouches(gate, &key, proof) ? key.serial : 0;
	memzero_explicit(&key, sizeof(key));
	return serial;
}

static bool is_cached(const struct lg_gate *gate, const struct lg_proof *proof, u64 serial)
{
	const struct lg_purse *purse = lg_purse_find(gate->wallet, gate->protection);
	unsigned int seq;
	bool found;

	if (!purse)
		return false;
	do {
		seq = read_seqbegin(&gate->wallet->lock);
		found = false;
		for (unsigned int i = 0; i < READ_ONCE(purse->cached.count) && !found; i++) {
			const struct lg_proof *known = &purse->cached.all[i];

			found = known->key_serial == serial &&
				!memcmp(&known->capability, &proof->capability,
					sizeof(proof->capability)) &&
				!crypto_memneq(&known->tag, &proof->tag, sizeof(proof->tag));
		}
	} while (read_seqretry(&gate->wallet->lock, seq));
	return found;
}

/* Even on a NOSEC unit, whose method may change. Return: whether that took an HMAC. */
static bool verify(const struct lg_gate *gate, const struct lg_credential *credential,
		   struct lg_proof *proof)
{
	const struct lg_key *key = &gate->keyring->keys[lg_key_version(&credential->capability)];

	*proof = (struct lg_proof){ credential->capability, credential->check };
	if (!gate->wallet || proof->capability.method != LG_CAPKEY ||
	    memchr_inv(credential->zeros, 0, sizeof(credential->zeros)))
		return false;
	if (is_cached(gate, proof, key->serial)) {
		proof->key_serial = key->serial;
		return false;
	}
	if (vouches(gate, key, proof))
		proof->key_serial = key->serial;
	else if (lg_is_master_capability(&proof->capability))
		proof->key_serial = verify_with_next_key(gate, proof);
	return true;
}

/* The place that @proof takes: that of its twin, a free one, a dead one's, or the oldest's. */
static unsigned int choose_place(const struct lg_gate *gate, const struct lg_proofs *proofs,
				 const struct lg_proof *proof)
{
	for (unsigned int i = 0; i < proofs->count; i++)
		if (!memcmp(&proofs->all[i].capability, &proof->capability,
			    sizeof(proof->capability)))
			return i;
	if (proofs->count < LG_MAX_ATTACHED)
		return proofs->count;
	for (unsigned int i = proofs->count; i--;)
		if (lg_judge(gate, &proofs->all[i], (struct lg_demand){ 0, LG_BY_ANY_KEY }))
			return i;
	return proofs->count - 1;
}

static void keep(const struct lg_gate *gate, struct lg_proofs *proofs, const struct lg_proof *proof)
{
	unsigned long flags;
	unsigned int place;

	write_seqlock_irqsave(&gate->wallet->lock, flags);
	place = choose_place(gate, proofs, proof);
	memmove(&proofs->all[1], &proofs->all[0], place * sizeof(*proof));
	proofs->all[0] = *proof;
	WRITE_ONCE(proofs->count, max(proofs->count, place + 1));
	write_sequnlock_irqrestore(&gate->wallet->lock, flags);
	/* It may have taken the place of one that a pass rests on. */
	lg_passes_end(gate->wallet->initiator);
}

enum lg_refusal lg_check_wrapped(const struct lg_gate *gate, const struct lg_credential *credential,
				 struct lg_demand demand)
{
	enum lg_refusal refusal;
	struct lg_purse *purse;
	struct lg_proof proof;
	bool computed;

	computed = verify(gate, credential, &proof);
	refusal = lg_judge(gate, &proof, demand);
	/* Only a good one is cached. Without memory the next command pays again. */
	if (!refusal && computed && proof.key_serial) {
		purse = lg_purse_make(gate->wallet, gate->protection);
		if (purse)
			keep(gate, &purse->cached, &proof);
	}
	return refusal;
}

/* Use up the attached master key credential. *@algorithm is set to its algorithm. */
enum lg_refusal lg_spend_master(const struct lg_gate *gate, struct lg_demand demand,
				u32 *algorithm)
{
	struct lg_purse *purse = lg_purse_find(gate->wallet, gate->protection);
	struct lg_proof proof;
	u64 end;

	if (!purse)
		return LG_E_NO_CREDENTIAL;
	write_seqlock_irq(&gate->wallet->lock);
	proof = purse->master;
	end = purse->master_end;
	purse->master_end = 0;
	write_sequnlock_irq(&gate->wallet->lock);

	if (!end)
		return LG_E_NO_CREDENTIAL;
	*algorithm = be32_to_cpu(proof.capability.algorithm);
	return gate->coordinator->env->now() > end ? LG_E_EXPIRED : lg_judge(gate, &proof, demand);
}

/* @gate has a wallet. */
enum lg_refusal lg_attach(const struct lg_gate *gate, const struct lg_credential *credential)
{
	enum lg_refusal refusal;
	struct lg_purse *purse;
	struct lg_proof proof;

	verify(gate, credential, &proof);
	refusal = lg_judge(gate, &proof, (struct lg_demand){ 0, LG_BY_ANY_OR_NEXT_KEY });
	if (refusal)
		return refusal;
	purse = lg_purse_make(gate->wallet, gate->protection);
	if (!purse)
		return LG_E_RETRY;

	if (!lg_is_master_capability(&proof.capability)) {
		keep(gate, &purse->attached, &proof);
		write_seqlock_irq(&gate->wallet->lock);
		purse->settled = true;
		write_sequnlock_irq(&gate->wallet->lock);
		return LG_OK;
	}
	write_seqlock_irq(&gate->wallet->lock);
	purse->master = proof;
	purse->master_end = gate->coordinator->env->now() + MASTER_LIFETIME_MS;
	write_sequnlock_irq(&gate->wallet->lock);
	return LG_OK;
}

/* @gate has a wallet. */
enum lg_refusal lg_detach(const struct lg_gate *gate)
{
	struct lg_purse *purse = lg_purse_make(gate->wallet, gate->protection);

	if (!purse)
		return LG_E_RETRY;
	write_seqlock_irq(&gate->wallet->lock);
	WRITE_ONCE(purse->attached.count, 0);
	purse->settled = true;
	purse->master_end = 0;
	write_sequnlock_irq(&gate->wallet->lock);
	return LG_OK;
}
