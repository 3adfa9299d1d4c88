/* SPDX-License-Identifier: GPL-2.0 */
/* Whom LIO itself lets in at a port, and what it gives them. */
#ifndef LG_MODEL_NODE_ACLS_H
#define LG_MODEL_NODE_ACLS_H

#include "lib/model/chap.h"

bool is_iscsi_port(const char *port);
/* The host that LIO's @name for a node ACL or a session at @port stands for. */
struct lg_id lio_host(const char *port, const char *name);
/* An object with the directory of each node ACL at @port, by its host. Not to be put. */
json_object *node_acls_at(const char *port);
/* The directory of the one for the host of @id, or NULL. */
const char *node_acl_key(char text[LG_ID_TEXT_SIZE], struct lg_id id);
const char *node_acl_of(const char *port, const struct lg_id *id);
/* Whether LIO demands CHAP of a node ACL's host. If so, @chap gets what it has, if anything. */
bool node_acl_chap(const char *directory, struct chap *chap);
/* Whether LIO lets that host log in at @port, as far as can be told. */
bool lio_lets_in(const char *port, const struct lg_id *id);
/*
 * Why LIO keeps a host from writing to the backstore of @disk at @port, or NULL: "no-node-acl",
 * "login-only", "not-mapped" or "write-protected".
 */
const char *lio_limit(const char *port, const struct lg_id *id, json_object *disk);

#endif
