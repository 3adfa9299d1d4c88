// SPDX-License-Identifier: GPL-2.0
/*
 * The statements that name a disk and leave its LUN to the module. They are for programs, which
 * may send one twice, or two at once.
 */
#include <linux/slab.h>

#include "mapping/moved.h"
#include "nexus/taken.h"
#include "nexus/written.h"
#include "text/parser.h"

/* The hosts that one statement gives a disk to. */
struct grantees {
	unsigned int count;
	struct lg_id ids[];
};

static void turn_to(struct lg_parser *parser, const struct lg_id *host)
{
	parser->id = *host;
	parser->order.type = LG_ORDER_RELEASE;
	parser->order.id = *host;
}

/* Take the host, into @parser->id and as an order to release. */
static enum lg_refusal next_host(struct lg_parser *parser)
{
	if (lg_next_id(parser, &parser->id) || !lg_id_is_grantable(&parser->id))
		return LG_E_BAD_HOST;
	turn_to(parser, &parser->id);
	return LG_OK;
}

/* What @initiator has besides the ACE of @parser->id. */
static const struct lg_ace *other_ace(const struct lg_parser *parser,
				      const struct lg_initiator *initiator)
{
	const struct lg_view *view = &initiator->view;
	const struct lg_ace *ace = parser->id.kind == LG_ID_ACCESS ? view->ace : view->access;

	return ace ? lg_change_ace(&parser->change, &ace->id) : NULL;
}

/* Mark the LUNs that would be closed to the host of @initiator if they led to @naa. */
static void mark_closed(struct lg_initiator *initiator, const struct lg_naa *naa, bool *taken)
{
	struct lg_initiator *sibling;
	struct lg_written written;
	struct lg_taken held;

	lg_for_each_taken(&held, initiator)
		taken[held.lun] |= !lg_naa_equal(&held.naa, naa);
	lg_for_each_path(sibling, initiator, lg_inventory_of(initiator))
		lg_for_each_written(&written, sibling)
			if (written.lun <= LG_MAX_LUN && !lg_naa_equal(&written.naa, naa))
				taken[written.lun] = true;
}

/*
 * Mark the LUNs that the host's ports can't have @naa at in @config. No port may have a unit at
 * two LUNs, so @wanted gets the one that its other ACE has.
 */
static void mark_taken(struct lg_parser *parser, const struct lg_target_config *config,
		       const struct lg_naa *naa, bool *taken, u64 *wanted)
{
	const struct lg_inventory *inventory = config->inventory;
	const struct lg_ace *own = lg_change_ace(&parser->change, &parser->id);
	struct lg_initiator *initiator;
	const struct lg_proxy *proxy;
	struct lg_mapping mapping;
	unsigned long lun;

	lg_for_each_mapping(&mapping, own, inventory)
		taken[mapping.lun] |= !lg_naa_equal(&mapping.naa, naa);
	lg_for_each_initiator_at(initiator, config->target) {
		if (!lg_order_concerns(&parser->order, initiator))
			continue;
		lg_for_each_mapping(&mapping, other_ace(parser, initiator), inventory) {
			if (lg_naa_equal(&mapping.naa, naa))
				*wanted = mapping.lun;
			else
				taken[mapping.lun] = true;
		}
		xa_for_each(&initiator->proxies, lun, proxy)
			if (lun <= LG_MAX_LUN)
				taken[lun] = true;
		mark_closed(initiator, naa, taken);
	}
}

/* Whether @mapping holds in each target device of its unit, and no older one has its LUN there. */
static bool is_in_effect(const struct lg_ace *ace, const struct lg_targets *targets,
			 const struct lg_mapping *mapping)
{
	const struct lg_target_config *config;
	struct lg_mapping found;

	lg_for_each_config_with(config, targets, &mapping->naa)
		if (!lg_ace_at_lun(ace, config->inventory, mapping->lun, &found) ||
		    !lg_naa_equal(&found.naa, &mapping->naa))
			return false;
	return true;
}

static bool has_disk(const struct lg_change *change, const struct lg_id *host,
		     const struct lg_naa *naa, struct lg_mapping *had)
{
	const struct lg_ace *ace = lg_change_ace(change, host);

	return lg_ace_anywhere(ace, change->targets, naa, had) &&
	       is_in_effect(ace, change->targets, had);
}

/*
 * For the hosts that lack the unit: the LUN at which another of them has it, or its default LUN, if
 * that is free for all. Otherwise the lowest that is.
 */
static enum lg_refusal choose_lun(struct lg_parser *parser, const struct grantees *hosts,
				  struct lg_mapping *mapping)
{
	const struct lg_unit *unit = lg_find_unit(parser->change.targets, &mapping->naa);
	bool *taken = kvcalloc(LG_MAX_LUN + 1, sizeof(*taken), GFP_KERNEL);
	const struct lg_target_config *config;
	u64 lun = unit ? unit->default_lun : 0;
	struct lg_mapping had;

	if (!taken)
		return LG_E_NO_MEMORY;
	for (unsigned int i = 0; i < hosts->count; i++) {
		turn_to(parser, &hosts->ids[i]);
		if (has_disk(&parser->change, &parser->id, &mapping->naa, &had))
			lun = had.lun;
		else
			lg_for_each_config_with(config, parser->change.targets, &mapping->naa)
				mark_taken(parser, config, &mapping->naa, taken, &lun);
		cond_resched();
	}
	if (lun > LG_MAX_LUN || taken[lun])
		for (lun = 0; lun <= LG_MAX_LUN && taken[lun];)
			lun++;
	kvfree(taken);
	mapping->lun = lun;
	return lun <= LG_MAX_LUN ? LG_OK : LG_E_LIMIT;
}

static enum lg_refusal unmap(struct lg_change *change, const struct lg_ace *old,
			     const struct lg_naa *naa, bool only_writing)
{
	struct lg_ace *ace = lg_ace_expand(&old->id, old, change->targets, 0);
	enum lg_refusal refusal = ace ? lg_take_away(change, ace, naa, only_writing) : LG_OK;

	if (!refusal)
		return lg_change_set_ace(change, ace, true);
	lg_ace_put(ace);
	return refusal;
}

/* If @id is none of the @hosts' and can write to @naa, refuse or, with @takes, revoke that. */
static enum lg_refusal exclude_host(struct lg_change *change, const struct grantees *hosts,
				    const struct lg_id *id, const struct lg_naa *naa, bool takes)
{
	const struct lg_ace *ace = lg_change_ace(change, id);
	struct lg_mapping mapping;

	if (!lg_ace_anywhere(ace, change->targets, naa, &mapping) || mapping.read_only)
		return LG_OK;
	cond_resched();
	for (unsigned int i = 0; i < hosts->count; i++)
		if (!lg_id_compare_hosts(id, &hosts->ids[i]))
			return LG_OK;
	return takes ? unmap(change, ace, naa, true) : LG_E_IN_USE;
}

/* Any host may hold a token, whoever has asked for it. */
static enum lg_refusal exclude_tokens(struct lg_tokens *tokens, const struct lg_naa *naa,
				      bool takes)
{
	for (unsigned int i = tokens->count; i--;) {
		if (tokens->all[i]->read_only || !lg_naa_equal(&tokens->all[i]->naa, naa))
			continue;
		if (!takes)
			return LG_E_IN_USE;
		lg_tokens_remove(tokens, tokens->all[i]->value);
	}
	return LG_OK;
}

static enum lg_refusal exclude_writers(struct lg_parser *parser, const struct grantees *hosts,
				       const struct lg_naa *naa, bool takes)
{
	struct lg_change *change = &parser->change;
	const struct lg_unit *unit = lg_find_unit(change->targets, naa);
	const struct lg_acl *acl = change->old->acl;
	enum lg_refusal refusal;
	struct rb_node *node;

	/* Of an absent unit, we can't tell who will get it by Grant All or at another port. */
	if (!unit)
		return LG_E_NO_UNIT;
	if (change->next->settings.monitor || unit->exposed)
		return LG_E_NOT_ENFORCED;
	parser->order.type = LG_ORDER_DRAIN_UNIT;
	parser->order.naa = *naa;

	refusal = lg_change_order(change, &parser->order);
	parser->order.type = LG_ORDER_TAKE;
	if (takes)
		refusal = refusal ?: lg_change_order(change, &parser->order);
	refusal = refusal ?: exclude_tokens(&change->next->tokens, naa, takes);
	for (unsigned int i = 0; i < acl->count && !refusal; i++)
		refusal = exclude_host(change, hosts, &acl->aces[i]->id, naa, takes);
	for (node = rb_first(&change->edits); node && !refusal; node = rb_next(node))
		refusal = exclude_host(change, hosts,
				       &rb_entry(node, struct lg_edit, branch)->ace->id, naa,
				       takes);
	return refusal;
}

/* Give @parser->id the unit of @mapping, at that LUN unless it has the unit already. */
static enum lg_refusal grant_to_one(struct lg_parser *parser, struct lg_mapping mapping)
{
	struct lg_change *change = &parser->change;
	const struct lg_ace *old = lg_change_ace(change, &parser->id);
	struct lg_mapping had;
	struct lg_ace *ace;
	bool has = has_disk(change, &parser->id, &mapping.naa, &had);

	if (has)
		mapping.lun = had.lun;
	lg_note_if_kept(parser, &mapping);
	/* What only a rule gives becomes a grant of its own, which outlasts that. */
	if (has && had.read_only == mapping.read_only && (old->all || lg_ace_find(old, &had.naa)))
		return LG_OK;

	ace = lg_ace_expand(&parser->id, old, change->targets, 1);
	if (ace)
		lg_ace_map(ace, change->targets, &mapping);
	return lg_change_set_ace(change, ace, true);
}

/* All that follows the first host. @hosts has room for the others. */
static enum lg_refusal grant_disk(struct lg_parser *parser, struct grantees *hosts)
{
	struct lg_mapping mapping = {};
	enum lg_refusal refusal = lg_to_access(parser, lg_next_word(parser), &mapping);
	unsigned int disk_word = parser->word;
	bool takes, excludes;

	if (refusal)
		return refusal;
	takes = lg_next_is(parser, "take");
	excludes = takes || lg_next_is(parser, "exclusive");
	while (lg_next_is(parser, "also")) {
		if (hosts->count == LG_MAX_ACES)
			return LG_E_LIMIT;
		if (next_host(parser))
			return LG_E_BAD_HOST;
		hosts->ids[hosts->count++] = parser->id;
	}
	lg_change_enable(&parser->change);

	/* First, so that a host keeps the LUN that an AccessID is about to lose. */
	refusal = choose_lun(parser, hosts, &mapping);
	if (!refusal && excludes)
		refusal = exclude_writers(parser, hosts, &mapping.naa, takes);
	for (unsigned int i = 0; i < hosts->count && !refusal; i++) {
		turn_to(parser, &hosts->ids[i]);
		refusal = grant_to_one(parser, mapping);
		cond_resched();
	}
	if (refusal)
		parser->word = disk_word;
	return refusal;
}

/* grant-disk HOST DISK[:ro] [exclusive|take] [also HOST]... */
enum lg_refusal lg_parse_grant_disk(struct lg_parser *parser)
{
	enum lg_refusal refusal = next_host(parser);
	struct grantees *hosts;
	size_t room = 1;

	if (refusal)
		return refusal;
	for (const char *at = parser->rest; room < LG_MAX_ACES && (at = strstr(at, "also")); at++)
		room++;
	hosts = kvmalloc(struct_size(hosts, ids, room), GFP_KERNEL);
	if (!hosts)
		return LG_E_NO_MEMORY;
	hosts->count = 1;
	hosts->ids[0] = parser->id;
	refusal = grant_disk(parser, hosts);
	kvfree_sensitive(hosts, struct_size(hosts, ids, room));
	return refusal;
}

/* Forget that the host holds @naa, at whichever LUN. */
static enum lg_refusal release_unit(struct lg_parser *parser, const struct lg_naa *naa)
{
	struct lg_initiator *initiator;
	struct lg_written written;
	struct lg_taken taken;

	parser->widens = true;
	parser->order.type = LG_ORDER_RELEASE;
	lg_for_each_initiator(initiator, parser->change.coordinator) {
		parser->order.target = initiator->target;
		if (!lg_order_concerns(&parser->order, initiator))
			continue;
		lg_for_each_written(&written, initiator) {
			parser->order.lun = written.lun;
			if (lg_naa_equal(&written.naa, naa) &&
			    lg_change_order(&parser->change, &parser->order))
				return LG_E_NO_MEMORY;
		}
		lg_for_each_taken(&taken, initiator) {
			parser->order.lun = taken.lun;
			if (lg_naa_equal(&taken.naa, naa) &&
			    lg_change_order(&parser->change, &parser->order))
				return LG_E_NO_MEMORY;
		}
	}
	return LG_OK;
}

/* For a host whose ACE does not list @naa now: refuse if it may have the unit all the same. */
static enum lg_refusal check_lacks(const struct lg_parser *parser, const struct lg_naa *naa)
{
	const struct lg_change *change = &parser->change;
	const struct lg_acl *acl = change->old->acl;
	struct lg_mapping mapping;

	for (unsigned int i = 0; i < acl->count; i++) {
		const struct lg_id *id = &acl->aces[i]->id;
		const struct lg_ace *ace;

		if (lg_id_compare_hosts(id, &parser->id) ||
		    (id->has_isid && parser->id.has_isid && lg_id_compare(id, &parser->id)))
			continue;
		ace = lg_change_ace(change, id);
		if (lg_ace_anywhere(ace, change->targets, naa, &mapping))
			return LG_E_HOST_OVERLAP;
		/* Grant All would take it in when it comes back. */
		if (ace && ace->all)
			return LG_E_NO_UNIT;
	}
	return LG_OK;
}

/* revoke-disk HOST DISK [if-granted] [release] */
enum lg_refusal lg_parse_revoke_disk(struct lg_parser *parser)
{
	struct lg_change *change = &parser->change;
	struct lg_mapping mapping;
	const struct lg_ace *ace;
	enum lg_refusal refusal;
	struct lg_naa naa;
	const char *disk;
	bool may_lack;

	refusal = next_host(parser);
	if (refusal)
		return refusal;
	ace = lg_change_ace(change, &parser->id);
	disk = lg_next_word(parser);
	refusal = lg_to_unit(parser, disk, &naa);
	if (refusal == LG_E_NO_UNIT)
		refusal = lg_to_absent_unit(change->targets, ace, disk, &naa);
	if (refusal)
		return refusal;
	may_lack = lg_next_is(parser, "if-granted");
	if (lg_ace_anywhere(ace, change->targets, &naa, &mapping))
		refusal = unmap(change, ace, &naa, false);
	else
		refusal = check_lacks(parser, &naa) ?: may_lack ? LG_OK : LG_E_NOT_GRANTED;
	parser->order.type = LG_ORDER_DRAIN_BOTH;
	parser->order.naa = naa;
	refusal = refusal ?: lg_change_order(change, &parser->order);
	return refusal || !lg_next_is(parser, "release") ? refusal : release_unit(parser, &naa);
}

/* A unit that is refused for now, as a clone or for its default LUN, is not gone. */
static bool is_exported(const struct lg_targets *targets, const struct lg_naa *naa)
{
	const struct lg_claim *claim;

	lg_for_each_claim(claim, targets, naa)
		if (claim->device)
			return true;
	return false;
}

static enum lg_refusal prune_ace(struct lg_change *change, const struct lg_ace *old,
				 const struct lg_naa *only)
{
	const struct lg_mapping *first = only ? lg_ace_find(old, only) : old->mappings;
	struct lg_ace *ace = NULL;

	for (unsigned int i = only ? !!first : old->count; i--;) {
		if (is_exported(change->targets, &first[i].naa))
			continue;
		ace = ace ?: lg_ace_expand(&old->id, old, change->targets, 0);
		if (!ace)
			return LG_E_NO_MEMORY;
		lg_ace_unmap(ace, &first[i].naa);
	}
	return ace ? lg_change_set_ace(change, ace, true) : LG_OK;
}

/* prune [NAA] */
enum lg_refusal lg_parse_prune(struct lg_parser *parser)
{
	struct lg_change *change = &parser->change;
	const struct lg_acl *acl = change->old->acl;
	bool is_limited = lg_has_word(parser);
	struct lg_naa only;
	enum lg_refusal refusal = is_limited ? lg_next_naa(parser, &only) : LG_OK;

	if (change->targets->is_partial)
		return LG_E_NO_MEMORY;
	for (unsigned int i = 0; i < acl->count && !refusal; i++) {
		const struct lg_ace *ace = lg_change_ace(change, &acl->aces[i]->id);

		if (ace)
			refusal = prune_ace(change, ace, is_limited ? &only : NULL);
		cond_resched();
	}
	return refusal;
}
