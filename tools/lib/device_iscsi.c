// SPDX-License-Identifier: GPL-2.0
/* Commands through an iSCSI session of our own. */
#include <iscsi/iscsi.h>
#include <iscsi/scsi-lowlevel.h>
#include <signal.h>
#include <string.h>

#include "lib/device.h"
#include "lib/file.h"
#include "lib/secret.h"

#define NAME_FILE "/etc/iscsi/initiatorname.iscsi"
#define LOGIN_TIMEOUT_S 15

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
	struct scsi_task *task = must(scsi_create_task((int)command->cdb_size,
						       (unsigned char *)command->cdb, direction,
						       (int)command->size));
	bool done;

	done = iscsi_scsi_command_sync(device->iscsi, device->lun, task,
				       direction == SCSI_XFER_WRITE ? &out : NULL) &&
	       task->status >= 0 && task->status <= UINT8_MAX;
	if (!done) {
		/* libiscsi may still hold the task, so it is not freed. */
		snprintf(command->problem, sizeof(command->problem), "%s",
			 iscsi_get_error(device->iscsi));
		return false;
	}
	collect(task, command);
	scsi_free_scsi_task(task);
	return true;
}

static struct device *logged_in;

static void log_out(struct device *device)
{
	logged_in = NULL;
	if (device->send == send_command)
		iscsi_logout_sync(device->iscsi);
	else
		device_log_out(device);
	iscsi_destroy_context(device->iscsi);
	free(device->name);
}

/* After a refusal, so that the next run's login need not replace this session. */
static void log_out_at_exit(void)
{
	if (logged_in && !logged_in->broken)
		log_out(logged_in);
}

static char *own_name(void)
{
	static const char key[] = "InitiatorName=";
	AUTO_WIPE struct bytes file = {};
	char *rest, *line;

	file_read(NAME_FILE, 65536, &file);
	for (rest = file.data; (line = strsep(&rest, "\n"));)
		if (!strncmp(line, key, strlen(key)))
			return format("%.*s", (int)strcspn(line + strlen(key), " \t\r"),
				      line + strlen(key));
	fail(STATUS_USAGE, "give one with --initiator", "there is no initiator name in " NAME_FILE);
}

/* The user and the password, each on a line; then the target's, for mutual CHAP. */
static void use_chap_file(struct iscsi_context *iscsi, const char *path)
{
	AUTO_WIPE struct bytes text = secret_read_text(path, "CHAP password");
	char *lines[5] = {}, *rest = text.data;
	size_t count = 0;

	while (count < 5 && (lines[count] = strsep(&rest, "\n")))
		count += lines[count][0] != '\0';
	if (count != 2 && count != 4)
		fail(STATUS_USAGE, "put the user on one line and the password on the next",
		     "%s holds no CHAP credentials", path);
	iscsi_set_initiator_username_pwd(iscsi, lines[0], lines[1]);
	if (count == 4)
		iscsi_set_target_username_pwd(iscsi, lines[2], lines[3]);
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

void device_open_iscsi(struct device *device, char *text, const struct login *login)
{
	AUTO_FREE char *name = login->initiator ? format("%s", login->initiator) : own_name();
	struct iscsi_context *iscsi = must(iscsi_create_context(name));
	struct iscsi_url *url = iscsi_parse_full_url(iscsi, text);

	wipe_passwords(text);
	if (!url)
		fail(STATUS_USAGE, "write iscsi://HOST[:PORT]/TARGET-NAME/LUN", "can't parse %s",
		     text);
	*device = (struct device){ format("iscsi://%s/%s/%d", url->portal, url->target, url->lun),
				   send_command,
				   log_out,
				   -1,
				   iscsi,
				   url->lun };
	if (login->chap_file)
		use_chap_file(iscsi, login->chap_file);

	signal(SIGPIPE, SIG_IGN);
	/* The ISID is part of who we are: of whose enrollment and whose tokens. */
	iscsi_set_isid_random(iscsi, 0x6c6700 | (login->isid >> 16 & 0xff), login->isid & 0xffff);
	iscsi_set_targetname(iscsi, url->target);
	iscsi_set_session_type(iscsi, ISCSI_SESSION_NORMAL);
	iscsi_set_header_digest(iscsi, login->long_cdbs ? ISCSI_HEADER_DIGEST_NONE :
							  ISCSI_HEADER_DIGEST_NONE_CRC32C);
	iscsi_set_noautoreconnect(iscsi, 1);
	iscsi_set_timeout(iscsi, LOGIN_TIMEOUT_S);
	/* Not a full connect, which fails when the LUN has no unit. */
	if (iscsi_connect_sync(iscsi, url->portal) || iscsi_login_sync(iscsi))
		fail(STATUS_UNREACHABLE, "check the address, the names and any CHAP credentials",
		     "can't log in to %s as %s: %s", device->name, name, iscsi_get_error(iscsi));
	iscsi_set_timeout(iscsi, DEVICE_TIMEOUT_S);
	iscsi_destroy_url(url);
	if (login->long_cdbs) {
		device->fd = iscsi_get_fd(iscsi);
		if (!device_take_over(device))
			fail(STATUS_UNREACHABLE, "wrapped commands need a session without digests",
			     "%s does not answer", device->name);
	}
	logged_in = device;
	atexit(log_out_at_exit);
}
