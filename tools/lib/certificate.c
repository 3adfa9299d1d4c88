// SPDX-License-Identifier: GPL-2.0
#include "lib/certificate.h"

#include <lunguard/names.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/provider.h>
#include <pthread.h>
#include <string.h>
#include <sys/param.h>

#include "lib/clock.h"
#include "lib/text.h"

#define WARNING_S (30 * DAY_S)
/* Every host must have been told of the next one by then. */
#define AUTHORITY_WARNING_S (366 * DAY_S)
#define TERMS_SIZE 32

static bundle_t *read_all(BIO *source)
{
	bundle_t *bundle = must(sk_X509_new_null());
	X509 *certificate;

	while (source && (certificate = PEM_read_bio_X509(source, NULL, NULL, "")))
		if (!sk_X509_push(bundle, certificate))
			must(NULL);
	BIO_free(source);
	ERR_clear_error();
	return bundle;
}

bundle_t *bundle_read(const char *path)
{
	return read_all(BIO_new_file(path, "re"));
}

static OSSL_LIB_CTX *no_algorithms;

static void make_no_algorithms(void)
{
	no_algorithms = must(OSSL_LIB_CTX_new());
	must(OSSL_PROVIDER_load(no_algorithms, "null"));
}

X509 *certificate_read_keyless(const char *path)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	BIO *source = BIO_new_file(path, "re");
	X509 *certificate;

	pthread_once(&once, make_no_algorithms);
	certificate = must(X509_new_ex(no_algorithms, NULL));
	if (!source || !PEM_read_bio_X509(source, &certificate, NULL, "")) {
		X509_free(certificate);
		certificate = NULL;
	}
	BIO_free(source);
	ERR_clear_error();
	return certificate;
}

bundle_t *bundle_parse(const void *text, size_t size)
{
	return read_all(BIO_new_mem_buf(text, (int)size));
}

struct bytes bundle_text(const bundle_t *bundle)
{
	struct bytes text;
	FILE *stream = bytes_open(&text);

	for (int i = 0; i < sk_X509_num(bundle); i++)
		if (!PEM_write_X509(stream, sk_X509_value(bundle, i)))
			must(NULL);
	bytes_close(stream);
	return text;
}

void bundle_free(bundle_t **bundle)
{
	sk_X509_pop_free(*bundle, X509_free);
}

bool certificate_name(const X509 *certificate, char name[CLIENT_NAME_SIZE])
{
	char text[CLIENT_NAME_SIZE + 1];
	int length = X509_NAME_get_text_by_NID(X509_get_subject_name(certificate), NID_commonName,
					       text, sizeof(text));

	if (length <= 0 || (size_t)length != strlen(text) || !lg_is_name(text))
		return false;
	memcpy(name, text, length + 1);
	return true;
}

static void digest_of(const void *data, size_t size, char text[DIGEST_TEXT_SIZE])
{
	unsigned char digest[SHA256_DIGEST_LENGTH];

	must(SHA256(data, size, digest));
	*lg_hex_format(text, digest, sizeof(digest)) = '\0';
}

void certificate_digest(const X509 *certificate, char text[DIGEST_TEXT_SIZE])
{
	unsigned char *der = NULL;
	int size = i2d_X509(certificate, &der);

	digest_of(must(der), size, text);
	OPENSSL_free(der);
}

void certificate_key_digest(const X509 *certificate, char text[DIGEST_TEXT_SIZE])
{
	const ASN1_BIT_STRING *key = must(X509_get0_pubkey_bitstr(certificate));

	digest_of(ASN1_STRING_get0_data(key), ASN1_STRING_length(key), text);
}

static time_t seconds_of(const ASN1_TIME *when)
{
	struct tm fields;

	return ASN1_TIME_to_tm(when, &fields) ? MAX(timegm(&fields), 0) : 0;
}

uint64_t certificate_expiry(const X509 *certificate)
{
	return seconds_of(X509_get0_notAfter(certificate)) * 1000ULL;
}

static long lifetime_of(const X509 *certificate)
{
	return seconds_of(X509_get0_notAfter(certificate)) -
	       seconds_of(X509_get0_notBefore(certificate)) - BACKDATING_S;
}

static void read_terms(const X509 *certificate, char terms[TERMS_SIZE])
{
	memset(terms, 0, TERMS_SIZE);
	X509_NAME_get_text_by_NID(X509_get_subject_name(certificate), NID_organizationalUnitName,
				  terms, TERMS_SIZE);
}

long certificate_term(const X509 *certificate)
{
	char terms[TERMS_SIZE];

	read_terms(certificate, terms);
	if (!strncmp(terms, TERMS_RENEWS, strlen(TERMS_RENEWS)))
		return MAX(strtol(terms + strlen(TERMS_RENEWS), NULL, 10), 0);
	/* One with no terms was issued before there were renewals, and may be meant to end. */
	return !*terms && labs(lifetime_of(certificate) - CLIENT_LIFETIME_S) <= 1 ?
		       CLIENT_LIFETIME_S :
		       0;
}

bool certificate_is_aging(const X509 *certificate, long term)
{
	return time_now() + term * 2000ULL / 3 >= certificate_expiry(certificate);
}

uint64_t certificate_warns_from(const X509 *certificate)
{
	long term = certificate_term(certificate) ?: MAX(lifetime_of(certificate), 0);
	uint64_t expiry = certificate_expiry(certificate);
	long notice = X509_self_signed((X509 *)certificate, 0) > 0 ? AUTHORITY_WARNING_S :
								     WARNING_S;
	char terms[TERMS_SIZE];

	read_terms(certificate, terms);
	if (!strcmp(terms, TERMS_ENDS))
		return UINT64_MAX;
	return expiry - MIN(MIN(term / 3, notice) * 1000ULL, expiry);
}

char *expiry_warning(uint64_t warns_from, uint64_t expiry, const char *whose)
{
	uint64_t now = time_now();
	char when[TIME_SIZE];

	if (now < warns_from)
		return NULL;
	return format("%s certificate %s at %s", whose, now > expiry ? "has expired" : "expires",
		      time_format(when, expiry));
}

char *certificate_warning(const X509 *certificate, const char *whose)
{
	return expiry_warning(certificate_warns_from(certificate), certificate_expiry(certificate),
			      whose);
}
