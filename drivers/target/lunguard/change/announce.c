// SPDX-License-Identifier: GPL-2.0
/* The events of a change, which come from comparing the old policy with the new. */
#include "change/change.h"

#define EVENTS_MAX	64
#define MAPPINGS_MAX	16

struct report {
	struct lg_coordinator *coordinator;
	const struct lg_change *change;	/* NULL for the notice of an expiry */
	struct lg_buf text;
	unsigned int count;
};

static void add_id(struct lg_buf *text, const struct lg_id *id)
{
	if (id->kind == LG_ID_ACCESS)
		lg_buf_printf(text, "accessid");
	else
		lg_buf_add_id(text, id);
}

/* Return: where the event's other words go, or NULL once there have been too many events. */
static struct lg_buf *begin(struct report *report, const char *operation)
{
	const struct lg_change *change = report->change;

	if (report->count++ >= EVENTS_MAX && strcmp(operation, "more"))
		return NULL;
	lg_buf_printf(&report->text, "op=%s by=", operation);
	if (!change || (change->expires && !change->restore))
		lg_buf_printf(&report->text, "expiry");
	else if (change->actor)
		add_id(&report->text, &change->actor->initiator->id);
	else
		lg_buf_printf(&report->text, "local");
	return &report->text;
}

static void end(struct report *report, enum lg_event_kind kind)
{
	lg_announce(report->coordinator, kind, "%s",
		    report->text.failed ? "op=unknown" : report->text.data);
	lg_buf_free(&report->text);
}

static __printf(4, 5) void tell(struct report *report, enum lg_event_kind kind,
				const char *operation, const char *format, ...)
{
	struct lg_buf *text = begin(report, operation);
	va_list args;

	if (!text)
		return;
	va_start(args, format);
	lg_buf_vprintf(text, format, args);
	va_end(args);
	end(report, kind);
}

/* As begin(), for an event about @host. */
static struct lg_buf *begin_about(struct report *report, const char *operation,
				  const struct lg_id *host)
{
	struct lg_buf *text = begin(report, operation);

	if (text) {
		lg_buf_printf(text, " host=");
		add_id(text, host);
	}
	return text;
}

static void tell_ace(struct report *report, const struct lg_ace *ace, bool deleted)
{
	struct lg_buf *text = begin_about(report, deleted ? "remove-host" : "set-host", &ace->id);

	if (!text)
		return;
	if (!deleted && ace->all)
		lg_buf_printf(text, " luns=all");
	for (unsigned int i = 0; !deleted && i < min_t(u32, ace->count, MAPPINGS_MAX); i++) {
		lg_buf_printf(text, "%s%u:", i ? "," : " luns=", ace->mappings[i].lun);
		lg_buf_add_naa(text, &ace->mappings[i].naa);
		lg_buf_printf(text, ace->mappings[i].read_only ? ":ro" : ":rw");
	}
	if (!deleted && ace->count > MAPPINGS_MAX)
		lg_buf_printf(text, " more=%u", ace->count - MAPPINGS_MAX);
	for (const struct lg_rule *rule = deleted ? NULL : ace->rules; rule; rule = rule->next)
		lg_buf_printf(text, "%s%s:%s", rule == ace->rules ? " match=" : ",", rule->pattern,
			      rule->read_only ? "ro" : "rw");
	if (!deleted && ace->nr_expiries)
		lg_buf_printf(text, " until=%u", ace->soonest.clock);
	end(report, LG_EVENT_POLICY);
}

static void compare_acls(struct report *report, const struct lg_acl *old,
			 const struct lg_acl *new)
{
	unsigned int i = 0, j = 0;

	while (old != new && (i < old->count || j < new->count)) {
		int order = i == old->count ? 1 : j == new->count ? -1 :
			    old->aces[i] == new->aces[j] ? 0 :
			    lg_id_compare(&old->aces[i]->id, &new->aces[j]->id);

		if (order < 0)
			tell_ace(report, old->aces[i], true);
		else if (order || old->aces[i] != new->aces[j])
			tell_ace(report, new->aces[j], false);
		i += order <= 0;
		j += order >= 0;
	}
}

static void tell_ports(struct report *report, const char *operation, const struct lg_ports *these,
		       const struct lg_ports *except)
{
	for (unsigned int i = 0; these != except && i < these->count; i++)
		if (!lg_ports_lists(except, these->names[i]))
			tell(report, LG_EVENT_POLICY, operation, " port=%s", these->names[i]);
}

static void tell_suspended(struct report *report, const char *operation,
			   const struct lg_suspended *these, const struct lg_suspended *except)
{
	const struct lg_id *host;

	lg_for_each_suspended(host, these)
		if (!lg_is_suspended(except, host) && begin_about(report, operation, host))
			end(report, LG_EVENT_POLICY);
}

/* Either rule may be NULL. */
static void compare_login_rule(struct report *report, const struct lg_login_rule *old,
			       const struct lg_login_rule *new)
{
	const struct lg_id *host = &(new ?: old)->host;
	const struct lg_chap *chap = new ? new->chap : NULL;
	bool is_admitted = new && new->is_admitted;

	if (!lg_secrets_equal(old, new) &&
	    begin_about(report, chap ? "set-chap" : "clear-chap", host)) {
		if (chap)
			lg_buf_printf(&report->text, " mutual=%d keep_old=%d",
				      lg_chap_is_mutual(chap), new->old_chap || new->is_optional);
		end(report, LG_EVENT_KEY);
	}
	if (!lg_restrictions_equal(old, new) && begin_about(report, "restrict", host)) {
		lg_buf_add_restrictions(&report->text, new, " from=", " via=");
		end(report, LG_EVENT_POLICY);
	}
	if (is_admitted != (old && old->is_admitted) && begin_about(report, "admit", host)) {
		lg_buf_printf(&report->text, " admitted=%d", is_admitted);
		end(report, LG_EVENT_POLICY);
	}
}

static void compare_login_rules(struct report *report, const struct lg_login_rules *old,
				const struct lg_login_rules *new)
{
	for (unsigned int i = 0, j = 0; old != new;) {
		const struct lg_login_rule *was = lg_login_rule_at(old, i);
		const struct lg_login_rule *is = lg_login_rule_at(new, j);
		int order = was == is ? 0 : !was ? 1 : !is ? -1 :
			    lg_id_compare(&was->host, &is->host);

		if (!was && !is)
			return;
		if (was != is)
			compare_login_rule(report, order > 0 ? NULL : was, order < 0 ? NULL : is);
		i += order <= 0;
		j += order >= 0;
	}
}

static void compare_settings(struct report *report, const struct lg_settings *old,
			     const struct lg_settings *new)
{
	const struct {
		const char *name;
		unsigned int old, new;
	} settings[] = {
		{ "enabled", old->enabled, new->enabled },
		{ "monitor", old->monitor, new->monitor },
		{ "inband", old->inband, new->inband },
		{ "allow_override", old->allow_override, new->allow_override },
		{ "durable", old->durable, new->durable },
		{ "held", old->held, new->held },
		{ "destroyed", old->destroyed, new->destroyed },
		{ "lockout", old->lockout, new->lockout },
		{ "require_chap", old->require_chap, new->require_chap },
	};

	for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
		if (settings[i].old != settings[i].new)
			tell(report, LG_EVENT_POLICY, "set", " %s=%u", settings[i].name,
			     settings[i].new);
	if (old->wire_format != new->wire_format)
		tell(report, LG_EVENT_POLICY, "set", " wire_format=%s",
		     lg_wire_format_names[new->wire_format]);
	if (old->logins != new->logins)
		tell(report, LG_EVENT_POLICY, "set", " logins=%s", lg_logins_names[new->logins]);
	if (old->key != new->key && !lg_is_default_state(new))
		tell(report, LG_EVENT_KEY, "set-management-key", " override=%d",
		     !!report->change->override);
}

static void compare_protection(struct report *report, const char *unit,
			       const struct lg_protection *old, const struct lg_protection *new)
{
	if (!old || old->method != new->method || old->tag != new->tag)
		tell(report, LG_EVENT_KEY, old ? "set-attributes" : "protect",
		     " unit=%s method=%s tag=%08x", unit, lg_method_names[new->method], new->tag);
	if (new->wrapped_only != (old && old->wrapped_only))
		tell(report, LG_EVENT_KEY, "set-wrapped-only", " unit=%s wrapped_only=%d", unit,
		     new->wrapped_only);
	for (int version = 0; version < LG_NR_KEY_VERSIONS; version++) {
		const struct lg_key *key = &new->keys[version];

		if (key->serial == (old ? old->keys[version].serial : 0))
			continue;
		tell(report, LG_EVENT_KEY,
		     !key->serial ? "invalidate-key" : version ? "set-key" : "set-master-key",
		     " unit=%s version=%d id=%016llx", unit, version, key->id);
	}
}

static void compare_protections(struct report *report, const struct lg_protections *old,
				const struct lg_protections *new)
{
	char unit[LG_NAA_TEXT_SIZE];

	compare_protection(report, "coordinator", old->global, new->global);
	for (unsigned int i = 0; i < new->count; i++) {
		const struct lg_protection *was = lg_protection_find(old, &new->units[i]->naa);

		if (was == new->units[i])
			continue;
		lg_naa_format(&new->units[i]->naa, unit);
		compare_protection(report, unit, was, new->units[i]);
	}
	for (unsigned int i = 0; i < old->count; i++) {
		if (lg_protection_find(new, &old->units[i]->naa))
			continue;
		lg_naa_format(&old->units[i]->naa, unit);
		tell(report, LG_EVENT_KEY, "unprotect", " unit=%s", unit);
	}
}

static void tell_orders(struct report *report)
{
	static const char *const operations[] = {
		[LG_ORDER_RELEASE] = "release",
		[LG_ORDER_CANCEL] = "cancel-enrollment",
		[LG_ORDER_LOGOUT] = "logout",
	};
	const struct lg_order *order;

	list_for_each_entry(order, &report->change->orders, node)
		if (begin_about(report, operations[order->type], &order->id))
			end(report, LG_EVENT_POLICY);
}

static void tell_of_more(struct report *report)
{
	if (report->count > EVENTS_MAX)
		tell(report, LG_EVENT_POLICY, "more", " count=%u", report->count - EVENTS_MAX);
}

/* Emit the events of @change. For a change that is about to be published. */
void lg_announce_change(const struct lg_change *change)
{
	const struct lg_policy *old = change->old, *new = change->next;
	struct report report = { change->coordinator, change };

	if (new->settings.standby) {
		tell(&report, LG_EVENT_POLICY, "stand-by", "%s", "");
		return;
	}
	if (change->restore) {
		tell(&report, LG_EVENT_POLICY, "restore", " hosts=%u protected=%u monitor=%d",
		     new->acl->count, new->protections.count, new->settings.monitor);
		return;
	}
	compare_settings(&report, &old->settings, &new->settings);
	tell_ports(&report, "remove-port", old->ports, new->ports);
	tell_ports(&report, "add-port", new->ports, old->ports);
	tell_suspended(&report, "suspend", new->suspended, old->suspended);
	tell_suspended(&report, "resume", old->suspended, new->suspended);
	compare_login_rules(&report, old->login_rules, new->login_rules);
	compare_protections(&report, &old->protections, &new->protections);
	if (old->annotation != new->annotation)
		tell(&report, LG_EVENT_POLICY, "annotate", "%s", "");
	if (change->flush)
		tell(&report, LG_EVENT_POLICY, "flush", "%s", "");
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		if (change->cleared_logs & BIT(i) && !change->disabling)
			tell(&report, LG_EVENT_POLICY, "clear-log", " portion=%s",
			     lg_portion_names[i]);
	/* Any host with a disk can make and end tokens. */
	if (old->tokens.count != new->tokens.count &&
	    (!change->actor || lg_may_announce(change->actor, LG_HOST_TOKEN)))
		tell(&report, LG_EVENT_POLICY, "tokens", " before=%u after=%u", old->tokens.count,
		     new->tokens.count);
	tell_orders(&report);
	compare_acls(&report, old->acl, new->acl);
	tell_of_more(&report);
}

static void tell_expiring(struct report *report, struct lg_ace *ace, struct lg_time now)
{
	u32 before = ace->announced;

	for (struct lg_expiring right = {}; lg_ace_next_expiring(ace, &right);) {
		if (right.expiry.clock <= before ||
		    lg_time_left(right.expiry, now) > LG_EXPIRY_NOTICE_S)
			continue;
		ace->announced = max(ace->announced, right.expiry.clock);
		if (!begin_about(report, "expiring", &ace->id))
			continue;
		lg_buf_printf(&report->text, " grant=");
		lg_buf_add_right(&report->text, &right);
		lg_buf_printf(&report->text, " until=%u", right.expiry.clock);
		end(report, LG_EVENT_POLICY);
	}
}

/* Emit an event for each right that has come near its end. For the holder of the mutex. */
void lg_announce_expiries(struct lg_coordinator *coordinator, struct lg_time now)
{
	const struct lg_acl *acl = lg_policy(coordinator)->acl;
	struct report report = { coordinator };

	for (unsigned int i = 0; acl->nr_expiries && i < acl->count; i++)
		if (acl->aces[i]->nr_expiries &&
		    lg_time_left(acl->aces[i]->soonest, now) <= LG_EXPIRY_NOTICE_S)
			tell_expiring(&report, acl->aces[i], now);
	tell_of_more(&report);
}
