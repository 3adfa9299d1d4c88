// SPDX-License-Identifier: GPL-2.0
/* Commands through an iSCSI session of our own. */
#include <iscsi/iscsi.h>
#include <iscsi/scsi-lowlevel.h>
#include <poll.h>
#include <signal.h>
#include <string.h>

#include "lib/clock.h"
#include "lib/file.h"
#include "lib/scsi/device.h"
#include "lib/secret.h"

#define NAME_FILE "/etc/iscsi/initiatorname.iscsi"
#define LOGIN_TIMEOUT_S 15

static void note_outcome(struct iscsi_context *iscsi, int status, void *data, void *context)
{
	struct device *device = context;

	device->outcome = status;
	device->finished = true;
}

/*
 * Wait for the call that has returned @error. libiscsi's own waiting functions have no limit
 * on a connect, and after a failure leave it with a pointer to their stack.
 */
static const char *await(struct device *device, int error, unsigned int seconds)
{
	uint64_t deadline = time_steady() + seconds * 1000ULL, now;

	while (!error && !device->finished) {
		struct pollfd waiting = { iscsi_get_fd(device->iscsi),
					  (short)iscsi_which_events(device->iscsi) };

		now = time_steady();
		if (now >= deadline)
			return "it does not answer";
		if (poll(&waiting, 1, (int)(deadline - now)) > 0)
			error = iscsi_service(device->iscsi, waiting.revents);
	}
	if (!device->finished || device->outcome < 0 || device->outcome > UINT8_MAX)
		return *iscsi_get_error(device->iscsi) ? iscsi_get_error(device->iscsi) :
							 "the connection was lost";
	device->finished = false;
	return NULL;
}

static void collect(const struct scsi_task *task, struct command *command)
{
	size_t size = task->datain.size;

	command->status = task->status;
	if (task->status == SCSI_STATUS_CHECK_CONDITION && size > 2) {
		/* The data is the sense data, after its length. */
		command->sense_size = size - 2 < SENSE_MAX ? size - 2 : SENSE_MAX;
		memcpy(command->sense, task->datain.data + 2, command->sense_size);
	} else if (command->in && size) {
		command->received = size < command->size ? size : command->size;
		memcpy(command->in, task->datain.data, command->received);
	}
}

static bool send_command(struct device *device, struct command *command)
{
	int direction = !command->size ? SCSI_XFER_NONE :
			command->in    ? SCSI_XFER_READ :
					 SCSI_XFER_WRITE;
	struct iscsi_data out = { command->size, (unsigned char *)command->out };
	const char *problem = "the connection was lost";

	if (!device->broken) {
		device->task = must(scsi_create_task((int)command->cdb_size,
						     (unsigned char *)command->cdb, direction,
						     (int)command->size));
		problem = await(device,
				iscsi_scsi_command_async(
					device->iscsi, device->lun, device->task, note_outcome,
					direction == SCSI_XFER_WRITE ? &out : NULL, device),
				DEVICE_TIMEOUT_S);
	}
	if (problem) {
		snprintf(command->problem, sizeof(command->problem), "%s", problem);
		return false;
	}
	collect(device->task, command);
	scsi_free_scsi_task(device->task);
	device->task = NULL;
	return true;
}

static void log_out(struct device *device)
{
	if (!device->broken && device->send == send_command)
		await(device, iscsi_logout_async(device->iscsi, note_outcome, device),
		      LOGIN_TIMEOUT_S);
	else if (!device->broken)
		device_log_out(device);
	iscsi_destroy_context(device->iscsi);
	if (device->task)
		scsi_free_scsi_task(device->task);
	free(device->name);
	*device = (struct device){};
}

static const char *own_name(void)
{
	static const char key[] = "InitiatorName=";
	static char name[256];
	AUTO_WIPE struct bytes file = {};
	char *rest, *line;

	file_read(NAME_FILE, 65536, &file);
	for (rest = file.data; (line = strsep(&rest, "\n"));) {
		if (strncmp(line, key, strlen(key)) != 0)
			continue;
		line += strlen(key);
		snprintf(name, sizeof(name), "%.*s", (int)strcspn(line, " \t\r"), line);
		return name;
	}
	return NULL;
}

/* The user and the password, each on a line; then the target's, for mutual CHAP. */
static size_t use_chap(struct iscsi_context *iscsi, const struct bytes *chap)
{
	AUTO_WIPE struct bytes copy = { format("%s", chap->data), chap->size };
	char *lines[5] = {}, *rest = copy.data;
	size_t count = 0;

	while (count < 5 && (lines[count] = strsep(&rest, "\n")))
		count += lines[count][0] != '\0';
	if (iscsi && count >= 2)
		iscsi_set_initiator_username_pwd(iscsi, lines[0], lines[1]);
	if (iscsi && count == 4)
		iscsi_set_target_username_pwd(iscsi, lines[2], lines[3]);
	return count;
}

enum status login_prepare(struct login *login, const char *how_to_name)
{
	size_t count;

	login->initiator = login->initiator ?: own_name();
	if (!login->initiator)
		return fail(STATUS_USAGE, how_to_name, "there is no initiator name in " NAME_FILE);
	if (!login->chap_file)
		return STATUS_OK;
	TRY(secret_read_text(login->chap_file, "CHAP password", &login->chap));
	count = use_chap(NULL, &login->chap);
	if (count != 2 && count != 4)
		return fail(STATUS_USAGE, "put the user on one line and the password on the next",
			    "%s holds no CHAP credentials", login->chap_file);
	return STATUS_OK;
}

/* Keep passwords out of the process list, as far as that is still possible. */
static void wipe_passwords(char *url)
{
	char *at = strrchr(url, '@'), *query = strchr(url, '?');

	if (query)
		memset(query, 0, strlen(query));
	if (at)
		memset(url + strlen("iscsi://"), 'x', at - url - strlen("iscsi://"));
}

static const char *log_in(struct device *device, const struct iscsi_url *url,
			  const struct login *login)
{
	struct iscsi_context *iscsi = device->iscsi;
	const char *problem;

	if (login->chap.data)
		use_chap(iscsi, &login->chap);
	/* The ISID is part of who we are: of whose enrollment and whose tokens. */
	iscsi_set_isid_random(iscsi, 0x6c6700 | (login->isid >> 16 & 0xff), login->isid & 0xffff);
	iscsi_set_targetname(iscsi, url->target);
	iscsi_set_session_type(iscsi, ISCSI_SESSION_NORMAL);
	iscsi_set_header_digest(iscsi, login->long_cdbs ? ISCSI_HEADER_DIGEST_NONE :
							  ISCSI_HEADER_DIGEST_NONE_CRC32C);
	iscsi_set_noautoreconnect(iscsi, 1);

	/* Not a full connect, which fails when the LUN has no unit. */
	problem = await(device, iscsi_connect_async(iscsi, url->portal, note_outcome, device),
			LOGIN_TIMEOUT_S);
	if (!problem)
		problem = await(device, iscsi_login_async(iscsi, note_outcome, device),
				LOGIN_TIMEOUT_S);
	if (problem || !login->long_cdbs)
		return problem;
	device->fd = iscsi_get_fd(iscsi);
	return device_take_over(device) ? NULL : "wrapped commands need a session without digests";
}

bool device_is_url(const char *text)
{
	struct iscsi_context *iscsi = must(iscsi_create_context("iqn.none"));
	struct iscsi_url *url = iscsi_parse_full_url(iscsi, text);

	if (url)
		iscsi_destroy_url(url);
	iscsi_destroy_context(iscsi);
	return url;
}

char *device_try_iscsi(struct device *device, const char *text, const struct login *login)
{
	struct iscsi_context *iscsi = must(iscsi_create_context(login->initiator));
	struct iscsi_url *url = must(iscsi_parse_full_url(iscsi, text));
	const char *problem;
	char *message;

	if (login->target)
		snprintf(url->target, sizeof(url->target), "%s", login->target);
	*device = (struct device){ format("iscsi://%s/%s/%d", url->portal, url->target, url->lun),
				   send_command,
				   log_out,
				   -1,
				   iscsi,
				   url->lun };
	problem = log_in(device, url, login);
	iscsi_destroy_url(url);
	if (!problem)
		return NULL;
	message = format("can't log in to %s as %s: %s", device->name, login->initiator, problem);
	device->broken = true;
	log_out(device);
	return message;
}

enum status device_open_iscsi(struct device *device, char *url, const struct login *login)
{
	AUTO_WIPE struct bytes copy = { format("%s", url), strlen(url) };
	struct login prepared = *login;
	AUTO_FREE char *problem = NULL;
	enum status status;

	wipe_passwords(url);
	if (!device_is_url(copy.data))
		return fail(STATUS_USAGE, "write iscsi://HOST[:PORT]/TARGET-NAME/LUN",
			    "can't parse %s", url);
	status = login_prepare(&prepared, "give one with --initiator");
	signal(SIGPIPE, SIG_IGN);
	if (!status)
		problem = device_try_iscsi(device, copy.data, &prepared);
	bytes_wipe(&prepared.chap);
	if (problem)
		return fail(STATUS_UNREACHABLE,
			    "check the address, the names and any CHAP credentials", "%s", problem);
	return status;
}
