// SPDX-License-Identifier: GPL-2.0
/* The part of a policy that says which units are under CbCS, and with which keys. */
#include <crypto/algapi.h>
#include <linux/slab.h>

#include "crypto/mac.h"
#include "lib/order.h"
#include "policy/protection.h"

const char *const lg_method_names[LG_NR_METHODS] = LG_METHOD_NAMES;

static atomic64_t last_serial;

static void put(struct lg_protection *protection)
{
	if (protection && refcount_dec_and_test(&protection->refs))
		kfree_sensitive(protection);
}

static struct lg_protection *get(struct lg_protection *protection)
{
	refcount_inc(&protection->refs);
	return protection;
}

static struct lg_protection *create(enum lg_method method, u32 tag)
{
	struct lg_protection *protection = kzalloc(sizeof(*protection), GFP_KERNEL);

	if (protection) {
		refcount_set(&protection->refs, 1);
		protection->index = atomic64_inc_return(&last_serial);
		protection->method = method;
		protection->tag = tag;
	}
	return protection;
}

void lg_protections_clear(struct lg_protections *all)
{
	put(all->global);
	for (unsigned int i = 0; i < all->count; i++)
		put(all->units[i]);
	kfree(all->units);
	*all = (struct lg_protections){};
}

/* Start over. Afterwards no unit is protected, and there are no keys. */
enum lg_refusal lg_protections_reset(struct lg_protections *all)
{
	struct lg_protection *global = create(LG_CAPKEY, LG_INITIAL_TAG);

	if (!global)
		return LG_E_NO_MEMORY;
	lg_protections_clear(all);
	all->global = global;
	return LG_OK;
}

/* Fill @copy with references to the protections of @all. @copy is empty. */
enum lg_refusal lg_protections_copy(struct lg_protections *copy, const struct lg_protections *all)
{
	copy->units = kmalloc_array(all->count, sizeof(*copy->units), GFP_KERNEL);
	if (!copy->units)
		return LG_E_NO_MEMORY;
	copy->global = get(all->global);
	for (; copy->count < all->count; copy->count++)
		copy->units[copy->count] = get(all->units[copy->count]);
	return LG_OK;
}

/* Return: whether @naa is there. *@at is where it is, or where it belongs. */
static bool locate(const struct lg_protections *all, const struct lg_naa *naa, unsigned int *at)
{
	unsigned int end = all->count;

	for (*at = 0; *at < end;) {
		unsigned int middle = *at + (end - *at) / 2;

		if (lg_naa_order(&all->units[middle]->naa, naa) < 0)
			*at = middle + 1;
		else
			end = middle;
	}
	return *at < all->count && lg_naa_equal(&all->units[*at]->naa, naa);
}

const struct lg_protection *lg_protection_find(const struct lg_protections *all,
					       const struct lg_naa *naa)
{
	unsigned int at;

	if (!naa)
		return all->global;
	return locate(all, naa, &at) ? all->units[at] : NULL;
}

/**
 * lg_protect() - put a unit under CbCS, with the coordinator's method and tag
 * @all:	of a policy that is not in force
 * @naa:	the unit, which may be protected already
 *
 * Context: May sleep.
 * Return: LG_OK, LG_E_LIMIT or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_protect(struct lg_protections *all, const struct lg_naa *naa)
{
	struct lg_protection **units, *protection;
	unsigned int at;

	if (locate(all, naa, &at))
		return LG_OK;
	if (all->count >= LG_MAX_PROTECTED)
		return LG_E_LIMIT;
	units = krealloc_array(all->units, all->count + 1, sizeof(*units), GFP_KERNEL);
	if (!units)
		return LG_E_NO_MEMORY;
	all->units = units;
	protection = create(all->global->method, all->global->tag);
	if (!protection)
		return LG_E_NO_MEMORY;

	protection->naa = *naa;
	memmove(&units[at + 1], &units[at], (all->count++ - at) * sizeof(*units));
	units[at] = protection;
	return LG_OK;
}

enum lg_refusal lg_unprotect(struct lg_protections *all, const struct lg_naa *naa)
{
	unsigned int at;

	if (!locate(all, naa, &at))
		return LG_E_NOT_PROTECTED;
	put(all->units[at]);
	memmove(&all->units[at], &all->units[at + 1], (--all->count - at) * sizeof(*all->units));
	return LG_OK;
}

/* Set *@protection to a copy that no other policy has. */
enum lg_refusal lg_protection_edit(struct lg_protections *all, const struct lg_naa *naa,
				   struct lg_protection **protection)
{
	struct lg_protection **slot;
	unsigned int at;

	if (naa && !locate(all, naa, &at))
		return LG_E_NOT_PROTECTED;
	slot = naa ? &all->units[at] : &all->global;
	*protection = kmemdup(*slot, sizeof(**slot), GFP_KERNEL);
	if (!*protection)
		return LG_E_NO_MEMORY;
	refcount_set(&(*protection)->refs, 1);
	(*protection)->changed = 0;
	put(*slot);
	*slot = *protection;
	return LG_OK;
}

/* Whether @new, which may be NULL, has the master key that @old has. */
bool lg_has_same_master_key(const struct lg_protection *old, const struct lg_protection *new)
{
	return new && lg_has_master_key(new) &&
	       !crypto_memneq(&old->keys[0].secret, &new->keys[0].secret,
			      sizeof(struct lg_secret)) &&
	       !crypto_memneq(&old->generation, &new->generation, sizeof(struct lg_secret));
}

/* Put @was in place of the protection of @naa. Its method and strictness are as in @all. */
static enum lg_refusal keep(struct lg_protections *all, const struct lg_naa *naa,
			    struct lg_protection *was)
{
	const struct lg_protection *wanted = lg_protection_find(all, naa) ?: was;
	bool wrapped_only = wanted->wrapped_only;
	enum lg_method method = wanted->method;
	enum lg_refusal refusal = naa ? lg_protect(all, naa) : LG_OK;
	struct lg_protection **slot = &all->global, *copy;
	unsigned int at;

	if (refusal)
		return refusal;
	if (naa && locate(all, naa, &at))
		slot = &all->units[at];
	put(*slot);
	*slot = get(was);
	if (method == was->method && wrapped_only == was->wrapped_only)
		return LG_OK;
	refusal = lg_protection_edit(all, naa, &copy);
	if (refusal)
		return refusal;
	copy->method = method;
	copy->wrapped_only = wrapped_only;
	return LG_OK;
}

static bool brings_another_key(const struct lg_protection *old, const struct lg_protection *new)
{
	return new && lg_has_master_key(new) && !lg_has_same_master_key(old, new);
}

/*
 * Give @all, which comes from a backup, the keys of @running that it has no others for. A tag goes
 * with its keys, since an older one would revive the credentials that they have signed.
 */
enum lg_refusal lg_protections_keep_keys(struct lg_protections *all,
					 const struct lg_protections *running)
{
	bool keeps_global = lg_has_master_key(running->global) &&
			    !brings_another_key(running->global, all->global);
	enum lg_refusal refusal = keeps_global ? keep(all, NULL, running->global) : LG_OK;

	for (unsigned int i = 0; i < running->count && !refusal; i++) {
		struct lg_protection *was = running->units[i];

		if ((lg_has_master_key(was) || keeps_global) &&
		    !brings_another_key(was, lg_protection_find(all, &was->naa)))
			refusal = keep(all, &was->naa, was);
	}
	return refusal;
}

/* Note that the protections which were made or edited take effect @now. */
void lg_protections_date(struct lg_protections *all, u64 now)
{
	for (unsigned int i = 0; i <= all->count; i++) {
		struct lg_protection *protection = i ? all->units[i - 1] : all->global;

		if (!protection->changed)
			WRITE_ONCE(protection->changed, now ?: 1);
	}
}

struct lg_key lg_key_make(u64 id, const struct lg_secret *secret)
{
	return (struct lg_key){ atomic64_inc_return(&last_serial), id, *secret };
}

bool lg_is_master_key(const struct lg_protection *protection, const struct lg_master_key *key)
{
	return lg_has_master_key(protection) &&
	       !crypto_memneq(&protection->keys[0].secret, &key->authentication,
			      sizeof(key->authentication)) &&
	       !crypto_memneq(&protection->generation, &key->generation, sizeof(key->generation));
}

/* Install @key. Another master key ends every working key. The same one again changes nothing. */
void lg_set_master_key(struct lg_protection *protection, const struct lg_master_key *key, u64 id)
{
	if (lg_is_master_key(protection, key))
		return;
	memset(protection->keys, 0, sizeof(protection->keys));
	memset(protection->seeds, 0, sizeof(protection->seeds));
	protection->nr_seeds = 0;
	protection->keys[0] = lg_key_make(id, &key->authentication);
	protection->generation = key->generation;
}

void lg_remember_seed(struct lg_protection *protection, const u8 seed[LG_SEED_SIZE])
{
	if (protection->nr_seeds == LG_MAX_SEEDS)
		memmove(protection->seeds, protection->seeds + 1,
			--protection->nr_seeds * LG_SEED_SIZE);
	memcpy(protection->seeds[protection->nr_seeds++], seed, LG_SEED_SIZE);
}

/**
 * lg_set_working_key() - derive a working key, as the Set Key page asks
 * @protection:	a private copy, from lg_protection_edit()
 * @algorithm:	of the credential that allows this
 * @request:	the page, whose seed is altered and put back
 *
 * Context: Process context.
 * Return: LG_OK, LG_E_NO_MASTER_KEY, LG_E_OLD_SEED or LG_E_PARAMETER.
 */
enum lg_refusal lg_set_working_key(struct lg_protection *protection, u32 algorithm,
				   struct lg_wire_set_key *request)
{
	unsigned int version = request->version & LG_KEY_VERSION_MASK;
	u64 id = be64_to_cpu(request->id);
	struct lg_secret secret;

	if (!lg_has_master_key(protection))
		return LG_E_NO_MASTER_KEY;
	if (!version || lg_is_special_key_id(id))
		return LG_E_PARAMETER;
	/* The same seed gives the same key, which would revive its credentials. */
	for (unsigned int i = 0; i < protection->nr_seeds; i++)
		if (!crypto_memneq(protection->seeds[i], request->seed, LG_SEED_SIZE))
			return LG_E_OLD_SEED;
	if (!lg_mac_flipped(algorithm, &protection->generation, request->seed, LG_SEED_SIZE,
			    &secret))
		return LG_E_PARAMETER;

	protection->keys[version] = lg_key_make(id, &secret);
	lg_remember_seed(protection, request->seed);
	memzero_explicit(&secret, sizeof(secret));
	return LG_OK;
}

enum lg_refusal lg_invalidate_key(struct lg_protection *protection, unsigned int version)
{
	if (!lg_has_master_key(protection))
		return LG_E_NO_MASTER_KEY;
	if (!version || version >= LG_NR_KEY_VERSIONS)
		return LG_E_PARAMETER;
	memset(&protection->keys[version], 0, sizeof(protection->keys[version]));
	return LG_OK;
}
