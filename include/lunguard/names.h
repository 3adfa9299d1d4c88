/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How hosts, ports and units are named, in text and on the wire. The module
 * and the tools are built from the same code, so they can't disagree.
 */
#ifndef _LUNGUARD_NAMES_H
#define _LUNGUARD_NAMES_H

#include <linux/types.h>
#include <lunguard/wire.h>

enum lg_protocol {
	LG_PROTOCOL_FCP = 0x0,
	LG_PROTOCOL_SPI = 0x1,
	LG_PROTOCOL_SBP = 0x3,
	LG_PROTOCOL_SRP = 0x4,
	LG_PROTOCOL_ISCSI = 0x5,
	LG_PROTOCOL_SAS = 0x6,
	LG_PROTOCOL_SOP = 0xa,
	LG_PROTOCOL_NONE = 0xf,
};

enum lg_id_kind {
	LG_ID_ISCSI,
	/* FCP and SAS share one name space, and people spell both as naa.X. */
	LG_ID_WWN,
	LG_ID_SBP,
	LG_ID_SRP,
	LG_ID_SPI,
	LG_ID_SOP,
	LG_ID_ACCESS,
	/* A session's name that no TransportID can express. It matches no ACE. */
	LG_ID_OTHER,
};

#define LG_ISCSI_NAME_MAX	223
/* The TransportID proposal allows longer ones, so an ACE under 99-245r7 may have one. */
#define LG_ID_NAME_MAX		255
#define LG_ISID_SIZE		6
#define LG_ISID_SUFFIX_LENGTH	17	/* ",i,0x" and the ISID in hex */

/* An access identifier: a TransportID or an AccessID. */
struct lg_id {
	__u8 kind;
	__u8 protocol;
	__u8 length;
	bool has_isid;
	__u8 isid[LG_ISID_SIZE];
	__u8 name[LG_ID_NAME_MAX];
};

/* Buffer sizes; those for text include the NUL. */
#define LG_ID_TEXT_SIZE		(3 * LG_ID_NAME_MAX + 24)
#define LG_ID_WIRE_MIN		24
#define LG_ID_WIRE_MAX		280
#define LG_PORT_SIZE		264
#define LG_RULE_SIZE		256
#define LG_NAA_TEXT_SIZE	37

/* wire/id.c */
int lg_id_compare_hosts(const struct lg_id *a, const struct lg_id *b);
int lg_id_compare(const struct lg_id *a, const struct lg_id *b);
void lg_id_set(struct lg_id *id, enum lg_id_kind kind, enum lg_protocol protocol,
	       const void *name, size_t length);
void lg_id_truncate(struct lg_id *id);
bool lg_id_parse(struct lg_id *id, const char *text);
size_t lg_id_format(const struct lg_id *id, char text[LG_ID_TEXT_SIZE]);
void lg_id_of_session(struct lg_id *id, int protocol, const char *name, const char *isid);

/* wire/transport_id.c */
size_t lg_transport_id_size(const void *wire, size_t available);
size_t lg_iscsi_id_size(size_t length);
bool lg_id_is_grantable(const struct lg_id *id);
bool lg_id_is_whole_host(const struct lg_id *id);
bool lg_id_decode(struct lg_id *id, __u8 type, const void *wire, size_t size);
size_t lg_id_encode(const struct lg_id *id, __u8 wire[LG_ID_WIRE_MAX]);

static inline __u8 lg_id_type(const struct lg_id *id)
{
	return id->kind == LG_ID_ACCESS ? LG_TYPE_ACCESS_ID : LG_TYPE_TRANSPORT_ID;
}

/* wire/log_record.c */
#define LG_RECORD_TEXT_SIZE	(LG_ID_TEXT_SIZE + 64)

size_t lg_record_size(enum lg_log_portion portion, const void *wire, size_t available);
void lg_record_format(enum lg_log_portion portion, const void *wire,
		      char text[LG_RECORD_TEXT_SIZE]);

/* wire/names.c */
bool lg_is_alnum(__u8 c);
bool lg_is_plain(__u8 c);
bool lg_is_name(const char *name);
bool lg_hex_parse(void *bytes, size_t size, const char *text);
char *lg_hex_format(char *text, const void *bytes, size_t size);
bool lg_wwn_parse(void *bytes, size_t size, const char *text);
bool lg_naa_parse(struct lg_naa *naa, const char *text);
bool lg_wwid_parse(struct lg_naa *naa, const char *text);
void lg_naa_format(const struct lg_naa *naa, char text[LG_NAA_TEXT_SIZE]);
char *lg_escape(char *text, const void *bytes, size_t size);
int lg_unescape(void *bytes, size_t size, const char *text, size_t length);

#define LG_PLUGINS	{ "block", "fileio", "pscsi", "ramdisk", "user" }

/* An IPv6 address, or an IPv4 one in its mapped form. All zeros stand for an unknown one. */
struct lg_address {
	__u8 bytes[16];
};

/* @length counts the bits of the mapped form. */
struct lg_network {
	struct lg_address address;
	__u8 length;
};

#define LG_NETWORK_TEXT_SIZE	50

/* wire/network.c */
struct lg_address lg_address_of_ipv4(const void *bytes);
bool lg_address_is_known(const struct lg_address *address);
char *lg_address_format(char text[LG_NETWORK_TEXT_SIZE], const struct lg_address *address);
bool lg_network_parse(struct lg_network *network, const char *text);
char *lg_network_format(char text[LG_NETWORK_TEXT_SIZE], const struct lg_network *network);
bool lg_network_has(const struct lg_network *network, const struct lg_address *address);

/* wire/pattern.c */
bool lg_matches(const char *pattern, const char *text);
bool lg_rule_parse(char rule[LG_RULE_SIZE], const char *text);
bool lg_rule_matches(const char *rule, const char *plugin, const char *name);

/* How a coordinator's list has a port. Between coordinators, the later of these wins. */
enum lg_port_match {
	LG_NOT_LISTED,
	LG_BY_WILDCARD,	/* a pattern with a star in its WWN */
	LG_BY_TARGET,	/* one WWN, with any tag */
	LG_BY_ALIAS,
	LG_BY_NAME,
};

/* wire/port.c */
bool lg_port_parse(char port[LG_PORT_SIZE], const char *text);
bool lg_port_name(char port[LG_PORT_SIZE], const char *text);
enum lg_port_match lg_port_kind(const char *listed);
void lg_port_with_tag(char listed[LG_PORT_SIZE], const char *port, const char *tag);
bool lg_port_alias(char alias[LG_PORT_SIZE], const char *port);
bool lg_port_covers(const char *listed, const char *port);
bool lg_patterns_overlap(const char *a, const char *b);

#endif /* _LUNGUARD_NAMES_H */
