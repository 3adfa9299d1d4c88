/* SPDX-License-Identifier: GPL-2.0 */
/* Where T10 99-245r7, the proposal, has other codes and layouts than wire.h. */
#ifndef _LUNGUARD_R7_H
#define _LUNGUARD_R7_H

#include <lunguard/names.h>

enum lg_r7_in_action {
	LG_R7_IN_REPORT_ACL,
	LG_R7_IN_REPORT_LU_DESCRIPTORS,
	LG_R7_IN_REPORT_LOG,
	LG_R7_IN_CLEAR_LOG,
	LG_R7_IN_MANAGE_TIMER,
	LG_R7_IN_REQUEST_TOKEN,
	LG_R7_NR_IN_ACTIONS
};

enum lg_r7_out_action {
	LG_R7_OUT_MANAGE_ACL,
	LG_R7_OUT_DISABLE,
	LG_R7_OUT_ENROLL,
	LG_R7_OUT_CANCEL_ENROLLMENT,
	LG_R7_OUT_OVERRIDE_KEY,
	LG_R7_OUT_REVOKE_TOKEN,
	LG_R7_OUT_REVOKE_ALL_TOKENS,
	LG_R7_OUT_ASSIGN_PROXY_LUN,
	LG_R7_OUT_RELEASE_PROXY_LUN,
	LG_R7_NR_OUT_ACTIONS
};

/*
 * Ours, from the vendor's range: three of SPC-4's service actions, with its layouts. The proposal
 * can't tell of a read-only mapping, replace an ACE at once, or read the timer without setting it.
 */
#define LG_R7_IN_SPC4_REPORT_ACL	0x10
#define LG_R7_IN_SPC4_REPORT_TIMER	0x13
#define LG_R7_OUT_SPC4_MANAGE_ACL	0x10

/* Pages of MANAGE ACL. Those of REPORT ACL have SPC-4's codes. */
enum lg_r7_page {
	LG_R7_PAGE_GRANT,
	LG_R7_PAGE_REVOKE,
	LG_R7_PAGE_GRANT_ALL,
	LG_R7_PAGE_REVOKE_ALL,
	LG_R7_PAGE_REVOKE_TOKENS,
	LG_R7_PAGE_REVOKE_ALL_TOKENS,
};

/* The header of MANAGE ACL is SPC-4's without its first, reserved, bytes. */
#define LG_R7_MANAGE_ACL_SHIFT	offsetof(struct lg_wire_manage_acl, key)
#define LG_R7_MANAGE_ACL_SIZE	(sizeof(struct lg_wire_manage_acl) - LG_R7_MANAGE_ACL_SHIFT)
static_assert(LG_R7_MANAGE_ACL_SIZE == 24);

struct lg_r7_pair {
	struct lg_wire_lun lun;
	struct lg_wire_lun default_lun;
} __packed;
static_assert(sizeof(struct lg_r7_pair) == 16);

/* A record of a LUN Mapping conflict is the first of these, a TransportID, and the second. */
struct lg_r7_conflict_head {
	__be32 generation;
	__be32 time;
} __packed;

struct lg_r7_conflict_tail {
	struct lg_r7_pair own;
	struct lg_wire_access_id access_id;
	struct lg_r7_pair enrolled;
} __packed;
static_assert(sizeof(struct lg_r7_conflict_head) + LG_ID_WIRE_MIN +
	      sizeof(struct lg_r7_conflict_tail) == 88);

#define LG_R7_SENSE_LOCKOUT	0x052008
/* A suggested LUN follows the 18 bytes of fixed sense data. */
#define LG_R7_SUGGESTION_OFFSET	18

/* wire/r7.c */
int lg_r7_out_action(enum lg_out_action action);
__u32 lg_r7_sense(__u32 spc4_sense);
__u32 lg_r7_sense_to_spc4(__u32 sense);
size_t lg_r7_id_size(const void *wire, size_t available);
bool lg_r7_id_decode(struct lg_id *id, __u8 type, const void *wire, size_t size);
size_t lg_r7_id_encode(const struct lg_id *id, __u8 wire[LG_ID_WIRE_MAX]);
size_t lg_r7_id_convert(__u8 *wire, size_t size);

#endif /* _LUNGUARD_R7_H */
