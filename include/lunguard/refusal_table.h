/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every reason for which lunguard says no. Whoever includes this defines
 * LG_REFUSAL(constant, name, key/ASC/ASCQ, errno, message).
 *
 * The names are ABI. So is the order of the first part: a row's number plus
 * 8000h is its parameter code in log page 06h, so add rows at that part's end.
 */

/* Reasons that refuse a command. */
LG_REFUSAL(UNMAPPED, "unmapped", 0x052500, ENOENT,
	   "the host has no disk at that LUN")
LG_REFUSAL(READ_ONLY, "read-only", 0x072700, EROFS,
	   "the mapping is read-only")
LG_REFUSAL(MOVED, "moved", 0x052500, EBUSY,
	   "a logged-in host has written through a LUN that would lead to another disk")
LG_REFUSAL(DIRECTION, "wrong-direction", 0x050e03, EINVAL,
	   "the data direction contradicts the command")
LG_REFUSAL(PENDING, "pending-enrolled", 0x052001, EACCES,
	   "the initiator port must enroll again")
LG_REFUSAL(NO_RIGHTS, "unknown-access-id", 0x052002, EACCES,
	   "no ACE has that AccessID")
LG_REFUSAL(BAD_KEY, "wrong-key", 0x052003, EACCES,
	   "the management key is wrong")
LG_REFUSAL(ENROLLED, "enrollment-conflict", 0x052008, EBUSY,
	   "the initiator port is enrolled under another AccessID")
LG_REFUSAL(BAD_LU, "bad-lun", 0x052009, ERANGE,
	   "a LUN must be a number from 0 to 16383")
LG_REFUSAL(BAD_TOKEN, "unknown-token", 0x05200a, ENOENT,
	   "there is no such proxy token")
LG_REFUSAL(ENROLL_CONFLICT, "enroll-lun-conflict", 0x05200b, EEXIST,
	   "the AccessID's LUNs clash with those that the initiator port has")
LG_REFUSAL(ACL_CONFLICT, "lun-conflict", 0x052600, EEXIST,
	   "the LUNs would clash with a host's enrollment or proxy LUNs")
LG_REFUSAL(OUT_OF_BAND, "inband-off", 0x052400, EPERM,
	   "in-band management is off")
LG_REFUSAL(LOCKED_OUT, "override-refused", 0x052400, EPERM,
	   "key override is off or locked out")
LG_REFUSAL(STALE, "stale-generation", 0x052600, ESTALE,
	   "the default LUNs have changed")
LG_REFUSAL(COPY, "copy-unreachable", 0x0a0d02, ENOENT,
	   "the host has no access to a disk that the copy names")
LG_REFUSAL(THIRD_PARTY, "third-party", 0x052600, EACCES,
	   "the reservation names a host that may not write to the disk")
LG_REFUSAL(OPCODE, "bad-opcode", 0x052000, EOPNOTSUPP,
	   "the command is not supported there")
LG_REFUSAL(CDB, "bad-cdb", 0x052400, EINVAL,
	   "a field in the CDB is invalid")
LG_REFUSAL(LENGTH, "bad-length", 0x051a00, EINVAL,
	   "the parameter list has the wrong length")
LG_REFUSAL(PARAMETER, "bad-parameter", 0x052600, EINVAL,
	   "a field in the parameter list is invalid")
LG_REFUSAL(COPY_TARGET, "bad-copy-target", 0x052607, EOPNOTSUPP,
	   "the copy's CSCD descriptor type is not supported")
LG_REFUSAL(COPY_SEGMENT, "bad-copy-segment", 0x052609, EOPNOTSUPP,
	   "the copy's segment descriptor type is not supported")
LG_REFUSAL(LIMIT, "limit", 0x055505, ENOSPC,
	   "the change would exceed a limit")
LG_REFUSAL(NO_MEMORY, "no-memory", 0x055505, ENOMEM,
	   "the target is out of memory")
LG_REFUSAL(RETRY, "retry", 0x020401, ENOMEM,
	   "the target is short of memory, or the policy has just changed")
LG_REFUSAL(HELD, "not-restored", 0x020401, EBUSY,
	   "the stored state has not been restored")
LG_REFUSAL(NO_HELPER, "no-helper", 0x044400, ENOTCONN,
	   "lunguardd is not running, so the change can't be saved")
LG_REFUSAL(SLOW_HELPER, "helper-timeout", 0x044400, ETIMEDOUT,
	   "lunguardd did not save the change in time")
LG_REFUSAL(DISK_FULL, "disk-full", 0x055505, ENOSPC,
	   "there is no space left to save the change")
LG_REFUSAL(NOT_SAVED, "save-failed", 0x044400, EIO,
	   "lunguardd could not save the change")
LG_REFUSAL(GRACE, "grace", 0x020401, EAGAIN,
	   "the host is given time to enroll again or to attach a credential")
LG_REFUSAL(PATH_DOWN, "path-down", 0x020403, EAGAIN,
	   "the host's agent has not enrolled again or attached a credential in time")
LG_REFUSAL(SUSPENDED, "suspended", 0x052002, EACCES,
	   "the host is suspended")
LG_REFUSAL(TAKEN, "taken", 0x052002, EACCES,
	   "the disk has been taken for another host")

/* The reasons of CbCS. No initiator may learn them, so the log page leaves them out. */
LG_REFUSAL(NO_CREDENTIAL, "no-credential", 0x052400, EACCES,
	   "no credential is attached")
LG_REFUSAL(WRONG_METHOD, "wrong-method", 0x052400, EACCES,
	   "the capability's security method is not the unit's")
LG_REFUSAL(WRONG_KEY_KIND, "wrong-kind-of-key", 0x052400, EACCES,
	   "a master key was used where a working key is needed, or the reverse")
LG_REFUSAL(RETIRED_KEY, "retired-key", 0x052400, EACCES,
	   "the credential's key is not set, or has been replaced")
LG_REFUSAL(FORGED, "bad-signature", 0x052400, EACCES,
	   "the validation tag does not fit the capability, the key and the nexus")
LG_REFUSAL(BAD_CAPABILITY, "bad-capability", 0x052400, EACCES,
	   "the capability has an unknown format")
LG_REFUSAL(EXPIRED, "expired", 0x052400, EACCES,
	   "the credential has expired")
LG_REFUSAL(WRONG_UNIT, "wrong-unit", 0x052400, EACCES,
	   "the capability is for another unit")
LG_REFUSAL(REVOKED, "revoked", 0x052400, EACCES,
	   "the policy access tag has changed")
LG_REFUSAL(PERMISSION, "no-permission", 0x052400, EACCES,
	   "the capability lacks a permission that the command needs")
LG_REFUSAL(WRAPPING, "bad-wrapping", 0x052408, EINVAL,
	   "the wrapped command is malformed, or its fabric can't carry one")
LG_REFUSAL(NO_MASTER_KEY, "no-master-key", 0x052400, ENOKEY,
	   "it has no master key of its own")
LG_REFUSAL(NO_EXCHANGE, "no-exchange", 0x052400, ETIMEDOUT,
	   "no seed exchange is under way")
LG_REFUSAL(OLD_SEED, "old-seed", 0x052600, EEXIST,
	   "that seed has been used before")
LG_REFUSAL(WRAPPED_ONLY, "wrapped-only", 0x052400, EACCES,
	   "the disk takes a credential only in a wrapped command")

/* Reasons that refuse a login, or the commands of a session that should not have got in. */
LG_REFUSAL(WRONG_PORT, "wrong-port", 0x052500, EACCES,
	   "the host may not log in at that port")
LG_REFUSAL(WRONG_NETWORK, "wrong-network", 0x052500, EACCES,
	   "the host may not log in from that address")
LG_REFUSAL(UNENFORCEABLE, "unenforceable", 0x052500, EACCES,
	   "the host has a CHAP secret or networks, which that fabric can't check")
LG_REFUSAL(NO_SECRET, "no-secret", 0x052500, EACCES,
	   "CHAP is required of every host, and this one has no secret")
LG_REFUSAL(NOTHING_GRANTED, "nothing-granted", 0x052500, EACCES,
	   "logins follow the grants, and the host has nothing at that target")
LG_REFUSAL(NO_CHAP, "no-chap", 0x020401, EACCES,
	   "the host has a CHAP secret, and did not prove it")
LG_REFUSAL(WRONG_SECRET, "wrong-secret", 0x020401, EACCES,
	   "the CHAP name or secret is wrong")
LG_REFUSAL(TWO_NAMES, "two-names", 0x052500, EACCES,
	   "the login gave two different initiator names")

/* Reasons that are not counted. Only a change can meet them. */
LG_REFUSAL(SYNTAX, "syntax", 0x052600, EINVAL,
	   "the statement is not understood")
LG_REFUSAL(BAD_HOST, "bad-host", 0x052600, EINVAL,
	   "that is not a host's name")
LG_REFUSAL(BAD_PORT, "bad-port", 0x052600, EINVAL,
	   "that is not a port's name or pattern")
LG_REFUSAL(REPEATED, "repeated", 0x052600, EINVAL,
	   "a LUN or a disk is named twice")
LG_REFUSAL(NO_HOST, "no-such-host", 0x052600, ENOENT,
	   "nothing is recorded for that host")
LG_REFUSAL(NO_PORT, "no-such-port", 0x052600, ENOENT,
	   "the coordinator does not guard that port")
LG_REFUSAL(PORT_TAKEN, "port-taken", 0x052600, EBUSY,
	   "the port already belongs to a coordinator")
LG_REFUSAL(NO_UNIT, "no-such-unit", 0x052009, ENODEV,
	   "no guarded port exports that backstore")
LG_REFUSAL(UNIT_NAME, "ambiguous-name", 0x052009, ENOTUNIQ,
	   "several backstores have that name")
LG_REFUSAL(NO_SERIAL, "no-serial", 0x052009, ENOTUNIQ,
	   "the backstore has no unit serial")
LG_REFUSAL(SAME_NAA, "same-naa", 0x052009, ENOTUNIQ,
	   "the backstore has the same NAA name as another")
LG_REFUSAL(DEFAULT_LUN, "default-lun-conflict", 0x052009, ENOTUNIQ,
	   "the ports disagree on which backstore has that LUN")
LG_REFUSAL(HOST_OVERLAP, "host-overlap", 0x052600, EEXIST,
	   "an iSCSI name can't have an ACE both with and without an ISID")
LG_REFUSAL(DISABLED, "disabled", 0x052600, EINVAL,
	   "access controls are disabled")
LG_REFUSAL(WIDENS, "not-a-revocation", 0x052600, EPERM,
	   "only a revocation may go unsaved")
LG_REFUSAL(DESTROYED, "destroyed", 0x052600, ENODEV,
	   "the coordinator has been destroyed")
LG_REFUSAL(STATE_EXISTS, "state-exists", 0x052600, EEXIST,
	   "another state is stored under that name")
LG_REFUSAL(NOT_PROTECTED, "not-protected", 0x052400, ENOENT,
	   "the unit is not under CbCS")
LG_REFUSAL(EXPOSED, "exposed", 0x052600, EBUSY,
	   "an unguarded port would export a protected backstore")
LG_REFUSAL(HAS_MASTER_KEY, "has-master-key", 0x052600, EEXIST,
	   "it has another master key")
LG_REFUSAL(OCCUPIED, "occupied", 0x052600, EEXIST,
	   "that would displace a mapping that the host has")
LG_REFUSAL(IN_USE, "in-use", 0x052600, EBUSY,
	   "another host can write to the disk")
LG_REFUSAL(NOT_ENFORCED, "not-enforced", 0x052600, EBUSY,
	   "monitor mode or an unguarded port lets any host write to the disk")
LG_REFUSAL(NOT_GRANTED, "not-granted", 0x052600, ENOENT,
	   "the host is not granted that disk")
LG_REFUSAL(NOT_DRAINED, "not-drained", 0x020407, EINPROGRESS,
	   "the change is in force, but a write from before it is still running")
LG_REFUSAL(OVERLAP, "patterns-overlap", 0x052600, EBUSY,
	   "a port could match both that and a pattern of another coordinator")
LG_REFUSAL(BAD_RULE, "bad-rule", 0x052600, EINVAL,
	   "that is not a pattern for backstores' names")
LG_REFUSAL(NO_RULE, "no-such-rule", 0x052600, ENOENT,
	   "the host has no such rule")
LG_REFUSAL(BY_RULE, "by-rule", 0x052600, EBUSY,
	   "a rule gives that disk to the host that would lose it")
LG_REFUSAL(WHICH_LUN, "ambiguous-lun", 0x052600, ENOTUNIQ,
	   "the host has that LUN at several targets")
LG_REFUSAL(STANDBY, "standby", 0x020401, EBUSY,
	   "the coordinator is a cluster resource that is not running on this node")
LG_REFUSAL(NOT_FENCED, "not-fenced", 0x020407, EINPROGRESS,
	   "the host is suspended, but an unguarded port exports a disk too")
LG_REFUSAL(SAVE_UNKNOWN, "save-unknown", 0x043e02, ETIME,
	   "the change is not in force, but it may be on disk, and so be in force after a restart")
LG_REFUSAL(INTERRUPTED, "interrupted", 0x020401, EINTR,
	   "the change was interrupted")
LG_REFUSAL(REVISION, "other-revision", 0x052600, EBUSY,
	   "the policy is not at that revision")
LG_REFUSAL(BAD_NETWORK, "bad-network", 0x052600, EINVAL,
	   "that is not an IP address or network")
LG_REFUSAL(NOT_ISCSI, "not-iscsi", 0x052600, EINVAL,
	   "only iSCSI has CHAP")
LG_REFUSAL(BAD_CHAP, "bad-chap", 0x052600, EINVAL,
	   "LIO can't use that CHAP name or secret")
LG_REFUSAL(SHORT_SECRET, "short-secret", 0x052600, EINVAL,
	   "a CHAP secret must have at least 12 bytes")
LG_REFUSAL(SAME_SECRET, "same-secret", 0x052600, EINVAL,
	   "one CHAP secret must not serve both a host and the target")
LG_REFUSAL(NO_CHAP_SET, "no-such-secret", 0x052600, ENOENT,
	   "the host has no CHAP secret")
LG_REFUSAL(BAD_TIME, "bad-time", 0x052600, EINVAL,
	   "that is not a time to come")
/* Nobody outside the module sees this one: see lg_transact(). */
LG_REFUSAL(WAIT, "wait", 0x020401, EAGAIN,
	   "another change comes first")
