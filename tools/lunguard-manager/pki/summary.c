// SPDX-License-Identifier: GPL-2.0
/* There may be thousands of certificates, so a file is read once. */
#include <openssl/err.h>
#include <pthread.h>
#include <search.h>
#include <string.h>
#include <sys/stat.h>

#include "lunguard-manager/pki/authority.h"
#include "lunguard-manager/pki/clients.h"
#include "lunguard-manager/pki/signing.h"
#include "lunguard-manager/pki/summary.h"

struct memo {
	struct summary summary;
	char key[]; /* changes with the file, and with the authority */
};

struct pass {
	X509 *authority;
	char authority_digest[DIGEST_TEXT_SIZE];
	summary_visitor *visit;
	void *argument;
	void *known, *seen; /* trees of memos */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static void *seen_last;

struct summary summarize(const X509 *certificate)
{
	struct summary summary = { .expiry = certificate_expiry(certificate),
				   .warns_from = certificate_warns_from(certificate) };

	certificate_digest(certificate, summary.digest);
	return summary;
}

static bool read_summary(struct summary *summary, const char *file, X509 *authority)
{
	X509 *certificate = certificate_read_keyless(file);
	bool is_named;

	if (!certificate)
		return false;
	*summary = summarize(certificate);
	summary->renews = certificate_term(certificate);
	summary->has_old_authority = authority && !is_issued_by(certificate, authority);
	is_named = certificate_name(certificate, summary->name);
	X509_free(certificate);
	ERR_clear_error();
	return is_named;
}

static int compare_keys(const void *one, const void *other)
{
	return strcmp(((const struct memo *)one)->key, ((const struct memo *)other)->key);
}

static void take_file(const char *file, void *argument)
{
	struct pass *pass = argument;
	AUTO_FREE char *key = NULL;
	struct memo *memo, **known;
	struct stat status;

	if (stat(file, &status))
		return;
	key = format("%s %lld.%ld %s", file, (long long)status.st_ctim.tv_sec,
		     status.st_ctim.tv_nsec, pass->authority_digest);
	memo = must(malloc(sizeof(*memo) + strlen(key) + 1));
	memcpy(memo->key, key, strlen(key) + 1);
	known = tfind(memo, &pass->known, compare_keys);
	if (known)
		memo->summary = (*known)->summary;
	/* A directory that changes while it is read may give a name twice. */
	if ((known || read_summary(&memo->summary, file, pass->authority)) &&
	    *(struct memo **)must(tsearch(memo, &pass->seen, compare_keys)) == memo)
		pass->visit(&memo->summary, pass->argument);
	else
		free(memo);
}

void summarize_clients(X509 *authority, summary_visitor *visit, void *argument)
{
	struct pass pass = { authority, "", visit, argument };

	if (authority)
		certificate_digest(authority, pass.authority_digest);
	pthread_mutex_lock(&lock);
	pass.known = seen_last;
	clients_visit_files(take_file, &pass);
	tdestroy(seen_last, free);
	seen_last = pass.seen;
	pthread_mutex_unlock(&lock);
}

static void ignore(const struct summary *client, void *argument)
{
}

/* Without the lock, so that no status waits for a thread that gets only idle time. */
void *summarize_ahead(void *unused)
{
	AUTO_BUNDLE bundle_t *bundle = authority_bundle();
	struct pass pass = { sk_X509_value(bundle, sk_X509_num(bundle) - 1), "", ignore };

	if (!pass.authority)
		return NULL;
	pthread_setschedparam(pthread_self(), SCHED_IDLE, &(struct sched_param){});
	certificate_digest(pass.authority, pass.authority_digest);
	clients_visit_files(take_file, &pass);
	pthread_mutex_lock(&lock);
	if (!seen_last) {
		seen_last = pass.seen;
		pass.seen = NULL;
	}
	pthread_mutex_unlock(&lock);
	tdestroy(pass.seen, free);
	return NULL;
}
