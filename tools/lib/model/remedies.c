// SPDX-License-Identifier: GPL-2.0
/* What an administrator can do about each of the module's refusals, and how we exit. */
#include <linux/kernel.h>
#include <string.h>

#include "lib/model/remedies.h"

static const struct {
	const char *reason;
	enum status status;
	const char *remedy;
} remedies[] = {
	/* clang-format off */
	{ "no-such-unit", STATUS_NOT_FOUND, "'lunguard show' lists the backstores; with targetcli, make it a LUN of a guarded port" },
	{ "ambiguous-name", STATUS_CONFLICT, "write it as fileio/NAME or block/NAME, or use its NAA name" },
	{ "no-serial", STATUS_CONFLICT, "set wwn/vpd_unit_serial before exporting it, as targetcli does" },
	{ "same-naa", STATUS_CONFLICT, "give it a unit serial that differs in its first 25 hex digits; to put it in the other's place, unexport that and run 'lunguard claim'" },
	{ "default-lun-conflict", STATUS_CONFLICT, "give it a LUN number of its own on all ports of its target device; if the other is gone for good, run 'lunguard claim'" },
	{ "no-such-host", STATUS_NOT_FOUND, "'lunguard show' lists the hosts" },
	{ "unmapped", STATUS_NOT_FOUND, "'lunguard show' lists each host's LUNs" },
	{ "no-such-port", STATUS_NOT_FOUND, "'lunguard show' lists the ports" },
	{ "unknown-token", STATUS_NOT_FOUND, "'lunguard token list' lists them" },
	{ "port-taken", STATUS_CONFLICT, "'lunguard show' tells which coordinator has it" },
	{ "host-overlap", STATUS_CONFLICT, "revoke the other form of the name first" },
	{ "lun-conflict", STATUS_CONFLICT, "choose another LUN, or end the enrollment with 'lunguard cancel'" },
	{ "moved", STATUS_CONFLICT, "unmount the disk on that host and log it out, or use --force" },
	{ "disabled", STATUS_CONFLICT, "grant something, or run 'lunguard enable'" },
	{ "destroyed", STATUS_CONFLICT, "finish with 'lunguard destroy'" },
	{ "not-restored", STATUS_CONFLICT, "lunguardd's log tells why, and what to do" },
	{ "standby", STATUS_CONFLICT, "run this on the node that has it; 'crm_mon -1' tells which" },
	{ "state-exists", STATUS_CONFLICT, "restart lunguardd to restore it; if it is damaged, run 'lunguardd --discard NAME'" },
	{ "no-helper", STATUS_NOT_SAVED, "start it with 'systemctl start lunguardd'; a coordinator made --volatile needs none, nor does 'revoke --unsaved'" },
	{ "helper-timeout", STATUS_NOT_SAVED, "see whether lunguardd is stopped or its disk is stalled; 'revoke --unsaved' works meanwhile" },
	{ "disk-full", STATUS_NOT_SAVED, "free some space in lunguardd's state directory; 'revoke --unsaved' works meanwhile" },
	{ "save-failed", STATUS_NOT_SAVED, "lunguardd's log tells why; 'revoke --unsaved' works meanwhile" },
	{ "save-unknown", STATUS_NOT_SAVED, "lunguardd's disk is stalled; once 'lunguard show' tells of no unsaved changes, the disk is without this one too" },
	{ "other-revision", STATUS_CONFLICT, "someone has changed it since; look again with 'lunguard show'" },
	{ "interrupted", STATUS_FAILED, NULL },
	{ "not-protected", STATUS_NOT_FOUND, "'lunguard cbcs status' lists the protected backstores" },
	{ "no-master-key", STATUS_CONFLICT, "install one with 'lunguard cbcs set-master-key', or name no backstore to use the coordinator's" },
	{ "has-master-key", STATUS_CONFLICT, "--force replaces it, and ends every working key" },
	{ "exposed", STATUS_CONFLICT, "guard that port too or remove its LUN; --force leaves the backstore open there" },
	{ "occupied", STATUS_CONFLICT, "choose another LUN, or let --disk choose one" },
	{ "in-use", STATUS_CONFLICT, "revoke its other writers and tokens, or move it with --take" },
	{ "not-enforced", STATUS_CONFLICT, "end monitor mode, and guard every port that exports it" },
	{ "not-granted", STATUS_NOT_FOUND, "'lunguard show' lists each host's disks; --if-granted lets this pass" },
	{ "not-drained", STATUS_FAILED, "let no other host use the disk until 'lunguard drain' succeeds; the disk may be stalled" },
	{ "not-fenced", STATUS_FAILED, "'lunguard doctor' tells which; guard that port too, or remove its LUN" },
	{ "patterns-overlap", STATUS_CONFLICT, "'lunguard show' lists each coordinator's patterns; only FABRIC/WWN/TAG takes a port out of another's" },
	{ "no-such-rule", STATUS_NOT_FOUND, "'lunguard show' lists each host's rules" },
	{ "by-rule", STATUS_CONFLICT, "'lunguard show --disk' tells which host; revoke its rule with --match first" },
	{ "ambiguous-lun", STATUS_CONFLICT, "name the disk with --disk" },
	{ "wrong-port", STATUS_DENIED, "'lunguard restrict' sets its ports" },
	{ "wrong-network", STATUS_DENIED, "'lunguard restrict' sets its networks" },
	{ "unenforceable", STATUS_DENIED, "run 'lunguard chap clear', or 'lunguard restrict' without --from" },
	{ "no-secret", STATUS_DENIED, "give it one with 'lunguard chap set'" },
	{ "nothing-granted", STATUS_DENIED, "grant it a disk there, or run 'lunguard admit' if it has to enroll, use a token or manage" },
	{ "bad-chap", STATUS_USAGE, "its name must not start with 0x or 0b, or have a semicolon in it" },
	{ "short-secret", STATUS_USAGE, "'lunguard chap new' makes a good one" },
	{ "same-secret", STATUS_USAGE, "'lunguard chap new --mutual' makes two" },
	{ "not-iscsi", STATUS_USAGE, "on Fibre Channel and SAS, zoning proves a name" },
	{ "no-such-secret", STATUS_NOT_FOUND, "'lunguard show' lists the hosts that have one" },
	{ "bad-time", STATUS_USAGE, "see that the server's clock is right" },
	{ "limit", STATUS_LIMIT, "the manual lists the limits" },
	/* clang-format on */
};

static int find_remedy(const char *reason)
{
	for (size_t i = 0; i < ARRAY_SIZE(remedies); i++)
		if (!strcmp(remedies[i].reason, reason))
			return (int)i;
	return -1;
}

const char *remedy_for(const char *reason)
{
	int found = find_remedy(reason);

	return found < 0 ? NULL : remedies[found].remedy;
}

enum status status_for(const char *reason, int error)
{
	int found = find_remedy(reason);

	return found < 0 ? status_of_errno(error) : remedies[found].status;
}

#define LG_REFUSAL(constant, name, sense, error, message) { name, sense, message },

static const struct {
	const char *name;
	uint32_t sense;
	const char *message;
} reasons[] = {
	{ "ok", 0, "there is no such reason" },
#include <lunguard/refusal_table.h>
};

static size_t find_reason(const char *reason)
{
	size_t i = ARRAY_SIZE(reasons) - 1;

	while (i && strcmp(reasons[i].name, reason) != 0)
		i--;
	return i;
}

const char *message_for(const char *reason)
{
	return reasons[find_reason(reason)].message;
}

uint32_t sense_for(const char *reason)
{
	return reasons[find_reason(reason)].sense;
}
