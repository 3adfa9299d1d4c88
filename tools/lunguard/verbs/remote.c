// SPDX-License-Identifier: GPL-2.0
/* The verbs that change a coordinator in band. */
#include <string.h>
#include <unistd.h>

#include "lib/model/listings.h"
#include "lib/secret.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

#define ENROLLED_IN_PART 0x012007

void open_remote(struct remote *remote, const struct invocation *call)
{
	const struct login login = {
		.initiator = option(call, OPT_INITIATOR),
		.chap_file = option(call, OPT_CHAP_FILE),
		.isid = parse_number(option(call, OPT_ISID) ?: "0", 0xffffff, "--isid"),
		.long_cdbs = option(call, OPT_WRAPPED) || option(call, OPT_CDB),
	};

	remote_open(remote, request_of(call), &login, option(call, OPT_KEY_FILE));
}

static void open_about_host(struct remote *remote, const struct invocation *call,
			    struct lg_id *host)
{
	struct source source;

	open_remote(remote, call);
	source = remote_source(remote);
	*host = choose_host(call, &source);
}

void remote_grant(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};
	struct lg_id host;

	require_one_of(call, OPT(LUN) | OPT(ALL));
	open_about_host(&remote, call, &host);
	acl_grant(&remote, &host, call->options[OPT_LUN].values);
}

void remote_revoke(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};
	struct lg_id host;

	open_about_host(&remote, call, &host);
	acl_revoke(&remote, &host, option(call, OPT_HOST) ?: "that AccessID",
		   call->options[OPT_LUN].values);
}

void remote_enable(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};

	open_remote(&remote, call);
	acl_enable(&remote);
}

void remote_flush(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};

	open_remote(&remote, call);
	acl_flush(&remote);
}

void remote_key_set(const struct invocation *call)
{
	uint64_t key = read_key(call, OPT_NEW_KEY_FILE);
	AUTO_REMOTE struct remote remote = {};

	open_remote(&remote, call);
	acl_set_key(&remote, key);
}

static void send_once(const struct invocation *call, enum lg_out_action action, const void *list,
		      size_t size)
{
	AUTO_REMOTE struct remote remote = {};

	open_remote(&remote, call);
	remote_out(&remote, action, list, size);
}

static void send_keyed(const struct invocation *call, enum lg_out_action action, uint16_t value)
{
	struct lg_wire_keyed list = { .value = htobe16(value) };
	AUTO_REMOTE struct remote remote = {};

	open_remote(&remote, call);
	list.key = remote_key(&remote);
	remote_out(&remote, action, &list, sizeof(list));
}

void remote_disable(const struct invocation *call)
{
	const struct request request = request_of(call);

	say("this forgets every grant, and shows each host all that LIO exports to it");
	require_consent(&request);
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
static bool try_enroll(struct remote *remote, const struct invocation *call)
{
	struct lg_wire_access_id list = {};
	bool good;

	secret_read(require(call, OPT_ACCESS_ID_FILE), "AccessID", list.value, sizeof(list.value));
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

	open_remote(&remote, call);
	if (!try_enroll(&remote, call))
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

	open_remote(&remote, call);
	if (option(call, OPT_ACCESS_ID_FILE) && !try_enroll(&remote, call) &&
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

/* With the key, any token. Without, only this host's. */
void remote_token_revoke(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};
	struct source source;
	uint64_t token;

	require_one_of(call, OPT(TOKEN_FILE) | OPT(TOKEN) | OPT(LUN) | OPT(ALL));
	open_remote(&remote, call);
	if (option(call, OPT_LUN))
		return revoke_own_tokens_at(&remote, require_lun(call));
	if (option(call, OPT_ALL))
		return acl_revoke_token(&remote, NULL);
	source = remote_source(&remote);
	token = choose_token(call, &source);
	if (remote.has_key || option(call, OPT_TOKEN))
		return acl_revoke_token(&remote, &token);
	return revoke_own_token(&remote, token);
}
