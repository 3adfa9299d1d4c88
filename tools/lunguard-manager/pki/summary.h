/* SPDX-License-Identifier: GPL-2.0 */
/* What status tells of a certificate. */
#ifndef LUNGUARD_MANAGER_SUMMARY_H
#define LUNGUARD_MANAGER_SUMMARY_H

#include "lib/certificate.h"

struct summary {
	char digest[DIGEST_TEXT_SIZE];
	uint64_t expiry, warns_from;
	/* The rest is a client's only. */
	char name[CLIENT_NAME_SIZE];
	bool renews;
	bool has_old_authority;
};

struct summary summarize(const X509 *certificate);

typedef void summary_visitor(const struct summary *client, void *argument);
/* @authority is the newest one, or NULL. */
void summarize_clients(X509 *authority, summary_visitor *visit, void *argument);
/* A thread that reads the files before the first status needs them. */
void *summarize_ahead(void *unused);

#endif
