// SPDX-License-Identifier: GPL-2.0
/* Each host's CHAP credentials, networks and ports. */
#include <linux/slab.h>
#include <lunguard/limits.h>

#include "policy/login_rules.h"

struct lg_login_rule *lg_login_rule_at(const struct lg_login_rules *rules, unsigned int index)
{
	return rules && index < rules->count ? rules->all[index] : NULL;
}

/* Return: the rule of the host that @id is a port of, or NULL. *@at is where that belongs. */
static struct lg_login_rule *locate(const struct lg_login_rules *rules, const struct lg_id *id,
				    unsigned int *at)
{
	struct lg_login_rule *rule;

	*at = 0;
	for (unsigned int end = rules ? rules->count : 0; *at < end;) {
		unsigned int middle = *at + (end - *at) / 2;

		if (lg_id_compare_hosts(&rules->all[middle]->host, id) < 0)
			*at = middle + 1;
		else
			end = middle;
	}
	rule = lg_login_rule_at(rules, *at);
	return rule && !lg_id_compare_hosts(&rule->host, id) ? rule : NULL;
}

const struct lg_login_rule *lg_login_rule_find(const struct lg_login_rules *rules,
					       const struct lg_id *id)
{
	unsigned int at;

	return locate(rules, id, &at);
}

/* Let the host of @rule log in from anywhere, and at any port. */
void lg_login_rule_lift(struct lg_login_rule *rule)
{
	lg_ports_put(rule->ports);
	kfree(rule->networks);
	rule->ports = NULL;
	rule->networks = NULL;
	rule->nr_networks = 0;
}

static void put_rule(struct lg_login_rule *rule)
{
	if (!refcount_dec_and_test(&rule->refs))
		return;
	lg_chap_put(rule->chap);
	lg_chap_put(rule->old_chap);
	lg_login_rule_lift(rule);
	kfree(rule);
}

struct lg_login_rules *lg_login_rules_get(struct lg_login_rules *rules)
{
	if (rules)
		refcount_inc(&rules->refs);
	return rules;
}

void lg_login_rules_put(struct lg_login_rules *rules)
{
	if (!rules || !refcount_dec_and_test(&rules->refs))
		return;
	for (unsigned int i = 0; i < rules->count; i++)
		put_rule(rules->all[i]);
	kvfree(rules);
}

static bool has_network(const struct lg_login_rule *rule, const struct lg_network *network)
{
	for (unsigned int i = 0; i < rule->nr_networks; i++)
		if (!memcmp(&rule->networks[i], network, sizeof(*network)))
			return true;
	return false;
}

static const struct lg_login_rule no_rule;

/* This and the next take NULL for a rule that says nothing. */
bool lg_restrictions_equal(const struct lg_login_rule *a, const struct lg_login_rule *b)
{
	a = a ?: &no_rule;
	b = b ?: &no_rule;
	for (unsigned int i = 0; i < a->nr_networks; i++)
		if (!has_network(b, &a->networks[i]))
			return false;
	return a->nr_networks == b->nr_networks &&
	       (a->ports && b->ports ? lg_ports_equal(a->ports, b->ports) : a->ports == b->ports);
}

bool lg_secrets_equal(const struct lg_login_rule *a, const struct lg_login_rule *b)
{
	a = a ?: &no_rule;
	b = b ?: &no_rule;
	return lg_chaps_equal(a->chap, b->chap) && lg_chaps_equal(a->old_chap, b->old_chap) &&
	       a->is_optional == b->is_optional;
}

static bool rules_equal(const struct lg_login_rule *a, const struct lg_login_rule *b)
{
	return a == b || (a->is_admitted == b->is_admitted && lg_secrets_equal(a, b) &&
			  lg_restrictions_equal(a, b));
}

bool lg_login_rules_equal(const struct lg_login_rules *a, const struct lg_login_rules *b)
{
	unsigned int count = a ? a->count : 0;

	if (count != (b ? b->count : 0))
		return false;
	for (unsigned int i = 0; a != b && i < count; i++)
		if (a->all[i] != b->all[i] && (lg_id_compare(&a->all[i]->host, &b->all[i]->host) ||
					       !rules_equal(a->all[i], b->all[i])))
			return false;
	return true;
}

/**
 * lg_buf_add_restrictions() - write a host's networks and its ports, each as a list with commas
 * @buf:	gets them. An empty list is "-".
 * @rule:	the host's, or NULL
 * @before_networks: text that goes there
 * @before_ports: likewise
 *
 * Context: May sleep.
 */
void lg_buf_add_restrictions(struct lg_buf *buf, const struct lg_login_rule *rule,
			     const char *before_networks, const char *before_ports)
{
	char text[LG_NETWORK_TEXT_SIZE];

	rule = rule ?: &no_rule;
	lg_buf_printf(buf, "%s%s", before_networks, rule->networks ? "" : "-");
	for (unsigned int i = 0; i < rule->nr_networks; i++)
		lg_buf_printf(buf, "%s%s", i ? "," : "",
			      lg_network_format(text, &rule->networks[i]));
	lg_buf_printf(buf, "%s%s", before_ports, rule->ports ? "" : "-");
	for (unsigned int i = 0; rule->ports && i < rule->ports->count; i++)
		lg_buf_printf(buf, "%s%s", i ? "," : "", rule->ports->names[i]);
}

/* Make *@rules ours alone, with room for one more. */
static bool unshare(struct lg_login_rules **rules)
{
	struct lg_login_rules *old = *rules, *new;
	unsigned int count = old ? old->count : 0;

	if (old && refcount_read(&old->refs) == 1 && count < old->capacity)
		return true;
	new = kvmalloc(struct_size(new, all, 2 * count + 1), GFP_KERNEL);
	if (!new)
		return false;
	refcount_set(&new->refs, 1);
	new->count = count;
	new->capacity = 2 * count + 1;
	for (unsigned int i = 0; i < count; i++) {
		new->all[i] = old->all[i];
		refcount_inc(&new->all[i]->refs);
	}
	lg_login_rules_put(old);
	*rules = new;
	return true;
}

static struct lg_login_rule *copy_rule(const struct lg_login_rule *rule)
{
	struct lg_login_rule *copy = kmemdup(rule, sizeof(*rule), GFP_KERNEL);

	if (!copy)
		return NULL;
	refcount_set(&copy->refs, 1);
	lg_chap_get(copy->chap);
	lg_chap_get(copy->old_chap);
	if (copy->ports)
		lg_ports_get(copy->ports);
	if (!rule->networks)
		return copy;
	copy->networks = kmemdup(rule->networks, rule->nr_networks * sizeof(*rule->networks),
				 GFP_KERNEL);
	if (copy->networks)
		return copy;
	put_rule(copy);
	return NULL;
}

/**
 * lg_login_rule_edit() - give a host a rule that may be edited
 * @rules:	are replaced by a copy if they are shared. Call lg_login_rules_finish() at last.
 * @host:	is cut to the name that its sessions have
 * @rule:	gets a copy of the host's rule, or a blank one
 *
 * Context: May sleep.
 * Return: LG_OK, LG_E_BAD_HOST, LG_E_LIMIT or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_login_rule_edit(struct lg_login_rules **rules, struct lg_id *host,
				   struct lg_login_rule **rule)
{
	struct lg_login_rule *old, **all;
	unsigned int at;

	if (!lg_id_is_whole_host(host))
		return LG_E_BAD_HOST;
	lg_id_truncate(host);
	old = locate(*rules, host, &at);
	/* One change may empty all the rules that there are, and make as many. */
	if (!old && lg_login_rule_at(*rules, 2 * LG_MAX_LOGIN_RULES - 1))
		return LG_E_LIMIT;
	*rule = unshare(rules) ? copy_rule(old ?: &no_rule) : NULL;
	if (!*rule)
		return LG_E_NO_MEMORY;

	all = (*rules)->all;
	if (old)
		put_rule(old);
	else
		memmove(&all[at + 1], &all[at], ((*rules)->count++ - at) * sizeof(*all));
	(*rule)->host = *host;
	all[at] = *rule;
	return LG_OK;
}

/* Take @chap over; NULL clears it. If it @keeps_old, what has let the host in so far still does. */
void lg_login_rule_set_chap(struct lg_login_rule *rule, struct lg_chap *chap, bool keeps_old)
{
	if (keeps_old && !lg_chaps_equal(rule->chap, chap)) {
		rule->is_optional |= !rule->chap;
		swap(rule->old_chap, rule->chap);
	} else if (!keeps_old) {
		lg_chap_put(rule->old_chap);
		rule->old_chap = NULL;
		rule->is_optional = false;
	}
	lg_chap_put(rule->chap);
	rule->chap = chap;
}

enum lg_refusal lg_login_rule_add_network(struct lg_login_rule *rule,
					  const struct lg_network *network)
{
	struct lg_network *all;

	if (has_network(rule, network))
		return LG_OK;
	if (rule->nr_networks == LG_MAX_NETWORKS)
		return LG_E_LIMIT;
	all = krealloc_array(rule->networks, rule->nr_networks + 1, sizeof(*all), GFP_KERNEL);
	if (!all)
		return LG_E_NO_MEMORY;
	all[rule->nr_networks++] = *network;
	rule->networks = all;
	return LG_OK;
}

enum lg_refusal lg_login_rule_add_port(struct lg_login_rule *rule, const char *listed)
{
	rule->ports = rule->ports ?: lg_ports_create();
	if (!rule->ports)
		return LG_E_NO_MEMORY;
	if (lg_ports_lists(rule->ports, listed))
		return LG_OK;
	return rule->ports->count < LG_MAX_HOST_PORTS ? lg_ports_add(&rule->ports, listed) :
							LG_E_LIMIT;
}

/**
 * lg_login_rules_finish() - drop the rules that say nothing, and find whose credentials are new
 * @rules:	as a change has edited them
 * @old:	those in force
 * @is_loaded:	@rules come from the disk, and so are older than any session
 *
 * Context: May sleep.
 * Return: LG_OK or LG_E_LIMIT.
 */
enum lg_refusal lg_login_rules_finish(struct lg_login_rules *rules,
				      const struct lg_login_rules *old, bool is_loaded)
{
	unsigned int count = 0;

	if (!rules || rules == old)
		return LG_OK;
	for (unsigned int i = 0; i < rules->count; i++) {
		struct lg_login_rule *rule = rules->all[i];
		const struct lg_login_rule *was;

		if (refcount_read(&rule->refs) == 1) {
			was = lg_login_rule_find(old, &rule->host);
			rule->since = is_loaded ? 0 :
				      lg_secrets_equal(was, rule) && was ? was->since : LG_FROM_NOW;
		}
		if (rules_equal(rule, &no_rule))
			put_rule(rule);
		else
			rules->all[count++] = rule;
	}
	rules->count = count;
	return count > LG_MAX_LOGIN_RULES ? LG_E_LIMIT : LG_OK;
}

/* Call just before @rules are published. */
void lg_login_rules_date(struct lg_login_rules *rules, u64 now)
{
	struct lg_login_rule *rule;

	lg_for_each_login_rule(rule, rules)
		if (rule->since == LG_FROM_NOW)
			rule->since = now;
}
