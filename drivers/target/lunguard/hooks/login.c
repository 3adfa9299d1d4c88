// SPDX-License-Identifier: GPL-2.0
/*
 * Our part in an iSCSI login. LIO runs CHAP; we hand it the host's credentials, and note what was
 * proved. Only lg_iscsi_admit() lets a host in. The steps before it tell it what to prove.
 */
#include "check/login.h"
#include "hooks/login.h"
#include "lio/exports.h"
#include "lio/iscsi.h"
#include "lio/session.h"

#define AUTH_METHOD	"AuthMethod"
#define CHAP		"CHAP"

/* LIO exports the function that finds one of these, but not the type. This is how it begins. */
struct iscsi_param {
	char *name;
	char *value;
};

/* A login, and who decides on it: NULL at a port that is unguarded or has no policy yet. */
struct login {
	struct lg_coordinator *coordinator;
	struct lg_attempt attempt;
	char port[LG_PORT_SIZE];
};

/* Under RCU. */
static void describe(struct login *login, const struct iscsit_conn *conn, const char *port,
		     const char *name, const void *isid)
{
	bool held;

	login->coordinator = lg_registry_owner(port, &held);
	if (held)
		login->coordinator = NULL;
	login->attempt.port = port;
	login->attempt.address = lg_iscsi_source(conn);
	lg_id_of_session(&login->attempt.id, LG_PROTOCOL_ISCSI, name, "");
	if (isid) {
		memcpy(login->attempt.id.isid, isid, LG_ISID_SIZE);
		login->attempt.id.has_isid = true;
	}
}

/* A discovery session has none. A further connection goes by that of its session. */
static struct se_node_acl *node_acl_of(const struct iscsit_conn *conn)
{
	return conn->sess->se_sess->se_node_acl;
}

static const char *name_port(struct login *login, struct iscsi_portal_group *tpg)
{
	lg_lio_port_name(&tpg->tpg_se_tpg, login->port);
	return login->port;
}

static void describe_own(struct login *login, const struct iscsit_conn *conn)
{
	const struct lg_session *session = lg_session_find(conn->sess->se_sess);

	describe(login, conn, session ? session->port : name_port(login, conn->tpg),
		 node_acl_of(conn)->initiatorname, conn->sess->isid);
}

/* Whether a new session of @name may go on. LIO has not yet made it a node ACL to keep for good. */
bool lg_iscsi_may_log_in(struct iscsit_conn *conn, const char *name)
{
	struct login login;
	bool may;

	rcu_read_lock();
	describe(&login, conn, name_port(&login, conn->tpg), name, conn->sess->isid);
	may = !login.coordinator || lg_login_may_begin(login.coordinator, &login.attempt);
	rcu_read_unlock();
	return may;
}

/* Whether SendTargets on @conn shows @tpg. */
bool lg_iscsi_is_listed(struct iscsit_conn *conn, struct iscsi_portal_group *tpg)
{
	struct login login;
	bool listed;

	rcu_read_lock();
	describe(&login, conn, name_port(&login, tpg), conn->sess->sess_ops->InitiatorName, NULL);
	listed = !login.coordinator || lg_login_is_listed(login.coordinator, &login.attempt);
	rcu_read_unlock();
	return listed;
}

static const char *value_of(struct iscsit_conn *conn, char *key)
{
	const struct iscsi_param *param = iscsi_find_param_from_key(key, conn->param_list);

	return param ? param->value : "";
}

static bool lio_demands_chap(const struct iscsit_conn *conn)
{
	struct se_node_acl *acl = node_acl_of(conn);
	int own = to_iscsi_nacl(acl)->node_attrib.authentication;

	return acl->dynamic_node_acl || own == NA_AUTHENTICATION_INHERITED ?
	       conn->tpg->tpg_attrib.authentication : own;
}

/* Return: the methods that the request offers, or NULL if it does not say. */
static const char *offered_methods(const struct iscsi_login *login, size_t *size)
{
	const struct iscsi_login_req *request = (const void *)login->req;
	const char *text = login->req_buf, *end = text + ntoh24(request->dlength);

	for (; text < end; text += *size + 1) {
		*size = strnlen(text, end - text);
		if (*size >= sizeof(AUTH_METHOD) && str_has_prefix(text, AUTH_METHOD "="))
			return text;
	}
	return NULL;
}

/* Before LIO reads a login request: steer a host that has credentials through CHAP. */
int lg_iscsi_login_request(struct iscsit_conn *conn)
{
	struct iscsi_login_req *request = (void *)conn->conn_login->req;
	bool is_security = !ISCSI_LOGIN_CURRENT_STAGE(request->flags), offers, declines;
	bool is_first = conn->conn_login->first_request;
	enum lg_chap_need need = LG_CHAP_AS_TARGET;
	const struct lg_chap *chaps[2];
	const char *methods;
	struct login login;
	size_t size;

	if (!node_acl_of(conn) || !(is_security || is_first) || conn->auth_protocol ||
	    conn->conn_login->auth_complete)
		return 0;
	/* If it skips the stage, and LIO does not refuse it for that, lg_iscsi_admit() will. */
	if (!is_security && !lio_demands_chap(conn))
		return 0;
	methods = offered_methods(conn->conn_login, &size);
	if (!is_first && !methods && !(request->flags & ISCSI_FLAG_LOGIN_TRANSIT))
		return 0;
	offers = methods && strnstr(methods, CHAP, size);
	declines = !is_security || (methods && !offers);

	rcu_read_lock();
	/* Already now, so that the port is named once for all the steps to come. */
	if (is_first) {
		spin_lock_irq(&lg_sessions_lock);
		lg_session_enter(conn->sess->se_sess, &conn->tpg->tpg_se_tpg);
		spin_unlock_irq(&lg_sessions_lock);
	}
	describe_own(&login, conn);
	if (login.coordinator)
		need = lg_login_chap(login.coordinator, &login.attempt.id, chaps);
	if (need == LG_CHAP_DEMANDED && declines)
		lg_login_refuse(login.coordinator, &login.attempt, LG_E_NO_CHAP);
	rcu_read_unlock();

	/* Left to LIO, it could reach lg_iscsi_admit() first, and be counted again. */
	if (need == LG_CHAP_DEMANDED && declines)
		return LG_LOGIN_STATUS(INITIATOR_ERR, AUTH_FAILED);
	if (!is_security || need == LG_CHAP_AS_TARGET || (need == LG_CHAP_OFFERED && !offers))
		return 0;
	/* With authentication=0, LIO would agree on CHAP, and then let the host skip it. */
	request->flags &= ~ISCSI_FLAG_LOGIN_TRANSIT;
	return is_first ? iscsi_change_param_sprintf(conn, AUTH_METHOD "=" CHAP) : 0;
}

static void translate(struct iscsi_node_auth *auth, const struct lg_chap *chap)
{
	static_assert(sizeof(auth->userid) == LG_MAX_CHAP_WORD + 1);
	auth->naf_flags = NAF_USERID_SET | NAF_PASSWORD_SET;
	auth->authenticate_target = lg_chap_is_mutual(chap);
	strscpy(auth->userid, chap->words[LG_CHAP_NAME], sizeof(auth->userid));
	strscpy(auth->password, chap->words[LG_CHAP_SECRET], sizeof(auth->password));
	strscpy(auth->userid_mutual, chap->words[LG_CHAP_TARGET_NAME], sizeof(auth->userid_mutual));
	strscpy(auth->password_mutual, chap->words[LG_CHAP_TARGET_SECRET],
		sizeof(auth->password_mutual));
}

/*
 * Fill @auth with the credentials to try after @index others: the host's present ones, its old
 * ones, and LIO's @own. Return: false if there are no more.
 */
bool lg_iscsi_chap_next(struct iscsit_conn *conn, const struct iscsi_node_auth *own,
			unsigned int index, struct iscsi_node_auth *auth)
{
	enum lg_chap_need need = LG_CHAP_AS_TARGET;
	const struct lg_chap *chaps[2] = {};
	unsigned int count;
	struct login login;

	rcu_read_lock();
	if (node_acl_of(conn)) {
		describe_own(&login, conn);
		if (login.coordinator)
			need = lg_login_chap(login.coordinator, &login.attempt.id, chaps);
	}
	count = !!chaps[0] + !!chaps[1];
	if (index < count)
		translate(auth, chaps[index]);
	rcu_read_unlock();

	if (index != count || need == LG_CHAP_DEMANDED)
		return index < count;
	*auth = *own;
	/* Only at the start of CHAP does LIO check that it has any. */
	return auth->naf_flags & NAF_USERID_SET && auth->naf_flags & NAF_PASSWORD_SET;
}

/* Return: whether monitor mode lets the host in, as LIO would have done without asking it. */
static bool fail_chap(struct iscsit_conn *conn)
{
	const struct lg_chap *chaps[2];
	struct login login;

	describe_own(&login, conn);
	if (!login.coordinator)
		return false;
	if (lg_policy(login.coordinator)->settings.monitor)
		return lg_login_chap(login.coordinator, &login.attempt.id, chaps) &&
		       !lio_demands_chap(conn);
	lg_login_refuse(login.coordinator, &login.attempt, LG_E_WRONG_SECRET);
	return false;
}

/* Note that the host has proved @auth, or none if that is NULL. Return: whether it may go on. */
bool lg_iscsi_chap_done(struct iscsit_conn *conn, const struct iscsi_node_auth *auth, bool mutual)
{
	struct lg_session *session;
	bool may_go_on = true;

	if (!node_acl_of(conn))
		return auth;
	rcu_read_lock();
	if (auth) {
		spin_lock_irq(&lg_sessions_lock);
		session = lg_session_enter(conn->sess->se_sess, &conn->tpg->tpg_se_tpg);
		if (session) {
			session->proved.digest = lg_chap_digest(auth->userid, auth->password);
			session->proved.connection = conn->auth_id;
			session->proved.proof = mutual ? LG_MUTUAL : LG_ONE_WAY;
		}
		spin_unlock_irq(&lg_sessions_lock);
	} else {
		may_go_on = fail_chap(conn);
	}
	rcu_read_unlock();
	return may_go_on;
}

/* LIO picks the node ACL by any key that begins like this one, and the session to replace by it. */
static noinline bool has_two_names(struct iscsit_conn *conn, const struct lg_id *id)
{
	const char *name = value_of(conn, "InitiatorName");
	struct lg_id declared;

	if (!strcmp(name, node_acl_of(conn)->initiatorname))
		return false;
	lg_id_of_session(&declared, LG_PROTOCOL_ISCSI, name, "");
	return lg_id_compare_hosts(&declared, id);
}

/* Whether LIO is about to refuse this further connection, which replaces none, as one too many. */
static bool is_surplus(struct iscsit_conn *conn)
{
	struct iscsit_session *iscsi = conn->sess;
	bool is_full = atomic_read(&iscsi->nconn) >= iscsi->sess_ops->MaxConnections;
	const struct iscsit_conn *other;

	spin_lock_bh(&iscsi->conn_lock);
	list_for_each_entry(other, &iscsi->sess_conn_list, conn_list)
		is_full &= other->cid != conn->cid;
	spin_unlock_bh(&iscsi->conn_lock);
	return is_full;
}

/* Under lg_sessions_lock, so that a change either finds the session or has come before it. */
static enum lg_refusal admit(struct iscsit_conn *conn, struct lg_session *session)
{
	bool is_leading = conn->conn_login->leading_connection;
	struct lg_origin origin = { ktime_to_ms(ktime_get_boottime()), .nr_sources = 1 };
	enum lg_refusal refusal = LG_OK;
	struct login login;

	describe_own(&login, conn);
	origin.sources[0] = login.attempt.address;
	if (session->proved.connection == conn->auth_id) {
		origin.digest = session->proved.digest;
		origin.proof = session->proved.proof;
	}
	memset(&session->proved, 0, sizeof(session->proved));

	if (login.coordinator && is_leading && has_two_names(conn, &login.attempt.id))
		refusal = lg_login_refuse(login.coordinator, &login.attempt, LG_E_TWO_NAMES);
	refusal = refusal ?: lg_login_admit(login.coordinator, &login.attempt, &origin,
					    is_leading ? NULL : &session->origin);
	if (!refusal && is_leading) {
		session->origin = origin;
		snprintf(session->isid, sizeof(session->isid), "%6phN", conn->sess->isid);
		WRITE_ONCE(session->stage, LG_LOGGED_IN);
	}
	return refusal;
}

/* Decide on a connection after its authentication, and before it can replace another. */
int lg_iscsi_admit(struct iscsit_conn *conn)
{
	enum lg_refusal refusal = LG_OK;
	struct lg_session *session;
	bool is_closing;

	if (!node_acl_of(conn))
		return 0;
	/* With LIO's own answer, but before the session's origin takes it in. */
	if (!conn->conn_login->leading_connection && is_surplus(conn))
		return LG_LOGIN_STATUS(INITIATOR_ERR, ISID_ERROR);
	rcu_read_lock();
	spin_lock_irq(&lg_sessions_lock);
	session = lg_session_enter(conn->sess->se_sess, &conn->tpg->tpg_se_tpg);
	is_closing = session && READ_ONCE(session->stage) > LG_LOGGED_IN;
	if (session && !is_closing)
		refusal = admit(conn, session);
	spin_unlock_irq(&lg_sessions_lock);
	rcu_read_unlock();

	if (!session)
		return LG_LOGIN_STATUS(TARGET_ERR, NO_RESOURCES);
	if (is_closing)
		return LG_LOGIN_STATUS(INITIATOR_ERR, NO_SESSION);
	if (refusal == LG_E_NO_CHAP)
		return LG_LOGIN_STATUS(INITIATOR_ERR, AUTH_FAILED);
	return refusal ? LG_LOGIN_STATUS(INITIATOR_ERR, TGT_FORBIDDEN) : 0;
}
