// SPDX-License-Identifier: GPL-2.0
/*
 * count DEVICE [CREDENTIAL-FILE|padded]: the nanoseconds that one 4 KiB READ takes, and one
 * WRITE. Where QEMU's clock counts instructions, that is what they are. An iscsi:// device
 * gets commands that are wrapped in the credential, or bare but as long as those, or bare.
 */
#include <fcntl.h>
#include <scsi/sg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>

#include "lib/scsi/security.h"
#include "lib/secret.h"

/* Of the dearest command, that is a quarter of the time between two timer interrupts. */
#define BATCH 4
#define CDB_SIZE 10

static uint64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

/* libsgutils2 would add an allocation and two system calls to each command. */
static bool send_plainly(struct device *device, struct command *command)
{
	struct sg_io_hdr header = {
		.interface_id = 'S',
		.dxfer_direction = command->in ? SG_DXFER_FROM_DEV : SG_DXFER_TO_DEV,
		.cmd_len = command->cdb_size,
		.dxfer_len = command->size,
		.dxferp = command->in ?: (void *)command->out,
		.cmdp = (void *)command->cdb,
		.timeout = DEVICE_TIMEOUT_S * 1000,
	};

	return !ioctl(device->fd, SG_IO, &header) && !(header.info & SG_INFO_CHECK);
}

static int compare(const void *a, const void *b)
{
	return (*(const uint64_t *)a > *(const uint64_t *)b) -
	       (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Print the median batch, which no timer interrupt has fallen into. */
static enum status measure(struct device *device, struct command command, size_t batches, char end)
{
	uint64_t *times = must(calloc(batches, sizeof(*times)));
	AUTO_FREE char *problem = NULL;

	device_run(device, &command);
	for (size_t i = 0; i < batches; i++) {
		times[i] = now();
		for (int j = 0; j < BATCH; j++) {
			command.received = 0;
			if (!device->send(device, &command) || command.status) {
				free(times);
				problem = command_failure(&command);
				return fail(STATUS_FAILED, NULL, "a command failed: %s", problem);
			}
		}
		times[i] = now() - times[i];
	}
	qsort(times, batches, sizeof(*times), compare);
	printf("%llu%c", (unsigned long long)times[batches / 2] / BATCH, end);
	free(times);
	return STATUS_OK;
}

static enum status make_wrapping(struct device *device, const char *path,
				 struct lg_wire_wrapping *wrapping)
{
	struct security unit = { device };
	struct lg_credential credential;

	TRY(secret_read(path, "credential", &credential, sizeof(credential)));
	if (!security_open(&unit))
		return fail(STATUS_FAILED, NULL, "can't get the security token");
	security_close(&unit);
	*wrapping = (struct lg_wire_wrapping){
		LG_OP_WRAPPED, LG_WRAPPING_CBCS,
		htobe16(sizeof(struct lg_wire_wrapping) - 4 + CDB_SIZE),
		.credential = credential_present(&credential, unit.token)
	};
	return STATUS_OK;
}

int main(int argc, char **argv)
{
	const struct login login = { "iqn.2026-01.org.example:bench", .long_cdbs = true };
	size_t batches = strtoul(getenv("BATCHES") ?: "255", NULL, 10) ?: 1;
	static uint8_t data[4096] __attribute__((aligned(4096)));
	uint8_t bytes[sizeof(struct lg_wire_wrapping) + CDB_SIZE] = {}, *cdb = bytes;
	unsigned int size = argc > 2 ? sizeof(bytes) : CDB_SIZE;
	struct lg_wire_wrapping wrapping;
	__attribute__((cleanup(device_close))) struct device device = {};

	if (argc < 2)
		return fail(STATUS_USAGE, NULL, "name a device");
	if (argv[1][0] == '/') {
		TRY(device_open_node(&device, argv[1]));
		device.send = send_plainly;
	} else {
		TRY(device_open_iscsi(&device, argv[1], &login));
	}
	if (argc > 2 && strcmp(argv[2], "padded") != 0) {
		TRY(make_wrapping(&device, argv[2], &wrapping));
		cdb = mempcpy(bytes, &wrapping, sizeof(wrapping));
	}

	cdb[8] = sizeof(data) / 512;
	cdb[0] = 0x28;
	TRY(measure(&device, (struct command){ bytes, size, NULL, data, sizeof(data) }, batches,
		    ' '));
	cdb[0] = 0x2a;
	TRY(measure(&device, (struct command){ bytes, size, data, NULL, sizeof(data) }, batches,
		    '\n'));
	return 0;
}
