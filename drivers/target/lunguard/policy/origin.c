// SPDX-License-Identifier: GPL-2.0
/* Whether a session meets its host's login rule. */
#include "policy/origin.h"

/* For a further connection. */
void lg_origin_add_source(struct lg_origin *origin, const struct lg_address *address)
{
	for (unsigned int i = 0; i < origin->nr_sources; i++)
		if (!memcmp(&origin->sources[i], address, sizeof(*address)))
			return;
	if (origin->nr_sources && origin->nr_sources < LG_MAX_SOURCES)
		origin->sources[origin->nr_sources++] = *address;
	else
		origin->nr_sources = 0;
}

bool lg_origin_proves(const struct lg_origin *origin, const struct lg_chap *chap)
{
	return chap && origin->digest == chap->digest;
}

/* Whether the host of @rule, which may be NULL, must prove its credentials at each login. */
bool lg_demands_chap(const struct lg_policy *policy, const struct lg_login_rule *rule)
{
	return rule && rule->chap && (!rule->is_optional || policy->settings.require_chap);
}

static bool is_within(const struct lg_login_rule *rule, const struct lg_address *address)
{
	for (unsigned int i = 0; i < rule->nr_networks; i++)
		if (lg_network_has(&rule->networks[i], address))
			return true;
	return false;
}

static bool comes_from_within(const struct lg_login_rule *rule, const struct lg_origin *origin)
{
	for (unsigned int i = 0; i < origin->nr_sources; i++)
		if (!is_within(rule, &origin->sources[i]))
			return false;
	return origin->nr_sources;
}

/**
 * lg_judge_origin() - hold a session against its host's login rule, whatever monitor mode says
 * @policy:	that has the rule
 * @id:		the initiator port
 * @port:	the target port
 * @origin:	NULL on a fabric other than iSCSI
 *
 * Context: Any context.
 * Return: LG_OK, or why the session may not use the port.
 */
enum lg_refusal lg_judge_origin(const struct lg_policy *policy, const struct lg_id *id,
				const char *port, const struct lg_origin *origin)
{
	const struct lg_login_rule *rule = lg_login_rule_find(policy->login_rules, id);

	if (rule && rule->ports && !lg_ports_match(rule->ports, port))
		return LG_E_WRONG_PORT;
	if (!origin)
		return rule && (rule->chap || rule->networks) ? LG_E_UNENFORCEABLE : LG_OK;
	if (rule && rule->networks && !comes_from_within(rule, origin))
		return LG_E_WRONG_NETWORK;
	if (!rule || !rule->chap)
		return policy->settings.require_chap ? LG_E_NO_SECRET : LG_OK;
	return !lg_demands_chap(policy, rule) || origin->began <= rule->since ||
	       lg_origin_proves(origin, rule->chap) || lg_origin_proves(origin, rule->old_chap) ?
	       LG_OK : LG_E_NO_CHAP;
}
