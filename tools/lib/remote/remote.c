// SPDX-License-Identifier: GPL-2.0
/* Sending ACCESS CONTROL IN and OUT, and saying in words why they failed. */
#include <string.h>

#include "lib/interruption.h"
#include "lib/remote/r7.h"
#include "lib/remote/remote.h"
#include "lib/secret.h"

#define FIRST_TRY_SIZE 4096
#define SENSE_KEY_ILLEGAL_REQUEST 0x05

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
	{ 0x052002, STATUS_DENIED, "nothing is granted to that AccessID, or this host is suspended" },
	{ 0x052003, STATUS_DENIED, "check --key-file; root on the server can set a new key with 'lunguard key set'" },
	{ 0x052008, STATUS_CONFLICT, "this port is enrolled under another AccessID; run 'lunguard cancel' first" },
	{ 0x052009, STATUS_NOT_FOUND, "that LUN or that disk can't be used for this" },
	{ 0x05200a, STATUS_DENIED, "the token has been revoked; ask for a new one" },
	{ 0x05200b, STATUS_CONFLICT, "the AccessID's LUNs clash with this host's own or its proxy LUNs" },
	{ 0x052400, STATUS_DENIED, "access controls may be disabled, in-band management or override off, or the lockout timer running" },
	{ 0x052600, STATUS_CONFLICT, "the LUNs may clash with an enrollment or a proxy LUN, or that is no proxy LUN" },
	{ 0x055505, STATUS_LIMIT, "a limit is reached, or the server's disk is full" },
	{ 0x044400, STATUS_NOT_SAVED, "the server could not save the change, and did not make it; check lunguardd there" },
	{ SENSE_SAVE_UNKNOWN, STATUS_NOT_SAVED, "the change is not in force, but the server's disk has stalled while saving it, so a restart there may bring it into force" },
	{ SENSE_NOT_DRAINED, STATUS_FAILED, "the change is in force, but a host may still write; 'lunguard drain' waits for a write from before it, and 'lunguard suspended' tells of an unguarded port" },
	{ 0x020401, STATUS_UNREACHABLE, "the server is on standby or has not restored its state; see lunguardd's log there" },
	/* clang-format on */
};

enum status remote_open(struct remote *remote, struct request request, const struct login *login,
			const char *key_file)
{
	*remote = (struct remote){ .request = request, .has_key = key_file };
	if (key_file)
		TRY(secret_read(key_file, "management key", &remote->key, sizeof(remote->key)));
	if (request.target[0] == '/' && login->long_cdbs)
		return fail(STATUS_USAGE, "name an iscsi:// URL, or use 'lunguard cbcs attach'",
			    "Linux can't send a wrapped command through %s", request.target);
	if (request.target[0] == '/')
		return device_open_node(&remote->device, request.target);
	return device_open_iscsi(&remote->device, request.target, login);
}

void remote_close(struct remote *remote)
{
	device_close(&remote->device);
	bytes_wipe(&remote->units);
	bytes_wipe(&remote->acl);
	explicit_bzero(remote, sizeof(*remote));
}

/* Trying without one would be logged as a wrong key. */
enum status remote_require_key(const struct remote *remote)
{
	if (!remote->has_key)
		return fail(STATUS_USAGE,
			    "give it with --key-file; 'lunguard key new FILE' makes a first one",
			    "this needs the management key");
	return STATUS_OK;
}

/* REPORT PATH is the same in both formats. Where it fails, so will the command that follows. */
enum status remote_learn_format(struct remote *remote)
{
	struct lg_wire_path path = {};
	const struct lg_wire_cdb cdb = { LG_OP_ACCESS_CONTROL_IN, LG_IN_REPORT_PATH,
					 .length = htobe32(sizeof(path)) };
	struct command command = { &cdb, sizeof(cdb), NULL, &path, sizeof(path) };

	if (remote->knows_format)
		return STATUS_OK;
	if (!device_run(&remote->device, &command))
		return fail(STATUS_UNREACHABLE, "nothing was changed", "no answer from %s: %s",
			    remote->device.name, command.problem);
	/* To guess would be to send a command that means something else. */
	if (command.status && command_sense(&command) >> 16 != SENSE_KEY_ILLEGAL_REQUEST) {
		remote->last = command;
		return remote_give_up(remote);
	}
	remote->knows_format = true;
	remote->is_r7 = !command.status && path.flags & LG_PATH_R7;
	return STATUS_OK;
}

/* The sense code of the last command, as SPC-4 has it. */
uint32_t remote_sense(const struct remote *remote)
{
	uint32_t sense = command_sense(&remote->last);

	return remote->is_r7 ? lg_r7_sense_to_spc4(sense) : sense;
}

enum status remote_give_up(const struct remote *remote)
{
	enum status status = STATUS_FAILED;
	AUTO_FREE char *suggestion = NULL, *description = command_describe(&remote->last);
	const char *remedy = NULL;
	uint64_t lun;

	for (size_t i = 0; i < ARRAY_SIZE(remedies); i++) {
		if (remedies[i].sense == remote_sense(remote)) {
			status = remedies[i].status;
			remedy = remedies[i].remedy;
		}
	}
	if (status == STATUS_NOT_FOUND &&
	    (remote->is_r7 ? r7_suggested_lun : command_suggested_lun)(&remote->last, &lun)) {
		status = STATUS_CONFLICT;
		suggestion = format("that LUN is taken; the target suggests LUN %" PRIu64, lun);
		remedy = suggestion;
	}
	if (remote->is_r7 && r7_describe(&remote->last))
		return fail(status, remedy, "%s %s", remote->device.name,
			    r7_describe(&remote->last));
	return fail(status, remedy, "%s refused: %s", remote->device.name, description);
}

/* Send @cdb as it is, unless it @changes something in a dry run. */
enum status remote_send(struct remote *remote, const struct lg_wire_cdb *cdb,
			struct command command, bool changes)
{
	remote->last = command;
	remote->last.cdb = cdb;
	remote->last.cdb_size = sizeof(*cdb);
	if (remote->request.echo)
		command_print(&remote->device, &remote->last);
	if (changes && remote->request.dry_run)
		return STATUS_OK;
	if (changes)
		interruption_tells(MAYBE_CHANGED);
	if (!device_run(&remote->device, &remote->last))
		return fail(STATUS_UNREACHABLE,
			    "a change may or may not have been made; check with 'lunguard show'",
			    "no answer from %s: %s", remote->device.name, remote->last.problem);
	if (changes)
		interruption_tells(command_progress(&remote->last));
	return STATUS_OK;
}

static enum status send_in(struct remote *remote, struct lg_wire_cdb cdb, void *data, size_t size)
{
	cdb.opcode = LG_OP_ACCESS_CONTROL_IN;
	TRY(remote_learn_format(remote));
	if (remote->is_r7)
		cdb = r7_translate_in(cdb);
	return remote_send(remote, &cdb, (struct command){ .in = data, .size = size }, false);
}

/*
 * The whole answer to @cdb: @fixed_size bytes or, if that is 0, as many as its
 * first field says. A log can be longer than its CDB lets us ask for.
 */
enum status remote_in(struct remote *remote, struct lg_wire_cdb cdb, size_t fixed_size,
		      struct bytes *data)
{
	size_t limit = cdb.action == LG_IN_REPORT_LOG ? UINT16_MAX : LG_MAX_TRANSFER;
	size_t size = fixed_size ?: FIRST_TRY_SIZE;
	uint32_t length;

	do {
		bytes_wipe(data);
		*data = (struct bytes){ must(calloc(size, 1)), size };
		if (cdb.action == LG_IN_REPORT_LOG)
			cdb.log.length = htobe16(size);
		else
			cdb.length = htobe32(size);
		TRY(send_in(remote, cdb, data->data, size));
		if (remote->last.status)
			return remote_give_up(remote);

		memcpy(&length, data->data, sizeof(length));
		size = fixed_size ?: sizeof(length) + be32toh(length);
		if (cdb.action == LG_IN_REPORT_LOG && size > limit)
			size = limit;
		if (remote->is_r7 && !fixed_size && !remote->last.received)
			size = 0;
		if (size > remote->last.received && (size <= data->size || size > limit))
			return remote_malformed(remote, "answer");
	} while (size > remote->last.received);
	data->size = size;
	if (remote->is_r7)
		r7_translate_answer(&cdb, data);
	return STATUS_OK;
}

/* The same for @action with the management key. */
enum status remote_keyed_in(struct remote *remote, enum lg_in_action action, size_t fixed_size,
			    struct bytes *data)
{
	TRY(remote_require_key(remote));
	return remote_in(remote, (struct lg_wire_cdb){ .action = action, .key = remote->key },
			 fixed_size, data);
}

enum status remote_try_in(struct remote *remote, struct lg_wire_cdb cdb, void *data, size_t size)
{
	cdb.length = htobe32(size);
	return send_in(remote, cdb, data, size);
}

enum status remote_try_out(struct remote *remote, enum lg_out_action action, const void *list,
			   size_t size)
{
	struct command command = { .out = list, .size = size };
	struct lg_wire_timer ignored;
	struct lg_wire_cdb cdb = {
		.opcode = LG_OP_ACCESS_CONTROL_OUT,
		.action = action,
		.length = htobe32(size),
	};

	TRY(remote_learn_format(remote));
	if (remote->is_r7)
		cdb = r7_translate_out(cdb, list);
	if (cdb.opcode == LG_OP_ACCESS_CONTROL_IN)
		command = (struct command){ .in = &ignored, .size = be16toh(cdb.r7.length) };
	return remote_send(remote, &cdb, command, true);
}

enum status remote_out(struct remote *remote, enum lg_out_action action, const void *list,
		       size_t size)
{
	TRY(remote_try_out(remote, action, list, size));
	if (remote->last.status)
		return remote_give_up(remote);
	return STATUS_OK;
}
