// SPDX-License-Identifier: GPL-2.0
/*
 * Which backstore keeps an NAA name or a default LUN that several have: the one that had it
 * first. Backstores come and go in any order when LIO is restored or cleared, so absent ones are
 * remembered. An absent owner gives way to a newcomer, as when a LUN number is reused, but never
 * to a rival that was refused beside it. That would put a clone in the place of its original.
 */

#include <linux/siphash.h>
#include <linux/slab.h>
#include <linux/sort.h>
#include <lunguard/limits.h>

#include "exports/claims.h"
#include "lib/order.h"

static struct lg_claim *claims_end(const struct lg_claims *claims)
{
	return claims->all ? claims->all + claims->count : NULL;
}

static enum lg_refusal reserve(struct lg_claims *claims, unsigned int capacity)
{
	struct lg_claim *all;

	if (capacity <= claims->capacity)
		return LG_OK;
	all = kvmalloc_array(capacity, sizeof(*all), GFP_KERNEL);
	if (!all)
		return LG_E_NO_MEMORY;
	if (claims->count)
		memcpy(all, claims->all, claims->count * sizeof(*all));
	kvfree(claims->all);
	claims->all = all;
	claims->capacity = capacity;
	return LG_OK;
}

/* Append copies of @count claims. */
enum lg_refusal lg_claims_append(struct lg_claims *claims, const struct lg_claim *first,
				 unsigned int count)
{
	if (claims->count + count > claims->capacity && reserve(claims, 2 * claims->count + count))
		return LG_E_NO_MEMORY;
	for (unsigned int i = 0; i < count; i++)
		claims->all[claims->count++] = first[i];
	return LG_OK;
}

enum lg_refusal lg_claims_add(struct lg_claims *claims, const struct lg_claim *claim)
{
	return lg_claims_append(claims, claim, 1);
}

/* Free the claims, and leave none. */
void lg_claims_clear(struct lg_claims *claims)
{
	kvfree(claims->all);
	*claims = (struct lg_claims){};
}

/* Return: why no host can have the backstore of @claim, or LG_OK. */
enum lg_refusal lg_claim_fault(const struct lg_claim *claim)
{
	if (claim->tenure[LG_NAA_NAME] == LG_RIVAL)
		return LG_E_SAME_NAA;
	return claim->tenure[LG_DEFAULT_LUN] == LG_RIVAL ? LG_E_DEFAULT_LUN : LG_OK;
}

/* Let @device count as a newcomer again, to which an absent owner gives way. */
void lg_claims_renew(struct lg_claims *claims, const void *device)
{
	for (struct lg_claim *claim = claims->all; claim < claims_end(claims); claim++)
		for (int i = 0; claim->device == device && i < LG_NR_RESOURCES; i++)
			if (claim->tenure[i] == LG_RIVAL)
				claim->tenure[i] = LG_NEWCOMER;
}

/* Whether a stored state would say the same of @a and @b, which are settled. */
bool lg_claims_store_alike(const struct lg_claims *a, const struct lg_claims *b)
{
	if (a->count != b->count)
		return false;
	for (unsigned int i = 0; i < a->count; i++) {
		const struct lg_claim *x = &a->all[i], *y = &b->all[i];

		if (!lg_naa_equal(&x->naa, &y->naa) || x->backstore != y->backstore ||
		    x->lun != y->lun || x->first_lun != y->first_lun || x->rank != y->rank ||
		    lg_claim_fault(x) != lg_claim_fault(y) ||
		    lg_claim_is_stored(x) != lg_claim_is_stored(y))
			return false;
	}
	return true;
}

/* Return: the &lg_claim.backstore of the backstore @name of @plugin. */
u64 lg_backstore_digest(const char *plugin, const char *name)
{
	siphash_key_t key = {};

	key.key[0] = siphash(plugin, strlen(plugin), &key);
	return siphash(name, strlen(name), &key);
}

static int name_order(const void *a, const void *b)
{
	const struct lg_claim *x = a, *y = b;

	return lg_naa_order(&x->naa, &y->naa);
}

static int config_order(const struct lg_claim *x, const struct lg_claim *y)
{
	return lg_compare((uintptr_t)x->config, (uintptr_t)y->config);
}

static int stored_order(const void *a, const void *b)
{
	const struct lg_claim *x = a, *y = b;

	return config_order(x, y) ?: name_order(a, b) ?: lg_compare(x->backstore, y->backstore) ?:
	       lg_compare(x->lun, y->lun);
}

static bool has_name(const struct lg_claim *claim)
{
	return claim->tenure[LG_NAA_NAME] <= LG_OWNER;
}

/* Only a backstore that has its name can have a LUN. */
static int lun_order(const void *a, const void *b)
{
	const struct lg_claim *x = a, *y = b;

	return config_order(x, y) ?: lg_compare(has_name(x), has_name(y)) ?:
	       lg_compare(x->lun, y->lun);
}

static void visit_runs(struct lg_claims *claims, cmp_func_t order,
		       void (*visit)(struct lg_claim *first, struct lg_claim *end))
{
	struct lg_claim *first, *end;

	for (first = claims->all; first < claims_end(claims); first = end) {
		for (end = first + 1; end < claims_end(claims) && !order(first, end);)
			end++;
		visit(first, end);
	}
}

enum clue { BY_DEVICE, BY_LUN, BY_NAME_ALONE };

static void join(struct lg_claim *first, struct lg_claim *end, enum clue clue)
{
	for (struct lg_claim *new = first; new < end; new++) {
		if (!new->export || new->device || new->tenure[LG_NAA_NAME] != LG_NEWCOMER)
			continue;
		for (struct lg_claim *old = first; new->export && old < end; old++) {
			if (old->export || old->tenure[LG_NAA_NAME] == LG_FORMER ||
			    old->backstore != new->backstore || old->config != new->config ||
			    (clue == BY_DEVICE && old->device != (*new->export)->device) ||
			    (clue == BY_LUN && old->lun != new->lun))
				continue;
			swap(old->export, new->export);
			new->tenure[LG_NAA_NAME] = LG_FORMER;
		}
	}
}

/* A backstore that comes to another target device is no newcomer to its name. */
static void follow(struct lg_claim *first, struct lg_claim *end, struct lg_claim *new)
{
	for (const struct lg_claim *old = first; old < end; old++)
		if (old->config != new->config && old->backstore == new->backstore &&
		    old->tenure[LG_NAA_NAME] != LG_FORMER &&
		    (!old->export || (*old->export)->device == (*new->export)->device) &&
		    new->tenure[LG_NAA_NAME] == LG_NEWCOMER)
			new->tenure[LG_NAA_NAME] = old->tenure[LG_NAA_NAME];
}

/* Give each export to the claim that remembers it. Backstores of two HBAs can share a name. */
static void recognise(struct lg_claim *first, struct lg_claim *end)
{
	for (enum clue clue = BY_DEVICE; clue <= BY_NAME_ALONE; clue++)
		join(first, end, clue);
	for (struct lg_claim *new = first; new < end; new++)
		if (new->export && !new->device)
			follow(first, end, new);
}

static bool precedes(const struct lg_claim *a, const struct lg_claim *b, enum lg_resource resource)
{
	return (lg_compare(a->tenure[resource], b->tenure[resource]) ?:
		lg_compare((*a->export)->index, (*b->export)->index)) < 0;
}

static void contest(struct lg_claim *first, struct lg_claim *end, enum lg_resource resource)
{
	struct lg_claim *claim, *winner = NULL;
	bool is_owned = false;

	for (claim = first; claim < end; claim++) {
		if (!claim->export)
			is_owned |= claim->tenure[resource] <= LG_OWNER;
		else if (!winner || precedes(claim, winner, resource))
			winner = claim;
	}
	if (winner && winner->tenure[resource] == LG_RIVAL && is_owned)
		winner = NULL;

	for (claim = first; claim < end; claim++) {
		enum lg_tenure *tenure = &claim->tenure[resource];

		if (claim->export)
			*tenure = winner &&
				    (*claim->export)->device == (*winner->export)->device ?
				    LG_OWNER : LG_RIVAL;
		/* The winner's own, in a target device where it has not come yet. */
		else if (winner && *tenure == LG_AWAITED && claim->config != winner->config &&
			 claim->backstore == winner->backstore)
			continue;
		else if (winner && *tenure == LG_AWAITED)
			*tenure = LG_DISPLACED;
		else if (winner ? *tenure == LG_OWNER : !is_owned && *tenure == LG_RIVAL)
			*tenure = LG_FORMER;
	}
}

static void contest_name(struct lg_claim *first, struct lg_claim *end)
{
	contest(first, end, LG_NAA_NAME);
}

static void contest_lun(struct lg_claim *first, struct lg_claim *end)
{
	if (has_name(first))
		contest(first, end, LG_DEFAULT_LUN);
}

static bool is_taken(const struct lg_claims *claims, const struct lg_claim *by_other_than, u64 lun)
{
	for (const struct lg_claim *claim = claims->all; claim < claims_end(claims); claim++)
		if (claim != by_other_than && claim->export && has_name(claim) &&
		    claim->config == by_other_than->config && claim->lun == lun &&
		    claim->tenure[LG_DEFAULT_LUN] <= LG_OWNER)
			return true;
	return false;
}

/* The lower the better. */
static int rank_lun(const struct lg_claims *claims, const struct lg_claim *claim, u64 lun)
{
	if (is_taken(claims, claim, lun))
		return 3;
	return lun == claim->first_lun ? 0 : lun == claim->lun ? 1 : 2;
}

static void choose_lun(const struct lg_claims *claims, struct lg_claim *claim)
{
	const struct lg_export *const *export = claim->export;
	enum lg_tenure *tenure = &claim->tenure[LG_DEFAULT_LUN];
	u64 lun = (*export)->lun;

	for (; *export && (*export)->device == (*claim->export)->device; export++)
		if ((*export)->lun != lun &&
		    rank_lun(claims, claim, (*export)->lun) < rank_lun(claims, claim, lun))
			lun = (*export)->lun;

	/* LIO may only be on its way down or up, with the port that had the old one gone. */
	if (lun != claim->lun && lun != claim->first_lun) {
		claim->first_lun = claim->lun;
		claim->since = 0;
	}
	if (lun != claim->lun || *tenure == LG_FORMER)
		*tenure = LG_NEWCOMER;
	claim->lun = lun;
}

/* An absent backstore that has lost its LUN matters only if it keeps a name from a rival. */
static void retire(struct lg_claim *first, struct lg_claim *end)
{
	bool has_rival = false;
	struct lg_claim *claim;

	for (claim = first; claim < end; claim++)
		has_rival |= claim->tenure[LG_NAA_NAME] == LG_RIVAL;
	for (claim = first; claim < end; claim++)
		claim->is_spent = !has_rival && !claim->export &&
				  claim->tenure[LG_DEFAULT_LUN] == LG_FORMER;
}

/* What has lasted longer than a restore of LIO is no accident of its order, and stays. */
static void age(struct lg_claim *claim, u64 now)
{
	bool displaced = claim->tenure[LG_NAA_NAME] == LG_DISPLACED ||
			 claim->tenure[LG_DEFAULT_LUN] == LG_DISPLACED;

	if (!displaced && !(claim->device && claim->lun != claim->first_lun)) {
		claim->since = 0;
		return;
	}
	claim->since = claim->since ?: now ?: 1;
	if (now <= claim->since + LG_MAX_RESTORE_MS)
		return;
	claim->first_lun = claim->lun;
	for (int i = 0; i < LG_NR_RESOURCES; i++)
		if (claim->tenure[i] == LG_DISPLACED)
			claim->tenure[i] = LG_FORMER;
}

/* A grant keeps its claim, which tells in which target device it is, and what became of it. */
static void compact(struct lg_claims *claims, lg_grant_test *is_granted, const void *context)
{
	const struct lg_target_config *config = NULL;
	unsigned int kept = 0, absent = 0;

	for (const struct lg_claim *claim = claims->all; claim < claims_end(claims); claim++) {
		absent = claim->config == config ? absent : 0;
		config = claim->config;
		if (claim->tenure[LG_NAA_NAME] != LG_FORMER &&
		    (!claim->is_spent || is_granted(context, &claim->naa)) &&
		    (claim->device || absent++ < LG_MAX_ABSENT_UNITS))
			claims->all[kept++] = *claim;
	}
	claims->count = kept;
}

/**
 * lg_claims_gather() - add one target device to the claims that are about to be settled
 * @claims:	those of the devices so far
 * @config:	stands for the device
 * @before:	its claims from before
 * @exports:	by device and then by LUN, and ended by NULL. All have a unit serial.
 * @now:	in milliseconds
 *
 * Return: LG_OK or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_claims_gather(struct lg_claims *claims, struct lg_target_config *config,
				 const struct lg_claims *before,
				 const struct lg_export *const *exports, u64 now)
{
	unsigned int first = claims->count;
	u32 rank = 0;

	if (lg_claims_append(claims, before->all, before->count))
		return LG_E_NO_MEMORY;
	for (unsigned int i = first; i < claims->count; i++) {
		age(&claims->all[i], now);
		claims->all[i].export = NULL;
		claims->all[i].config = config;
		rank = max(rank, claims->all[i].rank + 1);
	}
	for (const struct lg_export *const *export = exports; *export; export++) {
		const struct lg_claim new = {
			(*export)->naa, lg_backstore_digest((*export)->plugin, (*export)->name),
			(*export)->lun, (*export)->lun, { LG_NEWCOMER, LG_NEWCOMER },
			.export = export, .config = config, .rank = rank,
		};

		if ((export == exports || export[-1]->device != (*export)->device) &&
		    lg_claims_add(claims, &new))
			return LG_E_NO_MEMORY;
	}
	return LG_OK;
}

/**
 * lg_claims_settle() - bring claims up to date with the backstores that are exported now
 * @claims:	from lg_claims_gather(), for all target devices that have any of their NAA names
 * @is_granted:	tells whether an ACE names a unit
 * @context:	for that
 * @now:	in milliseconds
 *
 * Afterwards each backstore has one claim in each of its target devices, whose &lg_claim.export
 * points into the exports of that.
 */
void lg_claims_settle(struct lg_claims *claims, lg_grant_test *is_granted, const void *context,
		      u64 now)
{
	struct lg_claim *claim;

	sort(claims->all, claims->count, sizeof(*claim), name_order, NULL);
	visit_runs(claims, name_order, recognise);
	visit_runs(claims, name_order, contest_name);
	for (claim = claims->all; claim < claims_end(claims); claim++) {
		if (claim->export)
			choose_lun(claims, claim);
		if (claim->tenure[LG_NAA_NAME] == LG_RIVAL)
			claim->tenure[LG_DEFAULT_LUN] = LG_NEWCOMER;
		claim->device = claim->export ? (*claim->export)->device : NULL;
	}

	sort(claims->all, claims->count, sizeof(*claim), lun_order, NULL);
	visit_runs(claims, lun_order, contest_lun);
	sort(claims->all, claims->count, sizeof(*claim), name_order, NULL);
	visit_runs(claims, name_order, retire);
	sort(claims->all, claims->count, sizeof(*claim), stored_order, NULL);
	compact(claims, is_granted, context);
	for (claim = claims->all; claim < claims_end(claims); claim++)
		age(claim, now);
}
