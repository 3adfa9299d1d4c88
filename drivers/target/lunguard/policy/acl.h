/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_ACL_H
#define _LG_ACL_H

#include "policy/ace.h"

/* The ACEs, sorted by identifier; immutable. */
struct lg_acl {
	refcount_t refs;
	unsigned int count;
	unsigned int nr_expiries;	/* in all of them */
	struct lg_ace *aces[];
};

struct lg_acl *lg_acl_alloc(unsigned int capacity);
struct lg_acl *lg_acl_get(struct lg_acl *acl);
void lg_acl_put(struct lg_acl *acl);
struct lg_ace *lg_acl_find(const struct lg_acl *acl, const struct lg_id *id);
struct lg_ace *lg_acl_match(const struct lg_acl *acl, const struct lg_id *port);
unsigned int lg_acl_of_host(const struct lg_acl *acl, const struct lg_id *id,
			    struct lg_ace *const **first);
bool lg_acl_names(const struct lg_acl *acl, const struct lg_naa *naa);
struct lg_ace *lg_acl_find_secret(const struct lg_acl *acl, const u8 access_id[LG_ACCESS_ID_SIZE]);

#endif /* _LG_ACL_H */
