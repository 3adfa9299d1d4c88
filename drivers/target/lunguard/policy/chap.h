/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CHAP_H
#define _LG_CHAP_H

#include <linux/refcount.h>

#include "lib/refusal.h"

enum lg_chap_word {
	LG_CHAP_NAME,
	LG_CHAP_SECRET,
	LG_CHAP_TARGET_NAME,
	LG_CHAP_TARGET_SECRET,
	LG_NR_CHAP_WORDS
};

/* A host's CHAP credentials; immutable. The target's two words are empty for one-way CHAP. */
struct lg_chap {
	refcount_t refs;
	u64 digest;
	const char *words[LG_NR_CHAP_WORDS];
	char text[];
};

static inline bool lg_chap_is_mutual(const struct lg_chap *chap)
{
	return *chap->words[LG_CHAP_TARGET_SECRET];
}

u64 lg_chap_digest(const char *name, const char *secret);
enum lg_refusal lg_chap_check(const char *const words[LG_NR_CHAP_WORDS]);
struct lg_chap *lg_chap_create(const char *const words[LG_NR_CHAP_WORDS]);
struct lg_chap *lg_chap_get(struct lg_chap *chap);
void lg_chap_put(struct lg_chap *chap);
bool lg_chaps_equal(const struct lg_chap *a, const struct lg_chap *b);

#endif /* _LG_CHAP_H */
