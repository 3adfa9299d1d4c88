// SPDX-License-Identifier: GPL-2.0
/*
 * libiscsi stops at CDBs of 16 bytes. It still logs in for us, and this sends the
 * commands: one at a time, with no digests and no data that was not asked for.
 */
#include <errno.h>
#include <lunguard/wire.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>

#include "lib/scsi/device.h"

enum opcode {
	NOP_OUT = 0x00,
	SCSI_COMMAND = 0x01,
	DATA_OUT = 0x05,
	LOGOUT = 0x06,
	NOP_IN = 0x20,
	SCSI_RESPONSE = 0x21,
	DATA_IN = 0x25,
	READY_TO_TRANSFER = 0x31,
};

#define OPCODE_MASK 0x3f
#define IMMEDIATE 0x40
#define FINAL 0x80
#define READS 0x40
#define WRITES 0x20
#define SIMPLE_TASK 0x01
#define HAS_STATUS 0x01
#define EXTENDED_CDB 0x01
#define NO_TAG 0xffffffff
/* Every target takes segments of this size. */
#define SEGMENT 512

/* RFC 7143's basic header segment. Where two names share a field, the target sends the second. */
struct header {
	uint8_t opcode;
	uint8_t flags;
	uint8_t response;
	uint8_t status;
	uint32_t lengths; /* the words of additional headers, then 24 bits of data length */
	struct lg_wire_lun lun;
	uint32_t task_tag;
	union {
		uint32_t expected_length;
		uint32_t transfer_tag;
	};
	union {
		uint32_t command_sn;
		uint32_t status_sn;
	};
	union {
		uint32_t expected_status_sn;
		uint32_t expected_command_sn;
	};
	union {
		uint8_t cdb[16];
		struct {
			uint32_t max_command_sn;
			uint32_t data_sn;
			uint32_t offset;
			uint32_t wanted;
		};
	};
};
static_assert(sizeof(struct header) == 48);

static bool transfer(const struct device *device, void *data, size_t size, bool sending)
{
	struct pollfd waiting = { device->fd, sending ? POLLOUT : POLLIN };

	for (char *at = data; size;) {
		ssize_t done;

		errno = ETIMEDOUT;
		if (poll(&waiting, 1, DEVICE_TIMEOUT_S * 1000) <= 0)
			return false;
		errno = ECONNRESET;
		done = sending ? send(device->fd, at, size, MSG_NOSIGNAL) :
				 recv(device->fd, at, size, 0);
		if (done <= 0 && errno != EAGAIN)
			return false;
		if (done > 0) {
			at += done;
			size -= done;
		}
	}
	return true;
}

/* @more is an additional header or data, as @header.lengths says. */
static bool put(const struct device *device, struct header header, const void *more, size_t size)
{
	uint8_t pdu[sizeof(header) + SEGMENT] = {};

	header.lun = lg_lun_to_wire(device->lun);
	header.command_sn = htobe32(device->command_sn);
	header.expected_status_sn = htobe32(device->status_sn);
	memcpy(pdu, &header, sizeof(header));
	if (size)
		memcpy(pdu + sizeof(header), more, size);
	return transfer(device, pdu, sizeof(header) + (size + 3) / 4 * 4, true);
}

static size_t data_length(const struct header *header)
{
	return be32toh(header->lengths) & 0xffffff;
}

/* Read @header's data segment into the @room bytes at @data, dropping what does not fit. */
static bool get_data(const struct device *device, const struct header *header, void *data,
		     size_t room)
{
	size_t size = data_length(header), kept = size < room ? size : room;
	uint8_t dropped;

	if (!transfer(device, data, kept, false))
		return false;
	for (size_t at = kept; at < size || at % 4; at++)
		if (!transfer(device, &dropped, 1, false))
			return false;
	return true;
}

/* The next header that is no ping. */
static bool get_header(const struct device *device, struct header *header)
{
	while (transfer(device, header, sizeof(*header), false)) {
		header->opcode &= OPCODE_MASK;
		errno = EPROTO;
		if (be32toh(header->lengths) >> 24)
			return false;
		if (header->opcode != NOP_IN || header->task_tag != NO_TAG)
			return true;
		if (!get_data(device, header, NULL, 0))
			return false;
		if (header->transfer_tag != NO_TAG &&
		    !put(device,
			 (struct header){ NOP_OUT | IMMEDIATE, FINAL, .task_tag = NO_TAG,
					  .transfer_tag = header->transfer_tag },
			 NULL, 0))
			return false;
	}
	return false;
}

static bool put_command(struct device *device, const struct command *command)
{
	struct header header = { SCSI_COMMAND, FINAL | SIMPLE_TASK,
				 .task_tag = htobe32(++device->task_tag),
				 .expected_length = htobe32(command->size) };
	size_t extra = command->cdb_size > 16 ? command->cdb_size - 16 : 0;
	uint8_t extension[4 + 256] = { 0, extra + 1, EXTENDED_CDB };
	bool sent;

	if (command->size)
		header.flags |= command->in ? READS : WRITES;
	memcpy(header.cdb, command->cdb, command->cdb_size - extra);
	if (extra) {
		memcpy(extension + 4, (const uint8_t *)command->cdb + 16, extra);
		header.lengths = htobe32((4 + extra + 3) / 4 << 24);
	}
	sent = put(device, header, extension, extra ? 4 + extra : 0);
	device->command_sn++;
	return sent;
}

static bool put_data(const struct device *device, const struct command *command,
		     const struct header *request)
{
	uint64_t offset = be32toh(request->offset), end = offset + be32toh(request->wanted);

	errno = EPROTO;
	if (!command->out || end > command->size)
		return false;
	for (uint32_t number = 0; offset < end; offset += SEGMENT, number++) {
		size_t size = end - offset < SEGMENT ? end - offset : SEGMENT;
		const struct header header = { DATA_OUT,
					       offset + size == end ? FINAL : 0,
					       .lengths = htobe32(size),
					       .task_tag = request->task_tag,
					       .transfer_tag = request->transfer_tag,
					       .data_sn = htobe32(number),
					       .offset = htobe32(offset) };

		if (!put(device, header, (const char *)command->out + offset, size))
			return false;
	}
	return true;
}

static bool get_data_in(const struct device *device, struct command *command,
			const struct header *header)
{
	size_t size = data_length(header);

	errno = EPROTO;
	if (!command->in || be32toh(header->offset) != command->received ||
	    size > command->size - command->received)
		return false;
	command->received += size;
	return get_data(device, header, (char *)command->in + be32toh(header->offset), size);
}

/* The sense data follows its own length. */
static bool get_sense(const struct device *device, struct command *command,
		      const struct header *header)
{
	size_t size = data_length(header);
	uint8_t data[2 + SENSE_MAX];

	if (!get_data(device, header, data, sizeof(data)))
		return false;
	if (size > 2) {
		command->sense_size = (size < sizeof(data) ? size : sizeof(data)) - 2;
		memcpy(command->sense, data + 2, command->sense_size);
	}
	errno = EREMOTEIO;
	return !header->response;
}

static bool exchange(struct device *device, struct command *command)
{
	bool well = put_command(device, command), done = false;
	struct header header = {};

	while (well && !done && (well = get_header(device, &header))) {
		done = header.opcode == SCSI_RESPONSE ||
		       (header.opcode == DATA_IN && header.flags & HAS_STATUS);
		errno = EPROTO;
		if (header.opcode == READY_TO_TRANSFER)
			well = put_data(device, command, &header);
		else if (header.opcode == DATA_IN)
			well = get_data_in(device, command, &header);
		else
			well = done && get_sense(device, command, &header);
	}
	command->status = header.status;
	device->status_sn = be32toh(header.status_sn) + 1;
	return well;
}

static bool send_command(struct device *device, struct command *command)
{
	if (exchange(device, command))
		return true;
	snprintf(command->problem, sizeof(command->problem), "%m");
	return false;
}

/* libiscsi keeps its sequence numbers to itself. The answer to a ping has them. */
bool device_take_over(struct device *device)
{
	struct header header = { NOP_OUT | IMMEDIATE, FINAL, .transfer_tag = NO_TAG };

	device->send = send_command;
	if (!put(device, header, NULL, 0) || !get_header(device, &header) ||
	    header.opcode != NOP_IN || !get_data(device, &header, NULL, 0))
		return false;
	device->command_sn = be32toh(header.expected_command_sn);
	device->status_sn = be32toh(header.status_sn) + 1;
	return true;
}

void device_log_out(struct device *device)
{
	struct header header = { LOGOUT | IMMEDIATE, FINAL,
				 .task_tag = htobe32(++device->task_tag) };

	if (put(device, header, NULL, 0))
		get_header(device, &header);
}
