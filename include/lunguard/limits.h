/* SPDX-License-Identifier: GPL-2.0 */
/* Every limit. Documentation/limits.rst states them for users. */
#ifndef _LUNGUARD_LIMITS_H
#define _LUNGUARD_LIMITS_H

#define LG_MAX_NAME			64	/* characters in a coordinator's name */
#define LG_MAX_PORTS			16384	/* for each coordinator, like all below */
#define LG_MAX_WILDCARDS		256	/* of those, patterns with a star in the WWN */
#define LG_MAX_LUN			16383
#define LG_MAX_ACES			16384
#define LG_MAX_ACE_UNITS		2048	/* in one target device */
#define LG_MAX_HOST_UNITS		16384	/* in all of them */
#define LG_MAX_RULES			64	/* in an ACE */
/* With this many, the largest ACL still fits in one REPORT ACL. */
#define LG_MAX_MAPPINGS			524288
#define LG_MAX_TRANSFER			(16 << 20)

#define LG_MAX_EXPIRIES			65536	/* mappings, rules and Grant Alls that expire */
#define LG_EXPIRY_NOTICE_S		900	/* how long before one an event tells of it */
/* How far the clock may be behind a stored state's, before all that expires counts as expired. */
#define LG_MAX_SKEW_S			300

#define LG_MAX_ANNOTATION		(8 << 20)	/* bytes */
#define LG_MAX_REMARK			1024	/* bytes in a change's reason, user or program */
#define LG_MAX_JOURNAL			(4 << 20)	/* bytes about unsaved changes */

#define LG_MAX_TOKENS			3072
#define LG_MAX_PORT_TOKENS		64
/* A host picks its own ISIDs, so a limit for each port alone would not bind it. */
#define LG_MAX_HOST_TOKENS		256
#define LG_MAX_PROXY_LUNS		64	/* for each initiator port */
/* LUNs that a port has written through and that lead nowhere now. */
#define LG_MAX_STALE_LUNS		256
#define LG_MAX_ENROLLED			1024	/* initiator ports for each AccessID and device */

/* Logged-out initiator ports whose enrollment and written LUNs are kept. */
#define LG_MAX_IDLE_PORTS		32768
#define LG_MAX_HOST_IDLE_PORTS		64	/* of one host at one target device */
#define LG_MAX_HOST_IDLE_PATHS		4096	/* and at all of them */

/* Backstores that are no longer exported, but remembered with their NAA names and LUNs. */
#define LG_MAX_ABSENT_UNITS		16384
/* Target devices that export nothing any more, and how long one is kept for its own sake. */
#define LG_MAX_ABSENT_TARGETS		16384
#define LG_MAX_ABSENCE_MS		3600000
/* How long restoring LIO may take, and so how long a disk's name or default LUN can revert. */
#define LG_MAX_RESTORE_MS		600000

#define LG_MAX_PROTECTED		2048	/* units under CbCS */
#define LG_MAX_ATTACHED			4	/* credentials for each nexus and unit */
#define LG_MAX_SEEDS			64	/* that Set Key remembers for each master key */

#define LG_MAX_SUSPENDED		256	/* hosts */
#define LG_MAX_GRACE			120	/* seconds */

#define LG_MAX_LOGIN_RULES		16384	/* hosts with a CHAP secret or a restriction */
#define LG_MAX_NETWORKS			64	/* that a host may log in from */
#define LG_MAX_HOST_PORTS		64	/* ports and patterns that it may log in at */
#define LG_MAX_SOURCES			8	/* addresses that one session has come from */
#define LG_MAX_CHAP_WORD		255	/* bytes in a CHAP name or secret, as in LIO */
#define LG_MIN_CHAP_SECRET		12	/* RFC 7143 allows fewer only under IPsec */
#define LG_MAX_REFUSED_LOGINS		16	/* kinds kept of known hosts, and of strangers */

/* How long a change waits for the writes that it forbids; less than initiators wait for it. */
#define LG_MAX_DRAIN_MS			20000
/* How long LIO's own commands wait for such writes, and an unsaved change for another's seal. */
#define LG_MAX_DELAY_MS			500

/* Pairs of a host and a disk whose use is kept: of hosts with an ACE, and of all others. */
#define LG_MAX_USES			131072
#define LG_MAX_OTHER_USES		32768
#define LG_MAX_USE_AGE_MS		604800000	/* since the host was last logged in */

#define LG_MAX_EVENTS			256
#define LG_MAX_COUNTERS			8	/* kinds of refusal counted for each nexus */
#define LG_MAX_LOG_RECORDS		256	/* in each portion */

/* Bytes of statements in one transaction, and so in one stored state. */
#define LG_MAX_TEXT			(64 << 20)

#endif /* _LUNGUARD_LIMITS_H */
