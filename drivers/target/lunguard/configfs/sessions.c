// SPDX-License-Identifier: GPL-2.0
/* The listing of sessions. */
#include "configfs/tree.h"
#include "lio/session.h"
#include "lio/shadow.h"

struct row {
	struct lg_id id;
	struct lg_origin origin;
	const char *state;
};

static const char *state_of(const struct lg_session *session, const struct lg_id *id)
{
	const struct lg_coordinator *owner;
	const struct lg_login_rule *rule;
	enum lg_refusal refusal;
	bool held;

	if (READ_ONCE(session->stage) != LG_LOGGED_IN)
		return "closing";
	owner = lg_registry_owner(session->port, &held);
	if (!owner)
		return "-";
	refusal = lg_judge_origin(lg_policy(owner), id, session->port, lg_session_origin(session));
	rule = lg_login_rule_find(lg_policy(owner)->login_rules, id);
	if (!refusal && rule && rule->chap && !lg_origin_proves(&session->origin, rule->chap))
		return "unproved";
	return lg_reasons[refusal].name;
}

/* The session after @skip others in bucket @bucket, with a reference. */
static struct lg_session *get_nth(size_t bucket, unsigned int skip, struct row *row)
{
	struct lg_session *session;

	rcu_read_lock();
	spin_lock_irq(&lg_sessions_lock);
	hlist_for_each_entry(session, &lg_sessions[bucket], hash)
		if (READ_ONCE(session->stage) != LG_LOGGING_IN && !skip--)
			break;
	if (session) {
		refcount_inc(&session->refs);
		lg_session_identify(session, &row->id);
		row->origin = session->origin;
		row->state = state_of(session, &row->id);
	}
	spin_unlock_irq(&lg_sessions_lock);
	rcu_read_unlock();
	return session;
}

static void add_row(struct lg_buf *buf, const struct lg_session *session, const struct row *row)
{
	static const char *const proofs[] = {
		[LG_NO_PROOF] = "none", [LG_ONE_WAY] = "one-way", [LG_MUTUAL] = "mutual",
	};
	char text[LG_NETWORK_TEXT_SIZE];

	lg_buf_add_id(buf, &row->id);
	lg_buf_printf(buf, " %s %s", session->port[0] ? session->port : "-",
		      row->origin.nr_sources ? "" : "-");
	for (unsigned int i = 0; i < row->origin.nr_sources; i++)
		lg_buf_printf(buf, "%s%s", i ? "," : "",
			      lg_address_format(text, &row->origin.sources[i]));
	lg_buf_printf(buf, " %llu %s %s\n", session->since,
		      session->is_iscsi ? proofs[row->origin.proof] : "-", row->state);
}

void lg_sessions_list(struct lg_buf *buf)
{
	struct lg_session *session;
	struct row row;

	for (size_t i = 0; i < HASH_SIZE(lg_sessions); i++) {
		if (hlist_empty(&lg_sessions[i]))
			continue;
		for (int n = 0; (session = get_nth(i, n, &row)); n++) {
			add_row(buf, session, &row);
			lg_session_put(session);
		}
	}
}
