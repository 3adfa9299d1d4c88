/* SPDX-License-Identifier: GPL-2.0 */
/* The layouts of Capability-based Command Security. Documentation/cbcs-wire.rst explains them. */
#ifndef _LUNGUARD_CBCS_H
#define _LUNGUARD_CBCS_H

#include <lunguard/wire.h>

#define LG_OP_WRAPPED			0x7e
#define LG_OP_SECURITY_IN		0xa2
#define LG_OP_SECURITY_OUT		0xb5

#define LG_WLUN_SECURITY		0xc104

#define LG_SECURITY_INFORMATION		0x00
#define LG_SECURITY_CBCS		0x07
#define LG_INC_512			0x80

enum lg_in_page {
	LG_PAGE_IN_PAGES		= 0x0000,
	LG_PAGE_OUT_PAGES		= 0x0001,
	LG_PAGE_CAPABILITIES		= 0x0010,
	LG_PAGE_ATTRIBUTES		= 0x0011,
	LG_PAGE_SERVER_SEED		= 0x0012,
	LG_PAGE_CONTROLLED		= 0x0013,
	LG_PAGE_SECURITY_TOKEN		= 0x003f,
	LG_PAGE_READ_NOTE		= 0xf002,
	LG_PAGE_UNITS			= 0xf003,
};

enum lg_out_page {
	LG_PAGE_SET_ATTRIBUTES		= 0x0011,
	LG_PAGE_SET_KEY			= 0x0012,
	LG_PAGE_CLIENT_SEED		= 0x0013,
	LG_PAGE_CHANGE_MASTER		= 0x0014,
	LG_PAGE_INVALIDATE_KEY		= 0xd000,
	LG_PAGE_ATTACH			= 0xf000,
	LG_PAGE_DETACH			= 0xf001,
	LG_PAGE_WRITE_NOTE		= 0xf002,
};

#define LG_NOTE_SIZE			32
#define LG_NO_NOTE			0xffffffff

/* What a security manager has left at a unit, by which another can notice it. */
struct lg_wire_note {
	__u8 text[LG_NOTE_SIZE];
	__be32 age;			/* milliseconds, or LG_NO_NOTE */
} __packed;

/*
 * The Units page has a 32-bit count of the bytes that follow, and then these. After each come the
 * backstore's name and the port's; there is no port for a LUN of the nexus that asked.
 */
struct lg_wire_unit {
	struct lg_wire_lun lun;
	struct lg_naa naa;
	__be16 name_length;
	__be16 port_length;
} __packed;
static_assert(sizeof(struct lg_wire_unit) == 28);

/* REPORT REHEARSAL: would the agent get a credential for @unit, if that were protected? */
struct lg_wire_rehearsal {
	__be64 serial;
	struct lg_naa coordinator;	/* its SECURITY PROTOCOL well known logical unit */
	struct lg_naa unit;
	char backstore[256];		/* padded with zeros */
} __packed;
static_assert(sizeof(struct lg_wire_rehearsal) == 296);

/* An agent answers with one from LG_CANNOT_TELL on, and a manager with one from LG_READY on. */
enum lg_readiness {
	LG_NOT_ASKED,
	LG_SILENT,
	LG_UNHEEDED,			/* the agent has been told, and has not taken it up */
	LG_ASKING,
	LG_CANNOT_TELL,
	LG_NO_MANAGER,
	LG_UNREACHABLE,
	LG_READY,
	LG_NO_RULE,
	LG_UNKNOWN_TARGET,
	LG_NO_KEY,
	LG_NO_CERTIFICATE,
	LG_NR_READINESSES
};

/* TELL READINESS */
struct lg_wire_readiness {
	__be64 serial;
	__u8 readiness;
	__u8 reserved[7];
} __packed;

enum lg_method {
	LG_NOSEC,
	LG_CAPKEY,
	LG_NR_METHODS
};

#define LG_METHOD_NAMES			{ "nosec", "capkey" }
#define LG_METHOD_UNCHANGED		0xffff

#define LG_HMAC_SHA256			0x8003000cU
#define LG_HMAC_SHA512			0x8003000eU

/* The Capabilities page has room for only the low half of a code, and a client may copy that. */
static inline __u32 lg_algorithm(__u32 code)
{
	return code >> 16 ? code : code | (LG_HMAC_SHA256 & 0xffff0000);
}

/* Return: how many bytes of the HMAC count, or 0 for an unknown algorithm. */
static inline unsigned int lg_mac_size(__u32 algorithm)
{
	algorithm = lg_algorithm(algorithm);
	return algorithm == LG_HMAC_SHA256 ? 16 : algorithm == LG_HMAC_SHA512 ? 32 : 0;
}

/* The MODP groups of RFC 3526. */
#define LG_GROUP_2048			0x000e
#define LG_GROUP_3072			0x000f
#define LG_GROUP_4096			0x0010
#define LG_GROUP_SIZE_MAX		512

/* The first byte of the permissions. */
#define LG_MAY_READ			0x80
#define LG_MAY_WRITE			0x40
#define LG_MAY_READ_ATTRIBUTES		0x20
#define LG_MAY_WRITE_ATTRIBUTES		0x10
#define LG_MAY_MANAGE			0x08

#define LG_PERMISSIONS_TEXT_SIZE	40

/* wire/permissions.c. A name that is none gives 0, and no permission at all is "-". */
__u8 lg_permission_parse(const char *name);
const char *lg_permissions_format(char text[LG_PERMISSIONS_TEXT_SIZE], __u8 permissions);

#define LG_INITIAL_TAG			0xffffffffU
#define LG_KEY_ID_NONE			0
#define LG_KEY_ID_INITIAL		0xfffffffeULL
#define LG_KEY_ID_UNSUPPORTED		0xffffffffULL

static inline bool lg_is_special_key_id(__u64 id)
{
	return id == LG_KEY_ID_NONE || id == LG_KEY_ID_INITIAL || id == LG_KEY_ID_UNSUPPORTED;
}

#define LG_NR_KEY_VERSIONS		16	/* version 0 is the master key */
#define LG_KEY_VERSION_MASK		0x0f
#define LG_CAPABILITY_FORMAT		0x10
#define LG_SECURITY_TOKEN_SIZE		32
#define LG_SEED_SIZE			20

/* HMAC pads its key with zeros, so a 16-byte key is kept as 32 bytes and is still the same. */
struct lg_secret {
	__u8 bytes[32];
};

struct lg_master_key {
	struct lg_secret authentication;
	struct lg_secret generation;
};

/* Milliseconds since 1970. */
struct lg_wire_time {
	__be16 high;
	__be32 low;
} __packed;

static inline __u64 lg_time_from_wire(struct lg_wire_time wire)
{
	return (__u64)be16_to_cpu(wire.high) << 32 | be32_to_cpu(wire.low);
}

static inline struct lg_wire_time lg_time_to_wire(__u64 time)
{
	return (struct lg_wire_time){ cpu_to_be16((__u16)(time >> 32)), cpu_to_be32((__u32)time) };
}

struct lg_capability {
	__u8 format;			/* and the key version */
	__u8 method;
	__be32 algorithm;
	struct lg_wire_time expiry;	/* 0 for never */
	__u8 audit[20];
	__u8 permissions;
	__u8 other_permissions[3];
	__be32 tag;			/* 0 for any */
	__u8 name_type;
	__u8 name_length;
	struct lg_naa naa;
} __packed;
static_assert(sizeof(struct lg_capability) == 58);

static inline unsigned int lg_key_version(const struct lg_capability *capability)
{
	return capability->format & LG_KEY_VERSION_MASK;
}

static inline bool lg_is_master_capability(const struct lg_capability *capability)
{
	return capability->method == LG_CAPKEY && !lg_key_version(capability);
}

/* @check is the capability key on its way to a host, and the validation tag from there on. */
struct lg_credential {
	struct lg_capability capability;
	struct lg_secret check;
	__u8 zeros[32];
} __packed;
static_assert(sizeof(struct lg_credential) == 122);

#define LG_WRAPPING_CBCS		0x10
#define LG_WRAPPED_CDB_MAX		32

/* Followed by the wrapped CDB, and up to 3 zeros. */
struct lg_wire_wrapping {
	__u8 opcode;
	__u8 type;
	__be16 length;
	__u8 next_type;
	__u8 reserved;
	struct lg_credential credential;
} __packed;
static_assert(sizeof(struct lg_wire_wrapping) == 128);

/*
 * Ours, in CONTROL: the client keeps a new key even if it is told that the old one's writes have
 * not drained. Without it, Set Key and Change Master Key don't tell.
 */
#define LG_CONTROL_KEEPS_KEY		0x80

struct lg_security_cdb {
	__u8 opcode;
	__u8 protocol;
	__be16 page;
	__u8 flags;
	__u8 reserved0;
	__be32 length;
	__u8 reserved1;
	__u8 control;
} __packed;
static_assert(sizeof(struct lg_security_cdb) == 12);

/* Every page starts with this. The structures below are what follows it. */
struct lg_security_page {
	__be16 code;
	__be16 length;
} __packed;

struct lg_wire_attributes {
	__be16 method;
	__be32 tag;
	__be64 master_id;
	__be64 working_ids[LG_NR_KEY_VERSIONS];
	struct lg_wire_time clock;
	__u8 reserved;
	__u8 token_length;
	__u8 token[LG_SECURITY_TOKEN_SIZE];
} __packed;
static_assert(sizeof(struct lg_wire_attributes) == 182);

struct lg_wire_controlled {
	__u8 opcode;
	__u8 reserved;
	__be16 action;
	__u8 permissions;
	__u8 other_permissions[3];
} __packed;
static_assert(sizeof(struct lg_wire_controlled) == 8);

struct lg_wire_set_attributes {
	__be16 method;
	__be32 tag;			/* 0 for no change */
} __packed;

struct lg_wire_set_key {
	__u8 reserved;
	__u8 version;
	__be64 id;
	__u8 seed[LG_SEED_SIZE];
} __packed;
static_assert(sizeof(struct lg_wire_set_key) == 30);

struct lg_wire_invalidate_key {
	__u8 reserved[3];
	__u8 version;
} __packed;

struct lg_wire_client_seed {
	__be16 group;
	__be32 length;
	__u8 value[];
} __packed;

/* Change Master Key has the identifier, then the client's value and the server's like this. */
struct lg_wire_public_value {
	__be32 length;
	__u8 value[];
} __packed;

#endif /* _LUNGUARD_CBCS_H */
