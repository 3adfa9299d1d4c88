/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_TOKENS_H
#define _LG_TOKENS_H

#include "policy/acl.h"

/**
 * struct lg_token - a proxy token; immutable
 * @refs:	policies share the tokens that a change did not touch
 * @value:	the secret
 * @naa:	the unit that it gives
 * @read_only:	the access mode that it carries
 * @owner:	the initiator port that asked for it. Only its host may revoke it without the key.
 * @source:	the ACE whose grant it passes on, and ends with
 */
struct lg_token {
	refcount_t refs;
	u64 value;
	struct lg_naa naa;
	bool read_only;
	struct lg_id owner;
	struct lg_id source;
};

struct lg_tokens {
	unsigned int count;
	struct lg_token **all;
};

enum lg_refusal lg_tokens_copy(struct lg_tokens *copy, const struct lg_tokens *tokens);
enum lg_refusal lg_tokens_add(struct lg_tokens *tokens, const struct lg_token *token);
const struct lg_token *lg_tokens_find(const struct lg_tokens *tokens, u64 value);
bool lg_tokens_remove(struct lg_tokens *tokens, u64 value);
bool lg_tokens_remove_owned(struct lg_tokens *tokens, const struct lg_id *owner,
			    const struct lg_naa *naa);
enum lg_refusal lg_tokens_follow(struct lg_tokens *tokens, const struct lg_acl *acl,
				 const struct lg_acl *old, const struct lg_targets *targets);
void lg_tokens_remove_at(struct lg_tokens *tokens, const struct lg_inventory *inventory);
void lg_tokens_clear(struct lg_tokens *tokens);

#endif /* _LG_TOKENS_H */
