/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_PROTECTION_H
#define _LG_PROTECTION_H

#include <linux/refcount.h>
#include <lunguard/cbcs.h>
#include <lunguard/limits.h>

#include "lib/refusal.h"

/*
 * @serial is 0 for no key, and otherwise one that no other key has had. A
 * credential that was verified with it is good for as long as it stays.
 */
struct lg_key {
	u64 serial;
	u64 id;
	struct lg_secret secret;
};

/**
 * struct lg_protection - the CbCS attributes of a unit or a coordinator; immutable once published
 * @refs:	policies share the protections that a change did not touch
 * @naa:	the unit; unused for a coordinator
 * @index:	the same for as long as the unit stays protected, and no other's
 * @method:	for a coordinator, also the one that units start with
 * @tag:	the policy access tag; likewise
 * @wrapped_only: no attached credential counts at the unit
 * @changed:	when it took effect, for the grace; 0 until then
 * @keys:	by version. A unit without the first, the master key, uses the coordinator's.
 * @generation:	the other half of the master key
 * @nr_seeds:	how many @seeds there are
 * @seeds:	of the latest working keys, oldest first
 */
struct lg_protection {
	refcount_t refs;
	struct lg_naa naa;
	unsigned long index;
	enum lg_method method;
	u32 tag;
	bool wrapped_only;
	u64 changed;
	struct lg_key keys[LG_NR_KEY_VERSIONS];
	struct lg_secret generation;
	unsigned int nr_seeds;
	u8 seeds[LG_MAX_SEEDS][LG_SEED_SIZE];
};

/* A coordinator's own, and its units' in the order of their names. */
struct lg_protections {
	struct lg_protection *global;
	unsigned int count;
	struct lg_protection **units;
};

extern const char *const lg_method_names[LG_NR_METHODS];

/* Wherever a function takes a unit's name, NULL stands for the coordinator. */
enum lg_refusal lg_protections_reset(struct lg_protections *all);
enum lg_refusal lg_protections_copy(struct lg_protections *copy, const struct lg_protections *all);
void lg_protections_clear(struct lg_protections *all);
const struct lg_protection *lg_protection_find(const struct lg_protections *all,
					       const struct lg_naa *naa);

static inline bool lg_has_master_key(const struct lg_protection *protection)
{
	return protection->keys[0].serial;
}

bool lg_has_same_master_key(const struct lg_protection *old, const struct lg_protection *new);

/* Whose keys serve @protection. */
static inline const struct lg_protection *lg_keyring(const struct lg_protections *all,
						     const struct lg_protection *protection)
{
	return lg_has_master_key(protection) ? protection : all->global;
}

/* The rest is for a policy that is not published yet. */
enum lg_refusal lg_protect(struct lg_protections *all, const struct lg_naa *naa);
enum lg_refusal lg_protections_keep_keys(struct lg_protections *all,
					 const struct lg_protections *running);
void lg_protections_date(struct lg_protections *all, u64 now);
enum lg_refusal lg_unprotect(struct lg_protections *all, const struct lg_naa *naa);
enum lg_refusal lg_protection_edit(struct lg_protections *all, const struct lg_naa *naa,
				   struct lg_protection **protection);

struct lg_key lg_key_make(u64 id, const struct lg_secret *secret);
bool lg_is_master_key(const struct lg_protection *protection, const struct lg_master_key *key);
void lg_set_master_key(struct lg_protection *protection, const struct lg_master_key *key, u64 id);
enum lg_refusal lg_set_working_key(struct lg_protection *protection, u32 algorithm,
				   struct lg_wire_set_key *request);
enum lg_refusal lg_invalidate_key(struct lg_protection *protection, unsigned int version);
void lg_remember_seed(struct lg_protection *protection, const u8 seed[LG_SEED_SIZE]);

#endif /* _LG_PROTECTION_H */
