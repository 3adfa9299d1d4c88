// SPDX-License-Identifier: GPL-2.0
/* Ending the grants whose time has come. That is an unsaved change, so it needs no process. */
#include "change/change.h"

static enum lg_refusal attempt(void *data)
{
	struct lg_transaction *transaction = data;
	const struct lg_acl *acl;
	struct lg_change change;
	enum lg_refusal refusal;

	refusal = lg_change_begin(&change, transaction->coordinator);
	acl = change.old->acl;
	for (unsigned int i = 0; i < acl->count && !refusal; i++)
		refusal = lg_change_expire(&change, acl->aces[i]);
	if (!refusal && change.expires)
		refusal = lg_change_prepare(&change) ?: lg_change_commit(&change, transaction);
	lg_change_end(&change);
	return refusal;
}

static bool is_any_due(const struct lg_acl *acl, struct lg_time now)
{
	for (unsigned int i = 0; acl->nr_expiries && i < acl->count; i++)
		if (acl->aces[i]->nr_expiries && lg_is_due(acl->aces[i]->soonest, now))
			return true;
	return false;
}

/**
 * lg_expire() - take away the rights that are due, and tell of those that soon will be
 * @coordinator: whose
 *
 * A write that does not drain must not delay the next expiry, so each call waits only briefly.
 *
 * Context: Sleeps, under no lock.
 * Return: whether to call again, since something has yet to expire or to drain.
 */
bool lg_expire(struct lg_coordinator *coordinator)
{
	struct lg_transaction transaction = { coordinator, .is_unsaved = true, .is_brief = true };
	const struct lg_time now = lg_time_now(coordinator);
	struct lg_drain drain = { .all = true };
	bool is_due, has_more;

	mutex_lock(&coordinator->lock);
	lg_announce_expiries(coordinator, now);
	is_due = is_any_due(lg_policy(coordinator)->acl, now);
	has_more = !lg_drain_round(coordinator, &drain) || lg_policy(coordinator)->acl->nr_expiries;
	mutex_unlock(&coordinator->lock);
	if (is_due)
		lg_transact(&transaction, attempt, &transaction);
	return has_more;
}
