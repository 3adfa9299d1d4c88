// SPDX-License-Identifier: GPL-2.0
/*
 * The changes that are a MANAGE ACL. A page replaces a whole ACE, so an additive
 * grant and a partial revoke read the ACE first.
 */
#include <string.h>

#include "lib/model/listings.h"
#include "lib/model/remedies.h"
#include "lib/model/request.h"
#include "lib/remote/remote.h"

/* What to send, worked out again whenever what was read turns out to be stale. */
struct plan {
	enum status (*add_pages)(struct remote *remote, struct plan *plan, FILE *list);
	bool enables;
	uint8_t flags;
	const uint64_t *new_key;
	const uint64_t *token; /* NULL for all */
	const struct lg_id *hosts;
	size_t count;
	const char *name; /* of @hosts, in a message */
	const char *const *luns; /* NULL for all */
	struct lg_naa *chosen; /* the unit that each of @luns meant the first time */
};

struct ace {
	bool found;
	size_t count;
	struct lg_wire_luacd *luacds;
};

static void ace_free(struct ace *ace)
{
	free(ace->luacds);
}

#define AUTO_ACE __attribute__((cleanup(ace_free)))

static enum status check_enabling(const struct remote *remote, const struct plan *plan)
{
	if (remote_is_enabled(remote))
		return STATUS_OK;
	if (!plan->enables)
		return fail(STATUS_CONFLICT, "grant something, or run 'lunguard enable'",
			    "access controls are disabled at %s", remote->device.name);
	say("this enables access controls: hosts that are granted nothing lose their disks");
	return require_consent(&remote->request);
}

static enum status send_plan(struct remote *remote, struct plan *plan)
{
	const struct lg_wire_manage_acl header = {
		.key = remote->key,
		.new_key = plan->new_key ? *plan->new_key : remote->key,
		.flags = plan->flags,
		.generation = htobe32(remote->generation),
	};
	AUTO_WIPE struct bytes list = {};
	enum status status;
	FILE *stream;

	TRY(remote_require_revision(remote));
	stream = bytes_open(&list);
	fwrite(&header, sizeof(header), 1, stream);
	write_revision_page(stream, remote);
	status = plan->add_pages ? plan->add_pages(remote, plan, stream) : STATUS_OK;
	bytes_close(stream);
	return status ?: check_enabling(remote, plan) ?: remote_try_manage(remote, &list, false);
}

static enum status manage(struct remote *remote, struct plan *plan)
{
	if (!remote->read)
		TRY(remote_read(remote));
	TRY(send_plan(remote, plan));
	for (unsigned int losses = 0; remote->last.status;) {
		TRY(remote_require_loss(remote));
		TRY(back_off(&losses));
		TRY(remote_read(remote));
		TRY(send_plan(remote, plan));
	}
	return STATUS_OK;
}

static size_t count_words(const char *const *words)
{
	size_t count = 0;

	while (words && words[count])
		count++;
	return count;
}

/* The host's ACE with Grant All spelled out, and room for each of the plan's LUNs. */
static enum status read_ace(const struct remote *remote, const struct plan *plan,
			    const struct lg_id *host, struct ace *ace)
{
	size_t room = count_words(plan->luns) + 1 +
		      (remote->acl.size + remote->units.size) / sizeof(struct lg_wire_luacd);
	struct page page;
	struct unit unit;

	ace->luacds = must(calloc(room, sizeof(*ace->luacds)));
	for (size_t cursor = 0; !ace->found && more_pages(remote, cursor);) {
		TRY(next_page(remote, &cursor, &page));
		ace->found = page.code <= LG_PAGE_GRANT_ALL && !lg_id_compare(&page.id, host);
	}
	if (ace->found && page.code == LG_PAGE_GRANT) {
		ace->count = page.count;
		memcpy(ace->luacds, page.entries, page.count * sizeof(*ace->luacds));
		return STATUS_OK;
	}
	for (size_t cursor = 0; ace->found && more_units(remote, cursor);) {
		TRY(next_unit(remote, &cursor, &unit));
		if (unit.default_lun <= LG_MAX_LUN)
			ace->luacds[ace->count++] = (struct lg_wire_luacd){
				.lun = lg_lun_to_wire(unit.default_lun),
				.default_lun = lg_lun_to_wire(unit.default_lun),
			};
	}
	return STATUS_OK;
}

/* NOCNCL, since the target itself ends the enrollments whose LUNs move. */
enum status write_ace_page(FILE *list, uint8_t code, const struct lg_id *host,
			   const struct lg_wire_luacd *luacds, size_t count)
{
	uint8_t id[LG_ID_WIRE_MAX];
	size_t id_size = lg_id_encode(host, id);
	struct lg_wire_ace header = {
		.page.code = code,
		.flags = LG_NOCNCL,
		.id_type = lg_id_type(host),
		.id_length = htobe16(id_size),
	};
	size_t length = sizeof(header) - sizeof(header.page) + id_size + count * sizeof(*luacds);

	if (length > UINT16_MAX)
		return fail(STATUS_LIMIT, NULL, "that is more LUNs than a host can have");
	header.page.length = htobe16(length);
	fwrite(&header, sizeof(header), 1, list);
	fwrite(id, id_size, 1, list);
	if (count)
		fwrite(luacds, sizeof(*luacds), count, list);
	return STATUS_OK;
}

/* A disk is named by its default LUN or its NAA name, and stays that disk on a second try. */
static enum status find_default_lun(const struct remote *remote, const char *text,
				    struct lg_naa *chosen, uint64_t *default_lun)
{
	static const struct lg_naa none;
	bool by_name = memcmp(chosen, &none, sizeof(none)) != 0 || lg_naa_parse(chosen, text) ||
		       lg_wwid_parse(chosen, text);
	bool is_number = !text[strspn(text, "0123456789")] && strlen(text) < 2 * sizeof(none);
	unsigned int number;
	struct unit unit;

	if (!by_name && !is_number)
		return fail(
			STATUS_USAGE,
			"name it by its default LUN or its NAA name; 'lunguard show' lists both",
			"a target does not tell its backstores' names, such as '%s'", text);
	if (!remote_is_enabled(remote) && is_number) {
		TRY(parse_number(text, UINT32_MAX, "a default LUN", &number));
		*default_lun = number;
		return STATUS_OK;
	}
	if (!remote_is_enabled(remote))
		return fail(
			STATUS_USAGE, "name it by its default LUN",
			"while access controls are disabled, the target does not tell which disk %s is",
			text);

	for (size_t cursor = 0; more_units(remote, cursor);) {
		TRY(next_unit(remote, &cursor, &unit));
		if (!by_name)
			TRY(parse_number(text, UINT32_MAX, "a default LUN", &number));
		if (by_name ? !memcmp(&unit.naa, chosen, sizeof(*chosen)) :
			      unit.default_lun == number) {
			*chosen = unit.naa;
			*default_lun = unit.default_lun;
			return STATUS_OK;
		}
	}
	return fail(STATUS_NOT_FOUND, "'lunguard show' lists the disks", "%s has no disk %s",
		    remote->device.name, text);
}

/* Where two LUACDs clash, the target lets the later win. */
static enum status add_grant(struct remote *remote, struct plan *plan, const struct lg_id *host,
			     FILE *list)
{
	AUTO_ACE struct ace ace = {};
	size_t first;

	if (!plan->luns)
		return write_ace_page(list, LG_PAGE_GRANT_ALL, host, NULL, 0);
	TRY(read_ace(remote, plan, host, &ace));
	first = ace.count;
	for_each_word(text, plan->luns) {
		AUTO_MAPPING struct mapping mapping = {};
		uint64_t default_lun;

		TRY(parse_mapping(text, &mapping));
		TRY(find_default_lun(remote, mapping.unit, &plan->chosen[ace.count - first],
				     &default_lun));
		for (size_t i = first; i < ace.count; i++)
			if (lg_lun_from_wire(ace.luacds[i].lun) == mapping.lun ||
			    lg_lun_from_wire(ace.luacds[i].default_lun) == default_lun)
				return fail(STATUS_USAGE, NULL,
					    "%s: a LUN or a disk is named twice", text);
		ace.luacds[ace.count++] = (struct lg_wire_luacd){
			.mode = mapping.read_only ? LG_MODE_READ_ONLY : LG_MODE_NORMAL,
			.lun = lg_lun_to_wire(mapping.lun),
			.default_lun = lg_lun_to_wire(default_lun),
		};
	}
	return write_ace_page(list, LG_PAGE_GRANT, host, ace.luacds, ace.count);
}

static enum status add_grants(struct remote *remote, struct plan *plan, FILE *list)
{
	for (size_t i = 0; i < plan->count; i++)
		TRY(add_grant(remote, plan, &plan->hosts[i], list));
	return STATUS_OK;
}

enum status acl_grant(struct remote *remote, const struct lg_id *hosts, size_t count,
		      const char *const *mappings)
{
	struct plan plan = { add_grants, .enables = true, .hosts = hosts, .count = count,
			     .luns = mappings };
	enum status status;

	plan.chosen = must(calloc(count_words(mappings) + 1, sizeof(*plan.chosen)));
	status = manage(remote, &plan);
	free(plan.chosen);
	return status;
}

/* Adds the LUNs that @host had to the set @found, and "" if it had anything. */
static enum status add_revoke(struct remote *remote, const struct plan *plan,
			      const struct lg_id *host, json_object *found, FILE *list)
{
	AUTO_ACE struct ace ace = {};
	unsigned int lun;

	TRY(read_ace(remote, plan, host, &ace));
	if (!ace.found)
		return STATUS_OK;
	set_add(found, "");
	for_each_word(text, plan->luns) {
		TRY(parse_lun(text, &lun));
		for (size_t i = ace.count; i--;) {
			if (lg_lun_from_wire(ace.luacds[i].lun) != lun)
				continue;
			ace.luacds[i] = ace.luacds[--ace.count];
			set_add(found, text);
		}
	}
	return write_ace_page(list, LG_PAGE_GRANT, host, ace.luacds, plan->luns ? ace.count : 0);
}

static enum status add_revokes(struct remote *remote, struct plan *plan, FILE *list)
{
	AUTO_JSON json_object *found = object_new();

	for (size_t i = 0; i < plan->count; i++)
		TRY(add_revoke(remote, plan, &plan->hosts[i], found, list));
	if (!count_members(found))
		return fail(STATUS_NOT_FOUND, remedy_for("no-such-host"),
			    "nothing is granted to %s", plan->name);
	for_each_word(text, plan->luns)
		if (!set_has(found, text))
			return fail(STATUS_NOT_FOUND, remedy_for("unmapped"),
				    "the host has no disk at LUN %s", text);
	return STATUS_OK;
}

enum status acl_revoke(struct remote *remote, const struct lg_id *hosts, size_t count,
		       const char *name, const char *const *luns)
{
	return manage(remote, &(struct plan){ add_revokes, .hosts = hosts, .count = count,
					      .name = name, .luns = luns });
}

enum status acl_enable(struct remote *remote)
{
	return manage(remote, &(struct plan){ .enables = true });
}

enum status acl_flush(struct remote *remote)
{
	return manage(remote, &(struct plan){ .flags = LG_FLUSH });
}

enum status acl_set_key(struct remote *remote, uint64_t key)
{
	return manage(remote, &(struct plan){ .new_key = &key });
}

static enum status require_live(const struct remote *remote, uint64_t token)
{
	struct page page;

	for (size_t cursor = 0; more_pages(remote, cursor);) {
		TRY(next_page(remote, &cursor, &page));
		for (size_t i = 0; page.code == LG_PAGE_TOKENS && i < page.count; i++)
			if (((const struct lg_wire_token *)page.entries)[i].token == token)
				return STATUS_OK;
	}
	return fail(STATUS_NOT_FOUND, remedy_for("unknown-token"), "there is no such proxy token");
}

static enum status add_token_page(struct remote *remote, struct plan *plan, FILE *list)
{
	struct lg_wire_page page = { .code = LG_PAGE_REVOKE_ALL_TOKENS };

	if (plan->token) {
		TRY(require_live(remote, *plan->token));
		page = (struct lg_wire_page){ LG_PAGE_TOKENS,
					      .length = htobe16(sizeof(*plan->token)) };
	}
	fwrite(&page, sizeof(page), 1, list);
	if (plan->token)
		fwrite(plan->token, sizeof(*plan->token), 1, list);
	return STATUS_OK;
}

enum status acl_revoke_token(struct remote *remote, const uint64_t *token)
{
	return manage(remote, &(struct plan){ add_token_page, .token = token });
}
