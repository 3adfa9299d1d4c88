/* SPDX-License-Identifier: GPL-2.0 */
/* The format of state files and backups. Documentation/durability.rst defines it. */
#ifndef LG_STATE_FILE_H
#define LG_STATE_FILE_H

#include <stdbool.h>

#include "lib/report.h"

#define STATE_MAGIC "lunguard-state "
#define STATE_FORMAT 1
#define STATE_SEAL_OFFSET (sizeof(STATE_MAGIC "1 ") - 1)

/* A coordinator that runs as a cluster resource has its directory mounted at NAME in here. */
#define CLUSTER_MOUNTS "/run/lunguard"
#define STATE_DIRECTORY "/var/lib/lunguard"
/* A link by which lunguardd tells where the others' states are. No coordinator is called so. */
#define STATE_DIRECTORY_LINK CLUSTER_MOUNTS "/.states"

struct state_file {
	struct bytes contents;
	const char *text; /* the statements, inside @contents */
	size_t length;
	bool missing;
	bool newer;
	bool sealed;
};

/* One that has only comments, or nothing at all, says to forget the coordinator. */
static inline bool state_has_statements(const char *text)
{
	return *text && *text != '#';
}

/* Where the state of a running cluster resource is, for free(); and whether it is running. */
char *cluster_mount(const char *name);
bool is_mounted(const char *path);

/* file_read() for a file beside a state that holds no secret, and that an operator may read too. */
int state_read_beside(const char *path, size_t limit, struct bytes *contents);

struct bytes state_encode(const char *text, size_t length, bool sealed);
/* Return: NULL, or what is wrong with the file, to follow its name in a sentence. */
const char *state_read(const char *path, struct state_file *file);
/* The same for @file->contents, which has a NUL after its last byte. */
const char *state_decode(struct state_file *file);

static inline void state_free(struct state_file *file)
{
	bytes_wipe(&file->contents);
}

#define AUTO_STATE __attribute__((cleanup(state_free)))

#endif
