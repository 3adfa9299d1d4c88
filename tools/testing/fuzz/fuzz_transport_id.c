// SPDX-License-Identifier: GPL-2.0
/* TransportIDs and the other names, on the wire and as text. Each must come back as it went. */
#include <lunguard/r7.h>

#include "input.h"

static void check_text(const struct lg_id *id)
{
	char text[LG_ID_TEXT_SIZE];
	struct lg_id again;

	REQUIRE(lg_id_format(id, text) == strlen(text));
	for (const char *c = text; *c; c++)
		REQUIRE(*c > ' ' && *c <= '~' && !strchr("/;#", *c));
	REQUIRE(lg_id_parse(&again, text) && !lg_id_compare(id, &again));
}

static void check_id(const struct lg_id *id)
{
	uint8_t *wire = malloc(LG_ID_WIRE_MAX);
	size_t size = lg_id_encode(id, wire);
	struct lg_id again;

	check_text(id);
	REQUIRE(size >= LG_ID_WIRE_MIN && size <= LG_ID_WIRE_MAX);
	if (lg_id_is_grantable(id))
		REQUIRE(lg_id_decode(&again, lg_id_type(id), wire, size) &&
			!lg_id_compare(id, &again));
	size = lg_r7_id_encode(id, wire);
	if (lg_id_is_grantable(id) && id->kind == LG_ID_ISCSI)
		REQUIRE(lg_r7_id_decode(&again, lg_id_type(id), wire, size) &&
			!lg_id_compare(id, &again) &&
			(id->has_isid || lg_r7_id_size(wire, size) == size));
	free(wire);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size), record[LG_RECORD_TEXT_SIZE];
	char port[LG_PORT_SIZE], again[LG_PORT_SIZE];
	struct lg_naa naa;
	struct lg_id id;

	REQUIRE(lg_transport_id_size(data, size) <= size);
	REQUIRE(lg_r7_id_size(data, size) <= size);
	for (int type = 0; type < 3; type++) {
		if (lg_id_decode(&id, type, data, size))
			check_id(&id);
		if (lg_r7_id_decode(&id, type, data, size))
			check_id(&id);
	}
	for (int portion = 0; portion < LG_NR_LOG_PORTIONS; portion++)
		if (lg_record_size(portion, data, size))
			lg_record_format(portion, data, record);

	if (lg_id_parse(&id, text))
		check_id(&id);
	if (*text) {
		lg_id_of_session(&id, text[0] & 0x0f, text + 1,
				 strrchr(text, '!') ? strrchr(text, '!') + 1 : "");
		check_id(&id);
	}
	if (lg_port_parse(port, text))
		REQUIRE(lg_port_parse(again, port) && !strcmp(port, again) &&
			!strpbrk(port, " \n;#"));
	lg_naa_parse(&naa, text);
	free(text);
	return 0;
}
