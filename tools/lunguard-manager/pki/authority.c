// SPDX-License-Identifier: GPL-2.0
/*
 * The certificate authority. While it is being replaced there are two: the next signs for clients
 * and the present one for the server, and everyone is told to trust both.
 */
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <openssl/x509v3.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/secret.h"
#include "lunguard-manager/config/manager.h"
#include "lunguard-manager/pki/authority.h"
#include "lunguard-manager/pki/clients.h"
#include "lunguard-manager/pki/signing.h"

#define AUTHORITY_LIFETIME_S (DAY_S * 366 * 30)
#define SERVER_LIFETIME_S (DAY_S * 366 * 10)
#define STRAGGLERS_SHOWN 20

struct authorities {
	struct identity present, next;
	int error;
};

static void authorities_free(struct authorities *all)
{
	identity_free(&all->present);
	identity_free(&all->next);
}

#define AUTO_AUTHORITIES __attribute__((cleanup(authorities_free)))

char *store_path(const char *name)
{
	return format("%s/%s", settings.directory, name);
}

bundle_t *authority_bundle(void)
{
	AUTO_FREE char *path = store_path(SERVER_FILE);

	return bundle_read(path);
}

static time_t from_now(long seconds)
{
	return (time_t)(time_now() / 1000) + seconds;
}

static char *load(struct authorities *all)
{
	AUTO_FREE char *present = store_path(AUTHORITY_FILE),
		       *next = store_path(NEXT_AUTHORITY_FILE);

	return identity_load(&all->present, present, &all->error) ?:
		       access(next, F_OK)			  ? NULL :
					    identity_load(&all->next, next, &all->error);
}

static enum status require(struct authorities *all)
{
	AUTO_FREE char *problem = load(all);

	if (problem)
		return fail(all->error ? status_of_errno(all->error) : STATUS_FAILED,
			    all->error == ENOENT ? "run 'lunguard-manager init' first" :
			    all->error		 ? "run it as root" :
						   "put a copy in its place",
			    "%s", problem);
	return STATUS_OK;
}

static const struct identity *signer_for_clients(const struct authorities *all)
{
	return all->next.key ? &all->next : &all->present;
}

/* Return: 0 or an errno. */
static int keep(const char *name, struct bytes text)
{
	AUTO_FREE char *path = store_path(name);
	int error = file_replace(path, text.data, text.size);

	bytes_wipe(&text);
	return error;
}

static enum status require_kept(const char *name, int error)
{
	AUTO_FREE char *path = store_path(name);

	if (error)
		return secret_not_written(path, error);
	return STATUS_OK;
}

static enum status make_authority(const char *file, const char *name)
{
	const struct draft draft = { name, .expiry = from_now(AUTHORITY_LIFETIME_S) };
	AUTO_IDENTITY struct identity made = sign_new_key(NULL, &draft);

	return require_kept(file, keep(file, identity_text(&made, NULL, NULL)));
}

/* It is for @names, or for those of @old. Return: 0 or an errno. */
static int make_server(const struct authorities *all, const char *names, const X509 *old)
{
	const struct draft draft = { "lunguard manager",	  NULL, "serverAuth", names,
				     from_now(SERVER_LIFETIME_S), old };
	AUTO_IDENTITY struct identity made = sign_new_key(&all->present, &draft);

	return keep(SERVER_FILE,
		    identity_text(&made, all->present.certificate, all->next.certificate));
}

static bool is_host_name(const char *name)
{
	for (const char *c = name; *c; c++)
		if (!isalnum((unsigned char)*c) && *c != '.' && *c != '-')
			return false;
	return *name;
}

static enum status add_host_name(FILE *stream, const char *name)
{
	ASN1_OCTET_STRING *address = a2i_IPADDRESS(name);

	if (!address && !is_host_name(name))
		return fail(STATUS_USAGE, NULL, "'%s' is neither a host's name nor an address",
			    name);
	fprintf(stream, ",%s:%s", address ? "IP" : "DNS", name);
	ASN1_OCTET_STRING_free(address);
	return STATUS_OK;
}

/* An authority that exists is kept, so this also renews the server's certificate. */
enum status authority_init(char *const *host_names)
{
	AUTO_FREE char *path = store_path(AUTHORITY_FILE);
	AUTO_AUTHORITIES struct authorities all = {};
	AUTO_WIPE struct bytes names = {};
	FILE *stream = bytes_open(&names);
	enum status status = STATUS_OK;
	char own[HOST_NAME_MAX + 1] = "";
	bool is_new;

	fputs("DNS:localhost,IP:127.0.0.1,IP:::1", stream);
	if (!gethostname(own, sizeof(own)) && is_host_name(own))
		status = add_host_name(stream, own);
	for (; !status && *host_names; host_names++)
		status = add_host_name(stream, *host_names);
	bytes_close(stream);
	TRY(status);

	TRY(directory_make_private(settings.directory));
	is_new = access(path, F_OK) && errno == ENOENT;
	if (is_new)
		TRY(make_authority(AUTHORITY_FILE, "lunguard authority"));
	TRY(require(&all));
	TRY(require_kept(SERVER_FILE, make_server(&all, names.data, NULL)));
	if (!is_new)
		say("the authority in %s is kept, and the server has a new certificate", path);
	return STATUS_OK;
}

char *authority_tend_server(void)
{
	AUTO_BUNDLE bundle_t *bundle = authority_bundle();
	X509 *server = sk_X509_value(bundle, 0);
	AUTO_AUTHORITIES struct authorities all = {};
	char *problem = load(&all);
	int error;

	if (!server) {
		free(problem);
		return format("%s is damaged; run 'lunguard-manager init'", SERVER_FILE);
	}
	/* Until it is needed, the authority's key may be kept elsewhere. */
	if (!certificate_is_aging(server, SERVER_LIFETIME_S) &&
	    (problem || (is_issued_by(server, all.present.certificate) &&
			 sk_X509_num(bundle) == (all.next.key ? 3 : 2)))) {
		free(problem);
		return NULL;
	}
	if (problem)
		return problem;
	error = make_server(&all, NULL, server);
	if (error)
		return format("can't write %s: %s", SERVER_FILE, strerror(error));
	say("the server has a new certificate");
	return NULL;
}

static enum status tend_server_or_fail(void)
{
	AUTO_FREE char *problem = authority_tend_server();

	if (problem)
		return fail(STATUS_FAILED, NULL, "%s", problem);
	return STATUS_OK;
}

static const char *terms_for(char text[32], long term)
{
	snprintf(text, 32, TERMS_RENEWS "%ld", term);
	return term ? text : TERMS_ENDS;
}

enum status authority_issue(const char *name, const char *path, uint64_t lifetime, bool renews)
{
	long seconds = (long)(lifetime / 1000);
	AUTO_AUTHORITIES struct authorities all = {};
	AUTO_IDENTITY struct identity made = {};
	AUTO_WIPE struct bytes bundle = {};
	struct client client;
	char terms[32];
	int error;

	if (!lg_is_name(name))
		return fail(STATUS_USAGE,
			    "use up to 64 letters, digits, dots, dashes and underscores",
			    "'%s' can't be a client's name", name);
	TRY(require(&all));
	made = sign_new_key(signer_for_clients(&all),
			    &(struct draft){ name, terms_for(terms, renews ? seconds : 0),
					     "clientAuth", NULL, from_now(seconds) });
	client_identify(&client, made.certificate);
	bundle = identity_text(&made, all.present.certificate, all.next.certificate);
	error = file_create(path, bundle.data, bundle.size, NULL) ?: file_sync_directory(path);
	if (error)
		return secret_not_written(path, error);
	error = client_file(&client);
	if (error)
		unlink(path);
	return require_kept("clients", error);
}

/* A successor always ends later, by which it is told from its predecessor. */
static char *make_successor(X509 *certificate, X509 **successor)
{
	time_t expiry = (time_t)(certificate_expiry(certificate) / 1000);
	long term = certificate_term(certificate);
	AUTO_AUTHORITIES struct authorities all = {};
	char name[CLIENT_NAME_SIZE], terms[32];
	char *problem = load(&all);

	certificate_name(certificate, name);
	if (!problem)
		*successor = sign_key(signer_for_clients(&all), X509_get0_pubkey(certificate),
				      &(struct draft){ name, terms_for(terms, term), "clientAuth",
						       NULL, MAX(from_now(term), expiry + 1),
						       certificate });
	return problem;
}

char *authority_renew(X509 *certificate, struct bytes *text, bool *renewed)
{
	AUTO_BUNDLE bundle_t *bundle = authority_bundle();
	AUTO_IDENTITY struct identity successor = {};
	long term = certificate_term(certificate);
	int count = sk_X509_num(bundle);
	char *problem = NULL;

	if (count < 2)
		return format("%s is damaged", SERVER_FILE);
	*renewed = (term && certificate_is_aging(certificate, term)) ||
		   !is_issued_by(certificate, sk_X509_value(bundle, count - 1));
	if (*renewed)
		problem = make_successor(certificate, &successor.certificate);
	if (!problem)
		*text = identity_text(&(struct identity){ NULL,
							  successor.certificate ?: certificate },
				      sk_X509_value(bundle, 1), sk_X509_value(bundle, 2));
	return problem;
}

enum status authority_begin_replacement(void)
{
	AUTO_AUTHORITIES struct authorities all = {};
	AUTO_FREE char *name = format("lunguard authority %08x", arc4random());

	TRY(require(&all));
	if (!all.next.key)
		TRY(make_authority(NEXT_AUTHORITY_FILE, name));
	TRY(tend_server_or_fail());
	say("agents take up the next authority within an hour; then give --finish");
	return STATUS_OK;
}

struct census {
	X509 *next;
	json_object *moved, *behind; /* sets of clients' names */
};

static void sort_client(const struct client *client, void *argument)
{
	AUTO_FREE char *name = lower_case(client->name);
	const struct census *census = argument;

	if (certificate_expiry(client->certificate) >= time_now())
		set_add(is_issued_by(client->certificate, census->next) ? census->moved :
									  census->behind,
			name);
}

/* Name the clients that have nothing from @next. */
static unsigned int count_stragglers(X509 *next)
{
	AUTO_JSON json_object *moved = must(json_object_new_object());
	AUTO_JSON json_object *behind = must(json_object_new_object());
	struct json_object_iter client;
	unsigned int count = 0;

	clients_visit(sort_client, &(struct census){ next, moved, behind });
	json_object_object_foreachC(behind, client)
		if (!set_has(moved, client.key) && count++ < STRAGGLERS_SHOWN)
			say("client %s has no certificate from the next authority", client.key);
	return count;
}

enum status authority_finish_replacement(bool force)
{
	AUTO_FREE char *present = store_path(AUTHORITY_FILE),
		       *next = store_path(NEXT_AUTHORITY_FILE);
	AUTO_AUTHORITIES struct authorities all = {};
	unsigned int stragglers;

	TRY(require(&all));
	if (!all.next.key) {
		/* For one that was cut short. */
		TRY(tend_server_or_fail());
		return fail(STATUS_NOT_FOUND, "leave out --finish to begin",
			    "there is no next authority");
	}
	stragglers = count_stragglers(all.next.certificate);
	if (stragglers && !force)
		return fail(STATUS_CONFLICT,
			    "wait for their agents, issue and use new ones, or give --force",
			    "%u client%s would be left behind", stragglers,
			    stragglers == 1 ? "" : "s");
	TRY(require_kept(AUTHORITY_FILE,
			 rename(next, present) ? errno : file_sync_directory(present)));
	return tend_server_or_fail();
}
