// SPDX-License-Identifier: GPL-2.0
/* The names of disks. */
#include <ctype.h>
#include <string.h>

#include "lib/model/units.h"

#define AMBIGUOUS (-1)

/* As the module spells it, for free(). It may be called anything, or typed as targetcli's path. */
static char *spell(const char *unit, bool is_escaped)
{
	static const char path[] = "/backstores/";
	char *word = must(calloc(3 * strlen(unit) + 1, 1)), *name = word;
	AUTO_FREE char *plain = format("%s", unit);
	const char *slash;
	int length;

	if (!strncmp(unit, path, strlen(path)))
		unit += strlen(path);
	slash = strchr(unit, '/');
	if (slash) {
		/* targetcli says user:HANDLER where the kernel says user. */
		lg_escape(word, unit, strcspn(unit, ":/"));
		name = stpcpy(word + strlen(word), "/");
		unit = slash + 1;
	}
	length = is_escaped ? lg_unescape(plain, strlen(unit), unit, strlen(unit)) : -1;
	lg_escape(name, length < 0 ? unit : plain, length < 0 ? strlen(unit) : (size_t)length);
	return word;
}

bool unit_is_called(json_object *row, const char *word)
{
	AUTO_FREE char *path = unit_path(row);

	return json_object_object_get(row, "backstore") &&
	       (!strcmp(word, path) || field_is(row, "backstore", word));
}

static bool any_is_called(json_object *rows, const char *word)
{
	json_object *row;

	for_each_row(row, rows)
		if (unit_is_called(row, word))
			return true;
	return false;
}

/*
 * Return: @unit as the module spells it, for free(). 'lunguard show' prints names escaped, so
 * %XX is an escape, unless only a name with just those characters is among @rows.
 */
char *unit_word(const char *unit, json_object *rows)
{
	char *word = spell(unit, true);
	AUTO_FREE char *literal = spell(unit, false);

	if (!strcmp(word, literal) || any_is_called(rows, word) || !any_is_called(rows, literal))
		return word;
	free(word);
	return format("%s", literal);
}

/* PLUGIN/BACKSTORE of a listing's row, for free(). */
char *unit_path(json_object *row)
{
	return format("%s/%s", field(row, "plugin"), field(row, "backstore"));
}

/* The plugin of each backstore name that a listing has had, or null once there were two. */
static json_object *plugins;

void note_disk_name(const char *plugin, const char *backstore)
{
	plugins = plugins ?: must(json_object_new_object());
	if (!json_object_object_get_ex(plugins, backstore, NULL))
		row_set(plugins, backstore, plugin);
	else if (!field_is(plugins, backstore, plugin))
		row_set(plugins, backstore, NULL);
}

/* Return: the shortest name that tells the disk of @row from others. In band it is the NAA name. */
const char *disk_of(json_object *row)
{
	if (!json_object_object_get(row, "backstore"))
		return field(row, "naa");
	if (field_is(plugins, field(row, "backstore"), field(row, "plugin")))
		return field(row, "backstore");
	if (!json_object_get_userdata(row))
		json_object_set_userdata(row, unit_path(row), json_object_free_userdata);
	return json_object_get_userdata(row);
}

/* The first character of a key is its kind: = as spelled, ~ in any case, # a LUN, @ an NAA name. */
static char *make_key(char kind, const char *name)
{
	char *key = format("%c%s", kind, name);

	for (char *c = key; kind == '~' && *c; c++)
		*c = (char)tolower((unsigned char)*c);
	return key;
}

static void add_key(struct catalog *catalog, char kind, const char *name)
{
	AUTO_FREE char *key = make_key(kind, name);
	bool taken = json_object_object_get_ex(catalog->index, key, NULL);

	json_object_object_add(catalog->index, key,
			       json_object_new_int64(taken ? AMBIGUOUS : (int64_t)catalog->count));
}

static const struct disk *look_up(const struct catalog *catalog, char kind, const char *name,
				  bool *is_ambiguous)
{
	AUTO_FREE char *key = make_key(kind, name);
	json_object *found = json_object_object_get(catalog->index, key);

	if (found && json_object_get_int64(found) == AMBIGUOUS)
		*is_ambiguous = true;
	return found && !*is_ambiguous ? &catalog->disks[json_object_get_int64(found)] : NULL;
}

/* A disk is listed once for each of its target devices. */
static bool is_repeated(const struct catalog *catalog, json_object *row)
{
	const struct disk *known = look_up(catalog, '@', field(row, "naa"), &(bool){ false });

	return known && !known->fault && field_is(row, "state", "ok");
}

void catalog_make(struct catalog *catalog, json_object *rows)
{
	json_object *row;

	*catalog = (struct catalog){
		.disks = must(calloc(json_object_array_length(rows) + 1, sizeof(struct disk))),
		.index = must(json_object_new_object()),
		.rows = rows,
	};
	for_each_row(row, rows) {
		struct disk *disk = &catalog->disks[catalog->count];
		bool is_named = json_object_object_get(row, "backstore");

		if (is_repeated(catalog, row))
			continue;
		disk->default_lun = field_number(row, "default_lun");
		disk->name = is_named ? unit_path(row) : format("%s", field(row, "naa"));
		disk->fault = field_is(row, "state", "ok") ? NULL : field(row, "state");
		lg_naa_parse(&disk->naa, field(row, "naa"));
		add_key(catalog, '#', field(row, "default_lun"));
		add_key(catalog, '@', field(row, "naa"));
		for (const char *kind = "=~"; is_named && *kind; kind++) {
			add_key(catalog, *kind, disk->name);
			add_key(catalog, *kind, field(row, "backstore"));
		}
		catalog->count++;
	}
}

void catalog_add_targets(struct catalog *catalog, json_object *exports)
{
	json_object *row;

	catalog->has_many_targets = true;
	for_each_row(row, exports) {
		const struct disk *disk = look_up(catalog, '@', field(row, "naa"),
						  &(bool){ false });

		if (disk && !disk->target)
			catalog->disks[disk - catalog->disks].target = format("%s",
									      field(row, "target"));
	}
}

const char *catalog_target(const struct catalog *catalog, const struct lg_naa *naa)
{
	const struct disk *disk = catalog_by_naa(catalog, naa);

	return !catalog->has_many_targets ? "" : disk ? disk->target : NULL;
}

void catalog_free(struct catalog *catalog)
{
	for (size_t i = 0; i < catalog->count; i++) {
		free(catalog->disks[i].name);
		free(catalog->disks[i].target);
	}
	free(catalog->disks);
	json_object_put(catalog->index);
	json_object_put(catalog->rows);
}

/* Letter case matters only where two backstores differ in nothing else. */
const struct disk *catalog_find(const struct catalog *catalog, const char *name, bool *is_ambiguous)
{
	AUTO_FREE char *word = spell(name, true), *literal = spell(name, false);
	const struct disk *disk = NULL;

	*is_ambiguous = false;
	for (const char *kind = "=~"; *kind && !disk; kind++) {
		disk = look_up(catalog, *kind, word, is_ambiguous);
		if (!disk)
			disk = look_up(catalog, *kind, literal, is_ambiguous);
	}
	return disk;
}

const struct disk *catalog_by_naa(const struct catalog *catalog, const struct lg_naa *naa)
{
	char text[LG_NAA_TEXT_SIZE];

	lg_naa_format(naa, text);
	return look_up(catalog, '@', text, &(bool){ false });
}

const struct disk *catalog_by_lun(const struct catalog *catalog, uint64_t default_lun)
{
	AUTO_FREE char *text = format("%" PRIu64, default_lun);

	return look_up(catalog, '#', text, &(bool){ false });
}
