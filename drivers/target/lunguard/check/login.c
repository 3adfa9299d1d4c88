// SPDX-License-Identifier: GPL-2.0
/* The decision on an iSCSI login, and on what discovery shows. */
#include "check/login.h"

/* While LIO is being restored, a target may be there before the disk that a rule will match. */
static bool gives_something(const struct lg_ace *ace, const struct lg_inventory *inventory)
{
	struct lg_mapping mapping;
	unsigned int cursor = 0;

	return ace && (ace->all || (ace->rules && !inventory->count) ||
		       lg_ace_next(ace, inventory, &cursor, &mapping));
}

/* A host whose disk was taken must get back in, or its writes would queue instead of failing. */
static bool is_remembered(struct lg_coordinator *coordinator, const struct lg_target *target,
			  const struct lg_id *id)
{
	struct lg_initiator *any = lg_initiator_of_host(coordinator, target, id), *initiator;

	if (any)
		lg_for_each_sibling(initiator, any)
			if (gives_something(initiator->view.access, lg_inventory_of(any)) ||
			    !xa_empty(&initiator->proxies) || !xa_empty(&initiator->taken))
				return true;
	return false;
}

static bool has_something(struct lg_coordinator *coordinator, const struct lg_attempt *attempt)
{
	const struct lg_tport *tport = lg_tport_find(coordinator->targets, attempt->port);
	const struct lg_acl *acl = lg_policy(coordinator)->acl;
	const struct lg_inventory *inventory = &lg_no_inventory;
	struct lg_ace *const *aces;

	if (tport)
		inventory = lg_inventory_at(coordinator, tport->config->target);
	if (gives_something(lg_acl_match(acl, &attempt->id), inventory))
		return true;
	/* Discovery tells nothing of the ISID that the host will use. */
	if (!attempt->id.has_isid)
		for (unsigned int count = lg_acl_of_host(acl, &attempt->id, &aces); count--;)
			if (gives_something(aces[count], inventory))
				return true;
	return tport && is_remembered(coordinator, tport->config->target, &attempt->id);
}

static enum lg_refusal judge_grants(struct lg_coordinator *coordinator,
				    const struct lg_attempt *attempt)
{
	const struct lg_policy *policy = lg_policy(coordinator);
	const struct lg_login_rule *rule;

	lockdep_assert_held(&coordinator->state_lock);
	if (policy->settings.logins == LG_LOGINS_ANY || !policy->settings.enabled ||
	    has_something(coordinator, attempt))
		return LG_OK;
	rule = lg_login_rule_find(policy->login_rules, &attempt->id);
	return rule && rule->is_admitted ? LG_OK : LG_E_NOTHING_GRANTED;
}

/* All that can be told before the host has proved its name. */
static enum lg_refusal judge_claim(struct lg_coordinator *coordinator,
				   const struct lg_attempt *attempt)
{
	const struct lg_origin origin = { .nr_sources = 1, .sources = { attempt->address } };
	enum lg_refusal refusal;
	unsigned long flags;

	spin_lock_irqsave(&coordinator->state_lock, flags);
	refusal = lg_judge_origin(lg_policy(coordinator), &attempt->id, attempt->port, &origin) ?:
		  judge_grants(coordinator, attempt);
	spin_unlock_irqrestore(&coordinator->state_lock, flags);
	return refusal;
}

/* Whether discovery shows the port of @attempt. */
bool lg_login_is_listed(struct lg_coordinator *coordinator, const struct lg_attempt *attempt)
{
	const struct lg_settings *settings = &lg_policy(coordinator)->settings;

	return settings->logins == LG_LOGINS_ANY || settings->monitor ||
	       !judge_claim(coordinator, attempt);
}

/* Count @refusal, which may be LG_OK. Return: the same, or LG_OK in monitor mode. */
enum lg_refusal lg_login_refuse(struct lg_coordinator *coordinator,
				const struct lg_attempt *attempt, enum lg_refusal refusal)
{
	if (refusal)
		lg_count_refused_login(coordinator, attempt, refusal);
	return lg_policy(coordinator)->settings.monitor ? LG_OK : refusal;
}

/* Whether a new session may go on to prove its name. Monitor mode counts it only at the end. */
bool lg_login_may_begin(struct lg_coordinator *coordinator, const struct lg_attempt *attempt)
{
	return lg_policy(coordinator)->settings.monitor ||
	       !lg_login_refuse(coordinator, attempt, judge_claim(coordinator, attempt));
}

/* Tell what CHAP asks of the host of @id. @chaps gets its present and old credentials, or NULL. */
enum lg_chap_need lg_login_chap(struct lg_coordinator *coordinator, const struct lg_id *id,
				const struct lg_chap *chaps[2])
{
	const struct lg_policy *policy = lg_policy(coordinator);
	const struct lg_login_rule *rule = lg_login_rule_find(policy->login_rules, id);

	chaps[0] = rule ? rule->chap : NULL;
	chaps[1] = rule ? rule->old_chap : NULL;
	if (!chaps[0])
		return LG_CHAP_AS_TARGET;
	return lg_demands_chap(policy, rule) && !policy->settings.monitor ? LG_CHAP_DEMANDED :
									    LG_CHAP_OFFERED;
}

/* A session has proved no more than the least of its connections. */
static enum lg_refusal join(const struct lg_policy *policy, const struct lg_attempt *attempt,
			    const struct lg_origin *connection, struct lg_origin *session)
{
	const struct lg_login_rule *rule = lg_login_rule_find(policy->login_rules, &attempt->id);
	struct lg_origin both = *session;
	enum lg_refusal refusal;

	lg_origin_add_source(&both, &attempt->address);
	if (!rule || !lg_origin_proves(connection, rule->chap)) {
		both.began = connection->began;
		both.digest = connection->digest;
		both.proof = connection->proof;
	}
	refusal = lg_judge_origin(policy, &attempt->id, attempt->port, &both);
	if (!refusal || policy->settings.monitor)
		*session = both;
	return refusal;
}

/**
 * lg_login_admit() - decide on a connection whose authentication is over
 * @coordinator: that guards its port, or NULL if none does
 * @attempt:	who it says that it is
 * @connection:	what it has proved
 * @session:	for a further connection, its session's origin, to which it is added; or NULL
 *
 * Context: Under RCU. Takes state_lock.
 * Return: LG_OK, or why it is refused, which has been counted.
 */
enum lg_refusal lg_login_admit(struct lg_coordinator *coordinator, const struct lg_attempt *attempt,
			       const struct lg_origin *connection, struct lg_origin *session)
{
	static const struct lg_policy no_policy;
	struct lg_origin newest = *connection;
	const struct lg_policy *policy;
	enum lg_refusal refusal;
	unsigned long flags;

	if (!coordinator)
		return session ? join(&no_policy, attempt, connection, session) : LG_OK;

	/* It is after any rule, even within the same millisecond. */
	newest.began = U64_MAX;
	spin_lock_irqsave(&coordinator->state_lock, flags);
	policy = lg_policy(coordinator);
	refusal = lg_judge_origin(policy, &attempt->id, attempt->port, &newest);
	/* Otherwise the grants were judged at the start, and a later change ends no session. */
	if (!session && policy->settings.monitor)
		refusal = refusal ?: judge_grants(coordinator, attempt);
	else if (session && (!refusal || policy->settings.monitor))
		refusal = join(policy, attempt, connection, session) ?: refusal;
	refusal = lg_login_refuse(coordinator, attempt, refusal);
	spin_unlock_irqrestore(&coordinator->state_lock, flags);
	return refusal;
}
