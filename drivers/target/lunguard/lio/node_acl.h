/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_NODE_ACL_H
#define _LG_NODE_ACL_H

#include "lib/buf.h"
#include "nexus/initiator.h"

struct lg_node_acl *lg_node_acl_copy(const struct lg_nexus *nexus);
bool lg_node_acl_identify(const struct lg_nexus *nexus, const void *device, struct lg_buf *page);

#endif /* _LG_NODE_ACL_H */
