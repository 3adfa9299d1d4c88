/* SPDX-License-Identifier: GPL-2.0 */
/* X.509 certificates, as the manager makes them and the agent keeps them. */
#ifndef LG_CERTIFICATE_H
#define LG_CERTIFICATE_H

#include <lunguard/limits.h>
#include <openssl/x509.h>
#include <stdint.h>

#include "lib/report.h"

#define DAY_S 86400L
#define CLIENT_LIFETIME_S (730 * DAY_S)
/* For hosts whose clocks are behind. */
#define BACKDATING_S 3600L

/* The subject's OU: the first with the seconds that each renewal gives. */
#define TERMS_RENEWS "renews "
#define TERMS_ENDS "ends"

#define CLIENT_NAME_SIZE (LG_MAX_NAME + 1)
#define DIGEST_TEXT_SIZE 65

/* Those of a PEM file, in its order: one's own, then the authorities that it trusts. */
typedef STACK_OF(X509) bundle_t;

/* These two give an empty bundle if there is no certificate. */
bundle_t *bundle_read(const char *path);
/* Its first, or NULL. That can verify nothing: nearly all of OpenSSL's time goes to the key. */
X509 *certificate_read_keyless(const char *path);
bundle_t *bundle_parse(const void *text, size_t size);
struct bytes bundle_text(const bundle_t *bundle);
void bundle_free(bundle_t **bundle);

#define AUTO_BUNDLE __attribute__((cleanup(bundle_free)))

/* Return: false if its CN is no client's name. */
bool certificate_name(const X509 *certificate, char name[CLIENT_NAME_SIZE]);
void certificate_digest(const X509 *certificate, char text[DIGEST_TEXT_SIZE]);
/* Of its public key, which a renewal keeps. */
void certificate_key_digest(const X509 *certificate, char text[DIGEST_TEXT_SIZE]);
/* In milliseconds since 1970. */
uint64_t certificate_expiry(const X509 *certificate);
/* The seconds that a renewal gives it, or 0 if it is not to be renewed. */
long certificate_term(const X509 *certificate);
/* Whether a third of @term seconds has gone. */
bool certificate_is_aging(const X509 *certificate, long term);
/* In milliseconds since 1970; UINT64_MAX for one that is meant to end. */
uint64_t certificate_warns_from(const X509 *certificate);
/* These two return NULL, or for free() that @whose has expired or soon will. */
char *expiry_warning(uint64_t warns_from, uint64_t expiry, const char *whose);
char *certificate_warning(const X509 *certificate, const char *whose);

#endif
