// SPDX-License-Identifier: GPL-2.0
/*
 * The configured file is the administrator's, and is never written. A renewal has the same key,
 * and is kept under that key's digest, so a file with a new key takes over by itself.
 */
#include <errno.h>
#include <openssl/x509v3.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/certificate.h"
#include "lib/daemon.h"
#include "lib/file.h"
#include "lib/health.h"
#include "lunguard-agent/identity.h"
#include "lunguard-agent/settings.h"

#define ASK_EVERY_MS 3600000ULL
#define RETRY_MS 60000ULL

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* By the wall clock, which is the one that ends a certificate. */
static uint64_t asked, pause_ms;
static char *renewal_problem;

/* Return: NULL if the configured file has no certificate. */
static char *renewal_file(void)
{
	AUTO_BUNDLE bundle_t *configured = bundle_read(settings.certificate);
	char digest[DIGEST_TEXT_SIZE];

	if (!sk_X509_num(configured))
		return NULL;
	certificate_key_digest(sk_X509_value(configured, 0), digest);
	return format("%s/%s.pem", settings.state_directory, digest);
}

char *identity_file(void)
{
	AUTO_FREE char *path = renewal_file();
	AUTO_BUNDLE bundle_t *renewed = path ? bundle_read(path) : NULL;

	return format("%s", sk_X509_num(renewed) > 1 ? path : settings.certificate);
}

static bundle_t *present_bundle(void)
{
	AUTO_FREE char *path = identity_file();

	return bundle_read(path);
}

bool identity_is_due(void)
{
	uint64_t now = time_now();
	bool is_due;

	pthread_mutex_lock(&lock);
	is_due = now < asked || now >= asked + pause_ms;
	pthread_mutex_unlock(&lock);
	return is_due;
}

void identity_make_due(void)
{
	pthread_mutex_lock(&lock);
	asked = 0;
	pthread_mutex_unlock(&lock);
}

static bool is_sound(bundle_t *offered, const X509 *present)
{
	X509 *own = sk_X509_value(offered, 0);

	if (!own || !present || EVP_PKEY_eq(X509_get0_pubkey(own), X509_get0_pubkey(present)) != 1)
		return false;
	for (int i = 1; i < sk_X509_num(offered); i++)
		if (X509_check_issued(sk_X509_value(offered, i), own) == X509_V_OK)
			return true;
	return false;
}

char *identity_renew(const void *text, size_t size, bool *changed)
{
	AUTO_BUNDLE bundle_t *offered = bundle_parse(text, size), *present = present_bundle();
	AUTO_WIPE struct bytes new = bundle_text(offered), old = bundle_text(present);
	AUTO_FREE char *path = renewal_file();
	int error;

	if (!path || !is_sound(offered, sk_X509_value(present, 0)))
		return format("the manager's renewal is malformed");
	if (!strcmp(new.data, old.data))
		return NULL;
	if (!mkdir(settings.state_directory, 0700))
		file_sync_directory(settings.state_directory);
	error = file_replace(path, new.data, new.size);
	if (error)
		return format("can't keep its renewal in %s: %s", path, strerror(error));
	say("this host's certificate is renewed, in %s", path);
	*changed = true;
	return NULL;
}

void identity_asked(uint64_t began, char *problem)
{
	AUTO_BUNDLE bundle_t *present = present_bundle();
	long term = sk_X509_num(present) ? certificate_term(sk_X509_value(present, 0)) : 0;

	pthread_mutex_lock(&lock);
	asked = began;
	pause_ms = problem ? RETRY_MS : ASK_EVERY_MS;
	/* Twelve times in a term, however short. */
	if (term)
		pause_ms = MIN(pause_ms, MAX(term * 1000ULL / 12, 1000));
	note_problem(&renewal_problem, "this host's certificate", problem);
	pthread_mutex_unlock(&lock);
}

void identity_report(json_object *status)
{
	AUTO_BUNDLE bundle_t *present = settings.nr_managers ? present_bundle() : NULL;
	json_object *rows = row_add_rows(status, "certificates");

	for (int i = 0; i < sk_X509_num(present); i++) {
		const X509 *certificate = sk_X509_value(present, i);
		AUTO_FREE char *warning = certificate_warning(certificate, i ? "the authority's" :
									       "this host's");
		char name[CLIENT_NAME_SIZE] = "", digest[DIGEST_TEXT_SIZE];
		json_object *row = row_add(rows);

		certificate_digest(certificate, digest);
		row_set(row, "kind", i ? "authority" : "client");
		row_set(row, "name", !i && certificate_name(certificate, name) ? name : NULL);
		row_set(row, "digest", digest);
		row_set_number(row, "expires", certificate_expiry(certificate));
		row_set_flag(row, "renews", !i && certificate_term(certificate));
		row_set_flag(row, "ending", warning);
		if (warning)
			problem_add(status, "%s", warning);
	}
	pthread_mutex_lock(&lock);
	if (renewal_problem)
		problem_add(status, "this host's certificate: %s", renewal_problem);
	pthread_mutex_unlock(&lock);
}
