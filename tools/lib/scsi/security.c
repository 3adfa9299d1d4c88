// SPDX-License-Identifier: GPL-2.0
#include "lib/scsi/security.h"

#include <string.h>

#define INQUIRY 0x12
#define INQUIRY_FEATURES 5
#define INQUIRY_CBCS 0x04
#define QUALIFIER_MASK 0xe0
#define TYPE_WELL_KNOWN 0x1e
#define VPD_IDENTIFICATION 0x83
#define VPD_MAX 4096
#define VPD_HEADER 4

static bool malformed(struct security *unit, const char *what)
{
	snprintf(unit->last.problem, sizeof(unit->last.problem), "its %s is malformed", what);
	return false;
}

static bool run(struct security *unit, struct command command)
{
	unit->last = command;
	if (unit->echo)
		command_print(unit->device, &unit->last);
	return device_run(unit->device, &unit->last) && !unit->last.status;
}

static bool run_wrapped(struct security *unit, const struct lg_credential *credential,
			struct command command)
{
	struct {
		struct lg_wire_wrapping wrapping;
		uint8_t cdb[LG_WRAPPED_CDB_MAX];
	} cdb = { { LG_OP_WRAPPED, LG_WRAPPING_CBCS,
		    .credential = credential_present(credential, unit->token) } };

	memcpy(cdb.cdb, command.cdb, command.cdb_size);
	command.cdb = &cdb;
	command.cdb_size += sizeof(cdb.wrapping);
	cdb.wrapping.length =
		htobe16(command.cdb_size - offsetof(struct lg_wire_wrapping, next_type));
	return run(unit, command);
}

static struct lg_security_cdb page_cdb(uint8_t opcode, uint16_t page, size_t length)
{
	return (struct lg_security_cdb){ opcode, LG_SECURITY_CBCS, htobe16(page),
					 .length = htobe32(length) };
}

static struct bytes make_page(uint16_t code, const void *body, size_t size)
{
	const struct lg_security_page header = { htobe16(code), htobe16(size) };
	struct bytes page = { must(calloc(1, sizeof(header) + size)), sizeof(header) + size };

	memcpy(page.data, &header, sizeof(header));
	if (body)
		memcpy(page.data + sizeof(header), body, size);
	return page;
}

bool security_attach(struct security *unit, const struct lg_credential *credential)
{
	const struct lg_credential presented = credential_present(credential, unit->token);
	AUTO_WIPE struct bytes page = make_page(LG_PAGE_ATTACH, &presented, sizeof(presented));
	const struct lg_security_cdb cdb = page_cdb(LG_OP_SECURITY_OUT, LG_PAGE_ATTACH, page.size);

	return run(unit, (struct command){ &cdb, sizeof(cdb), page.data, NULL, page.size });
}

bool security_was_refused(const struct security *unit)
{
	return !*unit->last.problem && command_sense(&unit->last) == SENSE_BAD_CDB;
}

bool security_send(struct security *unit, const struct lg_credential *credential,
		   struct command command)
{
	if (credential && unit->wrapped)
		return run_wrapped(unit, credential, command);
	return (!credential || security_attach(unit, credential)) && run(unit, command);
}

bool security_in(struct security *unit, const struct lg_credential *credential,
		 enum lg_in_page code, void *body, size_t size)
{
	AUTO_WIPE struct bytes page = make_page(code, NULL, size);
	const struct lg_security_cdb cdb = page_cdb(LG_OP_SECURITY_IN, code, page.size);
	const struct lg_security_page *header = (void *)page.data;

	if (!security_send(unit, credential,
			   (struct command){ &cdb, sizeof(cdb), NULL, page.data, page.size }))
		return false;
	if (unit->last.received < page.size || be16toh(header->code) != code ||
	    be16toh(header->length) < size)
		return malformed(unit, "security page");
	memcpy(body, header + 1, size);
	return true;
}

bool security_out(struct security *unit, const struct lg_credential *credential,
		  enum lg_out_page code, const void *body, size_t size)
{
	AUTO_WIPE struct bytes page = make_page(code, body, size);
	struct lg_security_cdb cdb = page_cdb(LG_OP_SECURITY_OUT, code, page.size);

	if (unit->keeps_keys && (code == LG_PAGE_SET_KEY || code == LG_PAGE_CHANGE_MASTER))
		cdb.control = LG_CONTROL_KEEPS_KEY;
	return security_send(unit, credential,
			     (struct command){ &cdb, sizeof(cdb), page.data, NULL, page.size });
}

static bool find_name(struct security *unit)
{
	const uint8_t *page = (uint8_t *)unit->identification.data;
	struct lg_wire_designator designator;

	for (size_t at = VPD_HEADER; at + sizeof(designator) <= unit->identification.size;
	     at += offsetof(struct lg_wire_designator, naa) + designator.length) {
		memcpy(&designator, page + at, sizeof(designator));
		if ((designator.type & (LG_ASSOCIATION_MASK | 0x0f)) == LG_DESIGNATOR_NAA &&
		    designator.length == sizeof(unit->naa)) {
			unit->naa = designator.naa;
			return true;
		}
	}
	return false;
}

bool security_identify(struct security *unit)
{
	static const uint8_t cdb[6] = { INQUIRY, 1, VPD_IDENTIFICATION, VPD_MAX >> 8 };
	uint8_t *page = must(calloc(1, VPD_MAX));

	bytes_wipe(&unit->identification);
	unit->identification.data = (char *)page;
	if (!run(unit, (struct command){ cdb, sizeof(cdb), NULL, page, VPD_MAX }))
		return false;
	if (VPD_HEADER + (page[2] << 8U | page[3]) > (int)unit->last.received)
		return malformed(unit, "identification page");
	unit->identification.size = VPD_HEADER + (page[2] << 8 | page[3]);
	return find_name(unit) || unit->needs_no_name || malformed(unit, "NAA name");
}

bool security_open(struct security *unit)
{
	uint8_t data[36] = {};
	const uint8_t cdb[6] = { INQUIRY, [4] = sizeof(data) };

	if (!run(unit, (struct command){ cdb, sizeof(cdb), NULL, data, sizeof(data) }))
		return false;
	unit->is_absent = data[0] & QUALIFIER_MASK;
	unit->is_well_known = data[0] == TYPE_WELL_KNOWN;
	unit->is_protected = data[INQUIRY_FEATURES] & INQUIRY_CBCS;
	return !unit->is_protected ||
	       (security_identify(unit) &&
		security_in(unit, NULL, LG_PAGE_SECURITY_TOKEN, unit->token, sizeof(unit->token)));
}

bool security_takes_attach(struct security *unit, bool *takes)
{
	struct {
		struct lg_security_page header;
		__be16 codes[64];
	} page = {};
	const struct lg_security_cdb cdb = page_cdb(LG_OP_SECURITY_IN, LG_PAGE_OUT_PAGES,
						    sizeof(page));

	*takes = false;
	if (!run(unit, (struct command){ &cdb, sizeof(cdb), NULL, &page, sizeof(page) }))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(page.codes); i++)
		*takes |= be16toh(page.codes[i]) == LG_PAGE_ATTACH;
	return true;
}

void security_close(struct security *unit)
{
	bytes_wipe(&unit->identification);
}

/* It needs no expiry, which would need our clocks to agree: it is bound to this nexus's token. */
struct lg_credential security_as_master(const struct security *unit,
					const struct manager_key *master)
{
	struct lg_capability capability = capability_for(&unit->naa, master->algorithm, 0);

	capability.permissions = LG_MAY_MANAGE;
	return credential_sign(&capability, &master->key.authentication);
}

bool security_manage(struct security *unit, const struct manager_key *master, enum lg_out_page page,
		     const void *body, size_t size)
{
	struct lg_credential credential = security_as_master(unit, master);
	bool done = security_out(unit, &credential, page, body, size);

	explicit_bzero(&credential, sizeof(credential));
	return done;
}

static void add_value(FILE *stream, const uint8_t *value, size_t size)
{
	uint32_t length = htobe32(size);

	fwrite(&length, sizeof(length), 1, stream);
	fwrite(value, size, 1, stream);
}

bool security_exchange_seeds(struct security *unit, const struct manager_key *master,
			     uint16_t group, struct master_change *change)
{
	__attribute__((cleanup(exchange_free))) struct exchange exchange = {};
	const struct lg_credential credential = security_as_master(unit, master);
	AUTO_WIPE struct bytes body = {};
	FILE *stream = bytes_open(&body);
	uint16_t code = htobe16(group);

	exchange_begin(&exchange, group);
	*change = (struct master_change){ .next.algorithm = master->algorithm,
					  .size = exchange.size };
	memcpy(change->client, exchange.ours, exchange.size);
	fwrite(&code, sizeof(code), 1, stream);
	add_value(stream, exchange.ours, exchange.size);
	bytes_close(stream);

	if (!security_out(unit, &credential, LG_PAGE_CLIENT_SEED, body.data, body.size) ||
	    !security_in(unit, &credential, LG_PAGE_SERVER_SEED, change->server, change->size))
		return false;
	return exchange_finish(&exchange, change->server, &unit->identification, master->algorithm,
			       &master->key, &change->next.key) ||
	       malformed(unit, "Diffie-Hellman value");
}

bool security_change_master(struct security *unit, const struct master_change *change, uint64_t id)
{
	AUTO_WIPE struct bytes body = {};
	FILE *stream = bytes_open(&body);

	id = htobe64(id);
	fwrite(&id, sizeof(id), 1, stream);
	add_value(stream, change->client, change->size);
	add_value(stream, change->server, change->size);
	bytes_close(stream);
	return security_manage(unit, &change->next, LG_PAGE_CHANGE_MASTER, body.data, body.size);
}
