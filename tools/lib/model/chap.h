/* SPDX-License-Identifier: GPL-2.0 */
/* CHAP credentials. */
#ifndef LG_MODEL_CHAP_H
#define LG_MODEL_CHAP_H

#include <string.h>

#include "lib/model/listings.h"

/* The target's two are empty for one-way CHAP. */
struct chap {
	char user[LG_MAX_CHAP_WORD + 1], secret[LG_MAX_CHAP_WORD + 1];
	char target_user[LG_MAX_CHAP_WORD + 1], target_secret[LG_MAX_CHAP_WORD + 1];
};

static inline void chap_wipe(struct chap *chap)
{
	explicit_bzero(chap, sizeof(*chap));
}

#define AUTO_CHAP __attribute__((cleanup(chap_wipe)))

/* The members of a row, and of a policy file, in the order of struct chap. */
extern const char *const chap_members[4];

char *chap_word(struct chap *chap, size_t index);
/* Return: what is wrong with @text as that word, or NULL once it is set. */
const char *chap_set_word(struct chap *chap, size_t index, const char *text);
enum status chap_read(const char *path, struct chap *chap);
void chap_generate(struct chap *chap, bool mutual);
enum status chap_write(const char *path, struct chap *chap);
/* From a row of the listing "chap_secrets". */
void chap_of_row(struct chap *chap, json_object *row);
/* As the statement set-chap takes them; for free(). */
char *chap_words(struct chap *chap);
/* Return: why RFC 7143 forbids @chap, or NULL. */
const char *chap_fault(const struct chap *chap);
void chap_warn_of_windows(const char *host, const struct chap *chap);

/* Which hosts use which secrets, from the rows of "chap_secrets". */
json_object *chap_index(json_object *rows);
void chap_index_add(json_object *index, const char *host, const struct chap *chap);
/* These return another host than @host, or NULL: one with that secret, or with it the other way. */
const char *chap_sharer(json_object *index, const char *host, const struct chap *chap);
const char *chap_mirror(json_object *index, const char *host, const struct chap *chap);

#endif
