// SPDX-License-Identifier: GPL-2.0
/* CHAP credentials. LIO runs the protocol. */
#include <linux/siphash.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <lunguard/limits.h>

#include "policy/chap.h"

/* What a session remembers of the credentials that it has proved. Never 0, and never shown. */
u64 lg_chap_digest(const char *name, const char *secret)
{
	siphash_key_t key = {};

	key.key[0] = siphash(name, strlen(name), &key);
	return siphash(secret, strlen(secret), &key) | 1;
}

/* LIO takes these for the start of a number, and for the end of the value. */
static bool is_readable(const char *name)
{
	return strncasecmp(name, "0x", 2) && strncasecmp(name, "0b", 2) && !strchr(name, ';');
}

/* Return: why RFC 7143, or LIO, rules out new credentials with these @words; or LG_OK. */
enum lg_refusal lg_chap_check(const char *const words[LG_NR_CHAP_WORDS])
{
	const char *own = words[LG_CHAP_SECRET], *target = words[LG_CHAP_TARGET_SECRET];

	if (!is_readable(words[LG_CHAP_NAME]))
		return LG_E_BAD_CHAP;
	if (strlen(own) < LG_MIN_CHAP_SECRET || (*target && strlen(target) < LG_MIN_CHAP_SECRET))
		return LG_E_SHORT_SECRET;
	return strcmp(own, target) ? LG_OK : LG_E_SAME_SECRET;
}

/**
 * lg_chap_create() - make credentials
 * @words:	which are copied
 *
 * Context: May sleep.
 * Return: NULL if out of memory.
 */
struct lg_chap *lg_chap_create(const char *const words[LG_NR_CHAP_WORDS])
{
	struct lg_chap *chap;
	size_t size = 0;
	char *end;

	for (int i = 0; i < LG_NR_CHAP_WORDS; i++)
		size += strlen(words[i]) + 1;
	chap = kmalloc(struct_size(chap, text, size), GFP_KERNEL);
	if (!chap)
		return NULL;
	refcount_set(&chap->refs, 1);
	chap->digest = lg_chap_digest(words[LG_CHAP_NAME], words[LG_CHAP_SECRET]);
	end = chap->text;
	for (int i = 0; i < LG_NR_CHAP_WORDS; i++) {
		chap->words[i] = memcpy(end, words[i], strlen(words[i]) + 1);
		end += strlen(end) + 1;
	}
	return chap;
}

/* This and the next two take NULL for no credentials. */
struct lg_chap *lg_chap_get(struct lg_chap *chap)
{
	if (chap)
		refcount_inc(&chap->refs);
	return chap;
}

void lg_chap_put(struct lg_chap *chap)
{
	if (chap && refcount_dec_and_test(&chap->refs))
		kfree_sensitive(chap);
}

bool lg_chaps_equal(const struct lg_chap *a, const struct lg_chap *b)
{
	for (int i = 0; a && b && i < LG_NR_CHAP_WORDS; i++)
		if (strcmp(a->words[i], b->words[i]))
			return false;
	return !a == !b;
}
