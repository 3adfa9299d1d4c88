// SPDX-License-Identifier: GPL-2.0
/*
 * The certificate authority. A client's certificate counts only while its copy is in
 * clients/NAME/, so revoking one is removing a file.
 */
#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <string.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/secret.h"
#include "lunguard-manager/manager.h"

#define DAY_S 86400L
#define AUTHORITY_LIFETIME_S (DAY_S * 366 * 30)
#define SERVER_LIFETIME_S (DAY_S * 366 * 10)
/* For hosts whose clocks are behind. */
#define BACKDATING_S 3600L
#define SERIAL_BITS 127

struct identity {
	EVP_PKEY *key;
	X509 *certificate;
};

static void identity_free(struct identity *identity)
{
	EVP_PKEY_free(identity->key);
	X509_free(identity->certificate);
}

#define AUTO_IDENTITY __attribute__((cleanup(identity_free)))

static void check(bool succeeded)
{
	if (!succeeded)
		fail(STATUS_FAILED, NULL, "can't make a certificate: %s", tls_problem(NULL));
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

/* An @issuer of NULL makes the authority itself. @purpose keeps a client from posing as us. */
static struct identity make_identity(const struct identity *issuer, const char *name, long seconds,
				     const char *purpose, const char *other_names)
{
	struct identity made = { must(EVP_EC_gen("P-256")), must(X509_new()) };
	const struct identity *signer = issuer ?: &made;
	X509 *certificate = made.certificate;
	BIGNUM *serial = must(BN_new());

	check(X509_set_version(certificate, X509_VERSION_3) &&
	      BN_rand(serial, SERIAL_BITS, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) &&
	      BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(certificate)) &&
	      X509_gmtime_adj(X509_getm_notBefore(certificate), -BACKDATING_S) &&
	      X509_gmtime_adj(X509_getm_notAfter(certificate), seconds) &&
	      X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), "CN", MBSTRING_ASC,
					 (const unsigned char *)name, -1, -1, 0) &&
	      X509_set_issuer_name(certificate, X509_get_subject_name(signer->certificate)) &&
	      X509_set_pubkey(certificate, made.key));
	BN_free(serial);

	extend(certificate, signer->certificate, NID_basic_constraints,
	       issuer ? "critical,CA:FALSE" : "critical,CA:TRUE,pathlen:0");
	extend(certificate, signer->certificate, NID_key_usage,
	       issuer ? "critical,digitalSignature" : "critical,keyCertSign");
	extend(certificate, signer->certificate, NID_subject_key_identifier, "hash");
	if (issuer) {
		extend(certificate, signer->certificate, NID_authority_key_identifier, "keyid");
		extend(certificate, signer->certificate, NID_ext_key_usage, purpose);
	}
	if (other_names)
		extend(certificate, signer->certificate, NID_subject_alt_name, other_names);
	check(X509_sign(certificate, signer->key, EVP_sha256()));
	return made;
}

/* Each of the three may be NULL. */
static struct bytes make_bundle(EVP_PKEY *key, X509 *certificate, X509 *authority)
{
	struct bytes text;
	FILE *stream = bytes_open(&text);

	check((!key || PEM_write_PrivateKey(stream, key, NULL, NULL, 0, NULL, NULL)) &&
	      PEM_write_X509(stream, certificate) &&
	      (!authority || PEM_write_X509(stream, authority)));
	bytes_close(stream);
	return text;
}

static void store(const char *path, struct bytes text)
{
	int error = file_replace(path, text.data, text.size);

	bytes_wipe(&text);
	if (error)
		secret_not_written(path, error);
}

static char *authority_file(void)
{
	return format("%s/authority.pem", settings.directory);
}

static char *server_file(void)
{
	return format("%s/server.pem", settings.directory);
}

static struct identity load_authority(void)
{
	AUTO_FREE char *path = authority_file();
	struct identity authority = {};
	FILE *file = fopen(path, "re");

	if (!file)
		fail(status_of_errno(errno),
		     errno == ENOENT ? "run 'lunguard-manager init' first" : "run it as root",
		     "can't read %s: %m", path);
	authority.key = PEM_read_PrivateKey(file, NULL, NULL, "");
	rewind(file);
	authority.certificate = PEM_read_X509(file, NULL, NULL, "");
	fclose(file);
	if (!authority.key || !authority.certificate ||
	    !X509_check_private_key(authority.certificate, authority.key))
		fail(STATUS_FAILED, "put a copy in its place", "%s is damaged", path);
	return authority;
}

static bool is_host_name(const char *name)
{
	for (const char *c = name; *c; c++)
		if (!isalnum((unsigned char)*c) && *c != '.' && *c != '-')
			return false;
	return *name;
}

static void add_host_name(FILE *stream, const char *name)
{
	ASN1_OCTET_STRING *address = a2i_IPADDRESS(name);

	if (!address && !is_host_name(name))
		fail(STATUS_USAGE, NULL, "'%s' is neither a host's name nor an address", name);
	fprintf(stream, ",%s:%s", address ? "IP" : "DNS", name);
	ASN1_OCTET_STRING_free(address);
}

/* An authority that exists is kept, so this also renews the server's certificate. */
void authority_init(char *const *host_names)
{
	AUTO_FREE char *path = authority_file(), *server_path = server_file();
	AUTO_IDENTITY struct identity authority = {}, server = {};
	AUTO_WIPE struct bytes names = {};
	FILE *stream = bytes_open(&names);
	char own[HOST_NAME_MAX + 1] = "";

	fputs("DNS:localhost,IP:127.0.0.1,IP:::1", stream);
	if (!gethostname(own, sizeof(own)) && is_host_name(own))
		add_host_name(stream, own);
	for (; *host_names; host_names++)
		add_host_name(stream, *host_names);
	bytes_close(stream);

	directory_make_private(settings.directory);
	if (access(path, F_OK) && errno == ENOENT) {
		authority = make_identity(NULL, "lunguard authority", AUTHORITY_LIFETIME_S, NULL,
					  NULL);
		store(path, make_bundle(authority.key, authority.certificate, NULL));
	} else {
		authority = load_authority();
		say("the authority in %s is kept; reload the manager for its new certificate",
		    path);
	}
	server = make_identity(&authority, "lunguard manager", SERVER_LIFETIME_S, "serverAuth",
			       names.data);
	store(server_path, make_bundle(server.key, server.certificate, authority.certificate));
}

static char *directory_of(const char *name)
{
	char *path = format("%s/clients/%s", settings.directory, name);

	for (char *c = strrchr(path, '/'); *c; c++)
		*c = (char)tolower((unsigned char)*c);
	return path;
}

static char *copy_of(const struct client *client)
{
	AUTO_FREE char *directory = directory_of(client->name);

	return format("%s/%s.pem", directory, client->fingerprint);
}

bool authority_identify(X509 *certificate, struct client *client)
{
	unsigned char digest[EVP_MAX_MD_SIZE];
	char name[CLIENT_NAME_SIZE + 1];
	unsigned int size;
	int length;

	if (!certificate || !X509_digest(certificate, EVP_sha256(), digest, &size))
		return false;
	length = X509_NAME_get_text_by_NID(X509_get_subject_name(certificate), NID_commonName, name,
					   sizeof(name));
	if (length <= 0 || (size_t)length != strlen(name) || !lg_is_name(name))
		return false;
	memcpy(client->name, name, length + 1);
	*lg_hex_format(client->fingerprint, digest, size) = '\0';
	return true;
}

void authority_issue(const char *name, const char *path, uint64_t lifetime)
{
	AUTO_FREE char *all = format("%s/clients", settings.directory), *own = NULL, *copy = NULL;
	AUTO_IDENTITY struct identity authority = {}, made = {};
	AUTO_WIPE struct bytes bundle = {};
	struct client client;
	int error;

	if (!lg_is_name(name))
		fail(STATUS_USAGE, "use up to 64 letters, digits, dots, dashes and underscores",
		     "'%s' can't be a client's name", name);
	authority = load_authority();
	made = make_identity(&authority, name, (long)(lifetime / 1000), "clientAuth", NULL);
	check(authority_identify(made.certificate, &client));
	bundle = make_bundle(made.key, made.certificate, authority.certificate);
	error = file_create(path, bundle.data, bundle.size, NULL) ?: file_sync_directory(path);
	if (error)
		secret_not_written(path, error);

	own = directory_of(name);
	copy = copy_of(&client);
	directory_make_private(all);
	directory_make_private(own);
	store(copy, make_bundle(NULL, made.certificate, NULL));
}

bool authority_knows(const struct client *client)
{
	AUTO_FREE char *path = copy_of(client);

	return !access(path, F_OK);
}

/* The directory stays, so that a revocation which was cut short can be asked for again. */
int authority_revoke(const char *name)
{
	AUTO_FREE char *path = directory_of(name);
	DIR *directory = lg_is_name(name) ? opendir(path) : NULL;
	const struct dirent *entry;
	int error = 0;

	if (!directory)
		return lg_is_name(name) ? errno : ENOENT;
	while ((entry = readdir(directory)))
		if (entry->d_name[0] != '.' && unlinkat(dirfd(directory), entry->d_name, 0))
			error = errno;
	if (fsync(dirfd(directory)))
		error = errno;
	closedir(directory);
	return error;
}

/* Return: NULL, having said why. */
SSL_CTX *authority_context(void)
{
	AUTO_FREE char *path = server_file();
	SSL_CTX *context = tls_context(path, true);

	if (!context)
		say("can't use %s: %s", path, tls_problem(NULL));
	return context;
}
