// SPDX-License-Identifier: GPL-2.0
/*
 * The key store: a file for each logical unit, replaced whole.
 * Documentation/manager.rst has its format.
 */
#include <string.h>

#include "lib/file.h"
#include "lunguard-manager/store/record.h"

#define FORMAT 1
/* Adds the name of a unit that was found. */
#define FORMAT_FOUND 2

static const char *const slot_names[NR_MASTER_SLOTS] = { "master", "next_master",
							 "previous_master" };

static void read_key(struct record *record, const struct node *node)
{
	const struct node id = node_member(node, "id"), secret = node_member(node, "key");
	uint64_t version = member_number(node, "version", LG_NR_KEY_VERSIONS - 1);
	struct working_key *key = &record->keys[version];

	node_allow(node, "version id key created lifetime superseded");
	if (!version || key->id)
		node_fail(node, "its version is 0 or is repeated");
	node_hex(&id, &key->id, sizeof(key->id));
	key->id = be64toh(key->id);
	node_hex(&secret, &key->secret, sizeof(key->secret));
	key->created = member_number(node, "created", INT64_MAX / 2);
	key->lifetime = member_number(node, "lifetime", INT64_MAX / 2);
	key->superseded = member_number(node, "superseded", INT64_MAX / 2);
}

const char *record_read(struct record *record, const struct node *root)
{
	const struct node naa = node_member(root, "naa"), keys = node_member(root, "working_keys");
	uint64_t version = member_number(root, "format", INT64_MAX);

	*record = (struct record){};
	if (version != FORMAT && version != FORMAT_FOUND)
		node_fail(root, "this was written by another version of lunguard");
	node_allow(root, "format found naa tag revoking master next_master previous_master "
			 "master_since working_keys");
	record->identified = naa.present;
	if (naa.present && !lg_naa_parse(&record->naa, node_text(&naa)))
		node_fail(&naa, "this is no NAA name");
	record->tag = member_number(root, "tag", UINT32_MAX);
	record->revoking = member_flag_or(root, "revoking", false);
	record->master_since = member_number(root, "master_since", INT64_MAX / 2);
	for (int i = 0; i < NR_MASTER_SLOTS; i++) {
		const struct node master = node_member(root, slot_names[i]);

		record->has_master[i] = master.present;
		if (master.present)
			node_hex(&master, &record->masters[i], sizeof(record->masters[i]));
	}
	for (size_t i = 0; i < node_count(&keys); i++) {
		const struct node key = node_at(&keys, i);

		read_key(record, &key);
	}
	return version == FORMAT_FOUND ? member_text(root, "found") : NULL;
}

static void set_hex(json_object *object, const char *name, const void *bytes, size_t size)
{
	char text[2 * sizeof(struct lg_master_key) + 1];

	*lg_hex_format(text, bytes, size) = '\0';
	row_set(object, name, text);
	explicit_bzero(text, sizeof(text));
}

static json_object *encode(const struct record *record, const char *found)
{
	json_object *root = must(json_object_new_object()), *keys, *row;
	char naa[LG_NAA_TEXT_SIZE];

	row_set_number(root, "format", found ? FORMAT_FOUND : FORMAT);
	if (found)
		row_set(root, "found", found);
	lg_naa_format(&record->naa, naa);
	if (record->identified)
		row_set(root, "naa", naa);
	row_set_number(root, "tag", record->tag);
	row_set_flag(root, "revoking", record->revoking);
	for (int i = 0; i < NR_MASTER_SLOTS; i++)
		if (record->has_master[i])
			set_hex(root, slot_names[i], &record->masters[i],
				sizeof(record->masters[i]));
	row_set_number(root, "master_since", record->master_since);

	keys = row_add_rows(root, "working_keys");
	for (int version = 1; version < LG_NR_KEY_VERSIONS; version++) {
		const struct working_key *key = &record->keys[version];
		uint64_t id = htobe64(key->id);

		if (!key->id)
			continue;
		row = row_add(keys);
		row_set_number(row, "version", version);
		set_hex(row, "id", &id, sizeof(id));
		set_hex(row, "key", &key->secret, sizeof(key->secret));
		row_set_number(row, "created", key->created);
		row_set_number(row, "lifetime", key->lifetime);
		row_set_number(row, "superseded", key->superseded);
	}
	return root;
}

struct bytes record_text(const struct record *record, const char *found)
{
	AUTO_JSON json_object *root = encode(record, found);
	char *text = format("%s\n", json_pretty(root));

	return (struct bytes){ text, strlen(text) };
}

/* Under the target's lock. */
char *record_save(struct lu *lu, const struct record *record)
{
	AUTO_WIPE struct bytes text = record_text(record,
						  lu->is_found ? strchr(lu->name, '/') + 1 : NULL);
	int error;

	if (lu->damaged)
		return format("%s can't be read, and is not replaced", lu->file);
	lu->record = *record;
	error = file_replace(lu->file, text.data, text.size);
	lu->unsaved = error;
	return error ? format("can't write %s: %s", lu->file, strerror(error)) : NULL;
}

static bool clamp(uint64_t *time, uint64_t now)
{
	if (*time <= now)
		return false;
	*time = now;
	return true;
}

/* What was noted while the clock ran ahead would hold up the schedule. Return: whether any was. */
bool record_clamp_times(struct record *record, uint64_t now)
{
	bool changed = clamp(&record->master_since, now);

	for (int version = 1; version < LG_NR_KEY_VERSIONS; version++) {
		changed |= clamp(&record->keys[version].created, now);
		changed |= clamp(&record->keys[version].superseded, now);
	}
	return changed;
}

/* Return: 0 if there is no key to sign with. */
unsigned int record_signing_version(const struct record *record)
{
	for (unsigned int version = 1; version < LG_NR_KEY_VERSIONS; version++)
		if (record->keys[version].id && !record->keys[version].superseded)
			return version;
	return 0;
}
