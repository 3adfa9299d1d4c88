// SPDX-License-Identifier: GPL-2.0
/* What is the same however a command travels. */
#include "lib/scsi/device.h"

#include <scsi/sg_lib.h>
#include <string.h>

#include "lib/report.h"

#define MAX_ATTENTIONS 8

uint32_t command_sense(const struct command *command)
{
	struct sg_scsi_sense_hdr header;

	if (command->status != SAM_STAT_CHECK_CONDITION ||
	    !sg_scsi_normalize_sense(command->sense, (int)command->sense_size, &header))
		return 0;
	return header.sense_key << 16 | header.asc << 8 | header.ascq;
}

bool device_run(struct device *device, struct command *command)
{
	for (int i = 0; i < MAX_ATTENTIONS; i++) {
		command->received = 0;
		command->sense_size = 0;
		device->broken = !device->send(device, command);
		if (device->broken)
			return false;
		if (command_sense(command) >> 16 != SPC_SK_UNIT_ATTENTION)
			break;
	}
	return true;
}

enum progress command_progress(const struct command *command)
{
	if (*command->problem || command_sense(command) == SENSE_SAVE_UNKNOWN)
		return MAYBE_CHANGED;
	return !command->status || command_sense(command) == SENSE_NOT_DRAINED ? CHANGED :
										 NOTHING_CHANGED;
}

char *command_describe(const struct command *command)
{
	int sense = (int)command_sense(command), asc = sense >> 8 & 0xff, ascq = sense & 0xff;
	char key[64], detail[160];
	const char *colon;

	if (!sense) {
		sg_get_scsi_status_str(command->status, sizeof(key), key);
		return format("status %s", key);
	}
	sg_get_sense_key_str(sense >> 16, sizeof(key), key);
	sg_get_asc_ascq_str(asc, ascq, sizeof(detail), detail);
	colon = strstr(detail, ": ");
	return format("%s, %s (%02x/%02x/%02x)", key, colon ? colon + 2 : detail, sense >> 16, asc,
		      ascq);
}

char *command_failure(const struct command *command)
{
	return *command->problem ? format("%s", command->problem) : command_describe(command);
}

/* The first level of the LUN is at the start of the INFORMATION field. */
bool command_suggested_lun(const struct command *command, uint64_t *lun)
{
	uint64_t information;

	if (!sg_get_sense_info_fld(command->sense, (int)command->sense_size, &information))
		return false;
	*lun = information >> 16 & 0xffff;
	return true;
}

/* As a shell command that would send the same. */
void command_print(const struct device *device, const struct command *command)
{
	const char *name = device->iscsi ? "/dev/sgN" : device->name;

	if (command->out && command->size) {
		fputs("echo ", stdout);
		for (unsigned int i = 0; i < command->size; i++)
			printf("%02X", ((const uint8_t *)command->out)[i]);
		printf(" | basenc --base16 -d | sg_raw -s %u", command->size);
	} else {
		printf(command->size ? "sg_raw -r %u" : "sg_raw", command->size);
	}

	fputs(" '", stdout);
	for (const unsigned char *c = (const unsigned char *)name; *c; c++)
		if (*c == '\'' || *c < ' ' || *c > '~')
			printf("'$'\\x%02x''", *c);
		else
			putchar(*c);
	putchar('\'');
	for (unsigned int i = 0; i < command->cdb_size; i++)
		printf(" %02x", ((const uint8_t *)command->cdb)[i]);
	putchar('\n');
}

void device_close(struct device *device)
{
	if (device->close)
		device->close(device);
	*device = (struct device){};
}
