// SPDX-License-Identifier: GPL-2.0
/* Access identifiers on the wire (SPC-4, "TransportID identifiers"). */
#include <linux/kernel.h>
#include <linux/string.h>
#include <lunguard/names.h>

#define FORMAT_MASK		0xc0
#define FORMAT_ISCSI_PORT	0x40
#define PROTOCOL_MASK		0x0f

#define ISID_SEPARATOR		",i,0x"
#define ISID_SEPARATOR_LENGTH	5
#define ISCSI_NODE_MAX		260

struct iscsi_transport_id {
	u8 format;
	u8 reserved;
	__be16 length;
	char name[];
} __packed;

/* Where the 24-byte TransportIDs keep their name. SPI's is in two pieces. */
static const struct layout {
	u8 protocol;
	u8 kind;
	struct {
		u8 offset;
		u8 length;
	} piece[2];
} layouts[] = {
	{ LG_PROTOCOL_FCP, LG_ID_WWN, { { 8, 8 } } },
	{ LG_PROTOCOL_SPI, LG_ID_SPI, { { 2, 2 }, { 6, 2 } } },
	{ LG_PROTOCOL_SBP, LG_ID_SBP, { { 8, 8 } } },
	{ LG_PROTOCOL_SRP, LG_ID_SRP, { { 8, 16 } } },
	{ LG_PROTOCOL_SAS, LG_ID_WWN, { { 4, 8 } } },
	{ LG_PROTOCOL_SOP, LG_ID_SOP, { { 2, 2 } } },
};

static const struct layout *layout_of(u8 protocol)
{
	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++)
		if (layouts[i].protocol == protocol)
			return &layouts[i];
	return NULL;
}

/* The size that a TransportID claims, or 0 if that is more than @available. */
size_t lg_transport_id_size(const void *wire, size_t available)
{
	const struct iscsi_transport_id *iscsi = wire;
	size_t size = LG_ID_WIRE_MIN;

	if (available < size)
		return 0;
	if ((iscsi->format & PROTOCOL_MASK) == LG_PROTOCOL_ISCSI)
		size = sizeof(*iscsi) + be16_to_cpu(iscsi->length);
	return size <= available ? size : 0;
}

/* The size of an iSCSI TransportID that has a string of that @length, its NUL and padding. */
size_t lg_iscsi_id_size(size_t length)
{
	size_t size = (sizeof(struct iscsi_transport_id) + length + 1 + 3) / 4 * 4;

	return size < LG_ID_WIRE_MIN ? LG_ID_WIRE_MIN : size;
}

/* Whether an ACE may have @id: a session can go by names that no TransportID should carry. */
bool lg_id_is_grantable(const struct lg_id *id)
{
	for (size_t i = 0; id->kind == LG_ID_ISCSI && i < id->length; i++)
		if (id->name[i] <= ' ' || id->name[i] == 0x7f || id->name[i] == ',')
			return false;
	return id->length && id->kind != LG_ID_OTHER;
}

static bool decode_iscsi(struct lg_id *id, const struct iscsi_transport_id *wire, size_t size)
{
	bool is_port = (wire->format & FORMAT_MASK) == FORMAT_ISCSI_PORT;
	size_t length = strnlen(wire->name, size - sizeof(*wire));
	u8 isid[LG_ISID_SIZE] = {};

	if (length == size - sizeof(*wire))
		return false;
	if (is_port) {
		if (length < LG_ISID_SUFFIX_LENGTH)
			return false;
		length -= LG_ISID_SUFFIX_LENGTH;
		if (strncasecmp(wire->name + length, ISID_SEPARATOR, ISID_SEPARATOR_LENGTH) != 0 ||
		    !lg_hex_parse(isid, sizeof(isid), wire->name + length + ISID_SEPARATOR_LENGTH))
			return false;
	} else if (wire->format & FORMAT_MASK || size > ISCSI_NODE_MAX) {
		return false;
	}

	if (length > LG_ID_NAME_MAX)
		return false;
	lg_id_set(id, LG_ID_ISCSI, LG_PROTOCOL_ISCSI, wire->name, length);
	id->has_isid = is_port;
	memcpy(id->isid, isid, sizeof(isid));
	return lg_id_is_grantable(id);
}

/*
 * Decode an identifier of LG_TYPE_* @type that must be exactly @size bytes. An iSCSI name may come
 * without its length, as the TransportID proposal has it.
 */
bool lg_id_decode(struct lg_id *id, u8 type, const void *wire, size_t size)
{
	static const struct iscsi_transport_id proposed = { LG_PROTOCOL_ISCSI };
	const struct layout *layout;
	const u8 *bytes = wire;
	u8 name[16];

	if (type == LG_TYPE_ACCESS_ID && size == sizeof(struct lg_wire_access_id)) {
		lg_id_set(id, LG_ID_ACCESS, LG_PROTOCOL_NONE, wire, LG_ACCESS_ID_SIZE);
		return true;
	}
	if (type != LG_TYPE_TRANSPORT_ID || size < LG_ID_WIRE_MIN || size % 4 ||
	    (lg_transport_id_size(wire, size) != size &&
	     memcmp(wire, &proposed, sizeof(proposed)) != 0))
		return false;
	if ((bytes[0] & PROTOCOL_MASK) == LG_PROTOCOL_ISCSI)
		return decode_iscsi(id, wire, size);

	layout = layout_of(bytes[0] & PROTOCOL_MASK);
	if (!layout || bytes[0] & FORMAT_MASK)
		return false;
	memcpy(name, bytes + layout->piece[0].offset, layout->piece[0].length);
	memcpy(name + layout->piece[0].length, bytes + layout->piece[1].offset,
	       layout->piece[1].length);
	lg_id_set(id, layout->kind, layout->protocol, name,
		  layout->piece[0].length + layout->piece[1].length);
	return true;
}

static size_t encode_iscsi(const struct lg_id *id, struct iscsi_transport_id *wire)
{
	size_t size = lg_iscsi_id_size(id->length + id->has_isid * LG_ISID_SUFFIX_LENGTH);

	memcpy(wire->name, id->name, id->length);
	if (id->has_isid) {
		wire->format |= FORMAT_ISCSI_PORT;
		memcpy(wire->name + id->length, ISID_SEPARATOR, ISID_SEPARATOR_LENGTH);
		lg_hex_format(wire->name + id->length + ISID_SEPARATOR_LENGTH, id->isid,
			      sizeof(id->isid));
	}
	wire->length = cpu_to_be16(size - sizeof(*wire));
	return size;
}

/*
 * Write @id as it goes on the wire. Return: the size. LG_ID_OTHER, which only the log has to
 * encode, shows no name.
 */
size_t lg_id_encode(const struct lg_id *id, u8 wire[LG_ID_WIRE_MAX])
{
	const struct layout *layout = layout_of(id->protocol);

	memset(wire, 0, LG_ID_WIRE_MAX);
	if (id->kind == LG_ID_ACCESS) {
		memcpy(wire, id->name, LG_ACCESS_ID_SIZE);
		return sizeof(struct lg_wire_access_id);
	}

	wire[0] = id->protocol;
	if (id->kind == LG_ID_ISCSI)
		return encode_iscsi(id, (struct iscsi_transport_id *)wire);
	if (layout) {
		memcpy(wire + layout->piece[0].offset, id->name, layout->piece[0].length);
		memcpy(wire + layout->piece[1].offset, id->name + layout->piece[0].length,
		       layout->piece[1].length);
	}
	return LG_ID_WIRE_MIN;
}

/* One port of a host would be back under another ISID after its next login. */
bool lg_id_is_whole_host(const struct lg_id *id)
{
	return id->kind != LG_ID_ACCESS && !id->has_isid && lg_id_is_grantable(id);
}
