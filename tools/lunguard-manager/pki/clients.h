/* SPDX-License-Identifier: GPL-2.0 */
/* The certificates that are in good standing. */
#ifndef LUNGUARD_MANAGER_CLIENTS_H
#define LUNGUARD_MANAGER_CLIENTS_H

#include "lib/certificate.h"

struct client {
	char name[CLIENT_NAME_SIZE];
	char fingerprint[DIGEST_TEXT_SIZE];
	X509 *certificate; /* borrowed */
};

bool client_identify(struct client *client, X509 *certificate);
bool client_is_known(const struct client *client);
/* File its certificate in place of an older one with that key, if there is one. */
void client_note_use(const struct client *client);
/* These two return 0 or an errno. */
int client_file(const struct client *client);
int client_revoke(const char *name);

typedef void client_visitor(const struct client *client, void *argument);
void clients_visit(client_visitor *visit, void *argument);
typedef void client_file_visitor(const char *file, void *argument);
void clients_visit_files(client_file_visitor *visit, void *argument);

#endif
