// SPDX-License-Identifier: GPL-2.0
/*
 * Closing iSCSI sessions, as if their connections had failed. Nothing here waits for a session to
 * end. Other fabrics can be asked to close one only in a way that does.
 */
#include <target/iscsi/iscsi_target_core.h>
#include <target/iscsi/iscsi_transport.h>

#include "lio/closing.h"
#include "lio/exports.h"

#define RETRY_MS	100

static void close_marked(struct work_struct *work);
static DECLARE_DELAYED_WORK(closer, close_marked);

/* Return: false if it has to wait. LIO would free a session under a connection that joins it. */
static bool fail_connections(struct iscsit_session *iscsi)
{
	bool is_idle = !READ_ONCE(iscsi->session_usage_count);
	struct iscsit_conn *conn;

	spin_lock(&iscsi->conn_lock);
	list_for_each_entry(conn, &iscsi->sess_conn_list, conn_list) {
		/* No further connection can join it now, to keep us waiting or to recover it. */
		atomic_set(&iscsi->session_fall_back_to_erl0, 1);
		if (is_idle)
			iscsit_cause_connection_reinstatement(conn, 0);
	}
	spin_unlock(&iscsi->conn_lock);
	return is_idle;
}

static int close_at(struct se_portal_group *tpg, void *unused)
{
	struct lg_session *session;
	struct se_session *se_sess;

	if (!lg_is_iscsi(tpg))
		return 0;
	rcu_read_lock();
	spin_lock_bh(&tpg->session_lock);
	list_for_each_entry(se_sess, &tpg->tpg_sess_list, sess_list) {
		session = lg_session_find(se_sess);
		if (session && READ_ONCE(session->stage) == LG_TO_CLOSE &&
		    fail_connections(se_sess->fabric_sess_ptr))
			WRITE_ONCE(session->stage, LG_CLOSING);
	}
	spin_unlock_bh(&tpg->session_lock);
	rcu_read_unlock();
	return 0;
}

/* A session is on its portal group's list only once its login is over, so look again for those. */
static void close_marked(struct work_struct *work)
{
	const struct lg_session *session;
	bool is_left = false;
	int bucket;

	lg_lio_visit_ports(close_at, NULL);
	rcu_read_lock();
	hash_for_each_rcu(lg_sessions, bucket, session, hash)
		is_left |= READ_ONCE(session->stage) == LG_TO_CLOSE;
	rcu_read_unlock();
	if (is_left)
		queue_delayed_work(system_unbound_wq, &closer, msecs_to_jiffies(RETRY_MS));
}

/* Have @session closed soon, if it is an iSCSI one. Under lg_sessions_lock, in any context. */
void lg_session_close(struct lg_session *session)
{
	if (!session->is_iscsi || READ_ONCE(session->stage) != LG_LOGGED_IN)
		return;
	WRITE_ONCE(session->stage, LG_TO_CLOSE);
	mod_delayed_work(system_unbound_wq, &closer, 0);
}

void lg_closing_stop(void)
{
	cancel_delayed_work_sync(&closer);
}
