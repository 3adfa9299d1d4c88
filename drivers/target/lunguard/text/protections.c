// SPDX-License-Identifier: GPL-2.0
/* The statements about CbCS, and the part of a stored state that is made of them. */
#include "text/parser.h"

static struct lg_protections *protections_of(struct lg_parser *parser)
{
	return &parser->change.next->protections;
}

/* UNIT, or the coordinator. */
static enum lg_refusal next_protection(struct lg_parser *parser, struct lg_protection **protection)
{
	struct lg_naa naa;

	if (lg_next_is(parser, LG_THE_COORDINATOR))
		return lg_protection_edit(protections_of(parser), NULL, protection);
	return lg_to_unit(parser, lg_next_word(parser), &naa) ?:
	       lg_protection_edit(protections_of(parser), &naa, protection);
}

static enum lg_refusal next_hex(struct lg_parser *parser, void *bytes, size_t size)
{
	return lg_hex_parse(bytes, size, lg_next_word(parser)) ? LG_OK : LG_E_SYNTAX;
}

static enum lg_refusal next_version(struct lg_parser *parser, u64 *version)
{
	return lg_next_number(parser, LG_NR_KEY_VERSIONS - 1, version) || !*version ? LG_E_SYNTAX :
										      LG_OK;
}

/* protect UNIT */
enum lg_refusal lg_parse_protect(struct lg_parser *parser)
{
	struct lg_naa naa;

	return lg_to_unit(parser, lg_next_word(parser), &naa) ?:
	       lg_protect(protections_of(parser), &naa);
}

/* unprotect UNIT */
enum lg_refusal lg_parse_unprotect(struct lg_parser *parser)
{
	struct lg_naa naa;

	return lg_to_unit(parser, lg_next_word(parser), &naa) ?:
	       lg_unprotect(protections_of(parser), &naa);
}

/* set-method UNIT nosec|capkey */
enum lg_refusal lg_parse_set_method(struct lg_parser *parser)
{
	struct lg_protection *protection;
	enum lg_refusal refusal = next_protection(parser, &protection);
	int method;

	if (refusal)
		return refusal;
	method = match_string(lg_method_names, LG_NR_METHODS, lg_next_word(parser));
	if (method < 0)
		return LG_E_SYNTAX;
	protection->method = method;
	return LG_OK;
}

/* set-tag UNIT TAG */
enum lg_refusal lg_parse_set_tag(struct lg_parser *parser)
{
	struct lg_protection *protection;
	enum lg_refusal refusal = next_protection(parser, &protection);
	__be32 tag;

	if (refusal)
		return refusal;
	if (next_hex(parser, &tag, sizeof(tag)) || !tag)
		return LG_E_SYNTAX;
	protection->tag = be32_to_cpu(tag);
	return LG_OK;
}

/* set-wrapped-only UNIT 0|1 */
enum lg_refusal lg_parse_set_wrapped_only(struct lg_parser *parser)
{
	struct lg_protection *protection;
	enum lg_refusal refusal;
	struct lg_naa naa;
	u64 value;

	refusal = lg_to_unit(parser, lg_next_word(parser), &naa) ?:
		  lg_next_number(parser, 1, &value) ?:
		  lg_protection_edit(protections_of(parser), &naa, &protection);
	if (!refusal)
		protection->wrapped_only = value;
	return refusal;
}

/* UNIT KEY [IDENTIFIER] */
static enum lg_refusal parse_master_key(struct lg_parser *parser, bool may_replace)
{
	struct lg_protection *protection;
	enum lg_refusal refusal = next_protection(parser, &protection);
	u64 id = LG_KEY_ID_INITIAL;

	if (refusal)
		return refusal;
	if (next_hex(parser, &parser->master, sizeof(parser->master)) ||
	    (lg_has_word(parser) && lg_next_secret(parser, &id)) ||
	    (id != LG_KEY_ID_INITIAL && lg_is_special_key_id(id)))
		return LG_E_SYNTAX;
	if (!may_replace && lg_has_master_key(protection) &&
	    !lg_is_master_key(protection, &parser->master))
		return LG_E_HAS_MASTER_KEY;
	lg_set_master_key(protection, &parser->master, id);
	return LG_OK;
}

enum lg_refusal lg_parse_set_master_key(struct lg_parser *parser)
{
	return parse_master_key(parser, true);
}

/*
 * Parse "first-master-key", which replaces none. For scripts that run again after the key has been
 * changed.
 */
enum lg_refusal lg_parse_first_master_key(struct lg_parser *parser)
{
	return parse_master_key(parser, false);
}

/* set-working-key UNIT VERSION IDENTIFIER KEY */
enum lg_refusal lg_parse_set_working_key(struct lg_parser *parser)
{
	struct lg_secret *secret = &parser->master.authentication;
	struct lg_protection *protection;
	enum lg_refusal refusal = next_protection(parser, &protection);
	u64 version, id;

	if (refusal || !lg_has_master_key(protection))
		return refusal ?: LG_E_NO_MASTER_KEY;
	if (next_version(parser, &version) || lg_next_secret(parser, &id) ||
	    lg_is_special_key_id(id) || next_hex(parser, secret, sizeof(*secret)))
		return LG_E_SYNTAX;
	protection->keys[version] = lg_key_make(id, secret);
	return LG_OK;
}

/* invalidate-key UNIT VERSION */
enum lg_refusal lg_parse_invalidate_key(struct lg_parser *parser)
{
	struct lg_protection *protection;
	enum lg_refusal refusal = next_protection(parser, &protection);
	u64 version;

	if (refusal || !lg_has_master_key(protection))
		return refusal ?: LG_E_NO_MASTER_KEY;
	return next_version(parser, &version) ?: lg_invalidate_key(protection, version);
}

/* seeds UNIT SEED..., oldest first */
enum lg_refusal lg_parse_seeds(struct lg_parser *parser)
{
	struct lg_protection *protection;

	if (next_protection(parser, &protection))
		return LG_E_SYNTAX;
	while (lg_has_word(parser)) {
		if (next_hex(parser, parser->seed, LG_SEED_SIZE))
			return LG_E_SYNTAX;
		lg_remember_seed(protection, parser->seed);
	}
	return LG_OK;
}

static void dump_keys(const struct lg_protection *protection, const char *name, struct lg_buf *buf)
{
	lg_buf_printf(buf, "set-master-key %s ", name);
	lg_buf_add_hex(buf, &protection->keys[0].secret, sizeof(struct lg_secret));
	lg_buf_add_hex(buf, &protection->generation, sizeof(struct lg_secret));
	lg_buf_printf(buf, " %016llx\n", protection->keys[0].id);

	for (int version = 1; version < LG_NR_KEY_VERSIONS; version++) {
		const struct lg_key *key = &protection->keys[version];

		if (!key->serial)
			continue;
		lg_buf_printf(buf, "set-working-key %s %d %016llx ", name, version, key->id);
		lg_buf_add_hex(buf, &key->secret, sizeof(key->secret));
		lg_buf_printf(buf, "\n");
	}

	lg_buf_printf(buf, "seeds %s", name);
	for (unsigned int i = 0; i < protection->nr_seeds; i++) {
		lg_buf_printf(buf, " ");
		lg_buf_add_hex(buf, protection->seeds[i], LG_SEED_SIZE);
	}
	lg_buf_printf(buf, "\n");
}

void lg_dump_protection(const struct lg_protection *protection, const char *name, bool keys,
			struct lg_buf *buf)
{
	lg_buf_printf(buf, "set-method %s %s\nset-tag %s %08x\n", name,
		      lg_method_names[protection->method], name, protection->tag);
	if (protection->wrapped_only)
		lg_buf_printf(buf, "set-wrapped-only %s 1\n", name);
	if (keys && lg_has_master_key(protection))
		dump_keys(protection, name, buf);
}

bool lg_protections_are_blank(const struct lg_protections *all)
{
	return !all->count && !lg_has_master_key(all->global) && all->global->method == LG_CAPKEY &&
	       all->global->tag == LG_INITIAL_TAG;
}

void lg_dump_protections(const struct lg_protections *all, bool keys, struct lg_buf *buf)
{
	char name[LG_NAA_TEXT_SIZE];

	if (lg_protections_are_blank(all))
		return;
	lg_dump_protection(all->global, LG_THE_COORDINATOR, keys, buf);
	for (unsigned int i = 0; i < all->count; i++) {
		lg_naa_format(&all->units[i]->naa, name);
		lg_buf_printf(buf, "protect %s\n", name);
		lg_dump_protection(all->units[i], name, keys, buf);
		cond_resched();
	}
}
