// SPDX-License-Identifier: GPL-2.0
/* Calling login.c from within a stock LIO's login, as the patch series has LIO do itself. */
#include <linux/slab.h>
#include <linux/static_call.h>
#include <target/target_core_fabric.h>

#include "compat.h"
#include "hooks/stock_login.h"

#ifndef LG_HAVE_TARGET_FILTER

/* The results of chap_main_loop(). */
#define CHAP_GOES_ON	0
#define CHAP_SUCCEEDED	1
#define CHAP_FAILED	2

struct lg_entries lg_entries;
DEFINE_SRCU(lg_sleepers);

/* With IBT, only a direct call can reach a function that is not exported. */
DEFINE_STATIC_CALL_NULL(lio_locate_portal, lg_locate_portal);
DEFINE_STATIC_CALL_NULL(lio_decode_text, lg_decode_text);
DEFINE_STATIC_CALL_NULL(lio_run_chap, lg_run_chap);
DEFINE_STATIC_CALL_NULL(lio_replace_session, lg_replace_session);
DEFINE_STATIC_CALL_NULL(lio_join_session, lg_join_session);

/* A function's entry is known only once its hook has been hit. */
#define CALL_LIO(name, ...) ({								\
	static bool is_aimed;								\
											\
	if (!smp_load_acquire(&is_aimed)) {	/* pairs with the release below */	\
		static_call_update(lio_##name,						\
				   (typeof(lg_##name) *)READ_ONCE(lg_entries.name));	\
		smp_store_release(&is_aimed, true);	/* the call is patched */	\
	}										\
	static_call(lio_##name)(__VA_ARGS__);						\
})

/* LIO looks for the node ACL in the middle of this step, and does not say for which connection. */
struct locator {
	struct list_head node;
	const struct task_struct *task;
	struct iscsit_conn *conn;
};

static DEFINE_MUTEX(locators_lock);
static LIST_HEAD(locators);

int lg_locate_portal(struct iscsi_np *np, struct iscsit_conn *conn, struct iscsi_login *login)
{
	struct locator locator = { .task = current, .conn = conn };
	int index = srcu_read_lock(&lg_sleepers), error;

	mutex_lock(&locators_lock);
	list_add(&locator.node, &locators);
	mutex_unlock(&locators_lock);
	error = CALL_LIO(locate_portal, np, conn, login);
	mutex_lock(&locators_lock);
	list_del(&locator.node);
	mutex_unlock(&locators_lock);
	srcu_read_unlock(&lg_sleepers, index);
	return error;
}

struct se_node_acl *lg_find_node_acl(struct se_portal_group *tpg, unsigned char *name)
{
	int index = srcu_read_lock(&lg_sleepers);
	struct iscsit_conn *conn = NULL;
	struct se_node_acl *acl = NULL;
	const struct locator *locator;

	mutex_lock(&locators_lock);
	list_for_each_entry(locator, &locators, node)
		if (locator->task == current)
			conn = locator->conn;
	mutex_unlock(&locators_lock);
	if (!conn || lg_iscsi_may_log_in(conn, name))
		acl = core_tpg_check_initiator_node_acl(tpg, name);
	srcu_read_unlock(&lg_sleepers, index);
	return acl;
}

/* Send the refusal that @status is, if any. Return: 0 or -1. */
static int answer(struct iscsit_conn *conn, int status)
{
	struct iscsi_login *login = conn->conn_login;

	if (status <= 0)
		return status;
	login->login_failed = 1;
	*(struct iscsi_login_rsp *)login->rsp = (struct iscsi_login_rsp){
		.opcode = ISCSI_OP_LOGIN_RSP,
		.itt = login->init_task_tag,
		.status_class = status >> 8,
		.status_detail = status & 0xff,
	};
	conn->conn_transport->iscsit_put_login_tx(conn, login, 0);
	return -1;
}

int lg_decode_text(u8 phase, u8 sender, char *text, u32 length, struct iscsit_conn *conn)
{
	int index = srcu_read_lock(&lg_sleepers), result;

	result = answer(conn, lg_iscsi_login_request(conn)) ?:
		 CALL_LIO(decode_text, phase, sender, text, length, conn);
	srcu_read_unlock(&lg_sleepers, index);
	return result;
}

/*
 * LIO frees its challenge when a response does not fit, so each further try gets a copy. That is
 * one flat allocation, of a type that LIO keeps to itself.
 */
static u32 try_each(struct iscsit_conn *conn, struct iscsi_node_auth *own,
		    struct iscsi_node_auth *auth, char *in, char *out, int *in_length,
		    int *out_length)
{
	u32 result = CHAP_FAILED;
	void *challenge;

	for (unsigned int i = 0; result == CHAP_FAILED && lg_iscsi_chap_next(conn, own, i, auth);
	     i++) {
		if (!conn->auth_protocol)
			return CALL_LIO(run_chap, conn, auth, in, out, in_length, out_length);
		challenge = kmemdup(conn->auth_protocol, ksize(conn->auth_protocol), GFP_KERNEL);
		if (!challenge)
			break;
		result = CALL_LIO(run_chap, conn, auth, in, out, in_length, out_length);
		if (!conn->auth_protocol)
			swap(conn->auth_protocol, challenge);
		kfree(challenge);
	}
	kfree(conn->auth_protocol);
	conn->auth_protocol = NULL;
	return result;
}

u32 lg_run_chap(struct iscsit_conn *conn, struct iscsi_node_auth *own, char *in, char *out,
		int *in_length, int *out_length)
{
	int index = srcu_read_lock(&lg_sleepers);
	struct iscsi_node_auth *auth = kzalloc(sizeof(*auth), GFP_KERNEL);
	u32 result = auth ? try_each(conn, own, auth, in, out, in_length, out_length) : CHAP_FAILED;

	if (auth && result != CHAP_GOES_ON)
		result = lg_iscsi_chap_done(conn, result == CHAP_SUCCEEDED ? auth : NULL,
					    *out_length) ? CHAP_SUCCEEDED : CHAP_FAILED;
	kfree_sensitive(auth);
	srcu_read_unlock(&lg_sleepers, index);
	return result;
}

int lg_replace_session(struct iscsit_conn *conn)
{
	int index = srcu_read_lock(&lg_sleepers), error;

	error = answer(conn, lg_iscsi_admit(conn)) ?: CALL_LIO(replace_session, conn);
	srcu_read_unlock(&lg_sleepers, index);
	return error;
}

int lg_join_session(struct iscsit_conn *conn, u16 cid, u32 exp_statsn)
{
	int index = srcu_read_lock(&lg_sleepers), error;

	error = answer(conn, lg_iscsi_admit(conn)) ?: CALL_LIO(join_session, conn, cid, exp_statsn);
	srcu_read_unlock(&lg_sleepers, index);
	return error;
}

#endif /* !LG_HAVE_TARGET_FILTER */
