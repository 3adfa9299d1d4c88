// SPDX-License-Identifier: GPL-2.0
/*
 * SendTargets on a stock LIO, which has no place to leave a target out. So while logins follow
 * the grants at some coordinator, we make the reply: once, however many parts it is sent in.
 */
#include <linux/inet.h>
#include <linux/slab.h>
#include <target/target_core_fabric.h>

#include "compat.h"
#include "hooks/stock_login.h"
#include "lio/exports.h"
#include "lio/session.h"

#ifndef LG_HAVE_TARGET_FILTER

#define PART_MAX	32768U	/* as in LIO */
#define LINE_MAX	(sizeof("TargetName=") + ISCSI_IQN_LEN)
#define KEPT_MAX	16

struct reply {
	struct list_head node;
	u32 connection;
	itt_t task;
	struct lg_buf text;
};

/* The replies whose next part a host may still ask for, newest first. */
static DEFINE_MUTEX(replies_lock);
static LIST_HEAD(replies);

struct survey {
	struct iscsit_conn *conn;
	enum iscsit_transport_type transport;
	const char *only;			/* the target that was asked for, or NULL */
	const struct iscsi_tiqn *named;		/* the last one in @text */
	struct lg_buf *text;
};

static bool lio_lists(struct iscsit_conn *conn, struct iscsi_portal_group *tpg)
{
	const struct iscsi_tpg_attrib *attributes = &tpg->tpg_attrib;

	if (READ_ONCE(tpg->tpg_state) != TPG_STATE_ACTIVE && attributes->tpg_enabled_sendtargets)
		return false;
	return attributes->generate_node_acls || attributes->demo_mode_discovery ||
	       target_tpg_has_node_acl(&tpg->tpg_se_tpg, conn->sess->sess_ops->InitiatorName);
}

/* Return: false, and nothing added, if the text has no room for them all. */
static bool add_portals(struct survey *survey, struct iscsi_portal_group *tpg)
{
	struct lg_buf *text = survey->text;
	const struct iscsi_tpg_np *portal;
	size_t needed = LINE_MAX;

	list_for_each_entry(portal, &tpg->tpg_gnp_list, tpg_np_list)
		needed += LINE_MAX;
	if (text->length + needed >= text->capacity)
		return false;

	list_for_each_entry(portal, &tpg->tpg_gnp_list, tpg_np_list) {
		struct iscsi_np *np = portal->tpg_np;

		if (np->np_network_transport != survey->transport)
			continue;
		if (survey->named != tpg->tpg_tiqn)
			lg_buf_printf(text, "TargetName=%s%c", tpg->tpg_tiqn->tiqn, 0);
		survey->named = tpg->tpg_tiqn;
		lg_buf_printf(text, "TargetAddress=%pISpc,%u%c",
			      inet_addr_is_any((void *)&np->np_sockaddr) ?
			      &survey->conn->local_sockaddr : &np->np_sockaddr, tpg->tpgt, 0);
	}
	return true;
}

static int add_port(struct se_portal_group *se_tpg, void *data)
{
	struct iscsi_portal_group *tpg = to_iscsi_tpg(se_tpg);
	struct survey *survey = data;
	bool is_added;

	if (!lg_is_iscsi(se_tpg) || (survey->only && strcmp(tpg->tpg_tiqn->tiqn, survey->only)) ||
	    !lg_iscsi_is_listed(survey->conn, tpg) || !lio_lists(survey->conn, tpg))
		return 0;
	for (;;) {
		spin_lock(&tpg->tpg_np_lock);
		is_added = add_portals(survey, tpg);
		spin_unlock(&tpg->tpg_np_lock);
		if (is_added)
			return 0;
		lg_buf_reserve(survey->text, survey->text->capacity + 1 - survey->text->length);
		if (survey->text->failed)
			return -ENOMEM;
	}
}

static void discard(struct reply *reply)
{
	lg_buf_free(&reply->text);
	kfree(reply);
}

static struct reply *make_reply(struct iscsit_cmd *cmd, enum iscsit_transport_type transport)
{
	struct survey survey = { cmd->conn, transport };
	struct reply *reply;

	if (cmd->cmd_flags & ICF_SENDTARGETS_SINGLE) {
		if (!cmd->text_in_ptr)
			return NULL;
		survey.only = (char *)cmd->text_in_ptr + strlen("SendTargets=");
	}
	reply = kzalloc(sizeof(*reply), GFP_KERNEL);
	if (!reply)
		return NULL;
	reply->connection = cmd->conn->auth_id;
	reply->task = cmd->init_task_tag;
	survey.text = &reply->text;
	if (!lg_lio_visit_ports(add_port, &survey))
		return reply;
	discard(reply);
	return NULL;
}

static struct reply *take_reply(const struct iscsit_cmd *cmd)
{
	struct reply *reply, *found = NULL;

	mutex_lock(&replies_lock);
	list_for_each_entry(reply, &replies, node)
		if (!found && reply->connection == cmd->conn->auth_id &&
		    reply->task == cmd->init_task_tag)
			found = reply;
	if (found)
		list_del(&found->node);
	mutex_unlock(&replies_lock);
	return found;
}

/* A host need never ask for the rest. A reply that has had to go is made again if it does. */
static void keep_replies(struct reply *newest, unsigned int max)
{
	struct reply *reply, *next;

	mutex_lock(&replies_lock);
	if (newest)
		list_add(&newest->node, &replies);
	list_for_each_entry_safe(reply, next, &replies, node) {
		if (max) {
			max--;
			continue;
		}
		list_del(&reply->node);
		discard(reply);
	}
	mutex_unlock(&replies_lock);
}

void lg_replies_clear(void)
{
	keep_replies(NULL, 0);
}

static void fill_header(struct iscsit_cmd *cmd, struct iscsi_text_rsp *header, size_t length,
			bool is_last)
{
	struct iscsit_session *session = cmd->conn->sess;

	if (is_last)
		cmd->targ_xfer_tag = U32_MAX;
	else if (cmd->targ_xfer_tag == U32_MAX)
		cmd->targ_xfer_tag = session_get_next_ttt(session);
	cmd->stat_sn = cmd->conn->stat_sn++;
	/* Each part has taken a CmdSN. */
	iscsit_increment_maxcmdsn(cmd, session);
	cmd->maxcmdsn_inc = 0;

	header->opcode = ISCSI_OP_TEXT_RSP;
	header->flags = is_last ? ISCSI_FLAG_CMD_FINAL : ISCSI_FLAG_TEXT_CONTINUE;
	hton24(header->dlength, length);
	header->itt = cmd->init_task_tag;
	header->ttt = cpu_to_be32(cmd->targ_xfer_tag);
	header->statsn = cpu_to_be32(cmd->stat_sn);
	header->exp_cmdsn = cpu_to_be32(session->exp_cmd_sn);
	header->max_cmdsn = cpu_to_be32(atomic_read(&session->max_cmd_sn));
}

/* Put the next part of @text into the buffer of @cmd. Return: its length, with the padding. */
static int build_part(struct iscsit_cmd *cmd, struct iscsi_text_rsp *header,
		      const struct lg_buf *text)
{
	size_t room = round_down(min(cmd->conn->conn_ops->MaxRecvDataSegmentLength, PART_MAX), 4);
	size_t start = min_t(size_t, cmd->read_data_done, text->length);
	size_t length = min(room, text->length - start);

	/* Some initiators can't join a line that spans two parts. Any line fits in the smallest. */
	while (length && text->data[start + length - 1])
		length--;
	/* LIO lets a host "continue" any command, whose buffer may be that of a short ping. */
	if (cmd->buf_ptr && ksize(cmd->buf_ptr) < room)
		return -EINVAL;
	cmd->buf_ptr = cmd->buf_ptr ?: kmalloc(room, GFP_KERNEL);
	if (!cmd->buf_ptr)
		return -ENOMEM;
	memcpy_and_pad(cmd->buf_ptr, round_up(length, 4), text->data + start, length, 0);
	cmd->read_data_done = start + length;
	fill_header(cmd, header, length, cmd->read_data_done == text->length);
	return round_up(length, 4);
}

static bool follows_grants(struct lg_coordinator *coordinator, const void *unused)
{
	bool follows;

	rcu_read_lock();
	follows = lg_policy(coordinator)->settings.logins == LG_LOGINS_GRANTED;
	rcu_read_unlock();
	return follows;
}

static int build(struct iscsit_cmd *cmd, struct iscsit_conn *conn, struct iscsi_text_rsp *header,
		 enum iscsit_transport_type transport)
{
	struct reply *reply = cmd->read_data_done ? take_reply(cmd) : NULL;
	int length;

	if (!reply && !lg_registry_visit(follows_grants, NULL))
		return iscsit_build_text_rsp(cmd, conn, header, transport);
	reply = reply ?: make_reply(cmd, transport);
	if (!reply)
		return -ENOMEM;
	length = build_part(cmd, header, &reply->text);
	if (length > 0 && cmd->read_data_done < reply->text.length)
		keep_replies(reply, KEPT_MAX);
	else
		discard(reply);
	return length;
}

int lg_build_text_response(struct iscsit_cmd *cmd, struct iscsit_conn *conn,
			   struct iscsi_text_rsp *header, enum iscsit_transport_type transport)
{
	int index = srcu_read_lock(&lg_sleepers), length = build(cmd, conn, header, transport);

	srcu_read_unlock(&lg_sleepers, index);
	return length;
}

#endif /* !LG_HAVE_TARGET_FILTER */
