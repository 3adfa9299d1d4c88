// SPDX-License-Identifier: GPL-2.0
/* The verbs that change a coordinator in band. */
#include <string.h>
#include <unistd.h>

#include "lib/model/listings.h"
#include "lib/secret.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

#define ENROLLED_IN_PART 0x012007

enum status open_remote(struct remote *remote, const struct invocation *call)
{
	struct login login = {
		.initiator = option(call, OPT_INITIATOR),
		.chap_file = option(call, OPT_CHAP_FILE),

		.long_cdbs = option(call, OPT_WRAPPED) || option(call, OPT_CDB),
	};

	if (login.initiator)
		TRY(require(call, OPT_INITIATOR));
	TRY(parse_number(option(call, OPT_ISID) ?: "0", 0xffffff, "--isid", &login.isid));
	return remote_open(remote, request_of(call), &login, option(call, OPT_KEY_FILE));
}

static enum status change_hosts(const struct invocation *call, bool grants)
{
	AUTO_REMOTE struct remote remote = {};
	AUTO_HOSTS struct hosts hosts = {};
	const char *const *luns = call->options[OPT_LUN].values;
	struct source source;
	enum status status;
	struct lg_id *ids;

	TRY(open_remote(&remote, call));
	source = remote_source(&remote);
	TRY(choose_hosts(call, &source, ANY_GRANTEE, &hosts));
	ids = ids_of(&hosts);
	status = grants ? acl_grant(&remote, ids, hosts.count, luns) :
			  acl_revoke(&remote, ids, hosts.count,
				     option(call, OPT_HOST) ?: "that AccessID", luns);
	explicit_bzero(ids, hosts.count * sizeof(*ids));
	free(ids);
	return status;
}

enum status remote_grant(const struct invocation *call)
{
	TRY(require_one_of(call, OPT(LUN) | OPT(ALL)));
	return change_hosts(call, true);
}

enum status remote_revoke(const struct invocation *call)
{
	return change_hosts(call, false);
}

enum status remote_enable(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};

	TRY(open_remote(&remote, call));
	return acl_enable(&remote);
}

enum status remote_flush(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};

	TRY(open_remote(&remote, call));
	return acl_flush(&remote);
}

enum status remote_key_set(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};
	uint64_t key;

	TRY(read_key(call, OPT_NEW_KEY_FILE, &key));
	TRY(open_remote(&remote, call));
	return acl_set_key(&remote, key);
}

static enum status send_once(const struct invocation *call, enum lg_out_action action,
			     const void *list, size_t size)
{
	AUTO_REMOTE struct remote remote = {};

	TRY(open_remote(&remote, call));
	return remote_out(&remote, action, list, size);
}

static enum status send_keyed(const struct invocation *call, enum lg_out_action action,
			      uint16_t value)
{
	struct lg_wire_keyed list = { .value = htobe16(value) };
	AUTO_REMOTE struct remote remote = {};

	TRY(open_remote(&remote, call));
	TRY(remote_require_key(&remote));
	list.key = remote.key;
	return remote_out(&remote, action, &list, sizeof(list));
}

enum status remote_disable(const struct invocation *call)
{
	const struct request request = request_of(call);

	say("this forgets every grant, and shows each host all that LIO exports to it");
	TRY(require_consent(&request));
	return send_keyed(call, LG_OUT_DISABLE, 0);
}

enum status remote_log_clear(const struct invocation *call)
{
	enum lg_log_portion portion;

	TRY(require_clearable_portion(call, &portion));
	return send_keyed(call, LG_OUT_CLEAR_LOG, portion);
}

enum status remote_timer_set(const struct invocation *call)
{
	unsigned int seconds;

	TRY(parse_seconds(call, &seconds));
	return send_keyed(call, LG_OUT_MANAGE_TIMER, seconds);
}

enum status remote_timer_restart(const struct invocation *call)
{
	return send_once(call, LG_OUT_MANAGE_TIMER, NULL, 0);
}

enum status remote_key_override(const struct invocation *call)
{
	uint64_t key;

	TRY(read_key(call, OPT_NEW_KEY_FILE, &key));
	return send_once(call, LG_OUT_OVERRIDE_KEY, &(struct lg_wire_keyed){ .key = key },
			 sizeof(struct lg_wire_keyed));
}

static enum status try_enroll(struct remote *remote, const struct invocation *call)
{
	struct lg_wire_access_id list = {};
	enum status status = read_secret(call, OPT_ACCESS_ID_FILE, "AccessID", list.value,
					 sizeof(list.value));

	status = status ?: remote_try_out(remote, LG_OUT_ENROLL, &list, sizeof(list));
	explicit_bzero(&list, sizeof(list));
	return status;
}

/* A URL makes a session of its own, which is not the one that the host's disks use. */
static void warn_if_url(const struct invocation *call, const char *what)
{
	if (call->target[0] != '/')
		say("warning: %s only this command's own session; to get a disk, name a /dev/sgN of the host's",
		    what);
}

enum status remote_enroll(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};

	TRY(open_remote(&remote, call));
	TRY(try_enroll(&remote, call));
	if (remote.last.status)
		return remote_give_up(&remote);
	warn_if_url(call, "this has enrolled");
	return STATUS_OK;
}

enum status remote_cancel(const struct invocation *call)
{
	return send_once(call, LG_OUT_CANCEL_ENROLLMENT, NULL, 0);
}

static enum status require_lun(const struct invocation *call, struct lg_wire_lun *wire)
{
	unsigned int lun;

	TRY(require(call, OPT_LUN));
	TRY(parse_lun(option(call, OPT_LUN), &lun));
	*wire = lg_lun_to_wire(lun);
	return STATUS_OK;
}

enum status remote_token_request(const struct invocation *call)
{
	struct lg_wire_cdb cdb = { .action = LG_IN_REQUEST_TOKEN };
	const char *path = option(call, OPT_TOKEN_FILE);
	AUTO_REMOTE struct remote remote = {};
	AUTO_WIPE struct bytes token = {};
	int error;

	TRY(require_lun(call, &cdb.lun));
	TRY(require(call, OPT_TOKEN_FILE));
	TRY(open_remote(&remote, call));
	if (option(call, OPT_ACCESS_ID_FILE))
		TRY(try_enroll(&remote, call));
	if (remote.last.status && command_sense(&remote.last) != ENROLLED_IN_PART)
		return remote_give_up(&remote);
	TRY(remote_in(&remote, cdb, sizeof(uint64_t), &token));
	error = secret_write(path, token.data, token.size);
	if (!error)
		return STATUS_OK;
	/* A token that nobody has would only use up this port's share. */
	TRY(remote_try_out(&remote, LG_OUT_REVOKE_TOKEN, token.data, token.size));
	return secret_not_written(path, error);
}

enum status remote_token_assign(const struct invocation *call)
{
	struct lg_wire_assign list = {};
	uint64_t token;

	TRY(choose_token(call, NULL, &token));
	list.token = token;
	TRY(require_lun(call, &list.lun));
	TRY(send_once(call, LG_OUT_ASSIGN_PROXY_LUN, &list, sizeof(list)));
	warn_if_url(call, "the LUN was for");
	return STATUS_OK;
}

enum status remote_token_release(const struct invocation *call)
{
	struct lg_wire_lun lun;

	TRY(require_lun(call, &lun));
	return send_once(call, LG_OUT_RELEASE_PROXY_LUN, &lun, sizeof(lun));
}

/* With the key, any token. Without, only this host's. */
enum status remote_token_revoke(const struct invocation *call)
{
	AUTO_REMOTE struct remote remote = {};
	struct lg_wire_lun lun;
	struct source source;
	uint64_t token;

	TRY(require_one_of(call, OPT(TOKEN_FILE) | OPT(TOKEN) | OPT(LUN) | OPT(ALL)));
	TRY(open_remote(&remote, call));
	if (option(call, OPT_LUN)) {
		TRY(require_lun(call, &lun));
		return revoke_own_tokens_at(&remote, lun);
	}
	if (option(call, OPT_ALL))
		return acl_revoke_token(&remote, NULL);
	source = remote_source(&remote);
	TRY(choose_token(call, &source, &token));
	if (remote.has_key || option(call, OPT_TOKEN))
		return acl_revoke_token(&remote, &token);
	return revoke_own_token(&remote, token);
}
