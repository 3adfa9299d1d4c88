/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every reason for which lunguard says no.
 *
 * The order is ABI: the row number plus 8000h is the parameter code in log
 * page 06h, so add rows at the end only. The names are ABI too.
 */
#ifndef _LUNGUARD_REFUSALS_H
#define _LUNGUARD_REFUSALS_H

#define LG_SENSE_KEY(sense)	((sense) >> 16)
#define LG_SENSE_ASC(sense)	(((sense) >> 8) & 0xff)
#define LG_SENSE_ASCQ(sense)	((sense) & 0xff)

/* Reasons that refuse a command. X(constant, name, key/ASC/ASCQ, errno, message) */
#define LG_COMMAND_REFUSALS(X)								\
	X(UNMAPPED, "unmapped", 0x052500, ENOENT,					\
	  "the host has no disk at that LUN")						\
	X(READ_ONLY, "read-only", 0x072700, EROFS,					\
	  "the mapping is read-only")							\
	X(MOVED, "moved", 0x052500, EBUSY,						\
	  "a logged-in host has written through a LUN that would lead to another disk")	\
	X(DIRECTION, "wrong-direction", 0x050e03, EINVAL,				\
	  "the data direction contradicts the command")					\
	X(PENDING, "pending-enrolled", 0x052001, EACCES,				\
	  "the initiator port must enroll again")					\
	X(NO_RIGHTS, "unknown-access-id", 0x052002, EACCES,				\
	  "no ACE has that AccessID")							\
	X(BAD_KEY, "wrong-key", 0x052003, EACCES,					\
	  "the management key is wrong")						\
	X(ENROLLED, "enrollment-conflict", 0x052008, EBUSY,				\
	  "the initiator port is enrolled under another AccessID")			\
	X(BAD_LU, "bad-lun", 0x052009, ERANGE,						\
	  "a LUN must be a number from 0 to 16383")					\
	X(BAD_TOKEN, "unknown-token", 0x05200a, ENOENT,					\
	  "there is no such proxy token")						\
	X(ENROLL_CONFLICT, "enroll-lun-conflict", 0x05200b, EEXIST,			\
	  "the AccessID's LUNs clash with those that the initiator port has")		\
	X(ACL_CONFLICT, "lun-conflict", 0x052600, EEXIST,				\
	  "the LUNs would clash with a host's enrollment or proxy LUNs")		\
	X(OUT_OF_BAND, "inband-off", 0x052400, EPERM,					\
	  "in-band management is off")							\
	X(LOCKED_OUT, "override-refused", 0x052400, EPERM,				\
	  "key override is off or locked out")						\
	X(STALE, "stale-generation", 0x052600, ESTALE,					\
	  "the default LUNs have changed")						\
	X(COPY, "copy-unreachable", 0x0a0d02, ENOENT,					\
	  "the host has no access to a disk that the copy names")			\
	X(THIRD_PARTY, "third-party", 0x052600, EACCES,					\
	  "the reservation names a host that may not write to the disk")		\
	X(OPCODE, "bad-opcode", 0x052000, EOPNOTSUPP,					\
	  "the command is not supported there")						\
	X(CDB, "bad-cdb", 0x052400, EINVAL,						\
	  "a field in the CDB is invalid")						\
	X(LENGTH, "bad-length", 0x051a00, EINVAL,					\
	  "the parameter list has the wrong length")					\
	X(PARAMETER, "bad-parameter", 0x052600, EINVAL,					\
	  "a field in the parameter list is invalid")					\
	X(COPY_TARGET, "bad-copy-target", 0x052607, EOPNOTSUPP,				\
	  "the copy's CSCD descriptor type is not supported")				\
	X(COPY_SEGMENT, "bad-copy-segment", 0x052609, EOPNOTSUPP,			\
	  "the copy's segment descriptor type is not supported")			\
	X(LIMIT, "limit", 0x055505, ENOSPC,						\
	  "the change would exceed a limit")						\
	X(NO_MEMORY, "no-memory", 0x055505, ENOMEM,					\
	  "the target is out of memory")						\
	X(RETRY, "retry", 0x020401, ENOMEM,						\
	  "the target is short of memory for now")					\
	X(HELD, "not-restored", 0x020401, EBUSY,					\
	  "the stored state has not been restored")					\
	X(NO_HELPER, "no-helper", 0x044400, ENOTCONN,					\
	  "lunguardd is not running, so the change can't be saved")			\
	X(SLOW_HELPER, "helper-timeout", 0x044400, ETIMEDOUT,				\
	  "lunguardd did not save the change in time")					\
	X(DISK_FULL, "disk-full", 0x055505, ENOSPC,					\
	  "there is no space left to save the change")					\
	X(NOT_SAVED, "save-failed", 0x044400, EIO,					\
	  "lunguardd could not save the change")

/* Reasons that only a statement in configfs can meet. */
#define LG_LOCAL_REFUSALS(X)								\
	X(SYNTAX, "syntax", 0x052600, EINVAL,						\
	  "the statement is not understood")						\
	X(BAD_HOST, "bad-host", 0x052600, EINVAL,					\
	  "that is not a host's name")							\
	X(BAD_PORT, "bad-port", 0x052600, EINVAL,					\
	  "that is not a port's name")							\
	X(REPEATED, "repeated", 0x052600, EINVAL,					\
	  "a LUN or a disk is named twice")						\
	X(NO_HOST, "no-such-host", 0x052600, ENOENT,					\
	  "nothing is recorded for that host")						\
	X(NO_PORT, "no-such-port", 0x052600, ENOENT,					\
	  "the coordinator does not guard that port")					\
	X(PORT_TAKEN, "port-taken", 0x052600, EBUSY,					\
	  "the port already belongs to a coordinator")					\
	X(NO_UNIT, "no-such-unit", 0x052009, ENODEV,					\
	  "no guarded port exports that backstore")					\
	X(UNIT_NAME, "ambiguous-name", 0x052009, ENOTUNIQ,				\
	  "several backstores have that name")						\
	X(NO_SERIAL, "no-serial", 0x052009, ENOTUNIQ,					\
	  "the backstore has no unit serial")						\
	X(SAME_NAA, "same-naa", 0x052009, ENOTUNIQ,					\
	  "the backstore has the same NAA name as another")				\
	X(DEFAULT_LUN, "default-lun-conflict", 0x052009, ENOTUNIQ,			\
	  "the ports disagree on the backstore's LUN")					\
	X(HOST_OVERLAP, "host-overlap", 0x052600, EEXIST,				\
	  "an iSCSI name can't have an ACE both with and without an ISID")		\
	X(DISABLED, "disabled", 0x052600, EINVAL,					\
	  "access controls are disabled")						\
	X(WIDENS, "not-a-revocation", 0x052600, EPERM,					\
	  "only a revocation may go unsaved")						\
	X(DESTROYED, "destroyed", 0x052600, ENODEV,					\
	  "the coordinator has been destroyed")						\
	X(STATE_EXISTS, "state-exists", 0x052600, EEXIST,				\
	  "another state is stored under that name")

#define LG_REFUSAL_CONSTANT(constant, ...)	LG_E_##constant,

enum lg_refusal {
	LG_OK,
	LG_COMMAND_REFUSALS(LG_REFUSAL_CONSTANT)
	LG_LOCAL_REFUSALS(LG_REFUSAL_CONSTANT)
	LG_NR_REFUSALS
};

#define LG_FIRST_LOCAL_REFUSAL	LG_E_SYNTAX

#endif /* _LUNGUARD_REFUSALS_H */
