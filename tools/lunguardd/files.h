/* SPDX-License-Identifier: GPL-2.0 */
/* The files that hold one coordinator's state. */
#ifndef LUNGUARDD_FILES_H
#define LUNGUARDD_FILES_H

#include "lib/state_file.h"

struct files {
	char *link; /* DIRECTORY/NAME.state */
	char *marker; /* NAME.state.held: the state was discarded, and nothing replaces it */
	char *current; /* where that leads; the others lie beside it */
	char *next;
	char *previous;
};

struct files files_of(const char *directory, const char *name);
void files_free(struct files *files);
#define AUTO_FILES __attribute__((cleanup(files_free)))

bool files_exist(const struct files *files);
/* These return 0 or an errno. */
int files_promote(const struct files *files);
int files_forget(const struct files *files);

/* What keeps a coordinator's files from being used. */
struct fault {
	const char *path;
	const char *problem;
	bool newer;
};

bool files_settle(const struct files *files, struct fault *fault);
bool files_load(const struct files *files, struct state_file *state, struct fault *fault);

/* save.c */
void serve_request(int channel, const char *directory);

/* restore.c: each says what went wrong, and returns whether all went well. */
bool restore_all(const char *directory);
bool use_previous(const char *directory, const char *name);
bool discard(const char *directory, const char *name);

#endif
