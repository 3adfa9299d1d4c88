/* SPDX-License-Identifier: GPL-2.0 */
/* The layouts of ACCESS CONTROL IN and OUT, as SPC-4 ratified them. */
#ifndef _LUNGUARD_WIRE_H
#define _LUNGUARD_WIRE_H

#include <linux/build_bug.h>
#include <linux/kernel.h>
#include <linux/types.h>

#define LG_OP_ACCESS_CONTROL_IN		0x86
#define LG_OP_ACCESS_CONTROL_OUT	0x87
#define LG_ACTION_MASK			0x1f

/* What a coordinator speaks: these layouts, or where they differ, those of r7.h. */
enum lg_wire_format {
	LG_FORMAT_SPC4,
	LG_FORMAT_R7,
	LG_NR_WIRE_FORMATS
};

#define LG_WIRE_FORMAT_NAMES		{ "spc4", "99-245r7" }

/* Well known logical units, as Linux numbers them. */
#define LG_WLUN_REPORT_LUNS		0xc101
#define LG_WLUN_ACCESS_CONTROLS		0xc102

enum lg_in_action {
	LG_IN_REPORT_ACL,
	LG_IN_REPORT_LU_DESCRIPTORS,
	LG_IN_REPORT_LOG,
	LG_IN_REPORT_TIMER,
	LG_IN_REQUEST_TOKEN,
	LG_NR_IN_ACTIONS
};

enum lg_out_action {
	LG_OUT_MANAGE_ACL,
	LG_OUT_DISABLE,
	LG_OUT_ENROLL,
	LG_OUT_CANCEL_ENROLLMENT,
	LG_OUT_CLEAR_LOG,
	LG_OUT_MANAGE_TIMER,
	LG_OUT_OVERRIDE_KEY,
	LG_OUT_REVOKE_TOKEN,
	LG_OUT_REVOKE_ALL_TOKENS,
	LG_OUT_ASSIGN_PROXY_LUN,
	LG_OUT_RELEASE_PROXY_LUN,
	LG_NR_OUT_ACTIONS
};

/* Ours, from the vendor's range. */
#define LG_IN_REPORT_PATH		0x18
#define LG_IN_REPORT_SUSPENDED		0x19
#define LG_IN_REPORT_STATUS		0x1a
#define LG_IN_REPORT_ANNOTATION		0x1b
#define LG_IN_REPORT_WATCH		0x1c
#define LG_IN_REPORT_REHEARSAL		0x1d
#define LG_OUT_REQUEST_GRACE		0x18
#define LG_OUT_SUSPEND_HOST		0x19
#define LG_OUT_RESUME_HOST		0x1a
#define LG_OUT_TELL_READINESS		0x1b

enum lg_log_portion {
	LG_LOG_KEY_OVERRIDES,
	LG_LOG_INVALID_KEYS,
	LG_LOG_CONFLICTS,
	LG_NR_LOG_PORTIONS
};

#define LG_LOG_PORTION_MASK		0x03
#define LG_LOG_PORTION_NAMES		{ "key-overrides", "invalid-keys", "conflicts" }

/* Identifier types */
#define LG_TYPE_ACCESS_ID		0x00
#define LG_TYPE_TRANSPORT_ID		0x01

/* Pages of REPORT ACL and of MANAGE ACL */
#define LG_PAGE_GRANT			0x00
#define LG_PAGE_GRANT_ALL		0x01
#define LG_PAGE_TOKENS			0x02
#define LG_PAGE_REVOKE_ALL_TOKENS	0x03
#define LG_PAGE_IF_REVISION		0xf0	/* ours, from the vendor's range */

#define LG_MODE_NORMAL			0x00
#define LG_MODE_READ_ONLY		0xf0	/* ours, from the vendor's range */

#define LG_FLUSH			0x80
#define LG_NOCNCL			0x80
#define LG_OVERRIDE_SUCCESS		0x01

#define LG_ACCESS_ID_SIZE		16

/* An eight-byte SAM LUN. */
struct lg_wire_lun {
	__be16 level[4];
} __packed;

/* The mapping is that of the kernel's scsilun_to_int(). */
static inline __u64 lg_lun_from_wire(struct lg_wire_lun wire)
{
	__u64 lun = 0;

	for (int i = 0; i < 4; i++)
		lun |= (__u64)be16_to_cpu(wire.level[i]) << (16 * i);
	return lun;
}

static inline struct lg_wire_lun lg_lun_to_wire(__u64 lun)
{
	struct lg_wire_lun wire;

	for (int i = 0; i < 4; i++)
		wire.level[i] = cpu_to_be16((__u16)(lun >> (16 * i)));
	return wire;
}

struct lg_wire_cdb {
	__u8 opcode;
	__u8 action;
	union {
		__be64 key;
		struct lg_wire_lun lun;		/* REQUEST PROXY TOKEN */
	} __packed;
	union {
		__be32 length;
		struct {			/* REPORT ACCESS CONTROLS LOG */
			__u8 portion;
			__u8 reserved;
			__be16 length;
		} __packed log;
		struct {			/* 99-245r7's log and timer */
			__be16 value;
			__be16 length;
		} __packed r7;
	} __packed;
	__u8 reserved;
	__u8 control;
} __packed;
static_assert(sizeof(struct lg_wire_cdb) == 16);

struct lg_wire_acl_header {
	__be32 length;
	__be32 generation;
} __packed;
static_assert(sizeof(struct lg_wire_acl_header) == 8);

struct lg_wire_manage_acl {
	__u8 reserved0[4];
	__be64 key;
	__be64 new_key;
	__u8 reserved1;
	__u8 flags;
	__u8 reserved2[2];
	__be32 generation;
} __packed;
static_assert(sizeof(struct lg_wire_manage_acl) == 28);

struct lg_wire_page {
	__u8 code;
	__u8 reserved;
	__be16 length;
} __packed;
static_assert(sizeof(struct lg_wire_page) == 4);

/* Followed by the identifier, then by LUACDs. */
struct lg_wire_ace {
	struct lg_wire_page page;
	__u8 flags;
	__u8 id_type;
	__be16 id_length;
} __packed;
static_assert(sizeof(struct lg_wire_ace) == 8);

struct lg_wire_luacd {
	__u8 mode;
	__u8 reserved[3];
	struct lg_wire_lun lun;
	struct lg_wire_lun default_lun;
} __packed;
static_assert(sizeof(struct lg_wire_luacd) == 20);

struct lg_wire_token {
	__u8 reserved[4];
	__be64 token;
	struct lg_wire_lun default_lun;
} __packed;
static_assert(sizeof(struct lg_wire_token) == 20);

struct lg_wire_lu_header {
	__be32 length;
	__be32 count;
	struct lg_wire_lun mask;
	__be32 generation;
} __packed;
static_assert(sizeof(struct lg_wire_lu_header) == 20);

#define LG_CODE_SET_BINARY		0x01
#define LG_DESIGNATOR_NAA		0x03
#define LG_ASSOCIATION_MASK		0x30
#define LG_ASSOCIATION_DEVICE		0x20

/* An NAA 6 name: what identifies a logical unit. */
struct lg_naa {
	__u8 bytes[16];
};

/* A designation descriptor of VPD page 83h that holds one. */
struct lg_wire_designator {
	__u8 code_set;
	__u8 type;
	__u8 reserved;
	__u8 length;
	struct lg_naa naa;
} __packed;
static_assert(sizeof(struct lg_wire_designator) == 20);

struct lg_wire_lu {
	__u8 type;
	__u8 reserved0;
	__be16 length;
	struct lg_wire_lun default_lun;
	__u8 reserved1;
	__u8 designator_length;
	__u8 reserved2;
	__u8 identifier_length;
	struct lg_wire_designator designator;
	__u8 padding[12];
	__u8 identifier[32];
	/* Only for disks that are not removable: */
	__be64 last_block;
	__be32 block_size;
} __packed;
static_assert(sizeof(struct lg_wire_lu) == 92);

struct lg_wire_log_header {
	__be32 length;
	__u8 reserved;
	__u8 portion;
	__be16 counter;
} __packed;
static_assert(sizeof(struct lg_wire_log_header) == 8);

/* Followed by the sender's TransportID, then by the portion's own fields. */
struct lg_wire_log_record {
	__be16 extra_id_length;		/* beyond 24 bytes */
	__u8 opcode;			/* invalid keys */
	__u8 detail;			/* the service action, or LG_OVERRIDE_SUCCESS */
	__be32 time;			/* seconds since 1970 */
} __packed;
static_assert(sizeof(struct lg_wire_log_record) == 8);

struct lg_wire_override_tail {
	__be16 initial;
	__be16 running;
} __packed;

struct lg_wire_access_id {
	__u8 value[LG_ACCESS_ID_SIZE];
	__u8 reserved[8];
} __packed;
static_assert(sizeof(struct lg_wire_access_id) == 24);

struct lg_wire_timer {
	__u8 reserved[2];
	__be16 running;
	__be16 initial;
	__be16 overrides;
} __packed;
static_assert(sizeof(struct lg_wire_timer) == 8);

/* DISABLE, CLEAR LOG, MANAGE OVERRIDE LOCKOUT TIMER and OVERRIDE MGMT ID KEY */
struct lg_wire_keyed {
	__u8 reserved[2];
	__be16 value;			/* the log portion, or the timer */
	__be64 key;
} __packed;
static_assert(sizeof(struct lg_wire_keyed) == 12);

struct lg_wire_assign {
	__be64 token;
	struct lg_wire_lun lun;
} __packed;
static_assert(sizeof(struct lg_wire_assign) == 16);

/* A write from before a suspension may still be running. */
#define LG_SUSPENDED_DRAINING		0x01
/* A disk can be reached through a port of no coordinator, or of another. */
#define LG_SUSPENDED_EXPOSED		0x02

/* REPORT SUSPENDED HOSTS; TransportIDs follow. */
struct lg_wire_suspended {
	__be32 length;
	__u8 flags;
	__u8 reserved[3];
} __packed;
static_assert(sizeof(struct lg_wire_suspended) == 8);

/* REPORT STATUS; the TransportIDs of the hosts that still run a forbidden write follow. */
struct lg_wire_status {
	__be32 length;
	__u8 reserved[4];
	__be64 revision;
} __packed;
static_assert(sizeof(struct lg_wire_status) == 16);

/* REPORT ANNOTATION; its text follows. */
struct lg_wire_annotation {
	__be32 length;
	__u8 reserved[4];
} __packed;
static_assert(sizeof(struct lg_wire_annotation) == 8);

/* A page of MANAGE ACL, in both wire formats, that refuses it at any other revision. */
struct lg_wire_if_revision {
	struct lg_wire_page page;
	__be64 revision;
} __packed;
static_assert(sizeof(struct lg_wire_if_revision) == 12);

#define LG_GRACE_MANAGED		0x01

struct lg_wire_grace {
	__u8 flags;
	__u8 reserved;
	__be16 seconds;
} __packed;

/* Flags of a path, of one of its LUNs, and of both. */
#define LG_PATH_ENABLED			0x01
#define LG_PATH_ENROLLED		0x02
#define LG_PATH_R7			0x08
#define LG_PATH_ASKED			0x10
#define LG_PATH_PROTECTED		0x01
#define LG_PATH_READ_ONLY		0x02
#define LG_PATH_ATTACHED		0x08
#define LG_PATH_DETACHED		0x10
#define LG_PATH_WRAPPED_ONLY		0x20
#define LG_PATH_PENDING			0x04

/*
 * REPORT PATH. @stamp changes whenever the agent may have something to do. A managed host's grace
 * has a field of its own, so that an agent that knows of no such thing asks for a plain one.
 */
struct lg_wire_path {
	__be32 length;
	__u8 flags;
	__u8 managed_grace;
	__be16 grace;
	__be64 stamp;
	__be64 clock;			/* milliseconds since 1970 */
} __packed;
static_assert(sizeof(struct lg_wire_path) == 24);

struct lg_wire_path_lun {
	struct lg_wire_lun lun;
	__u8 flags;
	__u8 reserved[7];
	struct lg_naa naa;
} __packed;
static_assert(sizeof(struct lg_wire_path_lun) == 32);

/* REPORT WATCH. @stamp grows whenever that of any path with the same @id has changed. */
struct lg_wire_watch {
	__be64 id;
	__be64 stamp;
	__be64 clock;
} __packed;
static_assert(sizeof(struct lg_wire_watch) == 24);

#endif /* _LUNGUARD_WIRE_H */
