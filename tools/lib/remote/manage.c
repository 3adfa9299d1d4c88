// SPDX-License-Identifier: GPL-2.0
/*
 * Sending MANAGE ACL. The verbs write SPC-4's list, whose pages replace ACEs. For 99-245r7 that
 * becomes pages that add or remove, or else goes as it is, in our vendor-specific service action.
 */
#include <string.h>

#include "lib/model/request.h"
#include "lib/remote/r7.h"
#include "lib/remote/remote.h"

#define SENSE_BAD_PARAMETER 0x052600

struct luacds {
	const struct lg_wire_luacd *all;
	size_t count;
};

#define for_each_luacd(luacd, set)                                                               \
	for (const struct lg_wire_luacd *(luacd) = (set).all; (luacd) < (set).all + (set).count; \
	     (luacd)++)

#define SAME(a, b) (!memcmp(&(a), &(b), sizeof(a)))

static bool has(struct luacds set, const struct lg_wire_luacd *wanted)
{
	for_each_luacd(luacd, set) if (SAME(*luacd, *wanted)) return true;
	return false;
}

/* Whether @set has the LUN or the unit of @old, and so displaces it. */
static bool covers(struct luacds set, const struct lg_wire_luacd *old)
{
	for_each_luacd(luacd, set) if (SAME(luacd->lun, old->lun) ||
				       SAME(luacd->default_lun, old->default_lun)) return true;
	return false;
}

static bool only_reads(struct luacds set, struct lg_wire_lun default_lun)
{
	for_each_luacd(luacd, set) if (SAME(luacd->default_lun, default_lun) &&
				       luacd->mode != LG_MODE_NORMAL) return true;
	return false;
}

/* Write the entries that turn @old into @new. Return: the page's code, or -1 if none can. */
static int write_difference(FILE *entries, struct luacds old, struct luacds new)
{
	bool grants = false, revokes = false;

	for_each_luacd(luacd, new)
	{
		if (has(old, luacd))
			continue;
		if (luacd->mode != LG_MODE_NORMAL || only_reads(old, luacd->default_lun))
			return -1;
		fwrite(&(struct lg_r7_pair){ luacd->lun, luacd->default_lun },
		       sizeof(struct lg_r7_pair), 1, entries);
		grants = true;
	}
	for_each_luacd(luacd, old)
	{
		if (covers(new, luacd))
			continue;
		fwrite(&luacd->default_lun, sizeof(luacd->default_lun), 1, entries);
		revokes = true;
	}
	return grants && revokes ? -1 : revokes ? LG_R7_PAGE_REVOKE : LG_R7_PAGE_GRANT;
}

/* The ACL and the verbs' pages are in the same order, so *@cursor only goes forward. */
static enum status find_ace(const struct remote *remote, size_t *cursor, const struct lg_id *id,
			    struct page *page)
{
	for (size_t next = *cursor; more_pages(remote, next); *cursor = next) {
		int order;

		TRY(next_page(remote, &next, page));
		order = page->code > LG_PAGE_GRANT_ALL ? 1 : lg_id_compare(&page->id, id);
		if (!order)
			return STATUS_OK;
		if (order > 0)
			break;
	}
	*page = (struct page){ LG_PAGE_GRANT, .entries = "" };
	return STATUS_OK;
}

/* It *@fits if the proposal has a page for it. Its Grant All takes in no later units. */
static enum status translate_ace(const struct remote *remote, size_t *cursor,
				 const struct lg_wire_ace *page, bool replaces, FILE *list,
				 bool *fits)
{
	size_t id_size = be16toh(page->id_length);
	size_t size = sizeof(page->page) + be16toh(page->page.length) - sizeof(*page) - id_size;
	const struct luacds new = { (const void *)((const char *)(page + 1) + id_size),
				    size / sizeof(*new.all) };
	struct lg_wire_ace header = { .id_type = page->id_type };
	AUTO_WIPE struct bytes entries = {};
	int code = LG_R7_PAGE_REVOKE_ALL;
	uint8_t id[LG_ID_WIRE_MAX];
	struct lg_id host;
	struct page old;
	FILE *stream;

	*fits = page->page.code == LG_PAGE_GRANT &&
		lg_id_decode(&host, page->id_type, page + 1, id_size);
	if (!*fits)
		return STATUS_OK;
	TRY(find_ace(remote, cursor, &host, &old));
	stream = bytes_open(&entries);
	if (new.count && (old.code == LG_PAGE_GRANT_ALL || (replaces && old.id.length)))
		code = -1;
	else if (new.count)
		code = write_difference(stream, (struct luacds){ old.entries, old.count }, new);
	bytes_close(stream);

	id_size = lg_r7_id_encode(&host, id);
	header.page.code = code;
	header.page.length = htobe16(sizeof(header) - sizeof(header.page) + id_size + entries.size);
	header.id_length = htobe16(id_size);
	fwrite(&header, sizeof(header), 1, list);
	fwrite(id, id_size, 1, list);
	fwrite(entries.data, 1, entries.size, list);
	*fits = code >= 0;
	return STATUS_OK;
}

static enum status translate_list(const struct remote *remote, const struct bytes *spc4,
				  bool replaces, FILE *list, bool *fits)
{
	size_t cursor = 0, at = sizeof(struct lg_wire_manage_acl);

	fwrite(spc4->data + LG_R7_MANAGE_ACL_SHIFT, LG_R7_MANAGE_ACL_SIZE, 1, list);
	while (*fits && at < spc4->size) {
		const struct lg_wire_page *page = (const void *)(spc4->data + at);
		struct lg_wire_page header = *page;

		at += sizeof(*page) + be16toh(page->length);
		if (page->code <= LG_PAGE_GRANT_ALL) {
			TRY(translate_ace(remote, &cursor, (const void *)page, replaces, list,
					  fits));
			continue;
		}
		if (page->code == LG_PAGE_TOKENS)
			header.code = LG_R7_PAGE_REVOKE_TOKENS;
		else if (page->code == LG_PAGE_REVOKE_ALL_TOKENS)
			header.code = LG_R7_PAGE_REVOKE_ALL_TOKENS;
		fwrite(&header, sizeof(header), 1, list);
		fwrite(page + 1, 1, be16toh(page->length), list);
	}
	return STATUS_OK;
}

/*
 * @list is made from what remote_read() has read. If it @replaces, its hosts must also lose the
 * absent disks that REPORT ACL leaves out.
 */
enum status remote_try_manage(struct remote *remote, const struct bytes *list, bool replaces)
{
	struct lg_wire_cdb cdb = { LG_OP_ACCESS_CONTROL_OUT, LG_R7_OUT_MANAGE_ACL };
	AUTO_WIPE struct bytes translated = {};
	bool fits;

	TRY(remote_learn_format(remote));
	fits = remote->is_r7;
	if (fits) {
		FILE *stream = bytes_open(&translated);
		enum status status = translate_list(remote, list, replaces, stream, &fits);

		bytes_close(stream);
		TRY(status);
	}
	if (!fits)
		return remote_try_out(remote, LG_OUT_MANAGE_ACL, list->data, list->size);
	cdb.length = htobe32(translated.size);
	return remote_send(remote, &cdb,
			   (struct command){ .out = translated.data, .size = translated.size },
			   true);
}

/* Fail unless what remote_read() has read is of the revision that the request names. */
enum status remote_require_revision(const struct remote *remote)
{
	if (remote->request.if_revision && !remote->has_revision)
		return fail(STATUS_UNREACHABLE, "upgrade lunguard on the server",
			    "%s tells no revision", remote->device.name);
	return require_revision(&remote->request, remote->revision);
}

/* Make the list depend on the policy being as remote_read() has found it. */
void write_revision_page(FILE *list, const struct remote *remote)
{
	const struct lg_wire_if_revision page = {
		{ LG_PAGE_IF_REVISION, .length = htobe16(sizeof(page.revision)) },
		htobe64(remote->revision),
	};

	/* What a dry run prints may be sent at any time, or to another target. */
	if (remote->has_revision && (!remote->request.dry_run || remote->request.if_revision))
		fwrite(&page, sizeof(page), 1, list);
}

/* After a refused list: fail unless the policy or the LUNs have changed since they were read. */
enum status remote_require_loss(struct remote *remote)
{
	const struct command refused = remote->last;
	uint32_t generation = remote->generation;
	uint64_t revision = remote->revision;

	if (command_sense(&refused) == SENSE_BAD_PARAMETER)
		TRY(remote_read(remote));
	if (remote->generation != generation || remote->revision != revision)
		return STATUS_OK;
	remote->last = refused;
	return remote_give_up(remote);
}
