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
	void (*add_pages)(struct remote *remote, struct plan *plan, FILE *list);
	bool enables;
	uint8_t flags;
	const uint64_t *new_key;
	const uint64_t *token; /* NULL for all */
	struct lg_id host;
	const char *name; /* of @host, in a message */
	const char *const *luns; /* NULL for all */
	struct lg_naa *chosen; /* the unit that each of @luns meant the first time */
};

struct ace {
	bool found;
	size_t count;
	struct lg_wire_luacd *luacds;
};

static void check_enabling(const struct remote *remote, const struct plan *plan)
{
	if (remote_is_enabled(remote))
		return;
	if (!plan->enables)
		fail(STATUS_CONFLICT, "grant something, or run 'lunguard enable'",
		     "access controls are disabled at %s", remote->device.name);
	say("this enables access controls: hosts that are granted nothing lose their disks");
	require_consent(&remote->request);
}

static bool send_plan(struct remote *remote, struct plan *plan)
{
	const struct lg_wire_manage_acl header = {
		.key = remote->key,
		.new_key = plan->new_key ? *plan->new_key : remote->key,
		.flags = plan->flags,
		.generation = htobe32(remote->generation),
	};
	AUTO_WIPE struct bytes list = {};
	FILE *stream = bytes_open(&list);

	remote_require_revision(remote);
	fwrite(&header, sizeof(header), 1, stream);
	write_revision_page(stream, remote);
	if (plan->add_pages)
		plan->add_pages(remote, plan, stream);
	bytes_close(stream);
	check_enabling(remote, plan);
	return remote_try_manage(remote, &list, false);
}

static void manage(struct remote *remote, struct plan *plan)
{
	if (!remote->read)
		remote_read(remote);
	for (unsigned int losses = 0; !send_plan(remote, plan);) {
		remote_require_loss(remote);
		back_off(&losses);
		remote_read(remote);
	}
	free(plan->chosen);
}

static size_t count_words(const char *const *words)
{
	size_t count = 0;

	while (words && words[count])
		count++;
	return count;
}

/* The host's ACE with Grant All spelled out, and room for each of the plan's LUNs. */
static struct ace read_ace(const struct remote *remote, const struct plan *plan)
{
	size_t room = count_words(plan->luns) + 1 +
		      (remote->acl.size + remote->units.size) / sizeof(struct lg_wire_luacd);
	struct ace ace = { .luacds = must(calloc(room, sizeof(*ace.luacds))) };
	struct page page;
	struct unit unit;

	for (size_t cursor = 0; !ace.found && next_page(remote, &cursor, &page);)
		ace.found = page.code <= LG_PAGE_GRANT_ALL && !lg_id_compare(&page.id, &plan->host);
	if (ace.found && page.code == LG_PAGE_GRANT) {
		ace.count = page.count;
		memcpy(ace.luacds, page.entries, page.count * sizeof(*ace.luacds));
	} else if (ace.found) {
		for (size_t cursor = 0; next_unit(remote, &cursor, &unit);)
			if (unit.default_lun <= LG_MAX_LUN)
				ace.luacds[ace.count++] = (struct lg_wire_luacd){
					.lun = lg_lun_to_wire(unit.default_lun),
					.default_lun = lg_lun_to_wire(unit.default_lun),
				};
	}
	return ace;
}

/* NOCNCL, since the target itself ends the enrollments whose LUNs move. */
void write_ace_page(FILE *list, uint8_t code, const struct lg_id *host,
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
		fail(STATUS_LIMIT, NULL, "that is more LUNs than a host can have");
	header.page.length = htobe16(length);
	fwrite(&header, sizeof(header), 1, list);
	fwrite(id, id_size, 1, list);
	if (count)
		fwrite(luacds, sizeof(*luacds), count, list);
}

static void write_page(FILE *list, uint8_t code, const struct lg_id *host, struct ace *ace)
{
	write_ace_page(list, code, host, ace->luacds, ace->count);
	free(ace->luacds);
}

/* A disk is named by its default LUN or its NAA name, and stays that disk on a second try. */
static uint64_t find_default_lun(const struct remote *remote, const char *text,
				 struct lg_naa *chosen)
{
	static const struct lg_naa none;
	bool by_name = memcmp(chosen, &none, sizeof(none)) != 0 || lg_naa_parse(chosen, text) ||
		       lg_wwid_parse(chosen, text);
	bool is_number = !text[strspn(text, "0123456789")] && strlen(text) < 2 * sizeof(none);
	struct unit unit;

	if (!by_name && !is_number)
		fail(STATUS_USAGE,
		     "name it by its default LUN or its NAA name; 'lunguard show' lists both",
		     "a target does not tell its backstores' names, such as '%s'", text);
	if (!remote_is_enabled(remote) && is_number)
		return parse_number(text, UINT32_MAX, "a default LUN");
	if (!remote_is_enabled(remote))
		fail(STATUS_USAGE, "name it by its default LUN",
		     "while access controls are disabled, the target does not tell which disk %s is",
		     text);

	for (size_t cursor = 0; next_unit(remote, &cursor, &unit);) {
		if (by_name ? !memcmp(&unit.naa, chosen, sizeof(*chosen)) :
			      unit.default_lun == parse_number(text, UINT32_MAX, "a default LUN")) {
			*chosen = unit.naa;
			return unit.default_lun;
		}
	}
	fail(STATUS_NOT_FOUND, "'lunguard show' lists the disks", "%s has no disk %s",
	     remote->device.name, text);
}

/* Where two LUACDs clash, the target lets the later win. */
static void add_grant(struct remote *remote, struct plan *plan, FILE *list)
{
	struct ace ace;
	size_t first;

	if (!plan->luns) {
		write_page(list, LG_PAGE_GRANT_ALL, &plan->host, &(struct ace){});
		return;
	}
	ace = read_ace(remote, plan);
	first = ace.count;
	for_each_word(text, plan->luns)
	{
		struct mapping mapping = parse_mapping(text);
		uint64_t default_lun = find_default_lun(remote, mapping.unit,
							&plan->chosen[ace.count - first]);

		for (size_t i = first; i < ace.count; i++)
			if (lg_lun_from_wire(ace.luacds[i].lun) == mapping.lun ||
			    lg_lun_from_wire(ace.luacds[i].default_lun) == default_lun)
				fail(STATUS_USAGE, NULL, "%s: a LUN or a disk is named twice",
				     text);
		ace.luacds[ace.count++] = (struct lg_wire_luacd){
			.mode = mapping.read_only ? LG_MODE_READ_ONLY : LG_MODE_NORMAL,
			.lun = lg_lun_to_wire(mapping.lun),
			.default_lun = lg_lun_to_wire(default_lun),
		};
		free(mapping.unit);
	}
	write_page(list, LG_PAGE_GRANT, &plan->host, &ace);
}

void acl_grant(struct remote *remote, const struct lg_id *host, const char *const *mappings)
{
	struct plan plan = { add_grant, .enables = true, .host = *host, .luns = mappings };

	plan.chosen = must(calloc(count_words(mappings) + 1, sizeof(*plan.chosen)));
	manage(remote, &plan);
}

static void add_revoke(struct remote *remote, struct plan *plan, FILE *list)
{
	struct ace ace = read_ace(remote, plan);

	if (!ace.found)
		fail(STATUS_NOT_FOUND, remedy_for("no-such-host"), "nothing is granted to %s",
		     plan->name);
	for_each_word(text, plan->luns)
	{
		size_t i = 0;

		while (i < ace.count && lg_lun_from_wire(ace.luacds[i].lun) != parse_lun(text))
			i++;
		if (i == ace.count)
			fail(STATUS_NOT_FOUND, remedy_for("unmapped"),
			     "the host has no disk at LUN %s", text);
		ace.luacds[i] = ace.luacds[--ace.count];
	}
	if (!plan->luns)
		ace.count = 0;
	write_page(list, LG_PAGE_GRANT, &plan->host, &ace);
}

void acl_revoke(struct remote *remote, const struct lg_id *host, const char *name,
		const char *const *luns)
{
	manage(remote, &(struct plan){ add_revoke, .host = *host, .name = name, .luns = luns });
}

void acl_enable(struct remote *remote)
{
	manage(remote, &(struct plan){ .enables = true });
}

void acl_flush(struct remote *remote)
{
	manage(remote, &(struct plan){ .flags = LG_FLUSH });
}

void acl_set_key(struct remote *remote, uint64_t key)
{
	manage(remote, &(struct plan){ .new_key = &key });
}

static bool is_live(const struct remote *remote, uint64_t token)
{
	struct page page;

	for (size_t cursor = 0; next_page(remote, &cursor, &page);)
		for (size_t i = 0; page.code == LG_PAGE_TOKENS && i < page.count; i++)
			if (((const struct lg_wire_token *)page.entries)[i].token == token)
				return true;
	return false;
}

static void add_token_page(struct remote *remote, struct plan *plan, FILE *list)
{
	struct lg_wire_page page = { .code = LG_PAGE_REVOKE_ALL_TOKENS };

	if (plan->token) {
		if (!is_live(remote, *plan->token))
			fail(STATUS_NOT_FOUND, remedy_for("unknown-token"),
			     "there is no such proxy token");
		page = (struct lg_wire_page){ LG_PAGE_TOKENS,
					      .length = htobe16(sizeof(*plan->token)) };
	}
	fwrite(&page, sizeof(page), 1, list);
	if (plan->token)
		fwrite(plan->token, sizeof(*plan->token), 1, list);
}

void acl_revoke_token(struct remote *remote, const uint64_t *token)
{
	manage(remote, &(struct plan){ add_token_page, .token = token });
}
