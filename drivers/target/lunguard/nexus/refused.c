// SPDX-License-Identifier: GPL-2.0
/* Counting the logins that are refused, and remembering the latest. */
#include "nexus/coordinator.h"

#define BURST	100

void lg_refused_logins_init(struct lg_refused_logins *refused)
{
	spin_lock_init(&refused->lock);
	lg_event_limit_init(&refused->known.limit, BURST);
	lg_event_limit_init(&refused->strangers.limit, BURST);
}

static struct lg_refused_login *find(struct lg_refused_login *latest,
				     const struct lg_attempt *attempt, enum lg_refusal refusal,
				     bool monitored)
{
	struct lg_refused_login *entry, *oldest = latest;

	for (entry = latest; entry < latest + LG_MAX_REFUSED_LOGINS; entry++) {
		if (entry->refusal == refusal && entry->monitored == monitored &&
		    !lg_id_compare_hosts(&entry->host, &attempt->id) &&
		    !memcmp(&entry->address, &attempt->address, sizeof(entry->address)) &&
		    !strcmp(entry->port, attempt->port))
			return entry;
		if (entry->time < oldest->time)
			oldest = entry;
	}
	memset(oldest, 0, sizeof(*oldest));
	lg_id_set(&oldest->host, attempt->id.kind, attempt->id.protocol, attempt->id.name,
		  attempt->id.length);
	oldest->address = attempt->address;
	strscpy(oldest->port, attempt->port, sizeof(oldest->port));
	oldest->refusal = refusal;
	oldest->monitored = monitored;
	return oldest;
}

static const char *format_source(char text[LG_NETWORK_TEXT_SIZE], const struct lg_address *address)
{
	return lg_address_is_known(address) ? lg_address_format(text, address) : "-";
}

static void announce(struct lg_coordinator *coordinator, const struct lg_refused_login *entry)
{
	char host[LG_ID_TEXT_SIZE], source[LG_NETWORK_TEXT_SIZE];

	lg_id_format(&entry->host, host);
	lg_announce(coordinator, LG_EVENT_REFUSAL,
		    "op=login-%s host=%s port=%s from=%s reason=%s count=%llu",
		    entry->monitored ? "monitored" : "refused", host, entry->port,
		    format_source(source, &entry->address), lg_reasons[entry->refusal].name,
		    entry->count);
}

/**
 * lg_count_refused_login() - count a login, and announce it unless that was done lately
 * @coordinator: which refuses it, or would but for monitor mode
 * @attempt:	the login
 * @refusal:	why, from LG_FIRST_LOGIN_REFUSAL on
 *
 * Context: Any context, under RCU or either lock. Takes the lock of the refused logins.
 */
void lg_count_refused_login(struct lg_coordinator *coordinator, const struct lg_attempt *attempt,
			    enum lg_refusal refusal)
{
	const struct lg_policy *policy = lg_policy(coordinator);
	struct lg_refused_logins *refused = &coordinator->refused_logins;
	bool is_known = lg_login_rule_find(policy->login_rules, &attempt->id) ||
			lg_acl_match(policy->acl, &attempt->id);
	typeof(refused->known) *share = is_known ? &refused->known : &refused->strangers;
	u64 now = coordinator->env->now();
	struct lg_refused_login *entry;
	unsigned long flags;

	spin_lock_irqsave(&refused->lock, flags);
	refused->counts[refusal - LG_FIRST_LOGIN_REFUSAL][policy->settings.monitor]++;
	entry = find(share->latest, attempt, refusal, policy->settings.monitor);
	entry->time = coordinator->env->clock();
	if ((!entry->count++ || now >= entry->announced + LG_EVENT_INTERVAL_MS) &&
	    __ratelimit(&share->limit)) {
		entry->announced = now;
		announce(coordinator, entry);
	}
	spin_unlock_irqrestore(&refused->lock, flags);
}

static void list_latest(struct lg_refused_logins *refused, const struct lg_refused_login *latest,
			struct lg_buf *buf)
{
	char source[LG_NETWORK_TEXT_SIZE];
	struct lg_refused_login entry;

	for (int i = 0; i < LG_MAX_REFUSED_LOGINS; i++) {
		spin_lock_irq(&refused->lock);
		entry = latest[i];
		spin_unlock_irq(&refused->lock);
		if (!entry.count)
			continue;
		lg_buf_add_id(buf, &entry.host);
		lg_buf_printf(buf, " %s %s %s %s %llu %llu\n", entry.port,
			      format_source(source, &entry.address),
			      entry.monitored ? "monitored" : "refused",
			      lg_reasons[entry.refusal].name, entry.count, entry.time);
	}
}

void lg_list_refused_logins(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct lg_refused_logins *refused = &coordinator->refused_logins;

	list_latest(refused, refused->known.latest, buf);
	list_latest(refused, refused->strangers.latest, buf);
}

void lg_list_login_refusals(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	const struct lg_refused_logins *refused = &coordinator->refused_logins;

	for (int i = 0; i < LG_NR_LOGIN_REFUSALS; i++)
		lg_buf_printf(buf, "%s %llu %llu\n", lg_reasons[LG_FIRST_LOGIN_REFUSAL + i].name,
			      READ_ONCE(refused->counts[i][0]), READ_ONCE(refused->counts[i][1]));
}
