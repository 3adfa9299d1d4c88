// SPDX-License-Identifier: GPL-2.0
/* The set of live proxy tokens. */
#include <linux/slab.h>
#include <lunguard/limits.h>

#include "lib/order.h"
#include "policy/tokens.h"

static struct lg_token *duplicate(const struct lg_token *token)
{
	struct lg_token *copy = kmemdup(token, sizeof(*token), GFP_KERNEL);

	if (copy)
		refcount_set(&copy->refs, 1);
	return copy;
}

static void put(struct lg_token *token)
{
	if (refcount_dec_and_test(&token->refs))
		kfree_sensitive(token);
}

enum lg_refusal lg_tokens_copy(struct lg_tokens *copy, const struct lg_tokens *tokens)
{
	*copy = (struct lg_tokens){};
	if (!tokens->count)
		return LG_OK;
	copy->all = kmemdup(tokens->all, tokens->count * sizeof(*copy->all), GFP_KERNEL);
	if (!copy->all)
		return LG_E_NO_MEMORY;
	for (; copy->count < tokens->count; copy->count++)
		refcount_inc(&copy->all[copy->count]->refs);
	return LG_OK;
}

/**
 * lg_tokens_add() - add a copy of a proxy token
 * @tokens:	of a policy that is not published
 * @token:	the token
 *
 * Context: May sleep.
 * Return: LG_OK, LG_E_LIMIT or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_tokens_add(struct lg_tokens *tokens, const struct lg_token *token)
{
	unsigned int of_host = 0, of_port = 0;
	struct lg_token **all;

	for (unsigned int i = 0; i < tokens->count; i++) {
		if (lg_id_compare_hosts(&tokens->all[i]->owner, &token->owner))
			continue;
		of_host++;
		of_port += !lg_id_compare(&tokens->all[i]->owner, &token->owner);
	}
	if (tokens->count >= LG_MAX_TOKENS || of_host >= LG_MAX_HOST_TOKENS ||
	    of_port >= LG_MAX_PORT_TOKENS)
		return LG_E_LIMIT;

	all = krealloc_array(tokens->all, tokens->count + 1, sizeof(*all), GFP_KERNEL);
	if (!all)
		return LG_E_NO_MEMORY;
	tokens->all = all;
	all[tokens->count] = duplicate(token);
	if (!all[tokens->count])
		return LG_E_NO_MEMORY;
	tokens->count++;
	return LG_OK;
}

/*
 * Look a token up by its @value. Whole words are compared, so the time tells nothing about how
 * close a guess was.
 */
const struct lg_token *lg_tokens_find(const struct lg_tokens *tokens, u64 value)
{
	for (unsigned int i = 0; i < tokens->count; i++)
		if (tokens->all[i]->value == value)
			return tokens->all[i];
	return NULL;
}

static void remove_at(struct lg_tokens *tokens, unsigned int i)
{
	put(tokens->all[i]);
	tokens->count--;
	memmove(&tokens->all[i], &tokens->all[i + 1], (tokens->count - i) * sizeof(*tokens->all));
}

bool lg_tokens_remove(struct lg_tokens *tokens, u64 value)
{
	for (unsigned int i = 0; i < tokens->count; i++) {
		if (tokens->all[i]->value == value) {
			remove_at(tokens, i);
			return true;
		}
	}
	return false;
}

/* Remove the tokens for @naa that @owner's host has asked for, or with NULL, that any has. */
bool lg_tokens_remove_owned(struct lg_tokens *tokens, const struct lg_id *owner,
			    const struct lg_naa *naa)
{
	unsigned int before = tokens->count;

	for (unsigned int i = before; i--;)
		if (lg_naa_equal(&tokens->all[i]->naa, naa) &&
		    (!owner || !lg_id_compare_hosts(&tokens->all[i]->owner, owner)))
			remove_at(tokens, i);
	return tokens->count != before;
}

/* Remove the tokens that are meant for one target device. */
void lg_tokens_remove_at(struct lg_tokens *tokens, const struct lg_inventory *inventory)
{
	for (unsigned int i = tokens->count; i--;)
		if (lg_inventory_holds(inventory, &tokens->all[i]->naa))
			remove_at(tokens, i);
}

/**
 * lg_tokens_follow() - cut each token back to what its source still has
 * @tokens:	of a policy that is not published
 * @acl:	that policy's
 * @old:	the ACL before, or NULL if @acl comes from a stored state
 * @targets:	that go with @acl
 *
 * A token never regains a right.
 *
 * Context: May sleep.
 * Return: LG_OK or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_tokens_follow(struct lg_tokens *tokens, const struct lg_acl *acl,
				 const struct lg_acl *old, const struct lg_targets *targets)
{
	for (unsigned int i = tokens->count; i--;) {
		struct lg_token *token = tokens->all[i], *narrowed;
		const struct lg_ace *ace = lg_acl_find(acl, &token->source);
		struct lg_mapping mapping;

		/* Grant All covers a unit even while it is absent, as at boot. So may a rule. */
		if (ace && (ace->all || (ace->rules && !lg_find_unit(targets, &token->naa) &&
					 (!old || lg_acl_find(old, &ace->id) == ace))))
			continue;
		if (!lg_ace_anywhere(ace, targets, &token->naa, &mapping)) {
			remove_at(tokens, i);
		} else if (mapping.read_only && !token->read_only) {
			narrowed = duplicate(token);
			if (!narrowed)
				return LG_E_NO_MEMORY;
			narrowed->read_only = true;
			tokens->all[i] = narrowed;
			put(token);
		}
	}
	return LG_OK;
}

void lg_tokens_clear(struct lg_tokens *tokens)
{
	for (unsigned int i = 0; i < tokens->count; i++)
		put(tokens->all[i]);
	kfree(tokens->all);
	*tokens = (struct lg_tokens){};
}
