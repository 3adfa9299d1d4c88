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

static bool init_under(const struct lg_policy *policy, struct lg_enforcer *enforcer,
		       struct lg_coordinator *coordinator, struct lg_context *context,
		       const struct lg_naa *naa)
{
	enforcer->protection = lg_protection_find(&policy->protections, naa);
	if (!enforcer->protection)
		return false;
	enforcer->coordinator = coordinator;
	enforcer->context = context;
	enforcer->keyring = lg_keyring(&policy->protections, enforcer->protection);
	enforcer->naa = naa ? *naa : lg_security_naa(&policy->settings);
	return true;
}

/**
 * lg_enforcer_init() - get ready to check credentials for a unit
 * @enforcer:	to fill
 * @coordinator: whose policy in force counts
 * @context:	the nexus's credentials
 * @naa:	the unit, or NULL for the coordinator's own keys
 *
 * Context: Under RCU or the mutex, for as long as @enforcer is used.
 * Return: false if the unit is not protected.
 */
bool lg_enforcer_init(struct lg_enforcer *enforcer, struct lg_coordinator *coordinator,
		      struct lg_context *context, const struct lg_naa *naa)
{
	return init_under(lg_policy(coordinator), enforcer, coordinator, context, naa);
}

static bool is_next_key(const struct lg_enforcer *enforcer, u64 serial)
{
	const struct lg_cred_set *set = lg_cred_set_find(enforcer->context, enforcer->protection);

	return set && serial == READ_ONCE(set->next_key.serial);
}

static enum lg_refusal judge_signature(const struct lg_enforcer *enforcer,
				       const struct lg_cred *cred, enum lg_signer signer)
{
	const struct lg_capability *capability = &cred->capability;
	u64 serial = enforcer->keyring->keys[lg_key_version(capability)].serial;
	bool master = lg_is_master_capability(capability);

	if (capability->method >= LG_NR_METHODS ||
	    capability->method < enforcer->protection->method)
		return LG_E_WRONG_METHOD;
	if (signer == LG_BY_MASTER_KEY || signer == LG_BY_NEXT_KEY ? !master :
	    signer == LG_BY_WORKING_KEY && master)
		return LG_E_WRONG_KEY_KIND;
	if (enforcer->protection->method == LG_NOSEC && !master)
		return LG_OK;

	if (!cred->key_serial)
		return serial ? LG_E_FORGED : LG_E_RETIRED_KEY;
	if (cred->key_serial == serial)
		return signer == LG_BY_NEXT_KEY ? LG_E_WRONG_KEY_KIND : LG_OK;
	if (!is_next_key(enforcer, cred->key_serial))
		return LG_E_RETIRED_KEY;
	return signer >= LG_BY_NEXT_KEY ? LG_OK : LG_E_WRONG_KEY_KIND;
}

/**
 * lg_judge() - tell whether a credential meets a demand now
 * @enforcer:	the unit
 * @cred:	a verified credential
 * @demand:	the permissions, and the key that must have signed it
 *
 * The checks are in the order of the proposal's clauses 2.7.3 and 2.5.1.4.
 *
 * Context: Any context, under RCU or the mutex. Computes no HMAC.
 * Return: LG_OK, or the first check that fails.
 */
enum lg_refusal lg_judge(const struct lg_enforcer *enforcer, const struct lg_cred *cred,
			 struct lg_demand demand)
{
	const struct lg_capability *capability = &cred->capability;
	enum lg_refusal refusal = judge_signature(enforcer, cred, demand.signer);
	u64 expiry = lg_time_from_wire(capability->expiry);

	if (refusal)
		return refusal;
	if ((capability->format & ~LG_KEY_VERSION_MASK) != LG_CAPABILITY_FORMAT)
		return LG_E_BAD_CAPABILITY;
	if (expiry && expiry < enforcer->coordinator->env->clock())
		return LG_E_EXPIRED;
	if ((capability->name_type & NAME_TYPE_MASK) != LG_DESIGNATOR_NAA ||
	    capability->name_length != sizeof(enforcer->naa) ||
	    !lg_naa_equal(&capability->naa, &enforcer->naa))
		return LG_E_WRONG_UNIT;
	if (capability->tag && be32_to_cpu(capability->tag) != enforcer->protection->tag)
		return LG_E_REVOKED;
	return demand.permissions & ~capability->permissions ? LG_E_PERMISSION : LG_OK;
}

/* The reason given is the newest credential's. */
static enum lg_refusal check_list(const struct lg_enforcer *enforcer,
				  const struct lg_cred_list *list, u8 permissions)
{
	enum lg_refusal refusal;
	unsigned int seq;

	do {
		seq = read_seqbegin(&enforcer->context->lock);
		refusal = LG_E_NO_CREDENTIAL;
		for (unsigned int i = 0; i < READ_ONCE(list->count) && refusal; i++) {
			enum lg_refusal own = lg_judge(enforcer, &list->all[i],
						       (struct lg_demand){ permissions });

			if (!own || !i)
				refusal = own;
		}
	} while (read_seqretry(&enforcer->context->lock, seq));
	return refusal;
}

/**
 * lg_check_attached() - tell whether an attached credential allows a command
 * @enforcer:	from lg_enforcer_init()
 * @permissions: what the command needs
 *
 * Context: Under RCU or the mutex. Computes no HMAC.
 * Return: LG_OK, or why none does.
 */
enum lg_refusal lg_check_attached(const struct lg_enforcer *enforcer, u8 permissions)
{
	const struct lg_cred_set *set = lg_cred_set_find(enforcer->context, enforcer->protection);

	if (enforcer->protection->wrapped_only)
		return LG_E_WRAPPED_ONLY;
	return set ? check_list(enforcer, &set->attached, permissions) : LG_E_NO_CREDENTIAL;
}

/**
 * lg_attachment() - tell what has become of the credential that a nexus attached last
 * @enforcer:	the unit, with the nexus's security context
 *
 * Context: Any context, under RCU or the mutex.
 * Return: its state.
 */
enum lg_attachment lg_attachment(const struct lg_enforcer *enforcer)
{
	const struct lg_cred_set *set = lg_cred_set_find(enforcer->context, enforcer->protection);
	enum lg_attachment attachment;
	unsigned int seq;

	if (enforcer->protection->wrapped_only)
		return LG_DETACHED;
	if (!set)
		return LG_NEVER_ATTACHED;
	do {
		seq = read_seqbegin(&enforcer->context->lock);
		if (!READ_ONCE(set->attached.count))
			attachment = set->settled ? LG_DETACHED : LG_NEVER_ATTACHED;
		else if (lg_judge(enforcer, &set->attached.all[0], (struct lg_demand){}))
			attachment = LG_LAPSED;
		else
			attachment = LG_ATTACHED;
	} while (read_seqretry(&enforcer->context->lock, seq));
	return attachment;
}

/* The latest expiry of the attached credentials that have @permissions now, or 0. */
u64 lg_attached_until(const struct lg_enforcer *enforcer, u8 permissions)
{
	const struct lg_cred_set *set = lg_cred_set_find(enforcer->context, enforcer->protection);
	unsigned int seq;
	u64 until;

	if (!set)
		return 0;
	do {
		seq = read_seqbegin(&enforcer->context->lock);
		until = 0;
		for (unsigned int i = 0; i < READ_ONCE(set->attached.count); i++) {
			const struct lg_cred *cred = &set->attached.all[i];

			if (!lg_judge(enforcer, cred, (struct lg_demand){ permissions }))
				until = max(until, lg_expiry(&cred->capability));
		}
	} while (read_seqretry(&enforcer->context->lock, seq));
	return until;
}

/*
 * Whether a credential that the nexus has attached, or has lately wrapped, has @permissions.
 * A wrapped one that no key vouches for is not cached, so on a NOSEC unit we can't know.
 */
bool lg_has_presented(const struct lg_enforcer *enforcer, u8 permissions)
{
	const struct lg_cred_set *set = lg_cred_set_find(enforcer->context, enforcer->protection);

	if (enforcer->protection->method == LG_NOSEC &&
	    (enforcer->protection->wrapped_only || !(set && READ_ONCE(set->attached.count))))
		return true;
	return !lg_check_attached(enforcer, permissions) ||
	       (set && !check_list(enforcer, &set->cached, permissions));
}

/* Whether @naa is open to @nexus under @policy: not protected, or by some attached credential. */
bool lg_is_open_to(const struct lg_policy *policy, struct lg_nexus *nexus, const struct lg_naa *naa)
{
	struct lg_enforcer enforcer;
	bool open;

	rcu_read_lock();
	open = !init_under(policy, &enforcer, nexus->initiator->coordinator,
			   rcu_dereference(nexus->context), naa) ||
	       !lg_check_attached(&enforcer, 0);
	rcu_read_unlock();
	return open;
}

static bool vouches(const struct lg_enforcer *enforcer, const struct lg_key *key,
		    const struct lg_cred *cred)
{
	u32 algorithm = be32_to_cpu(cred->capability.algorithm);
	struct lg_secret capability_key, tag;
	bool genuine;

	if (!key->serial)
		return false;
	atomic_long_inc(&enforcer->coordinator->verifications);
	genuine = lg_mac(algorithm, &key->secret, &cred->capability, sizeof(cred->capability),
			 &capability_key) &&
		  lg_mac(algorithm, &capability_key, enforcer->context->token,
			 sizeof(enforcer->context->token), &tag) &&
		  !crypto_memneq(&tag, &cred->tag, sizeof(tag));
	memzero_explicit(&capability_key, sizeof(capability_key));
	memzero_explicit(&tag, sizeof(tag));
	return genuine;
}

static u64 verify_with_next_key(const struct lg_enforcer *enforcer, const struct lg_cred *cred)
{
	const struct lg_cred_set *set = lg_cred_set_find(enforcer->context, enforcer->protection);
	struct lg_key key;
	unsigned int seq;
	u64 serial;

	if (!set)
		return 0;
	do {
		seq = read_seqbegin(&enforcer->context->lock);
		key = set->next_key;
	} while (read_seqretry(&enforcer->context->lock, seq));
	serial = vouches(enforcer, &key, cred) ? key.serial : 0;
	memzero_explicit(&key, sizeof(key));
	return serial;
}

static bool is_cached(const struct lg_enforcer *enforcer, const struct lg_cred *cred, u64 serial)
{
	const struct lg_cred_set *set = lg_cred_set_find(enforcer->context, enforcer->protection);
	unsigned int seq;
	bool found;

	if (!set)
		return false;
	do {
		seq = read_seqbegin(&enforcer->context->lock);
		found = false;
		for (unsigned int i = 0; i < READ_ONCE(set->cached.count) && !found; i++) {
			const struct lg_cred *known = &set->cached.all[i];

			found = known->key_serial == serial &&
				!memcmp(&known->capability, &cred->capability,
					sizeof(cred->capability)) &&
				!crypto_memneq(&known->tag, &cred->tag, sizeof(cred->tag));
		}
	} while (read_seqretry(&enforcer->context->lock, seq));
	return found;
}

/* Even on a NOSEC unit, whose method may change. Return: whether that took an HMAC. */
static bool verify(const struct lg_enforcer *enforcer, const struct lg_credential *credential,
		   struct lg_cred *cred)
{
	const struct lg_key *key =
		&enforcer->keyring->keys[lg_key_version(&credential->capability)];

	*cred = (struct lg_cred){ credential->capability, credential->check };
	if (!enforcer->context || cred->capability.method != LG_CAPKEY ||
	    memchr_inv(credential->zeros, 0, sizeof(credential->zeros)))
		return false;
	if (is_cached(enforcer, cred, key->serial)) {
		cred->key_serial = key->serial;
		return false;
	}
	if (vouches(enforcer, key, cred))
		cred->key_serial = key->serial;
	else if (lg_is_master_capability(&cred->capability))
		cred->key_serial = verify_with_next_key(enforcer, cred);
	return true;
}

/* The place that @cred takes: that of its twin, a free one, a dead one's, or the oldest's. */
static unsigned int choose_place(const struct lg_enforcer *enforcer,
				 const struct lg_cred_list *list, const struct lg_cred *cred)
{
	for (unsigned int i = 0; i < list->count; i++)
		if (!memcmp(&list->all[i].capability, &cred->capability,
			    sizeof(cred->capability)))
			return i;
	if (list->count < LG_MAX_ATTACHED)
		return list->count;
	for (unsigned int i = list->count; i--;)
		if (lg_judge(enforcer, &list->all[i], (struct lg_demand){ 0, LG_BY_ANY_KEY }))
			return i;
	return list->count - 1;
}

static void keep(const struct lg_enforcer *enforcer, struct lg_cred_list *list,
		 const struct lg_cred *cred)
{
	unsigned long flags;
	unsigned int place;

	write_seqlock_irqsave(&enforcer->context->lock, flags);
	place = choose_place(enforcer, list, cred);
	memmove(&list->all[1], &list->all[0], place * sizeof(*cred));
	list->all[0] = *cred;
	WRITE_ONCE(list->count, max(list->count, place + 1));
	write_sequnlock_irqrestore(&enforcer->context->lock, flags);
	/* It may have taken the place of one that a cached verdict rests on. */
	lg_cache_invalidate(enforcer->context->initiator);
}

/**
 * lg_check_wrapped() - tell whether the credential in a command allows it
 * @enforcer:	from lg_enforcer_init()
 * @credential:	as it arrived
 * @demand:	what the command needs
 *
 * Context: Under RCU or the mutex. Computes an HMAC unless the credential is cached.
 * Return: LG_OK, or why not.
 */
enum lg_refusal lg_check_wrapped(const struct lg_enforcer *enforcer,
				 const struct lg_credential *credential, struct lg_demand demand)
{
	enum lg_refusal refusal;
	struct lg_cred_set *set;
	struct lg_cred cred;
	bool computed;

	computed = verify(enforcer, credential, &cred);
	refusal = lg_judge(enforcer, &cred, demand);
	/* Only a good one is cached. Without memory the next command pays again. */
	if (!refusal && computed && cred.key_serial) {
		set = lg_cred_set_make(enforcer->context, enforcer->protection);
		if (set)
			keep(enforcer, &set->cached, &cred);
	}
	return refusal;
}

/**
 * lg_spend_master() - use up the master key credential that a nexus has attached
 * @enforcer:	the unit, with the nexus's security context
 * @demand:	what the command needs
 * @algorithm:	gets the credential's
 *
 * Context: Process context. Takes the security context's lock, and never sleeps.
 * Return: LG_OK, or why it does not serve. It is used up either way.
 */
enum lg_refusal lg_spend_master(const struct lg_enforcer *enforcer, struct lg_demand demand,
				u32 *algorithm)
{
	struct lg_cred_set *set = lg_cred_set_find(enforcer->context, enforcer->protection);
	struct lg_cred cred;
	u64 end;

	if (!set || enforcer->protection->wrapped_only)
		return LG_E_NO_CREDENTIAL;
	write_seqlock_irq(&enforcer->context->lock);
	cred = set->master;
	end = set->master_end;
	set->master_end = 0;
	write_sequnlock_irq(&enforcer->context->lock);

	if (!end)
		return LG_E_NO_CREDENTIAL;
	*algorithm = be32_to_cpu(cred.capability.algorithm);
	return enforcer->coordinator->env->now() > end ? LG_E_EXPIRED :
							 lg_judge(enforcer, &cred, demand);
}

/**
 * lg_attach() - verify a credential, and keep it for a nexus's later commands
 * @enforcer:	the unit, with a security context that is not NULL
 * @credential:	as the host has sent it
 *
 * Context: Process context. Takes the security context's lock, and never sleeps.
 * Return: LG_OK, or why it is refused.
 */
enum lg_refusal lg_attach(const struct lg_enforcer *enforcer,
			  const struct lg_credential *credential)
{
	enum lg_refusal refusal;
	struct lg_cred_set *set;
	struct lg_cred cred;

	if (enforcer->protection->wrapped_only)
		return LG_E_WRAPPED_ONLY;
	verify(enforcer, credential, &cred);
	refusal = lg_judge(enforcer, &cred, (struct lg_demand){ 0, LG_BY_ANY_OR_NEXT_KEY });
	if (refusal)
		return refusal;
	set = lg_cred_set_make(enforcer->context, enforcer->protection);
	if (!set)
		return LG_E_RETRY;

	if (!lg_is_master_capability(&cred.capability)) {
		keep(enforcer, &set->attached, &cred);
		write_seqlock_irq(&enforcer->context->lock);
		set->settled = true;
		write_sequnlock_irq(&enforcer->context->lock);
		return LG_OK;
	}
	write_seqlock_irq(&enforcer->context->lock);
	set->master = cred;
	set->master_end = enforcer->coordinator->env->now() + MASTER_LIFETIME_MS;
	write_sequnlock_irq(&enforcer->context->lock);
	return LG_OK;
}

/* Drop the nexus's attached credentials for the unit. @enforcer has a security context. */
enum lg_refusal lg_detach(const struct lg_enforcer *enforcer)
{
	struct lg_cred_set *set = lg_cred_set_make(enforcer->context, enforcer->protection);

	if (!set)
		return LG_E_RETRY;
	write_seqlock_irq(&enforcer->context->lock);
	WRITE_ONCE(set->attached.count, 0);
	set->settled = true;
	set->master_end = 0;
	write_sequnlock_irq(&enforcer->context->lock);
	return LG_OK;
}
