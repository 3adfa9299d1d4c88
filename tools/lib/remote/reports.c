// SPDX-License-Identifier: GPL-2.0
/* Reading a coordinator in band. No length that the target sends is taken on trust. */
#include <string.h>

#include "lib/model/listings.h"
#include "lib/remote/remote.h"
#include "lib/scsi/credential.h"

#define MAX_REREADS 8
#define SENSE_SUSPENDED 0x052002

static struct bytes keyed_report(struct remote *remote, enum lg_in_action action,
				 size_t header_size)
{
	struct bytes data = remote_in(
		remote, (struct lg_wire_cdb){ .action = action, .key = remote_key(remote) }, 0);

	if (data.size < header_size)
		remote_malformed(remote, "report");
	return data;
}

/* Fill @status with REPORT STATUS. Return: false if the target is too old to have that. */
bool remote_read_status(struct remote *remote, struct bytes *status)
{
	const struct lg_wire_cdb cdb = { .action = LG_IN_REPORT_STATUS, .key = remote_key(remote) };
	struct lg_wire_status header = {};

	if (!remote_try_in(remote, cdb, &header, sizeof(header))) {
		/* To a suspended host such a target says that instead. */
		if (remote_sense(remote) == SENSE_BAD_CDB ||
		    remote_sense(remote) == SENSE_SUSPENDED)
			return false;
		remote_give_up(remote);
	}
	if (remote->last.received < sizeof(header))
		remote_malformed(remote, "status");
	if (be32toh(header.length) > sizeof(header) - sizeof(header.length))
		*status = remote_in(remote, cdb, 0);
	else
		*status = (struct bytes){ memcpy(must(malloc(sizeof(header))), &header,
						 sizeof(header)),
					  sizeof(header) };
	if (status->size < sizeof(header))
		remote_malformed(remote, "status");
	return true;
}

/* Write the TransportIDs that follow the first @at bytes of @report as text, each on a line. */
void remote_list_hosts(const struct remote *remote, const struct bytes *report, size_t at,
		       FILE *stream)
{
	char name[LG_ID_TEXT_SIZE];
	struct lg_id host;

	for (size_t size; at < report->size; at += size) {
		size = lg_transport_id_size(report->data + at, report->size - at);
		if (!size || !lg_id_decode(&host, LG_TYPE_TRANSPORT_ID, report->data + at, size))
			remote_malformed(remote, "list of hosts");
		lg_id_format(&host, name);
		fprintf(stream, "%s\n", name);
	}
}

static void list_draining(struct remote *remote, FILE *stream)
{
	AUTO_WIPE struct bytes status = {};

	if (!remote_read_status(remote, &status))
		remote_give_up(remote);
	remote_list_hosts(remote, &status, sizeof(struct lg_wire_status), stream);
}

static bool read_revision(struct remote *remote, uint64_t *revision)
{
	AUTO_WIPE struct bytes status = {};

	if (!remote_read_status(remote, &status))
		return false;
	*revision = be64toh(((const struct lg_wire_status *)status.data)->revision);
	return true;
}

/* Whether the policy has left the revision that remote_read() has found. */
bool remote_has_changed(struct remote *remote)
{
	uint64_t now;

	return remote->has_revision && read_revision(remote, &now) && now != remote->revision;
}

/*
 * Read the units and the ACL, again if the default LUNs change in between. The revision comes
 * first, so a change in between makes it the older.
 */
void remote_read(struct remote *remote)
{
	remote->has_revision = read_revision(remote, &remote->revision);
	for (int i = 0; i < MAX_REREADS; i++) {
		const struct lg_wire_lu_header *units;
		const struct lg_wire_acl_header *acl;

		bytes_wipe(&remote->units);
		bytes_wipe(&remote->acl);
		remote->units = keyed_report(remote, LG_IN_REPORT_LU_DESCRIPTORS, sizeof(*units));
		remote->acl = keyed_report(remote, LG_IN_REPORT_ACL, sizeof(*acl));
		units = (const void *)remote->units.data;
		acl = (const void *)remote->acl.data;
		remote->generation = be32toh(acl->generation);
		remote->read = true;
		if (units->generation == acl->generation)
			return;
	}
	fail(STATUS_CONFLICT, "try again later", "the LUNs of %s keep changing",
	     remote->device.name);
}

/* DLgeneration alone can't tell, since it wraps through 0. */
bool remote_is_enabled(const struct remote *remote)
{
	/* 99-245r7 reports the units as soon as there is a key. */
	return remote->generation || remote->acl.size > sizeof(struct lg_wire_acl_header) ||
	       (!remote->is_r7 && remote->units.size > sizeof(struct lg_wire_lu_header));
}

/* Step through the records of @report, which all start like a page. *@cursor starts at 0. */
static const void *next_record(const struct remote *remote, const struct bytes *report,
			       size_t header_size, size_t *cursor, size_t *size)
{
	const struct lg_wire_page *record = (const void *)(report->data + header_size + *cursor);
	size_t left = report->size - header_size - *cursor;

	if (!left)
		return NULL;
	if (left < sizeof(*record) || left - sizeof(*record) < be16toh(record->length))
		remote_malformed(remote, "report");
	*size = sizeof(*record) + be16toh(record->length);
	*cursor += *size;
	return record;
}

bool next_unit(const struct remote *remote, size_t *cursor, struct unit *unit)
{
	size_t size;
	const struct lg_wire_lu *wire = next_record(
		remote, &remote->units, sizeof(struct lg_wire_lu_header), cursor, &size);

	if (!wire)
		return false;
	if (size < offsetof(struct lg_wire_lu, last_block))
		remote_malformed(remote, "LU descriptor");
	*unit = (struct unit){ lg_lun_from_wire(wire->default_lun), wire->designator.naa };
	if (size >= sizeof(*wire))
		unit->bytes = (be64toh(wire->last_block) + 1) * be32toh(wire->block_size);
	return true;
}

bool find_unit(const struct remote *remote, uint64_t default_lun, struct unit *unit)
{
	for (size_t cursor = 0; next_unit(remote, &cursor, unit);)
		if (unit->default_lun == default_lun)
			return true;
	return false;
}

bool next_page(const struct remote *remote, size_t *cursor, struct page *page)
{
	size_t size, skip = sizeof(struct lg_wire_page);
	const struct lg_wire_ace *wire =
		next_record(remote, &remote->acl, sizeof(struct lg_wire_acl_header), cursor, &size);

	if (!wire)
		return false;
	*page = (struct page){ .code = wire->page.code };
	if (page->code == LG_PAGE_GRANT || page->code == LG_PAGE_GRANT_ALL) {
		skip = sizeof(*wire) + (size < sizeof(*wire) ? 0 : be16toh(wire->id_length));
		if (skip > size ||
		    !lg_id_decode(&page->id, wire->id_type, wire + 1, skip - sizeof(*wire)))
			remote_malformed(remote, "ACE");
	}
	static_assert(sizeof(struct lg_wire_luacd) == sizeof(struct lg_wire_token));
	page->entries = (const char *)wire + skip;
	page->count = (size - skip) / sizeof(struct lg_wire_luacd);
	return true;
}

static void print_naa(FILE *stream, const struct lg_naa *naa)
{
	char text[LG_NAA_TEXT_SIZE];

	lg_naa_format(naa, text);
	fputs(text, stream);
}

static void end_with_unit(const struct remote *remote, FILE *stream, struct lg_wire_lun default_lun)
{
	struct unit unit;

	if (find_unit(remote, lg_lun_from_wire(default_lun), &unit))
		print_naa(stream, &unit.naa);
	else
		fputc('-', stream);
	fputs(" -\n", stream);
}

static void list_units(const struct remote *remote, FILE *stream)
{
	struct unit unit;

	for (size_t cursor = 0; next_unit(remote, &cursor, &unit);) {
		fprintf(stream, "%" PRIu64 " ", unit.default_lun);
		print_naa(stream, &unit.naa);
		fprintf(stream, " - %" PRIu64 " ok -\n", unit.bytes);
	}
}

static void list_acl(const struct remote *remote, FILE *stream)
{
	char host[LG_ID_TEXT_SIZE];
	struct page page;

	for (size_t cursor = 0; next_page(remote, &cursor, &page);) {
		const struct lg_wire_luacd *luacds = page.entries;

		if (page.code != LG_PAGE_GRANT && page.code != LG_PAGE_GRANT_ALL)
			continue;
		lg_id_format(&page.id, host);
		if (page.code == LG_PAGE_GRANT_ALL)
			fprintf(stream, "%s all\n", host);
		for (size_t i = 0; page.code == LG_PAGE_GRANT && i < page.count; i++) {
			fprintf(stream, "%s %llu %s ", host, lg_lun_from_wire(luacds[i].lun),
				luacds[i].mode == LG_MODE_READ_ONLY ? "ro" : "rw");
			end_with_unit(remote, stream, luacds[i].default_lun);
		}
	}
}

/* The same, and the hosts whose disks are all absent, which the target does not name. */
static void list_aces(const struct remote *remote, FILE *stream)
{
	char host[LG_ID_TEXT_SIZE];
	struct page page;

	list_acl(remote, stream);
	for (size_t cursor = 0; next_page(remote, &cursor, &page);) {
		if (page.code != LG_PAGE_GRANT || page.count)
			continue;
		lg_id_format(&page.id, host);
		fprintf(stream, "%s none\n", host);
	}
}

static void list_tokens(const struct remote *remote, FILE *stream)
{
	struct page page;

	for (size_t cursor = 0; next_page(remote, &cursor, &page);) {
		const struct lg_wire_token *tokens = page.entries;

		for (size_t i = 0; page.code == LG_PAGE_TOKENS && i < page.count; i++) {
			fprintf(stream, "%016" PRIx64 " - - ", be64toh(tokens[i].token));
			end_with_unit(remote, stream, tokens[i].default_lun);
		}
	}
}

static void list_portion(struct remote *remote, const char *name, FILE *stream)
{
	enum lg_log_portion portion = parse_portion(name);
	const struct lg_wire_cdb cdb = {
		.action = LG_IN_REPORT_LOG,
		.key = portion == LG_LOG_KEY_OVERRIDES ? 0 : remote_key(remote),
		.log.portion = portion,
	};
	AUTO_WIPE struct bytes log = remote_in(remote, cdb, 0);
	const struct lg_wire_log_header *header = (const void *)log.data;
	char text[LG_RECORD_TEXT_SIZE];
	size_t at = sizeof(*header), size;

	if (log.size < at)
		remote_malformed(remote, "log");
	fprintf(stream, "%s events %u\n", name, be16toh(header->counter));
	for (; (size = lg_record_size(portion, log.data + at, log.size - at)); at += size) {
		lg_record_format(portion, log.data + at, text);
		fprintf(stream, "%s %s\n", name, text);
	}
}

static bool is_portion(const char *name)
{
	static const char *const portions[] = LG_LOG_PORTION_NAMES;

	for (size_t i = 0; i < ARRAY_SIZE(portions); i++)
		if (!strcmp(name, portions[i]))
			return true;
	return false;
}

static struct bytes make_listing(void *context, const char *name)
{
	void (*list)(const struct remote *, FILE *) = !strcmp(name, "units")  ? list_units :
						      !strcmp(name, "acl")    ? list_acl :
						      !strcmp(name, "aces")   ? list_aces :
						      !strcmp(name, "tokens") ? list_tokens :
										NULL;
	struct remote *remote = context;
	struct bytes text;
	FILE *stream = bytes_open(&text);

	if (list && !remote->read)
		remote_read(remote);
	if (list)
		list(remote, stream);
	/* No command tells of rules, and one target device is all that it sees. */
	else if (is_portion(name))
		list_portion(remote, name, stream);
	else if (!strcmp(name, "draining"))
		list_draining(remote, stream);
	bytes_close(stream);
	return text;
}

struct source remote_source(struct remote *remote)
{
	return (struct source){ make_listing, remote, remote->request.secrets };
}
