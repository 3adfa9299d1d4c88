// SPDX-License-Identifier: GPL-2.0
/* Sending ACCESS CONTROL IN and OUT, and saying in words why they failed. */
#include <string.h>

#include "lunguard/options/options.h"
#include "lunguard/remote/remote.h"

#define FIRST_TRY_SIZE 4096

static const struct {
	uint32_t sense;
	enum status status;
	const char *remedy;
} remedies[] = {
	/* clang-format off */
	{ 0x052000, STATUS_UNREACHABLE, "no coordinator guards that port; run 'lunguard create' on the server" },
	{ 0x052500, STATUS_UNREACHABLE, "no coordinator guards that port; run 'lunguard create' on the server" },
	{ 0x072700, STATUS_UNREACHABLE, "no coordinator guards that port; run 'lunguard create' on the server" },
	{ 0x052001, STATUS_DENIED, "enroll again" },
	{ 0x052002, STATUS_DENIED, "nothing is granted to that AccessID" },
	{ 0x052003, STATUS_DENIED, "check --key-file; root on the server can set a new key with 'lunguard key set'" },
	{ 0x052008, STATUS_CONFLICT, "this port is enrolled under another AccessID; run 'lunguard cancel' first" },
	{ 0x052009, STATUS_NOT_FOUND, "that LUN or that disk can't be used for this" },
	{ 0x05200a, STATUS_DENIED, "the token has been revoked; ask for a new one" },
	{ 0x05200b, STATUS_CONFLICT, "the AccessID's LUNs clash with this host's own or its proxy LUNs" },
	{ 0x052400, STATUS_DENIED, "access controls may be disabled, in-band management or override off, or the lockout timer running" },
	{ 0x052600, STATUS_CONFLICT, "the LUNs may clash with an enrollment or a proxy LUN, or that is no proxy LUN" },
	{ 0x055505, STATUS_LIMIT, "a limit is reached, or the server's disk is full" },
	{ 0x044400, STATUS_NOT_SAVED, "the server could not save the change, and did not make it; check lunguardd there" },
	{ 0x020401, STATUS_UNREACHABLE, "the server has not restored its state; see lunguardd's log there" },
	/* clang-format on */
};

void remote_open(struct remote *remote, const struct invocation *call)
{
	const struct login login = {
		.initiator = option(call, OPT_INITIATOR),
		.chap_file = option(call, OPT_CHAP_FILE),
		.isid = parse_number(option(call, OPT_ISID) ?: "0", 0xffffff, "--isid"),
		.long_cdbs = option(call, OPT_WRAPPED) || option(call, OPT_CDB),
	};

	*remote = (struct remote){ .call = call, .has_key = option(call, OPT_KEY_FILE) };
	if (remote->has_key)
		remote->key = read_key(call, OPT_KEY_FILE);
	if (call->target[0] == '/' && login.long_cdbs)
		fail(STATUS_USAGE, "name an iscsi:// URL, or use 'lunguard cbcs attach'",
		     "Linux can't send a wrapped command through %s", call->target);
	if (call->target[0] == '/')
		device_open_node(&remote->device, call->target);
	else
		device_open_iscsi(&remote->device, call->target, &login);
}

void remote_close(struct remote *remote)
{
	if (remote->device.close)
		remote->device.close(&remote->device);
	bytes_wipe(&remote->units);
	bytes_wipe(&remote->acl);
	explicit_bzero(remote, sizeof(*remote));
}

/* Trying without one would be logged as a wrong key. */
uint64_t remote_key(struct remote *remote)
{
	if (!remote->has_key)
		fail(STATUS_USAGE,
		     "give it with --key-file; 'lunguard key new FILE' makes a first one",
		     "this needs the management key");
	return remote->key;
}

void remote_give_up(const struct remote *remote)
{
	enum status status = STATUS_FAILED;
	const char *remedy = NULL;
	uint64_t lun;

	for (size_t i = 0; i < ARRAY_SIZE(remedies); i++) {
		if (remedies[i].sense == command_sense(&remote->last)) {
			status = remedies[i].status;
			remedy = remedies[i].remedy;
		}
	}
	if (status == STATUS_NOT_FOUND && command_suggested_lun(&remote->last, &lun)) {
		status = STATUS_CONFLICT;
		remedy = format("that LUN is taken; the target suggests LUN %" PRIu64, lun);
	}
	fail(status, remedy, "%s refused: %s", remote->device.name,
	     command_describe(&remote->last));
}

void remote_malformed(const struct remote *remote, const char *what)
{
	fail(STATUS_FAILED, NULL, "%s sent a malformed %s", remote->device.name, what);
}

/* Return: whether the status is GOOD. */
static bool run(struct remote *remote, const struct lg_wire_cdb *cdb, struct command command)
{
	remote->last = command;
	remote->last.cdb = cdb;
	remote->last.cdb_size = sizeof(*cdb);
	if (option(remote->call, OPT_SG_RAW))
		command_print(&remote->device, &remote->last);
	if (cdb->opcode == LG_OP_ACCESS_CONTROL_OUT && option(remote->call, OPT_DRY_RUN))
		return true;
	if (!device_run(&remote->device, &remote->last))
		fail(STATUS_UNREACHABLE,
		     "a change may or may not have been made; check with 'lunguard show'",
		     "no answer from %s: %s", remote->device.name, remote->last.problem);
	return !remote->last.status;
}

/*
 * The whole answer to @cdb: @fixed_size bytes or, if that is 0, as many as its
 * first field says. A log can be longer than its CDB lets us ask for.
 */
struct bytes remote_in(struct remote *remote, struct lg_wire_cdb cdb, size_t fixed_size)
{
	size_t limit = cdb.action == LG_IN_REPORT_LOG ? UINT16_MAX : LG_MAX_TRANSFER;
	size_t size = fixed_size ?: FIRST_TRY_SIZE, next_size;
	struct bytes data = {};
	uint32_t length;

	cdb.opcode = LG_OP_ACCESS_CONTROL_IN;
	for (;;) {
		bytes_wipe(&data);
		data.data = must(calloc(size, 1));
		if (cdb.action == LG_IN_REPORT_LOG)
			cdb.log.length = htobe16(size);
		else
			cdb.length = htobe32(size);
		if (!run(remote, &cdb, (struct command){ .in = data.data, .size = size }))
			remote_give_up(remote);

		memcpy(&length, data.data, sizeof(length));
		data.size = fixed_size ?: sizeof(length) + be32toh(length);
		if (cdb.action == LG_IN_REPORT_LOG && data.size > limit)
			data.size = limit;
		if (data.size <= remote->last.received)
			return data;
		if (data.size <= size || data.size > limit)
			remote_malformed(remote, "answer");
		next_size = data.size;
		data.size = size;
		size = next_size;
	}
}

/* Return: whether it succeeded. */
bool remote_try_in(struct remote *remote, struct lg_wire_cdb cdb, void *data, size_t size)
{
	cdb.opcode = LG_OP_ACCESS_CONTROL_IN;
	cdb.length = htobe32(size);
	return run(remote, &cdb, (struct command){ .in = data, .size = size });
}

bool remote_try_out(struct remote *remote, enum lg_out_action action, const void *list, size_t size)
{
	const struct lg_wire_cdb cdb = {
		.opcode = LG_OP_ACCESS_CONTROL_OUT,
		.action = action,
		.length = htobe32(size),
	};

	return run(remote, &cdb, (struct command){ .out = list, .size = size });
}

void remote_out(struct remote *remote, enum lg_out_action action, const void *list, size_t size)
{
	if (!remote_try_out(remote, action, list, size))
		remote_give_up(remote);
}
