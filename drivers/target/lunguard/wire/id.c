// SPDX-License-Identifier: GPL-2.0
/* Access identifiers as text. Each has many spellings, and prints in one that parses back. */
#include <linux/kernel.h>
#include <linux/string.h>
#include <lunguard/names.h>

#define ISID_SEPARATOR	",i,0x"
#define ISCSI_PREFIX	"iscsi:"
#define OTHER_PREFIX	"other:"

/* The identifiers that are a fixed number of bytes in hex. */
static const struct spelling {
	const char *prefix;
	u8 kind;
	u8 protocol;
	u8 length;
} spellings[] = {
	{ "fc.", LG_ID_WWN, LG_PROTOCOL_FCP, 8 },
	{ "sas.", LG_ID_WWN, LG_PROTOCOL_SAS, 8 },
	{ "sbp.", LG_ID_SBP, LG_PROTOCOL_SBP, 8 },
	{ "srp.", LG_ID_SRP, LG_PROTOCOL_SRP, 16 },
	{ "spi.", LG_ID_SPI, LG_PROTOCOL_SPI, 4 },
	{ "sop.", LG_ID_SOP, LG_PROTOCOL_SOP, 2 },
	{ "accessid.", LG_ID_ACCESS, LG_PROTOCOL_NONE, LG_ACCESS_ID_SIZE },
	/* As targetcli and the fabrics spell them; never printed. */
	{ "ib.", LG_ID_SRP, LG_PROTOCOL_SRP, 16 },
	{ "", LG_ID_WWN, LG_PROTOCOL_FCP, 8 },
	{ "", LG_ID_SRP, LG_PROTOCOL_SRP, 16 },
};

static bool has_prefix(const char *text, const char *prefix)
{
	return !strncasecmp(text, prefix, strlen(prefix));
}

/* Orders hosts: the ports of one iSCSI node compare equal. */
int lg_id_compare_hosts(const struct lg_id *a, const struct lg_id *b)
{
	int order = a->kind - b->kind;

	if (!order)
		order = memcmp(a->name, b->name, a->length < b->length ? a->length : b->length);
	return order ? order : a->length - b->length;
}

/* Order identifiers. A node's name sorts just before its ports. */
int lg_id_compare(const struct lg_id *a, const struct lg_id *b)
{
	int order = lg_id_compare_hosts(a, b);

	if (!order)
		order = a->has_isid - b->has_isid;
	return order ? order : memcmp(a->isid, b->isid, sizeof(a->isid));
}

static bool continues_a_character(const u8 *name, size_t length, size_t at)
{
	return at < length && (name[at] & 0xc0) == 0x80;
}

/*
 * LIO lower-cases a name at login, byte by byte, as if it were Latin-1. All names that it makes
 * the same get one spelling here. That is LIO's, but for the first byte of a two-byte UTF-8
 * character, which gets back the value that its owner typed.
 */
static void fold_case(u8 *name, size_t length)
{
	for (size_t i = 0; i < length; i++) {
		u8 upper = name[i] & ~0x20;
		bool is_latin_1;

		if (name[i] < 'A' || (name[i] > 'Z' && name[i] < 0xc0))
			continue;
		is_latin_1 = upper >= 0xc0 && upper <= 0xde && upper != 0xd7;
		if (is_latin_1 && upper >= 0xc2 && continues_a_character(name, length, i + 1) &&
		    !continues_a_character(name, length, i + 2))
			name[i] = upper;
		else if (is_latin_1 || (upper >= 'A' && upper <= 'Z'))
			name[i] |= 0x20;
	}
}

void lg_id_set(struct lg_id *id, enum lg_id_kind kind, enum lg_protocol protocol,
	       const void *name, size_t length)
{
	memset(id, 0, sizeof(*id));
	id->kind = kind;
	id->protocol = protocol;
	id->length = length;
	memcpy(id->name, name, length);
	if (kind == LG_ID_ISCSI)
		fold_case(id->name, length);
}

/* Cut an iSCSI name to what LIO keeps of it when that host logs in. */
void lg_id_truncate(struct lg_id *id)
{
	if (id->kind != LG_ID_ISCSI || id->length <= LG_ISCSI_NAME_MAX)
		return;
	memset(id->name + LG_ISCSI_NAME_MAX, 0, id->length - LG_ISCSI_NAME_MAX);
	id->length = LG_ISCSI_NAME_MAX;
	fold_case(id->name, id->length);
}

/* SAS addresses are NAA 5 or 3. The guess decides only how the name is reported. */
static enum lg_protocol likely_protocol(const u8 *wwn)
{
	return wwn[0] >> 4 == 5 || wwn[0] >> 4 == 3 ? LG_PROTOCOL_SAS : LG_PROTOCOL_FCP;
}

static bool parse_name(struct lg_id *id, enum lg_id_kind kind, const char *text)
{
	const char *comma = strchr(text, ',');
	u8 name[LG_ID_NAME_MAX];
	int length;

	length = lg_unescape(name, sizeof(name), text,
			     comma ? (size_t)(comma - text) : strlen(text));
	if (length < 0)
		return false;
	lg_id_set(id, kind, kind == LG_ID_ISCSI ? LG_PROTOCOL_ISCSI : LG_PROTOCOL_NONE,
		  name, length);
	if (!comma)
		return true;
	id->has_isid = true;
	return has_prefix(comma, ISID_SEPARATOR) &&
	       lg_hex_parse(id->isid, sizeof(id->isid), comma + strlen(ISID_SEPARATOR));
}

/* Whether the name could be told for an iSCSI name without ISCSI_PREFIX. */
static bool looks_like_iscsi(const char *name, size_t length)
{
	return length > 4 && (has_prefix(name, "iqn.") || has_prefix(name, "eui."));
}

bool lg_id_parse(struct lg_id *id, const char *text)
{
	u8 bytes[16];

	if (looks_like_iscsi(text, strcspn(text, ",")))
		return parse_name(id, LG_ID_ISCSI, text);
	if (has_prefix(text, ISCSI_PREFIX))
		return parse_name(id, LG_ID_ISCSI, text + strlen(ISCSI_PREFIX));
	if (has_prefix(text, OTHER_PREFIX))
		return parse_name(id, LG_ID_OTHER, text + strlen(OTHER_PREFIX));

	if (has_prefix(text, "naa.") && lg_wwn_parse(bytes, 8, text + 4)) {
		lg_id_set(id, LG_ID_WWN, likely_protocol(bytes), bytes, 8);
		return true;
	}
	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
		const struct spelling *s = &spellings[i];

		if (has_prefix(text, s->prefix) &&
		    lg_wwn_parse(bytes, s->length, text + strlen(s->prefix))) {
			lg_id_set(id, s->kind, s->protocol, bytes, s->length);
			return true;
		}
	}
	return false;
}

static const struct spelling *spelling_of(int protocol)
{
	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++)
		if (spellings[i].protocol == protocol)
			return &spellings[i];
	return NULL;
}

static char *append(char *text, const char *piece)
{
	size_t length = strlen(piece);

	memcpy(text, piece, length + 1);
	return text + length;
}

/*
 * Write @id as text. Return: the length of the text, which has no space, slash or control
 * character.
 */
size_t lg_id_format(const struct lg_id *id, char text[LG_ID_TEXT_SIZE])
{
	char *end = text;

	if (id->kind == LG_ID_ISCSI || id->kind == LG_ID_OTHER) {
		if (id->kind == LG_ID_OTHER)
			end = append(end, OTHER_PREFIX);
		else if (!looks_like_iscsi((const char *)id->name, id->length))
			end = append(end, ISCSI_PREFIX);
		end = lg_escape(end, id->name, id->length);
	} else {
		bool usual = id->kind == LG_ID_WWN && id->protocol == likely_protocol(id->name);

		end = append(end, usual ? "naa." : spelling_of(id->protocol)->prefix);
		end = lg_hex_format(end, id->name, id->length);
	}
	if (id->has_isid)
		end = lg_hex_format(append(end, ISID_SEPARATOR), id->isid, sizeof(id->isid));
	return end - text;
}

/*
 * Fill @id for a session. @name is LIO's for the initiator. The port's protocol decides the kind,
 * so that an iSCSI host can't pass for a WWPN by its choice of name.
 */
void lg_id_of_session(struct lg_id *id, int protocol, const char *name, const char *isid)
{
	const struct spelling *s = protocol == LG_PROTOCOL_NONE ? NULL : spelling_of(protocol);
	size_t length = strnlen(name, LG_ISCSI_NAME_MAX);
	u8 bytes[16];

	if (protocol == LG_PROTOCOL_ISCSI) {
		lg_id_set(id, LG_ID_ISCSI, LG_PROTOCOL_ISCSI, name, length);
		id->has_isid = lg_hex_parse(bytes, sizeof(id->isid), isid);
		if (id->has_isid)
			memcpy(id->isid, bytes, sizeof(id->isid));
	} else if (s &&
		   lg_wwn_parse(bytes, s->length, has_prefix(name, "naa.") ? name + 4 : name)) {
		lg_id_set(id, s->kind, s->protocol, bytes, s->length);
	} else {
		lg_id_set(id, LG_ID_OTHER, LG_PROTOCOL_NONE, name, length);
	}
}
