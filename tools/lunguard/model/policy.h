/* SPDX-License-Identifier: GPL-2.0 */
/* An access control list as a whole: as a file has it, or as a coordinator does. */
#ifndef LUNGUARD_POLICY_H
#define LUNGUARD_POLICY_H

#include "lib/document.h"
#include "lunguard/options/options.h"

#define ACCESS_ID_PREFIX "accessid."
#define FINGERPRINT_PREFIX "accessid:"

/* units.c: a coordinator's disks, by all their names. */
struct disk {
	uint64_t default_lun;
	struct lg_naa naa;
	char *name; /* PLUGIN/BACKSTORE, or the NAA name if that is not known */
	const char *fault; /* why no host can have it, or NULL */
};

struct catalog {
	struct disk *disks;
	size_t count;
	json_object *index, *rows;
	bool is_remote;
	bool is_blind; /* a remote one that is disabled, and so lists none */
};

/* Takes over @rows, which are those of the listing "units". */
void catalog_make(struct catalog *catalog, json_object *rows);
void catalog_free(struct catalog *catalog);
/* Return: NULL if no disk has that name, or if *@is_ambiguous. */
const struct disk *catalog_find(const struct catalog *catalog, const char *name,
				bool *is_ambiguous);
const struct disk *catalog_by_naa(const struct catalog *catalog, const struct lg_naa *naa);
const struct disk *catalog_by_lun(const struct catalog *catalog, uint64_t default_lun);

struct grant {
	uint16_t lun;
	bool read_only;
	/* In a blind catalog it stands for the default LUN, which it holds. */
	struct lg_naa naa;
};

struct host {
	struct lg_id id;
	bool all;
	size_t count;
	struct grant *grants; /* by LUN */
};

struct policy {
	bool enabled;
	size_t count;
	struct host *hosts; /* by identifier */
};

/* policy.c */
/* From the listing "acl", which is used up. */
void policy_of_listing(struct policy *policy, struct bytes *text, bool enabled);
void policy_clear(struct policy *policy);
bool hosts_have_the_same(const struct host *a, const struct host *b);
/* An AccessID as its fingerprint, unless @secrets. */
const char *host_name(char text[LG_ID_TEXT_SIZE], const struct lg_id *id, bool secrets);
const char *disk_name(char text[LG_NAA_TEXT_SIZE], const struct catalog *catalog,
		      const struct lg_naa *naa);
uint64_t blind_default_lun(const struct lg_naa *naa);

/* policy_file.c. A mistake is left in @root's document. @present is for fingerprints. */
void policy_of_file(struct policy *policy, const struct node *root, const struct catalog *catalog,
		    const struct policy *present);

/* apply.c, export.c */
struct situation {
	struct catalog catalog;
	struct policy present;
};

void situation_read(struct situation *situation, const struct source *source, bool is_remote,
		    bool enabled);
void situation_free(struct situation *situation);

#define AUTO_SITUATION __attribute__((cleanup(situation_free)))

#endif
