// SPDX-License-Identifier: GPL-2.0
/* Whether a change has changed anything. A command that is repeated must not move the revision. */
#include "policy/policy.h"

static bool settings_equal(const struct lg_settings *a, const struct lg_settings *b)
{
	return a->enabled == b->enabled && a->monitor == b->monitor && a->inband == b->inband &&
	       a->allow_override == b->allow_override && a->durable == b->durable &&
	       a->held == b->held && a->standby == b->standby && a->destroyed == b->destroyed &&
	       a->wire_format == b->wire_format && a->lockout == b->lockout && a->key == b->key &&
	       a->logins == b->logins && a->require_chap == b->require_chap;
}

static bool aces_equal(const struct lg_ace *a, const struct lg_ace *b)
{
	const struct lg_rule *x = a->rules, *y = b->rules;

	if (lg_id_compare(&a->id, &b->id) || a->all != b->all || a->count != b->count ||
	    a->expiry.clock != b->expiry.clock)
		return false;
	for (unsigned int i = 0; i < a->count; i++)
		if (!lg_mappings_equal(&a->mappings[i], &b->mappings[i]) ||
		    a->mappings[i].expiry.clock != b->mappings[i].expiry.clock)
			return false;
	for (; x && y; x = x->next, y = y->next)
		if (x->read_only != y->read_only || strcmp(x->pattern, y->pattern) ||
		    x->expiry.clock != y->expiry.clock)
			return false;
	return !x && !y;
}

static bool acls_equal(const struct lg_acl *a, const struct lg_acl *b)
{
	if (a->count != b->count)
		return false;
	for (unsigned int i = 0; a != b && i < a->count; i++)
		if (a->aces[i] != b->aces[i] && !aces_equal(a->aces[i], b->aces[i]))
			return false;
	return true;
}

static bool protection_equal(const struct lg_protection *a, const struct lg_protection *b)
{
	for (int version = 0; a != b && version < LG_NR_KEY_VERSIONS; version++)
		if (a->keys[version].serial != b->keys[version].serial)
			return false;
	return a->index == b->index && a->method == b->method && a->tag == b->tag &&
	       a->wrapped_only == b->wrapped_only;
}

static bool protections_equal(const struct lg_protections *a, const struct lg_protections *b)
{
	if (a->count != b->count)
		return false;
	for (unsigned int i = 0; i < a->count; i++)
		if (!protection_equal(a->units[i], b->units[i]))
			return false;
	return protection_equal(a->global, b->global);
}

static bool includes(const struct lg_suspended *all, const struct lg_suspended *some)
{
	const struct lg_id *host;

	lg_for_each_suspended(host, some)
		if (!lg_is_suspended(all, host))
			return false;
	return true;
}

/* A new token does not count: any host can ask for one, and it is saved only later. */
bool lg_policy_differs(const struct lg_policy *old, const struct lg_policy *new)
{
	return !settings_equal(&old->settings, &new->settings) ||
	       !lg_ports_equal(old->ports, new->ports) || !acls_equal(old->acl, new->acl) ||
	       !protections_equal(&old->protections, &new->protections) ||
	       !lg_login_rules_equal(old->login_rules, new->login_rules) ||
	       old->annotation != new->annotation ||
	       (old->suspended != new->suspended && (!includes(old->suspended, new->suspended) ||
						     !includes(new->suspended, old->suspended))) ||
	       new->tokens.count < old->tokens.count;
}
