// SPDX-License-Identifier: GPL-2.0
/* How a host revokes its own proxy tokens, without the management key. */
#include "lib/remote/remote.h"

#define PENDING_ENROLLED 0x052001
#define INVALID_LU_IDENTIFIER 0x052009
#define INVALID_PROXY_TOKEN 0x05200a
#define INSUFFICIENT_RESOURCES 0x055505

/*
 * The target answers GOOD whether or not it has revoked anything. But it looks at the token of
 * an ASSIGN PROXY LUN first, and so tells a live one by refusing a LUN that nobody can have.
 */
enum status revoke_own_token(struct remote *remote, uint64_t token)
{
	const struct lg_wire_assign probe = { token, lg_lun_to_wire(LG_WLUN_ACCESS_CONTROLS) };

	TRY(remote_out(remote, LG_OUT_REVOKE_TOKEN, &probe.token, sizeof(probe.token)));
	if (remote->request.dry_run)
		return STATUS_OK;
	TRY(remote_try_out(remote, LG_OUT_ASSIGN_PROXY_LUN, &probe, sizeof(probe)));
	if (remote_sense(remote) == INVALID_PROXY_TOKEN)
		return STATUS_OK;
	if (remote_sense(remote) != INVALID_LU_IDENTIFIER)
		return remote_give_up(remote);
	return fail(STATUS_DENIED, "revoke it from the host that asked for it, or with --key-file",
		    "the token lives on");
}

/*
 * A host can revoke by LUN where it could get a token, which this then ends too. 99-245r7 also lets
 * one that is de-enrolled.
 */
enum status revoke_own_tokens_at(struct remote *remote, struct lg_wire_lun lun)
{
	const struct lg_wire_cdb cdb = { .action = LG_IN_REQUEST_TOKEN, .lun = lun };
	bool may_revoke = remote->request.dry_run;
	uint64_t token;

	if (!may_revoke) {
		TRY(remote_try_in(remote, cdb, &token, sizeof(token)));
		may_revoke = !remote->last.status ||
			     remote_sense(remote) == INSUFFICIENT_RESOURCES ||
			     (remote_sense(remote) == PENDING_ENROLLED && remote->is_r7);
	}
	TRY(remote_out(remote, LG_OUT_REVOKE_ALL_TOKENS, &lun, sizeof(lun)));
	if (!may_revoke)
		return fail(STATUS_DENIED,
			    "use a path that has the disk and is enrolled, or --token-file",
			    "this path has no disk of its own at that LUN, so any tokens live on");
	return STATUS_OK;
}
