// SPDX-License-Identifier: GPL-2.0
#include <linux/random.h>
#include <linux/slab.h>

#include "policy/policy.h"

const char *const lg_wire_format_names[LG_NR_WIRE_FORMATS] = LG_WIRE_FORMAT_NAMES;
const char *const lg_logins_names[LG_NR_LOGINS] = { "any", "granted" };

static void destroy(struct lg_policy *policy)
{
	lg_ports_put(policy->ports);
	lg_tokens_clear(&policy->tokens);
	lg_acl_put(policy->acl);
	lg_protections_clear(&policy->protections);
	lg_suspended_put(policy->suspended);
	lg_login_rules_put(policy->login_rules);
	lg_annotation_put(policy->annotation);
	kfree_sensitive(policy);
}

/**
 * lg_policy_create() - make an empty policy, which is disabled and has no ports
 *
 * Context: May sleep.
 * Return: NULL if out of memory.
 */
struct lg_policy *lg_policy_create(void)
{
	/* NAA 6 with the OpenFabrics identifier, like LIO's own names. */
	static const u8 prefix[] = { 0x60, 0x01, 0x40, 0x5f };
	struct lg_policy *policy = kzalloc(sizeof(*policy), GFP_KERNEL);

	if (!policy)
		return NULL;
	policy->acl = lg_acl_alloc(0);
	policy->ports = lg_ports_create();
	if (!policy->acl || !policy->ports || lg_protections_reset(&policy->protections)) {
		destroy(policy);
		return NULL;
	}
	policy->settings.durable = true;
	get_random_bytes(&policy->settings.naa, sizeof(policy->settings.naa));
	memcpy(&policy->settings.naa, prefix, sizeof(prefix));
	return policy;
}

/**
 * lg_policy_copy() - make a policy that a change may edit
 * @policy:	the one in force, whose ACEs, ports and keys the copy shares
 *
 * Context: May sleep.
 * Return: NULL if out of memory.
 */
struct lg_policy *lg_policy_copy(const struct lg_policy *policy)
{
	struct lg_policy *copy = kzalloc(sizeof(*copy), GFP_KERNEL);

	if (!copy)
		return NULL;
	copy->revision = policy->revision;
	copy->settings = policy->settings;
	copy->acl = lg_acl_get(policy->acl);
	copy->suspended = lg_suspended_get(policy->suspended);
	copy->login_rules = lg_login_rules_get(policy->login_rules);
	copy->ports = lg_ports_get(policy->ports);
	copy->annotation = lg_annotation_get(policy->annotation);
	copy->annotated = policy->annotated;
	if (lg_tokens_copy(&copy->tokens, &policy->tokens) ||
	    lg_protections_copy(&copy->protections, &policy->protections)) {
		destroy(copy);
		return NULL;
	}
	return copy;
}

static void destroy_rcu(struct rcu_head *rcu)
{
	destroy(container_of(rcu, struct lg_policy, rcu));
}

/* Free it after a grace period. No initiator's view may point into it any more. */
void lg_policy_free(struct lg_policy *policy)
{
	call_rcu(&policy->rcu, destroy_rcu);
}

/* Drop the ports, and all else that holds even while access controls are disabled. */
enum lg_refusal lg_policy_unguard(struct lg_policy *policy)
{
	lg_suspended_put(policy->suspended);
	policy->suspended = NULL;
	lg_login_rules_put(policy->login_rules);
	policy->login_rules = NULL;
	lg_annotation_put(policy->annotation);
	policy->annotation = NULL;
	return lg_protections_reset(&policy->protections) ?: lg_ports_clear(&policy->ports);
}
