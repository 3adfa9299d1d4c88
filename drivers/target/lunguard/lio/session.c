// SPDX-License-Identifier: GPL-2.0
/* From LIO's session to a coordinator's nexus. A session gets that with its first command. */
#include <linux/slab.h>
#include <target/target_core_backend.h>
#include <target/target_core_base.h>

#include "compat.h"
#include "lio/calls.h"
#include "lio/closing.h"
#include "lio/drain.h"
#include "lio/exports.h"
#include "lio/history.h"
#include "lio/iscsi.h"
#include "lio/shadow.h"
#include "mapping/moved.h"
#include "nexus/registry.h"

/* The sessions from before the module was loaded are all in the table. */
static bool adopted;

static struct lg_nexus *bound_nexus(const struct lg_session *session)
{
	struct lg_nexus *nexus;

	nexus = rcu_dereference_protected(session->nexus, lockdep_is_held(&lg_sessions_lock));
	return IS_ERR(nexus) ? NULL : nexus;
}

static struct lg_nexus *connect(struct lg_session *session, struct lg_coordinator *owner, bool held,
				bool is_new)
{
	const struct lg_nexus *old = bound_nexus(session);
	struct lg_nexus *nexus;
	struct lg_id id;

	lg_session_identify(session, &id);
	nexus = lg_nexus_connect(owner, session->port, &id, lg_session_origin(session), held,
				 is_new);
	if (!nexus)
		return ERR_PTR(-ENOMEM);
	if (READ_ONCE(nexus->barred))
		lg_session_close(session);
	if (is_new || held)
		return nexus;
	/* An exact name beats a pattern, so a port can go straight to another coordinator. */
	if (!lg_history_note_writes(session, nexus->initiator) ||
	    (old && old->initiator->coordinator != owner &&
	     !lg_moved_carry(nexus->initiator, old->initiator, GFP_COMMAND))) {
		lg_nexus_disconnect(nexus);
		return ERR_PTR(-ENOMEM);
	}
	if (lg_policy(owner)->settings.enabled && !lg_history_keeps_luns(session, nexus))
		atomic_set(&nexus->attention, true);
	return nexus;
}

/* In one store: a command that saw NULL in between would run unguarded. */
static void switch_nexus(struct lg_session *session, struct lg_nexus *nexus)
{
	struct lg_nexus *old = bound_nexus(session);

	rcu_assign_pointer(session->nexus, nexus);
	list_del_init(&session->sibling);
	if (!IS_ERR_OR_NULL(nexus))
		list_add(&session->sibling, &nexus->sessions);
	if (old)
		lg_nexus_disconnect(old);
}

/* Under RCU too. */
static void bind(struct lg_session *session, bool is_new)
{
	int epoch = atomic_read_acquire(&lg_port_epoch);
	struct lg_nexus *nexus = bound_nexus(session);
	struct lg_coordinator *owner;
	bool held;

	owner = lg_registry_owner(session->port, &held);
	if (!nexus || nexus->initiator->coordinator != owner || nexus->held != held ||
	    lg_nexus_is_misplaced(nexus)) {
		if (nexus && !nexus->held)
			lg_history_take_baseline(session);
		nexus = owner ? connect(session, owner, held, is_new) : NULL;
		switch_nexus(session, nexus);
	}
	WRITE_ONCE(lg_may_be_unguarded[lg_session_bucket(session->se_sess)], !nexus);
	/* Pairs with lg_session_current(). After a failure the next command tries again. */
	smp_store_release(&session->epoch, IS_ERR(nexus) ? epoch - 1 : epoch);
}

/* For any coordinator if @only is NULL. Under RCU too. */
static void sample(struct lg_session *session, const void *only)
{
	const struct lg_nexus *nexus = bound_nexus(session);

	if (nexus && !nexus->held && (!only || nexus->initiator->coordinator == only))
		lg_history_sample(session, nexus->initiator);
}

static void drop(struct lg_session *session)
{
	hash_del_rcu(&session->hash);
	switch_nexus(session, ERR_PTR(-ENOTCONN));
	lg_session_put(session);
}

static struct lg_session *create(struct se_session *se_sess, struct se_portal_group *tpg)
{
	struct lg_session *session = kzalloc(sizeof(*session), GFP_COMMAND);
	char port[LG_PORT_SIZE];

	if (!session)
		return NULL;
	lg_lio_port_name(tpg, port);
	session->port = kstrdup(port, GFP_COMMAND);
	if (!session->port) {
		kfree(session);
		return NULL;
	}
	session->se_sess = se_sess;
	session->acl = se_sess->se_node_acl;
	session->acl_index = session->acl->acl_index;
	session->epoch = atomic_read(&lg_port_epoch) - 1;
	xa_init_flags(&session->baseline, XA_FLAGS_LOCK_IRQ);
	INIT_LIST_HEAD(&session->sibling);
	refcount_set(&session->refs, 1);
	lg_shadow_init(session, tpg->se_tpg_tfo);
	lg_watch_init(session);
	session->is_iscsi = lg_is_iscsi(tpg);
	session->protocol = tpg->proto_id;
	session->since = ktime_to_ms(ktime_get_real());
	session->origin.began = ktime_to_ms(ktime_get_boottime());
	hash_add_rcu(lg_sessions, &session->hash, (uintptr_t)se_sess);
	return session;
}

/**
 * lg_session_enter() - find a session in the table, or put it there, bound to nothing
 * @se_sess:	which has its node ACL, but may still be logging in
 * @tpg:	its portal group
 *
 * Context: Under RCU and lg_sessions_lock.
 * Return: NULL if out of memory.
 */
struct lg_session *lg_session_enter(struct se_session *se_sess, struct se_portal_group *tpg)
{
	struct lg_session *session = lg_session_find(se_sess);

	if (session && WARN_ON_ONCE(session->acl_index != se_sess->se_node_acl->acl_index)) {
		drop(session);
		session = NULL;
	}
	return session ?: create(se_sess, tpg);
}

static void bind_first(struct lg_session *session, struct se_session *se_sess)
{
	if (session->fabric->sess_get_initiator_sid)
		session->fabric->sess_get_initiator_sid(se_sess, session->isid,
							sizeof(session->isid));
	if (session->stage == LG_LOGGING_IN)
		WRITE_ONCE(session->stage, LG_LOGGED_IN);
	if (adopted)
		lg_history_take_baseline(session);
	session->is_bound = true;
	bind(session, true);
}

static noinline struct lg_session *find_or_create(struct se_session *se_sess)
{
	struct lg_session *session;
	unsigned long flags;

	spin_lock_irqsave(&lg_sessions_lock, flags);
	session = lg_session_enter(se_sess, se_sess->se_tpg);
	if (session && session->is_bound)
		bind(session, false);
	else if (session)
		bind_first(session, se_sess);
	spin_unlock_irqrestore(&lg_sessions_lock, flags);
	return session;
}

static noinline bool is_guarded(struct se_portal_group *tpg)
{
	char port[LG_PORT_SIZE];
	bool held;

	lg_lio_port_name(tpg, port);
	return lg_registry_owner(port, &held);
}

/*
 * Find the nexus of @se_sess, making it if this is the session's first command. Under RCU, in any
 * context. Return: NULL if the port is unguarded, an ERR_PTR() if the command must be refused, or
 * else the nexus, with *@session set.
 */
struct lg_nexus *lg_session_nexus(struct se_session *se_sess, struct lg_session **session)
{
	struct lg_session *found = lg_session_current(se_sess) ?: find_or_create(se_sess);

	if (!found)
		return is_guarded(se_sess->se_tpg) ? ERR_PTR(-ENOMEM) : NULL;
	*session = found;
	return rcu_dereference(found->nexus);
}

/**
 * lg_session_ends() - forget a session that LIO is about to free
 * @se_sess:	which need not be known
 *
 * Context: Any context. Takes lg_sessions_lock.
 */
void lg_session_ends(const struct se_session *se_sess)
{
	struct lg_session *session;
	unsigned long flags;

	rcu_read_lock();
	spin_lock_irqsave(&lg_sessions_lock, flags);
	session = lg_session_find(se_sess);
	if (session) {
		sample(session, NULL);
		drop(session);
	}
	spin_unlock_irqrestore(&lg_sessions_lock, flags);
	rcu_read_unlock();
}

/**
 * lg_port_ends() - forget the sessions that outlive a portal group
 * @tpg:	whose node ACLs LIO is about to free
 *
 * tcm_loop leaves one behind if a LUN had no device when it was removed.
 *
 * Context: Any context. Takes @tpg's session_lock.
 */
void lg_port_ends(struct se_portal_group *tpg)
{
	const struct se_session *se_sess;
	unsigned long flags;

	spin_lock_irqsave(&tpg->session_lock, flags);
	list_for_each_entry(se_sess, &tpg->tpg_sess_list, sess_list)
		lg_session_ends(se_sess);
	spin_unlock_irqrestore(&tpg->session_lock, flags);
}

/* Note that the initiator has asked to close @se_sess. LIO answers before it ends the session. */
void lg_session_logs_out(struct se_session *se_sess)
{
	struct lg_session *session;
	struct lg_nexus *nexus;

	rcu_read_lock();
	nexus = lg_session_nexus(se_sess, &session);
	if (!IS_ERR_OR_NULL(nexus))
		lg_moved_log_out(nexus);
	rcu_read_unlock();
}

/*
 * Call @visit for each LUN of the node ACL that the sessions of @nexus share, with a spinlock held.
 * The LUN has a reference, which @visit takes over if it returns true.
 */
void lg_session_visit_luns(const struct lg_nexus *nexus,
			   bool (*visit)(const struct se_dev_entry *entry, void *data), void *data)
{
	const struct se_dev_entry *entry;
	struct lg_session *session;

	rcu_read_lock();
	spin_lock_irq(&lg_sessions_lock);
	if (!list_empty(&nexus->sessions)) {
		session = list_first_entry(&nexus->sessions, struct lg_session, sibling);
		lg_for_each_entry(entry, session->acl)
			if (percpu_ref_tryget_live(&entry->se_lun->lun_ref) && !visit(entry, data))
				percpu_ref_put(&entry->se_lun->lun_ref);
	}
	spin_unlock_irq(&lg_sessions_lock);
	rcu_read_unlock();
}

/* For an iSCSI session whose login we have not seen. Under its portal group's session_lock. */
static void learn_origin(struct se_session *se_sess)
{
	struct lg_session *session;
	struct lg_origin origin;
	u64 age = lg_iscsi_read_origin(se_sess, &origin);

	spin_lock(&lg_sessions_lock);
	session = lg_session_enter(se_sess, se_sess->se_tpg);
	if (session && session->stage == LG_LOGGING_IN) {
		origin.began = session->origin.began;
		session->origin = origin;
		session->since -= age;
	}
	spin_unlock(&lg_sessions_lock);
}

/*
 * A session that has left its node ACL's list is ending, and we may have missed the
 * start of that.
 */
static int adopt_port(struct se_portal_group *tpg, void *unused)
{
	struct se_session *se_sess;
	int error = 0;

	rcu_read_lock();
	spin_lock_irq(&tpg->session_lock);
	list_for_each_entry(se_sess, &tpg->tpg_sess_list, sess_list) {
		if (!se_sess->se_node_acl || list_empty(&se_sess->sess_acl_list))
			continue;
		if (lg_is_iscsi(tpg))
			learn_origin(se_sess);
		if (!find_or_create(se_sess))
			error = -ENOMEM;
	}
	spin_unlock_irq(&tpg->session_lock);
	rcu_read_unlock();
	return error;
}

/**
 * lg_sessions_adopt() - enter the sessions that were there before the module
 *
 * Context: May sleep. Takes LIO's configfs mutex and lg_sessions_lock.
 * Return: 0 or -ENOMEM.
 */
int lg_sessions_adopt(void)
{
	int error = lg_lio_visit_ports(adopt_port, NULL);

	spin_lock_irq(&lg_sessions_lock);
	adopted = true;
	spin_unlock_irq(&lg_sessions_lock);
	return error;
}

static void visit_sessions(void (*visit)(struct lg_session *session, const void *data),
			   const void *data)
{
	struct lg_session *session;
	struct hlist_node *next;

	for (size_t i = 0; i < HASH_SIZE(lg_sessions); i++) {
		if (hlist_empty(&lg_sessions[i]))
			continue;
		rcu_read_lock();
		spin_lock_irq(&lg_sessions_lock);
		hlist_for_each_entry_safe(session, next, &lg_sessions[i], hash)
			visit(session, data);
		spin_unlock_irq(&lg_sessions_lock);
		rcu_read_unlock();
		cond_resched();
	}
}

struct closure {
	const struct lg_coordinator *coordinator;
	const struct lg_id *host;
};

/* Even one that has sent no command, and so has no nexus to be barred. */
static void review(struct lg_session *session, const void *data)
{
	const struct closure *closure = data;
	const struct lg_coordinator *owner;
	const struct lg_policy *policy;
	struct lg_id id;
	bool held;

	if (!session->is_iscsi || READ_ONCE(session->stage) != LG_LOGGED_IN)
		return;
	owner = lg_registry_owner(session->port, &held);
	if (!owner || (closure && owner != closure->coordinator))
		return;
	policy = lg_policy(owner);
	lg_session_identify(session, &id);
	if (closure && closure->host ? !lg_id_compare_hosts(&id, closure->host) :
	    !held && !policy->settings.monitor &&
	    lg_judge_origin(policy, &id, session->port, &session->origin))
		lg_session_close(session);
}

/* For &lg_environment.close_sessions. */
void lg_sessions_close(struct lg_coordinator *coordinator, const struct lg_id *host)
{
	visit_sessions(review, &(struct closure){ coordinator, host });
}

/* Bring the usage of @coordinator up to date. May sleep. */
void lg_sessions_sample(const struct lg_coordinator *coordinator)
{
	visit_sessions(sample, coordinator);
}

static void rebind(struct lg_session *session, const void *unused)
{
	if (!session->is_bound)
		review(session, NULL);
	else if (session->epoch != atomic_read(&lg_port_epoch))
		bind(session, false);
}

/* After ports have changed hands, move the sessions that are too idle to notice. */
void lg_sessions_rebind(void)
{
	visit_sessions(rebind, NULL);
}

/* The same for the sessions of @tpg, which has come to another target device. */
void lg_sessions_rebind_at(struct se_portal_group *tpg)
{
	adopt_port(tpg, NULL);
}

static void drop_visited(struct lg_session *session, const void *unused)
{
	drop(session);
}

/* Once the hooks are gone. */
void lg_sessions_clear(void)
{
	visit_sessions(drop_visited, NULL);
	lg_closing_stop();
}
