// SPDX-License-Identifier: GPL-2.0
/* Reading a coordinator in band. No length that the target sends is taken on trust. */
#include <string.h>

#include "lib/model/listings.h"
#include "lib/remote/remote.h"
#include "lib/scsi/credential.h"

#define MAX_REREADS 8
#define SENSE_BAD_KEY 0x052003
#define SENSE_SUSPENDED 0x052002

static enum status keyed_report(struct remote *remote, enum lg_in_action action, size_t header_size,
				struct bytes *data)
{
	TRY(remote_keyed_in(remote, action, 0, data));
	if (data->size < header_size)
		return remote_malformed(remote, "report");
	return STATUS_OK;
}

/* Fill @status with REPORT STATUS, unless the target is too old to have that. */
enum status remote_read_status(struct remote *remote, struct bytes *status)
{
	const struct lg_wire_cdb cdb = { .action = LG_IN_REPORT_STATUS, .key = remote->key };
	struct lg_wire_status header = {};

	TRY(remote_require_key(remote));
	TRY(remote_try_in(remote, cdb, &header, sizeof(header)));
	if (remote->last.status) {
		/* To a suspended host such a target says that instead. */
		if (remote_sense(remote) == SENSE_BAD_CDB ||
		    remote_sense(remote) == SENSE_SUSPENDED)
			return STATUS_OK;
		return remote_give_up(remote);
	}
	if (remote->last.received < sizeof(header))
		return remote_malformed(remote, "status");
	if (be32toh(header.length) > sizeof(header) - sizeof(header.length))
		TRY(remote_in(remote, cdb, 0, status));
	else
		*status = (struct bytes){ memcpy(must(malloc(sizeof(header))), &header,
						 sizeof(header)),
					  sizeof(header) };
	if (status->size < sizeof(header))
		return remote_malformed(remote, "status");
	return STATUS_OK;
}

/* Write the TransportIDs that follow the first @at bytes of @report as text, each on a line. */
static enum status list_ids(const struct remote *remote, const struct bytes *report, size_t at,
			    FILE *stream)
{
	char name[LG_ID_TEXT_SIZE];
	struct lg_id host;

	for (size_t size; at < report->size; at += size) {
		size = lg_transport_id_size(report->data + at, report->size - at);
		if (!size || !lg_id_decode(&host, LG_TYPE_TRANSPORT_ID, report->data + at, size))
			return remote_malformed(remote, "list of hosts");
		lg_id_format(&host, name);
		fprintf(stream, "%s\n", name);
	}
	return STATUS_OK;
}

/* The same as rows of the listing @name. */
enum status remote_list_hosts(const struct remote *remote, const struct bytes *report, size_t at,
			      const char *name, json_object **rows)
{
	AUTO_WIPE struct bytes text = {};
	FILE *stream = bytes_open(&text);
	enum status status = list_ids(remote, report, at, stream);

	bytes_close(stream);
	*rows = rows_of(&text, name, false);
	return status;
}

static enum status list_draining(struct remote *remote, FILE *stream)
{
	AUTO_WIPE struct bytes status = {};

	TRY(remote_read_status(remote, &status));
	if (!status.data)
		return remote_give_up(remote);
	return list_ids(remote, &status, sizeof(struct lg_wire_status), stream);
}

static enum status read_revision(struct remote *remote, bool *has_revision, uint64_t *revision)
{
	AUTO_WIPE struct bytes status = {};

	TRY(remote_read_status(remote, &status));
	*has_revision = status.data;
	if (status.data)
		*revision = be64toh(((const struct lg_wire_status *)status.data)->revision);
	return STATUS_OK;
}

/* Whether the policy has left the revision that remote_read() has found. */
enum status remote_has_changed(struct remote *remote, bool *has_changed)
{
	uint64_t now = remote->revision;

	if (remote->has_revision)
		TRY(read_revision(remote, &(bool){ false }, &now));
	*has_changed = now != remote->revision;
	return STATUS_OK;
}

/*
 * Read the units and the ACL, again if the default LUNs change in between. The revision comes
 * first, so a change in between makes it the older.
 */
enum status remote_read(struct remote *remote)
{
	TRY(read_revision(remote, &remote->has_revision, &remote->revision));
	for (int i = 0; i < MAX_REREADS; i++) {
		const struct lg_wire_lu_header *units;
		const struct lg_wire_acl_header *acl;

		bytes_wipe(&remote->units);
		bytes_wipe(&remote->acl);
		TRY(keyed_report(remote, LG_IN_REPORT_LU_DESCRIPTORS, sizeof(*units),
				 &remote->units));
		TRY(keyed_report(remote, LG_IN_REPORT_ACL, sizeof(*acl), &remote->acl));
		units = (const void *)remote->units.data;
		acl = (const void *)remote->acl.data;
		remote->generation = be32toh(acl->generation);
		remote->read = true;
		if (units->generation == acl->generation)
			return STATUS_OK;
	}
	return fail(STATUS_CONFLICT, "try again later", "the LUNs of %s keep changing",
		    remote->device.name);
}

/* DLgeneration alone can't tell, since it wraps through 0. */
bool remote_is_enabled(const struct remote *remote)
{
	/* 99-245r7 reports the units as soon as there is a key. */
	return remote->generation || remote->acl.size > sizeof(struct lg_wire_acl_header) ||
	       (!remote->is_r7 && remote->units.size > sizeof(struct lg_wire_lu_header));
}

bool more_units(const struct remote *remote, size_t cursor)
{
	return sizeof(struct lg_wire_lu_header) + cursor < remote->units.size;
}

bool more_pages(const struct remote *remote, size_t cursor)
{
	return sizeof(struct lg_wire_acl_header) + cursor < remote->acl.size;
}

/* Of the record @at bytes into @report. They all start like a page. */
static enum status record_size(const struct remote *remote, const struct bytes *report, size_t at,
			       size_t *size)
{
	const struct lg_wire_page *record = (const void *)(report->data + at);
	size_t left = report->size - at;

	if (left < sizeof(*record) || left - sizeof(*record) < be16toh(record->length))
		return remote_malformed(remote, "report");
	*size = sizeof(*record) + be16toh(record->length);
	return STATUS_OK;
}

enum status next_unit(const struct remote *remote, size_t *cursor, struct unit *unit)
{
	size_t at = sizeof(struct lg_wire_lu_header) + *cursor, size;
	const struct lg_wire_lu *wire = (const void *)(remote->units.data + at);

	TRY(record_size(remote, &remote->units, at, &size));
	*cursor += size;
	if (size < offsetof(struct lg_wire_lu, last_block))
		return remote_malformed(remote, "LU descriptor");
	*unit = (struct unit){ lg_lun_from_wire(wire->default_lun), wire->designator.naa };
	if (size >= sizeof(*wire))
		unit->bytes = (be64toh(wire->last_block) + 1) * be32toh(wire->block_size);
	return STATUS_OK;
}

enum status next_page(const struct remote *remote, size_t *cursor, struct page *page)
{
	size_t at = sizeof(struct lg_wire_acl_header) + *cursor, size,
	       skip = sizeof(struct lg_wire_page);
	const struct lg_wire_ace *wire = (const void *)(remote->acl.data + at);

	TRY(record_size(remote, &remote->acl, at, &size));
	*cursor += size;
	*page = (struct page){ .code = wire->page.code };
	if (page->code == LG_PAGE_GRANT || page->code == LG_PAGE_GRANT_ALL) {
		skip = sizeof(*wire) + (size < sizeof(*wire) ? 0 : be16toh(wire->id_length));
		if (skip > size ||
		    !lg_id_decode(&page->id, wire->id_type, wire + 1, skip - sizeof(*wire)))
			return remote_malformed(remote, "ACE");
	}
	static_assert(sizeof(struct lg_wire_luacd) == sizeof(struct lg_wire_token));
	page->entries = (const char *)wire + skip;
	page->count = (size - skip) / sizeof(struct lg_wire_luacd);
	return STATUS_OK;
}

static void print_naa(FILE *stream, const struct lg_naa *naa)
{
	char text[LG_NAA_TEXT_SIZE];

	lg_naa_format(naa, text);
	fputs(text, stream);
}

static enum status end_with_unit(const struct remote *remote, FILE *stream,
				 struct lg_wire_lun default_lun)
{
	struct unit unit;

	for (size_t cursor = 0; more_units(remote, cursor);) {
		TRY(next_unit(remote, &cursor, &unit));
		if (unit.default_lun == lg_lun_from_wire(default_lun)) {
			print_naa(stream, &unit.naa);
			fputs(" -\n", stream);
			return STATUS_OK;
		}
	}
	fputs("- -\n", stream);
	return STATUS_OK;
}

static enum status list_units(const struct remote *remote, FILE *stream)
{
	struct unit unit;

	for (size_t cursor = 0; more_units(remote, cursor);) {
		TRY(next_unit(remote, &cursor, &unit));
		fprintf(stream, "%" PRIu64 " ", unit.default_lun);
		print_naa(stream, &unit.naa);
		fprintf(stream, " - %" PRIu64 " ok -\n", unit.bytes);
	}
	return STATUS_OK;
}

static enum status list_acl(const struct remote *remote, FILE *stream)
{
	const struct lg_wire_luacd *luacds;
	char host[LG_ID_TEXT_SIZE];
	struct page page;

	for (size_t cursor = 0; more_pages(remote, cursor);) {
		TRY(next_page(remote, &cursor, &page));
		if (page.code != LG_PAGE_GRANT && page.code != LG_PAGE_GRANT_ALL)
			continue;
		lg_id_format(&page.id, host);
		luacds = page.entries;
		if (page.code == LG_PAGE_GRANT_ALL)
			fprintf(stream, "%s all\n", host);
		for (size_t i = 0; page.code == LG_PAGE_GRANT && i < page.count; i++) {
			fprintf(stream, "%s %llu %s ", host, lg_lun_from_wire(luacds[i].lun),
				luacds[i].mode == LG_MODE_READ_ONLY ? "ro" : "rw");
			TRY(end_with_unit(remote, stream, luacds[i].default_lun));
		}
	}
	return STATUS_OK;
}

/* The same, and the hosts whose disks are all absent, which the target does not name. */
static enum status list_aces(const struct remote *remote, FILE *stream)
{
	char host[LG_ID_TEXT_SIZE];
	struct page page;

	TRY(list_acl(remote, stream));
	for (size_t cursor = 0; more_pages(remote, cursor);) {
		TRY(next_page(remote, &cursor, &page));
		if (page.code != LG_PAGE_GRANT || page.count)
			continue;
		lg_id_format(&page.id, host);
		fprintf(stream, "%s none\n", host);
	}
	return STATUS_OK;
}

static enum status list_tokens(const struct remote *remote, FILE *stream)
{
	const struct lg_wire_token *tokens;
	struct page page;

	for (size_t cursor = 0; more_pages(remote, cursor);) {
		TRY(next_page(remote, &cursor, &page));
		tokens = page.entries;
		for (size_t i = 0; page.code == LG_PAGE_TOKENS && i < page.count; i++) {
			fprintf(stream, "%016" PRIx64 " - - ", be64toh(tokens[i].token));
			TRY(end_with_unit(remote, stream, tokens[i].default_lun));
		}
	}
	return STATUS_OK;
}

static enum status list_portion(struct remote *remote, const char *name, FILE *stream)
{
	struct lg_wire_cdb cdb = { .action = LG_IN_REPORT_LOG };
	const struct lg_wire_log_header *header;
	AUTO_WIPE struct bytes log = {};
	size_t at = sizeof(*header), size;
	char text[LG_RECORD_TEXT_SIZE];
	enum lg_log_portion portion;

	TRY(parse_portion(name, &portion));
	cdb.log.portion = portion;
	if (portion != LG_LOG_KEY_OVERRIDES) {
		TRY(remote_require_key(remote));
		cdb.key = remote->key;
	}
	TRY(remote_in(remote, cdb, 0, &log));
	header = (const void *)log.data;
	if (log.size < at)
		return remote_malformed(remote, "log");
	fprintf(stream, "%s events %u\n", name, be16toh(header->counter));
	for (; (size = lg_record_size(portion, log.data + at, log.size - at)); at += size) {
		lg_record_format(portion, log.data + at, text);
		fprintf(stream, "%s %s\n", name, text);
	}
	return STATUS_OK;
}

static bool is_portion(const char *name)
{
	static const char *const portions[] = LG_LOG_PORTION_NAMES;

	for (size_t i = 0; i < ARRAY_SIZE(portions); i++)
		if (!strcmp(name, portions[i]))
			return true;
	return false;
}

/* A target that is too old has none, and one that takes no key from us tells none. */
static enum status list_annotation(struct remote *remote, FILE *stream)
{
	const struct lg_wire_cdb cdb = { .action = LG_IN_REPORT_ANNOTATION, .key = remote->key };
	struct lg_wire_annotation header = {};
	AUTO_WIPE struct bytes data = {};

	if (!remote->has_key)
		return STATUS_OK;
	TRY(remote_try_in(remote, cdb, &header, sizeof(header)));
	if (remote->last.status)
		return remote_sense(remote) == SENSE_BAD_KEY ? remote_give_up(remote) : STATUS_OK;
	TRY(remote_in(remote, cdb, 0, &data));
	if (data.size < sizeof(header) ||
	    memchr(data.data + sizeof(header), '\0', data.size - sizeof(header)))
		return remote_malformed(remote, "annotation");
	fwrite(data.data + sizeof(header), 1, data.size - sizeof(header), stream);
	return STATUS_OK;
}

static enum status write_listing(struct remote *remote, const char *name, FILE *stream)
{
	enum status (*list)(const struct remote *, FILE *) = !strcmp(name, "units")  ? list_units :
							     !strcmp(name, "acl")    ? list_acl :
							     !strcmp(name, "aces")   ? list_aces :
							     !strcmp(name, "tokens") ? list_tokens :
										       NULL;

	if (list && !remote->read)
		TRY(remote_read(remote));
	if (list)
		return list(remote, stream);
	if (!strcmp(name, "annotation"))
		return list_annotation(remote, stream);
	if (is_portion(name))
		return list_portion(remote, name, stream);
	/* No command tells of rules, and one target device is all that it sees. */
	return strcmp(name, "draining") ? STATUS_OK : list_draining(remote, stream);
}

static enum status make_listing(void *remote, const char *name, struct bytes *text)
{
	FILE *stream = bytes_open(text);
	enum status status = write_listing(remote, name, stream);

	bytes_close(stream);
	return status;
}

struct source remote_source(struct remote *remote)
{
	return (struct source){ make_listing, remote, remote->request.secrets };
}
