// SPDX-License-Identifier: GPL-2.0
/* Commands through the kernel's SG_IO. */
#include <scsi/sg_lib.h>
#include <scsi/sg_pt.h>
#include <string.h>

#include "lib/report.h"
#include "lib/scsi/device.h"

static bool collect(struct sg_pt_base *pt, int result, struct command *command)
{
	int category = get_scsi_pt_result_category(pt), residue = get_scsi_pt_resid(pt);

	if (result || category == SCSI_PT_RESULT_OS_ERR) {
		snprintf(command->problem, sizeof(command->problem), "%s",
			 result < 0		      ? strerror(-result) :
			 result == SCSI_PT_DO_TIMEOUT ? "the command timed out" :
							"it is no SCSI device");
		return false;
	}
	command->status = get_scsi_pt_status_response(pt);
	command->sense_size = get_scsi_pt_sense_len(pt);
	if (category == SCSI_PT_RESULT_TRANSPORT_ERR && !command->status) {
		get_scsi_pt_transport_err_str(pt, sizeof(command->problem), command->problem);
		command->problem[strcspn(command->problem, "\n")] = '\0';
		return false;
	}
	if (command->in && residue >= 0 && (unsigned int)residue <= command->size)
		command->received = command->size - residue;
	return true;
}

static bool send_command(struct device *device, struct command *command)
{
	struct sg_pt_base *pt = must(construct_scsi_pt_obj_with_fd(device->fd, 0));
	bool done;

	set_scsi_pt_cdb(pt, command->cdb, (int)command->cdb_size);
	set_scsi_pt_sense(pt, command->sense, sizeof(command->sense));
	if (command->in)
		set_scsi_pt_data_in(pt, command->in, (int)command->size);
	else
		set_scsi_pt_data_out(pt, command->out, (int)command->size);
	done = collect(pt, do_scsi_pt(pt, device->fd, DEVICE_TIMEOUT_S, 0), command);
	destruct_scsi_pt_obj(pt);
	return done;
}

static void close_node(struct device *device)
{
	scsi_pt_close_device(device->fd);
	free(device->name);
}

/* Return: 0 or an errno. */
static int open_node(struct device *device, const char *path)
{
	int fd = scsi_pt_open_device(path, false, 0);

	/* The disk of a read-only mapping opens only that way. */
	if (fd < 0)
		fd = scsi_pt_open_device(path, true, 0);
	if (fd < 0)
		return -fd;
	*device = (struct device){ format("%s", path), send_command, close_node, fd };
	return 0;
}

char *device_try_node(struct device *device, const char *path)
{
	int error = open_node(device, path);

	return error ? format("can't open %s: %s", path, strerror(error)) : NULL;
}

enum status device_open_node(struct device *device, const char *path)
{
	int error = open_node(device, path);

	if (error)
		return fail(status_of_errno(error) == STATUS_DENIED ? STATUS_DENIED :
								      STATUS_UNREACHABLE,
			    "name a SCSI device of the target, as root; 'sg_map -i' lists them",
			    "can't open %s: %s", path, strerror(error));
	return STATUS_OK;
}
