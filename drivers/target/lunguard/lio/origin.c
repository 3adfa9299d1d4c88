// SPDX-License-Identifier: GPL-2.0
/* Where an iSCSI session has come from, as far as LIO knows. */
#include <linux/in.h>
#include <linux/in6.h>
#include <target/iscsi/iscsi_target_core.h>

#include "lio/iscsi.h"

/* Return: where @conn comes from. */
struct lg_address lg_iscsi_source(const struct iscsit_conn *conn)
{
	const struct sockaddr_in6 *ipv6 = (const void *)&conn->login_sockaddr;
	const struct sockaddr_in *ipv4 = (const void *)&conn->login_sockaddr;
	struct lg_address address = {};

	if (ipv4->sin_family == AF_INET)
		return lg_address_of_ipv4(&ipv4->sin_addr);
	if (ipv6->sin6_family == AF_INET6)
		memcpy(&address, &ipv6->sin6_addr, sizeof(address));
	return address;
}

/*
 * Fill @origin from what LIO has kept of a login, which is not the secret that was proved. Under
 * the portal group's session_lock, with interrupts off. Return: the session's age in milliseconds.
 */
u64 lg_iscsi_read_origin(struct se_session *se_sess, struct lg_origin *origin)
{
	struct iscsit_session *session = se_sess->fabric_sess_ptr;
	const struct iscsit_conn *conn;
	struct lg_address source;

	*origin = (struct lg_origin){
		.proof = strcmp(session->auth_type, "CHAP") ? LG_NO_PROOF : LG_ONE_WAY,
	};
	spin_lock(&session->conn_lock);
	list_for_each_entry(conn, &session->sess_conn_list, conn_list) {
		source = lg_iscsi_source(conn);
		if (list_is_first(&conn->conn_list, &session->sess_conn_list))
			origin->sources[origin->nr_sources++] = source;
		else
			lg_origin_add_source(origin, &source);
	}
	spin_unlock(&session->conn_lock);
	return jiffies64_to_msecs(get_jiffies_64() - session->creation_time);
}
