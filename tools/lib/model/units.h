/* SPDX-License-Identifier: GPL-2.0 */
/* The names of disks. */
#ifndef LG_MODEL_UNITS_H
#define LG_MODEL_UNITS_H

#include "lib/model/words.h"

char *unit_word(const char *unit, json_object *rows);
char *unit_path(json_object *row);
bool unit_is_called(json_object *row, const char *word);
void note_disk_name(const char *plugin, const char *backstore);
const char *disk_of(json_object *row);

/* A coordinator's disks, by all their names. */
struct disk {
	uint64_t default_lun;
	struct lg_naa naa;
	char *name; /* PLUGIN/BACKSTORE, or the NAA name if that is not known */
	char *target; /* its target device, or the first of them; NULL if that is not known */
	const char *fault; /* why no host can have it, or NULL */
};

struct catalog {
	struct disk *disks;
	size_t count;
	json_object *index, *rows;
	bool is_remote;
	bool has_many_targets;
	bool is_blind; /* a remote one that is disabled, and so lists none */
};

/* Takes over @rows, which are those of the listing "units". */
void catalog_make(struct catalog *catalog, json_object *rows);
/* From the rows of the listing "exports". */
void catalog_add_targets(struct catalog *catalog, json_object *exports);
/* Return: the target device in which the LUN of @naa must be unique, or NULL for none. */
const char *catalog_target(const struct catalog *catalog, const struct lg_naa *naa);
void catalog_free(struct catalog *catalog);
/* Return: NULL if no disk has that name, or if *@is_ambiguous. */
const struct disk *catalog_find(const struct catalog *catalog, const char *name,
				bool *is_ambiguous);
const struct disk *catalog_by_naa(const struct catalog *catalog, const struct lg_naa *naa);
const struct disk *catalog_by_lun(const struct catalog *catalog, uint64_t default_lun);

#endif
