/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_SESSION_H
#define _LG_SESSION_H

#include <linux/hashtable.h>
#include <target/target_core_base.h>
#include <target/target_core_fabric.h>

#include "lib/buf.h"
#include "nexus/initiator.h"
#include "nexus/registry.h"

#define GFP_COMMAND	(GFP_ATOMIC | __GFP_NOWARN)

enum lg_stage {
	LG_LOGGING_IN,
	LG_LOGGED_IN,
	LG_TO_CLOSE,
	LG_CLOSING,
};

/**
 * struct lg_session - what we keep for one of LIO's sessions, guarded or not
 * @hash:	in the table of all sessions, by @se_sess
 * @se_sess:	the session
 * @acl_index:	its node ACL's, which LIO never reuses as it does addresses
 * @epoch:	the lg_port_epoch that @nexus is good for
 * @nexus:	NULL on a port that no coordinator guards; an ERR_PTR() if memory ran out
 * @is_iscsi:	the fabric is iSCSI, whose protocol identifier tcm_loop can have too
 * @is_bound:	it has sent a command, or was there before the module, and so has a @nexus
 * @acl:	the node ACL, valid while the session is in the table
 * @baseline:	by mapped LUN, the bytes that had been written when we last had
 *		the whole picture: at login, or on leaving a coordinator
 * @sibling:	in &lg_nexus.sessions
 * @refs:	the table's, and one for each command that uses @shadow
 * @fabric:	the fabric's operations
 * @shadow:	the same, but for those through which we take a hand; see shadow.c
 * @watched:	likewise; see watch.c
 * @rcu:	for freeing
 * @port:	the target port's name
 * @protocol:	its protocol identifier
 * @isid:	the initiator's, or empty
 * @stage:	enum lg_stage. Only closing.c changes it without lg_sessions_lock.
 * @since:	when it logged in, in milliseconds since 1970
 * @origin:	for iSCSI; under lg_sessions_lock, and changed under its state_lock too
 * @proved:	what the connection that is logging in has proved so far; see login.c
 */
struct lg_session {
	struct hlist_node hash;
	const struct se_session *se_sess;
	u32 acl_index;
	int epoch;
	struct lg_nexus __rcu *nexus;
	bool is_iscsi;
	bool is_bound;

	struct se_node_acl *acl;
	struct xarray baseline;
	struct list_head sibling;
	refcount_t refs;
	const struct target_core_fabric_ops *fabric;
	struct target_core_fabric_ops shadow;
	struct target_core_fabric_ops watched;
	struct rcu_head rcu;
	const char *port;
	int protocol;
	char isid[PR_REG_ISID_LEN];
	int stage;
	u64 since;
	struct lg_origin origin;
	struct {
		u64 digest;
		u32 connection;
		u8 proof;
	} proved;
};

#define lg_for_each_entry(entry, acl) \
	hlist_for_each_entry_rcu(entry, &(acl)->lun_entry_hlist, link)

#define LG_SESSION_BITS	13
extern DECLARE_HASHTABLE(lg_sessions, LG_SESSION_BITS);
extern spinlock_t lg_sessions_lock;	/* see session.c */
extern bool lg_may_be_unguarded[1 << LG_SESSION_BITS];

static inline u32 lg_session_bucket(const struct se_session *se_sess)
{
	return hash_min((uintptr_t)se_sess, LG_SESSION_BITS);
}

static inline bool lg_is_iscsi(const struct se_portal_group *tpg)
{
	return !strcmp(tpg->se_tpg_tfo->fabric_name, "iSCSI");
}

/* Under lg_sessions_lock. To keep the result would take much memory. */
static inline void lg_session_identify(const struct lg_session *session, struct lg_id *id)
{
	lg_id_of_session(id, session->protocol, session->acl->initiatorname, session->isid);
}

static inline const struct lg_origin *lg_session_origin(const struct lg_session *session)
{
	return session->is_iscsi ? &session->origin : NULL;
}

/* These two are under RCU. */
static inline struct lg_session *lg_session_find(const struct se_session *se_sess)
{
	struct lg_session *session;

	hash_for_each_possible_rcu(lg_sessions, session, hash, (uintptr_t)se_sess)
		if (session->se_sess == se_sess)
			return session;
	return NULL;
}

/* Return: NULL if the session is new, or its port may have changed hands. */
static inline struct lg_session *lg_session_current(const struct se_session *se_sess)
{
	struct lg_session *found = lg_session_find(se_sess);

	/* The acquire pairs with bind(). */
	if (unlikely(!found || smp_load_acquire(&found->epoch) != atomic_read(&lg_port_epoch) ||
		     found->acl_index != se_sess->se_node_acl->acl_index))
		return NULL;
	return found;
}

struct lg_session *lg_session_enter(struct se_session *se_sess, struct se_portal_group *tpg);
struct lg_nexus *lg_session_nexus(struct se_session *se_sess, struct lg_session **session);
void lg_session_visit_luns(const struct lg_nexus *nexus,
			   bool (*visit)(const struct se_dev_entry *entry, void *data), void *data);

int lg_sessions_adopt(void);
void lg_sessions_sample(const struct lg_coordinator *coordinator);
void lg_sessions_rebind(void);
void lg_sessions_rebind_at(struct se_portal_group *tpg);
void lg_sessions_close(struct lg_coordinator *coordinator, const struct lg_id *host);
void lg_sessions_clear(void);

#endif /* _LG_SESSION_H */
