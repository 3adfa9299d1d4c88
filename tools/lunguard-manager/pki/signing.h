/* SPDX-License-Identifier: GPL-2.0 */
/* Making certificates. */
#ifndef LUNGUARD_MANAGER_SIGNING_H
#define LUNGUARD_MANAGER_SIGNING_H

#include "lib/certificate.h"

struct identity {
	EVP_PKEY *key;
	X509 *certificate;
};

void identity_free(struct identity *identity);

#define AUTO_IDENTITY __attribute__((cleanup(identity_free)))

struct draft {
	const char *name;
	const char *terms; /* or NULL */
	const char *purpose; /* which keeps a client from posing as the server */
	const char *other_names; /* or NULL */
	time_t expiry;
	const X509 *predecessor; /* whose start and other names it takes, or NULL */
};

/* An @issuer of NULL makes an authority. These abort only if memory runs out. */
X509 *sign_key(const struct identity *issuer, EVP_PKEY *key, const struct draft *draft);
struct identity sign_new_key(const struct identity *issuer, const struct draft *draft);
bool is_issued_by(X509 *certificate, X509 *authority);

/* Return: NULL, or the problem, for free(). *@error is an errno, or 0 for a damaged file. */
char *identity_load(struct identity *identity, const char *path, int *error);
/* Its key and certificate, then the authorities', which may be NULL. */
struct bytes identity_text(const struct identity *identity, X509 *authority, X509 *next);

#endif
