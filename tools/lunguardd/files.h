/* SPDX-License-Identifier: GPL-2.0 */
/* The files that hold one coordinator's state. */
#ifndef LUNGUARDD_FILES_H
#define LUNGUARDD_FILES_H

#include "lib/local/local.h"
#include "lib/state_file.h"

struct files {
	const char *name; /* the coordinator's */
	char *link; /* DIRECTORY/NAME.state */
	char *marker; /* NAME.state.held: the state was discarded, and nothing replaces it */
	char *current; /* where that leads; the others lie beside it */
	char *next;
	char *previous;
};

#define STANDBY_HEAD "restore 6\nstand-by\n"

struct files files_of(const char *directory, const char *name);
void files_free(struct files *files);
#define AUTO_FILES __attribute__((cleanup(files_free)))

bool files_exist(const struct files *files);
/* Whether @state only lists the ports of a cluster resource, whose real state is elsewhere. */
bool is_standby(const struct state_file *state);
/* Put the next state, whose statements are @next, in place of @current. Return: 0 or an errno. */
int files_advance(const struct files *files, const struct state_file *current, const char *next);

/* What keeps a coordinator's files from being used. */
struct fault {
	const char *path;
	const char *problem;
	bool newer;
};

bool files_settle(const struct files *files, struct fault *fault);
bool files_load(const struct files *files, struct state_file *state, struct fault *fault);

/* save.c */
enum status serve_request(int channel, const char *directory);

/* Unlike coordinator_state(), this takes one that is absent. */
enum status state_of(const char *name, enum coordinator_state *state);
/* Have the module load @text, then run @last. */
enum status load_statements(const char *name, const char *text, size_t length, const char *last,
			    struct outcome *outcome);
/* Rename a file, if there is one. */
enum status set_aside(const char *path);

/* restore.c. A coordinator that is not restored is no failure, but clears *@well. */
enum status restore_all(const char *directory, bool *well);
enum status use_previous(const char *directory, const char *name, bool *well);
enum status discard(const char *directory, const char *name);

#endif
