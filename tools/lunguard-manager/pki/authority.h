/* SPDX-License-Identifier: GPL-2.0 */
/* The certificate authority. */
#ifndef LUNGUARD_MANAGER_AUTHORITY_H
#define LUNGUARD_MANAGER_AUTHORITY_H

#include "lib/certificate.h"

#define AUTHORITY_FILE "authority.pem"
#define NEXT_AUTHORITY_FILE "authority-next.pem"
#define RESTORED_FILE "restored"
#define SERVER_FILE "server.pem"

/* The path of a file in the store, for free(). */
char *store_path(const char *name);
/* The server's certificate, then those of the authority and of any next one. */
bundle_t *authority_bundle(void);

enum status authority_init(char *const *host_names);
enum status authority_issue(const char *name, const char *path, uint64_t lifetime, bool renews);
enum status authority_begin_replacement(void);
enum status authority_finish_replacement(bool force);

/* These two return NULL, or the problem, for free(). */
char *authority_tend_server(void);
/* *@text gets @certificate, or its renewal if that is due, and then the authorities'. */
char *authority_renew(X509 *certificate, struct bytes *text, bool *renewed);

#endif
