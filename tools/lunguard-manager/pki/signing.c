// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <string.h>

#include "lib/scsi/receive.h"
#include "lunguard-manager/pki/signing.h"

#define SERIAL_BITS 127

void identity_free(struct identity *identity)
{
	EVP_PKEY_free(identity->key);
	X509_free(identity->certificate);
	*identity = (struct identity){};
}

static void check(bool succeeded)
{
	if (!succeeded)
		die("can't make a certificate: %s", tls_problem(NULL));
}

static void extend(X509 *certificate, X509 *issuer, int nid, const char *value)
{
	X509_EXTENSION *extension;
	X509V3_CTX context;

	X509V3_set_ctx(&context, issuer, certificate, NULL, NULL, 0);
	extension = X509V3_EXT_conf_nid(NULL, &context, nid, value);
	check(extension && X509_add_ext(certificate, extension, -1));
	X509_EXTENSION_free(extension);
}

static bool add_to_subject(X509 *certificate, const char *field, const char *text)
{
	return !text ||
	       X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), field, MBSTRING_ASC,
					  (const unsigned char *)text, -1, -1, 0);
}

/* With the start of its predecessor, a renewal stays good if our clock turns out to be ahead. */
static bool inherit(X509 *certificate, const X509 *predecessor)
{
	int names = X509_get_ext_by_NID(predecessor, NID_subject_alt_name, -1);

	return X509_set1_notBefore(certificate, X509_get0_notBefore(predecessor)) &&
	       (names < 0 || X509_add_ext(certificate, X509_get_ext(predecessor, names), -1));
}

X509 *sign_key(const struct identity *issuer, EVP_PKEY *key, const struct draft *draft)
{
	X509 *certificate = must(X509_new()), *signer = issuer ? issuer->certificate : certificate;
	BIGNUM *serial = must(BN_new());

	check(X509_set_version(certificate, X509_VERSION_3) &&
	      BN_rand(serial, SERIAL_BITS, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) &&
	      BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(certificate)) &&
	      X509_gmtime_adj(X509_getm_notBefore(certificate), -BACKDATING_S) &&
	      ASN1_TIME_set(X509_getm_notAfter(certificate), draft->expiry) &&
	      add_to_subject(certificate, "OU", draft->terms) &&
	      add_to_subject(certificate, "CN", draft->name) &&
	      X509_set_issuer_name(certificate, X509_get_subject_name(signer)) &&
	      X509_set_pubkey(certificate, key) &&
	      (!draft->predecessor || inherit(certificate, draft->predecessor)));
	BN_free(serial);

	extend(certificate, signer, NID_basic_constraints,
	       issuer ? "critical,CA:FALSE" : "critical,CA:TRUE,pathlen:0");
	extend(certificate, signer, NID_key_usage,
	       issuer ? "critical,digitalSignature" : "critical,keyCertSign");
	extend(certificate, signer, NID_subject_key_identifier, "hash");
	if (issuer) {
		extend(certificate, signer, NID_authority_key_identifier, "keyid");
		extend(certificate, signer, NID_ext_key_usage, draft->purpose);
	}
	if (draft->other_names)
		extend(certificate, signer, NID_subject_alt_name, draft->other_names);
	check(X509_sign(certificate, issuer ? issuer->key : key, EVP_sha256()));
	return certificate;
}

struct identity sign_new_key(const struct identity *issuer, const struct draft *draft)
{
	EVP_PKEY *key = must(EVP_EC_gen("P-256"));

	return (struct identity){ key, sign_key(issuer, key, draft) };
}

/* By its word. X509_check_issued() takes no more than that either, but needs to hash it. */
bool is_issued_by(X509 *certificate, X509 *authority)
{
	AUTHORITY_KEYID *named = X509_get_ext_d2i(certificate, NID_authority_key_identifier, NULL,
						  NULL);
	const ASN1_OCTET_STRING *own = X509_get0_subject_key_id(authority);
	bool is = !X509_NAME_cmp(X509_get_issuer_name(certificate),
				 X509_get_subject_name(authority)) &&
		  (!named || !named->keyid || !own || !ASN1_OCTET_STRING_cmp(named->keyid, own));

	AUTHORITY_KEYID_free(named);
	return is;
}

char *identity_load(struct identity *identity, const char *path, int *error)
{
	FILE *file = fopen(path, "re");

	*error = file ? 0 : errno;
	if (!file)
		return format("can't read %s: %s", path, strerror(*error));
	identity->key = PEM_read_PrivateKey(file, NULL, NULL, "");
	rewind(file);
	identity->certificate = PEM_read_X509(file, NULL, NULL, "");
	fclose(file);
	if (identity->key && identity->certificate &&
	    X509_check_private_key(identity->certificate, identity->key))
		return NULL;
	identity_free(identity);
	return format("%s is damaged", path);
}

struct bytes identity_text(const struct identity *identity, X509 *authority, X509 *next)
{
	struct bytes text;
	FILE *stream = bytes_open(&text);

	check((!identity->key ||
	       PEM_write_PrivateKey(stream, identity->key, NULL, NULL, 0, NULL, NULL)) &&
	      PEM_write_X509(stream, identity->certificate) &&
	      (!authority || PEM_write_X509(stream, authority)) &&
	      (!next || PEM_write_X509(stream, next)));
	bytes_close(stream);
	return text;
}
