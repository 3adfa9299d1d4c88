// SPDX-License-Identifier: GPL-2.0
#include "lunguard/options/hosts.h"

#include "lib/secret.h"

void hosts_free(struct hosts *hosts)
{
	if (hosts->count)
		explicit_bzero(hosts->all, hosts->count * sizeof(*hosts->all));
	free(hosts->all);
	names_free(&hosts->names);
}

static struct chosen *add(struct hosts *hosts, const struct lg_id *id)
{
	struct chosen *host;

	if (!(hosts->count & (hosts->count - 1)))
		hosts->all = must(reallocarray(hosts->all, 2 * hosts->count + 1, sizeof(*host)));
	host = &hosts->all[hosts->count++];
	*host = (struct chosen){ *id };
	lg_id_format(id, host->text);
	return host;
}

static void add_named(struct hosts *hosts, json_object *record)
{
	size_t first = hosts->count;
	bool has_iscsi = false;
	struct lg_id id;

	for_each_member(initiator, field_object(record, "initiators")) {
		lg_id_parse(&id, initiator.key);
		add(hosts, &id)->alias = field(record, "name");
		has_iscsi |= id.kind == LG_ID_ISCSI;
	}
	while (first < hosts->count)
		hosts->all[first++].has_iscsi_sibling = has_iscsi;
}

static enum status refuse_name(const char *typed, enum host_kind kind)
{
	if (kind == WHOLE_HOSTS)
		return fail(STATUS_USAGE,
			    "write an iSCSI name without an ISID, a WWPN or a SAS address",
			    "--host must name a host");
	if (!strncasecmp(typed, ACCESS_ID_PREFIX, strlen(ACCESS_ID_PREFIX)))
		return fail(STATUS_USAGE, "put it in a file, and use --access-id-file",
			    "every user can read a command line, so no AccessID is taken from one");
	return fail(
		STATUS_USAGE,
		"write an iSCSI name (iqn.2026-01.org.example:web) or a WWPN or SAS address (naa.2100...)",
		"'%s' is not a host's name", typed);
}

static void add_access_id(struct hosts *hosts, uint8_t secret[LG_ACCESS_ID_SIZE])
{
	struct lg_id id;

	lg_id_set(&id, LG_ID_ACCESS, LG_PROTOCOL_NONE, secret, LG_ACCESS_ID_SIZE);
	add(hosts, &id);
	explicit_bzero(secret, LG_ACCESS_ID_SIZE);
	explicit_bzero(&id, sizeof(id));
}

static enum status add_typed(struct hosts *hosts, const struct source *source, enum host_kind kind,
			     const char *typed)
{
	uint8_t secret[LG_ACCESS_ID_SIZE];
	json_object *record;
	struct lg_id id;

	if (is_alias(typed)) {
		if (!hosts->names.text.data)
			TRY(names_read(&hosts->names, source));
		if (!hosts->names.text.size)
			return refuse_name(typed, kind);
		TRY(names_require(&hosts->names, HOST, typed, &record));
		if (!count_members(field_object(record, "initiators")))
			return fail(STATUS_NOT_FOUND, "give it one with 'lunguard host add'",
				    "host '%s' has no initiator", typed);
		add_named(hosts, record);
	} else if (kind == ANY_GRANTEE &&
		   !strncasecmp(typed, FINGERPRINT_PREFIX, strlen(FINGERPRINT_PREFIX))) {
		TRY(find_secret(source, "acl rules", ACCESS_ID_PREFIX,
				typed + strlen(FINGERPRINT_PREFIX), secret, sizeof(secret)));
		add_access_id(hosts, secret);
	} else if (!host_parse(&id, typed) || id.kind == LG_ID_ACCESS ||
		   (kind == WHOLE_HOSTS && !lg_id_is_whole_host(&id))) {
		return refuse_name(typed, kind);
	} else {
		if (kind == WHOLE_HOSTS)
			lg_id_truncate(&id);
		add(hosts, &id);
	}
	return STATUS_OK;
}

static enum status add_group(struct hosts *hosts, const struct source *source, const char *name)
{
	AUTO_JSON json_object *members = NULL;
	json_object *record;

	TRY(names_read(&hosts->names, source));
	TRY(names_require(&hosts->names, GROUP, name, &record));
	members = names_members(&hosts->names, name);
	for_each_row(record, members)
		add_named(hosts, record);
	if (!hosts->count)
		return fail(STATUS_NOT_FOUND, "give it one with 'lunguard group add'",
			    "group '%s' has no host with an initiator", name);
	return STATUS_OK;
}

/* One that has been typed itself comes before the same as part of a host. */
static int compare_chosen(const void *a, const void *b)
{
	const struct chosen *x = a, *y = b;

	return lg_id_compare(&x->id, &y->id) ?: !!x->alias - !!y->alias;
}

enum status choose_hosts(const struct invocation *call, const struct source *source,
			 enum host_kind kind, struct hosts *hosts)
{
	uint8_t secret[LG_ACCESS_ID_SIZE];
	size_t count = 0;

	TRY(require_one_of(call, OPT(HOST) | OPT(GROUP) |
					 (kind == ANY_GRANTEE ? OPT(ACCESS_ID_FILE) : 0)));
	for_each_value(typed, call, OPT_HOST)
		TRY(add_typed(hosts, source, kind, typed));
	if (option(call, OPT_GROUP))
		TRY(add_group(hosts, source, option(call, OPT_GROUP)));
	if (option(call, OPT_ACCESS_ID_FILE)) {
		TRY(secret_read(option(call, OPT_ACCESS_ID_FILE), "AccessID", secret,
				sizeof(secret)));
		add_access_id(hosts, secret);
	}
	if (hosts->count > 1) {
		qsort(hosts->all, hosts->count, sizeof(*hosts->all), compare_chosen);
		for_each_host(host, hosts)
			if (!count || lg_id_compare(&hosts->all[count - 1].id, &host->id))
				hosts->all[count++] = *host;
		hosts->count = count;
	}
	return STATUS_OK;
}

struct lg_id *ids_of(const struct hosts *hosts)
{
	struct lg_id *ids = must(calloc(hosts->count + 1, sizeof(*ids)));

	for (size_t i = 0; i < hosts->count; i++)
		ids[i] = hosts->all[i].id;
	return ids;
}

bool hosts_include(const struct hosts *hosts, const char *listed)
{
	struct lg_id id;

	if (!lg_id_parse(&id, listed))
		return false;
	for_each_host(host, hosts)
		if (!lg_id_compare_hosts(&id, &host->id))
			return true;
	return false;
}

bool is_exempt(const struct chosen *host)
{
	return host->has_iscsi_sibling && host->id.kind != LG_ID_ISCSI;
}

enum status parse_initiator(const char *text, char key[LG_ID_TEXT_SIZE])
{
	struct lg_id id;

	if (!host_parse(&id, text) || !lg_id_is_whole_host(&id))
		return fail(STATUS_USAGE,
			    "write an iSCSI name without an ISID, a WWPN or a SAS address",
			    "that is not an initiator's name");
	initiator_key(key, &id);
	return STATUS_OK;
}
