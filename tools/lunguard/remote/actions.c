// SPDX-License-Identifier: GPL-2.0
/* The verbs that are one service action each. */
#include <string.h>
#include <unistd.h>

#include "lib/secret.h"
#include "lunguard/model/listings.h"
#include "lunguard/options/options.h"
#include "lunguard/remote/remote.h"

#define ENROLLED_IN_PART 0x012007
#define PENDING_ENROLLED 0x052001
#define INVALID_LU_IDENTIFIER 0x052009
#define INVALID_PROXY_TOKEN 0x05200a
#define INSUFFICIENT_RESOURCES 0x055505

static void send_once(const struct invocation *call, enum lg_out_action action, const void *list,
		      size_t size)
{
	AUTO_REMOTE struct remote remote = {};

	remote_open(&remote, call);
	remote_out(&remote, action, list, size);
}

static void send_keyed(const struct invocation *call, enum lg_out_action action, uint16_t value)
{
	struct lg_wire_keyed list = { .value = htobe16(value) };
	AUTO_REMOTE struct remote remote = {};

	remote_open(&remote, call);
	list.key = remote_key(&remote);
	remote_out(&remote, action, &list, sizeof(list));
}

void remote_disable(const struct invocation *call)
{
	say("this forgets every grant, and shows each host all that LIO exports to it");
	if (!option(call, OPT_DRY_RUN) && !confirm(call))
		fail(STATUS_CONFLICT, NULL, "nothing was changed");
	send_keyed(call, LG_OUT_DISABLE, 0);
}

void remote_log_clear(const struct invocation *call)
{
	send_keyed(call, LG_OUT_CLEAR_LOG, require_clearable_portion(call));
}

void remote_timer_set(const struct invocation *call)
{
	send_keyed(call, LG_OUT_MANAGE_TIMER, parse_seconds(call));
}

void remote_timer_restart(const struct invocation *call)
{
	send_once(call, LG_OUT_MANAGE_TIMER, NULL, 0);
}

void remote_key_override(const struct invocation *call)
{
	const struct lg_wire_keyed list = { .key = read_key(call, OPT_NEW_KEY_FILE) };

	send_once(call, LG_OUT_OVERRIDE_KEY, &list, sizeof(list));
}

/* Return: whether the target has answered GOOD. */
static bool try_enroll(struct remote *remote)
{
	struct lg_wire_access_id list = {};
	bool good;

	secret_read(require(remote->call, OPT_ACCESS_ID_FILE), "AccessID", list.value,
		    sizeof(list.value));
	good = remote_try_out(remote, LG_OUT_ENROLL, &list, sizeof(list));
	explicit_bzero(&list, sizeof(list));
	return good;
}

/* A URL makes a session of its own, which is not the one that the host's disks use. */
static void warn_if_url(const struct invocation *call, const char *what)
{
	if (call->target[0] != '/')
		say("warning: %s only this command's own session; to get a disk, name a /dev/sgN of the host's",
		    what);
}

void remote_enroll(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};

	remote_open(&remote, call);
	if (!try_enroll(&remote))
		remote_give_up(&remote);
	warn_if_url(call, "this has enrolled");
}

void remote_cancel(const struct invocation *call)
{
	send_once(call, LG_OUT_CANCEL_ENROLLMENT, NULL, 0);
}

static struct lg_wire_lun require_lun(const struct invocation *call)
{
	return lg_lun_to_wire(parse_lun(require(call, OPT_LUN)));
}

void remote_token_request(const struct invocation *call)
{
	const struct lg_wire_cdb cdb = { .action = LG_IN_REQUEST_TOKEN, .lun = require_lun(call) };
	const char *path = require(call, OPT_TOKEN_FILE);
	AUTO_REMOTE struct remote remote = {};
	AUTO_WIPE struct bytes token = {};
	int error;

	remote_open(&remote, call);
	if (option(call, OPT_ACCESS_ID_FILE) && !try_enroll(&remote) &&
	    command_sense(&remote.last) != ENROLLED_IN_PART)
		remote_give_up(&remote);
	token = remote_in(&remote, cdb, sizeof(uint64_t));
	error = secret_write(path, token.data, token.size);
	if (error) {
		/* A token that nobody has would only use up this port's share. */
		remote_try_out(&remote, LG_OUT_REVOKE_TOKEN, token.data, token.size);
		secret_not_written(path, error);
	}
}

void remote_token_assign(const struct invocation *call)
{
	const struct lg_wire_assign list = { choose_token(call, NULL), require_lun(call) };

	send_once(call, LG_OUT_ASSIGN_PROXY_LUN, &list, sizeof(list));
	warn_if_url(call, "the LUN was for");
}

void remote_token_release(const struct invocation *call)
{
	const struct lg_wire_lun lun = require_lun(call);

	send_once(call, LG_OUT_RELEASE_PROXY_LUN, &lun, sizeof(lun));
}

/*
 * The target answers GOOD whether or not it has revoked anything. But it looks at the token of
 * an ASSIGN PROXY LUN first, and so tells a live one by refusing a LUN that nobody can have.
 */
static void revoke_own_token(struct remote *remote)
{
	const struct lg_wire_assign probe = { choose_token(remote->call, NULL),
					      lg_lun_to_wire(LG_WLUN_ACCESS_CONTROLS) };

	remote_out(remote, LG_OUT_REVOKE_TOKEN, &probe.token, sizeof(probe.token));
	if (option(remote->call, OPT_DRY_RUN) ||
	    (!remote_try_out(remote, LG_OUT_ASSIGN_PROXY_LUN, &probe, sizeof(probe)) &&
	     remote_sense(remote) == INVALID_PROXY_TOKEN))
		return;
	if (remote_sense(remote) != INVALID_LU_IDENTIFIER)
		remote_give_up(remote);
	fail(STATUS_DENIED, "revoke it from the host that asked for it, or with --key-file",
	     "the token lives on");
}

/*
 * A host can revoke by LUN where it could get a token, which this then ends too. 99-245r7 also lets
 * one that is de-enrolled.
 */
static void revoke_own_tokens_at(struct remote *remote, struct lg_wire_lun lun)
{
	const struct lg_wire_cdb cdb = { .action = LG_IN_REQUEST_TOKEN, .lun = lun };
	bool may_revoke = option(remote->call, OPT_DRY_RUN);
	uint64_t token;

	if (!may_revoke)
		may_revoke = remote_try_in(remote, cdb, &token, sizeof(token)) ||
			     remote_sense(remote) == INSUFFICIENT_RESOURCES ||
			     (remote_sense(remote) == PENDING_ENROLLED && remote_is_r7(remote));
	remote_out(remote, LG_OUT_REVOKE_ALL_TOKENS, &lun, sizeof(lun));
	if (!may_revoke)
		fail(STATUS_DENIED, "use a path that has the disk and is enrolled, or --token-file",
		     "this path has no disk of its own at that LUN, so any tokens live on");
}

/* With the key, any token. Without, only this host's. */
void remote_token_revoke(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};

	require_one_of(call, OPT(TOKEN_FILE) | OPT(TOKEN) | OPT(LUN) | OPT(ALL));
	remote_open(&remote, call);
	if (option(call, OPT_LUN))
		revoke_own_tokens_at(&remote, require_lun(call));
	else if (remote.has_key || !option(call, OPT_TOKEN_FILE))
		revoke_tokens_as_manager(&remote);
	else
		revoke_own_token(&remote);
}
