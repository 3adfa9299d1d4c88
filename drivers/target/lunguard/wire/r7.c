// SPDX-License-Identifier: GPL-2.0
/* 99-245r7's codes and identifiers, from and to SPC-4's. */
#include <linux/kernel.h>
#include <linux/string.h>
#include <lunguard/r7.h>

#define ISCSI_HEADER_SIZE	4
#define ISCSI_PORT		(0x40 | LG_PROTOCOL_ISCSI)

/* Byte 0 of the proposal's TransportID for FCP says which of its fields are valid. */
#define NN_VAL			0x01
#define PN_VAL			0x02
#define PA_VAL			0x04

struct fcp_transport_id {
	u8 valid;
	u8 reserved[3];
	u8 process_associator[4];
	u8 port_name[8];
	u8 node_name[8];
} __packed;
static_assert(sizeof(struct fcp_transport_id) == LG_ID_WIRE_MIN);

static const struct {
	u32 spc4, r7;
} senses[] = {
	{ 0x052008, 0x052004 },	/* ENROLLMENT CONFLICT */
	{ 0x052009, 0x052005 },	/* INVALID LU IDENTIFIER */
	{ 0x05200a, 0x052006 },	/* INVALID PROXY TOKEN */
	{ 0x05200b, 0x012007 },	/* LUN MAPPING CONFLICT, a recovered error */
};

/* Return: the proposal's code for @action, or -1 if it has that under ACCESS CONTROL IN. */
int lg_r7_out_action(enum lg_out_action action)
{
	if (action <= LG_OUT_CANCEL_ENROLLMENT)
		return action;
	if (action < LG_OUT_OVERRIDE_KEY)
		return -1;
	return (int)action - LG_OUT_OVERRIDE_KEY + LG_R7_OUT_OVERRIDE_KEY;
}

u32 lg_r7_sense(u32 spc4_sense)
{
	for (size_t i = 0; i < ARRAY_SIZE(senses); i++)
		if (senses[i].spc4 == spc4_sense)
			return senses[i].r7;
	return spc4_sense;
}

u32 lg_r7_sense_to_spc4(u32 sense)
{
	for (size_t i = 0; i < ARRAY_SIZE(senses); i++)
		if (senses[i].r7 == sense)
			return senses[i].spc4;
	return sense == LG_R7_SENSE_LOCKOUT ? 0x052400 : sense;
}

/* The size of a TransportID, which for iSCSI its NUL tells; 0 if that is more than @available. */
size_t lg_r7_id_size(const void *wire, size_t available)
{
	const char *bytes = wire;
	size_t size = LG_ID_WIRE_MIN;

	if (available >= size && bytes[0] == LG_PROTOCOL_ISCSI)
		size = lg_iscsi_id_size(strnlen(bytes + ISCSI_HEADER_SIZE,
						available - ISCSI_HEADER_SIZE));
	return size <= available ? size : 0;
}

static bool is_zero(const u8 *bytes, size_t size)
{
	while (size && !bytes[size - 1])
		size--;
	return !size;
}

/*
 * Decode an identifier as lg_id_decode() does, and the proposal's own form for FCP too. Later
 * documents made a protocol identifier of its byte 0, but they leave zero what it has names in.
 */
bool lg_r7_id_decode(struct lg_id *id, u8 type, const void *wire, size_t size)
{
	const struct fcp_transport_id *fcp = wire;
	bool has_node_name;

	if (type != LG_TYPE_TRANSPORT_ID || size != sizeof(*fcp))
		return lg_id_decode(id, type, wire, size);
	has_node_name = !is_zero(fcp->node_name, sizeof(fcp->node_name));

	if (!fcp->valid || fcp->valid == PN_VAL ||
	    (fcp->valid == (PN_VAL | NN_VAL) && has_node_name)) {
		lg_id_set(id, LG_ID_WWN, LG_PROTOCOL_FCP, fcp->port_name, sizeof(fcp->port_name));
		return !is_zero(fcp->port_name, sizeof(fcp->port_name));
	}
	/* LIO tells hosts apart by neither a node name nor a process associator. */
	if ((fcp->valid == NN_VAL && has_node_name) ||
	    (fcp->valid == (PA_VAL | PN_VAL) && !is_zero(fcp->port_name + 4, 4)))
		return false;
	/* The TransportID proposal's relative port for SPI has four bytes, and LIO's two. */
	if (fcp->valid == LG_PROTOCOL_SPI && !is_zero(fcp->process_associator, 2))
		return false;
	return lg_id_decode(id, type, wire, size);
}

/*
 * Rewrite a TransportID of SPC-4 in place. For iSCSI that leaves the name alone, with no length
 * before it and no ISID after it. Return: the new size, which is no larger.
 */
size_t lg_r7_id_convert(u8 *wire, size_t size)
{
	size_t room = size - ISCSI_HEADER_SIZE, length;

	if (wire[0] != LG_PROTOCOL_ISCSI && wire[0] != ISCSI_PORT)
		return size;
	length = strnlen((const char *)wire + ISCSI_HEADER_SIZE, room);
	if (wire[0] == ISCSI_PORT && length >= LG_ISID_SUFFIX_LENGTH)
		length -= LG_ISID_SUFFIX_LENGTH;
	if (lg_iscsi_id_size(length) > size)
		return size;
	memset(wire, 0, ISCSI_HEADER_SIZE);
	memset(wire + ISCSI_HEADER_SIZE + length, 0, room - length);
	wire[0] = LG_PROTOCOL_ISCSI;
	return lg_iscsi_id_size(length);
}

/* Write an ACE's identifier. One with an ISID, which the proposals lack, keeps SPC-4's form. */
size_t lg_r7_id_encode(const struct lg_id *id, u8 wire[LG_ID_WIRE_MAX])
{
	size_t size = lg_id_encode(id, wire);

	return id->kind == LG_ID_ISCSI && !id->has_isid ? lg_r7_id_convert(wire, size) : size;
}
