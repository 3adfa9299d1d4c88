// SPDX-License-Identifier: GPL-2.0
/*
 * A certificate counts only while clients/NAME/ has one with its key, so revoking is removing a
 * file. A renewal takes its predecessor's place when it is first used. The files thus tell what
 * the hosts really have, and a store from a backup knows the renewals that came after it.
 */
#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/file.h"
#include "lunguard-manager/config/manager.h"
#include "lunguard-manager/pki/clients.h"
#include "lunguard-manager/pki/signing.h"

/* Keeps a renewal from being filed behind a revocation, and a lookup from missing both files. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static char *directory_of(const char *name)
{
	AUTO_FREE char *folded = lower_case(name);

	return format("%s/clients/%s", settings.directory, folded);
}

static char *file_of(const struct client *client)
{
	AUTO_FREE char *directory = directory_of(client->name);

	return format("%s/%s.pem", directory, client->fingerprint);
}

bool client_identify(struct client *client, X509 *certificate)
{
	if (!certificate || !certificate_name(certificate, client->name))
		return false;
	certificate_digest(certificate, client->fingerprint);
	client->certificate = certificate;
	return true;
}

static void visit_files(const char *path, client_file_visitor *visit, void *argument)
{
	DIR *directory = opendir(path);

	if (!directory)
		return;
	for (const struct dirent *entry; (entry = readdir(directory));) {
		AUTO_FREE char *file = format("%s/%s", path, entry->d_name);

		if (!strcmp(strrchr(file, '.') ?: "", ".pem"))
			visit(file, argument);
	}
	closedir(directory);
}

struct reading {
	client_visitor *visit;
	void *argument;
};

static void read_client(const char *file, void *argument)
{
	AUTO_BUNDLE bundle_t *bundle = bundle_read(file);
	const struct reading *reading = argument;
	struct client client;

	if (client_identify(&client, sk_X509_value(bundle, 0)))
		reading->visit(&client, reading->argument);
}

static int is_shown(const struct dirent *entry)
{
	return entry->d_name[0] != '.';
}

void clients_visit_files(client_file_visitor *visit, void *argument)
{
	AUTO_FREE char *all = format("%s/clients", settings.directory);
	struct dirent **entries = NULL;
	int count = scandir(all, &entries, is_shown, alphasort);

	for (int i = 0; i < count; i++) {
		AUTO_FREE char *path = format("%s/%s", all, entries[i]->d_name);

		visit_files(path, visit, argument);
		free(entries[i]);
	}
	free(entries);
}

void clients_visit(client_visitor *visit, void *argument)
{
	clients_visit_files(read_client, &(struct reading){ visit, argument });
}

struct search {
	const struct client *wanted;
	char *file; /* of one with its key */
	uint64_t expiry;
};

static void compare_keys(const struct client *filed, void *argument)
{
	struct search *search = argument;

	if (search->file || EVP_PKEY_eq(X509_get0_pubkey(filed->certificate),
					X509_get0_pubkey(search->wanted->certificate)) != 1)
		return;
	search->file = file_of(filed);
	search->expiry = certificate_expiry(filed->certificate);
}

static struct search find_relative(const struct client *client)
{
	AUTO_FREE char *directory = directory_of(client->name);
	struct search search = { client };

	visit_files(directory, read_client, &(struct reading){ compare_keys, &search });
	return search;
}

static bool is_filed(const struct client *client)
{
	AUTO_FREE char *path = file_of(client);

	return !access(path, F_OK);
}

bool client_is_known(const struct client *client)
{
	AUTO_FREE char *relative = NULL;

	if (is_filed(client))
		return true;
	pthread_mutex_lock(&lock);
	relative = find_relative(client).file;
	pthread_mutex_unlock(&lock);
	return relative;
}

int client_file(const struct client *client)
{
	AUTO_FREE char *all = format("%s/clients", settings.directory);
	AUTO_FREE char *own = directory_of(client->name), *path = file_of(client);
	AUTO_WIPE struct bytes text = identity_text(&(struct identity){ NULL, client->certificate },
						    NULL, NULL);

	if (!mkdir(all, 0700))
		file_sync_directory(all);
	if (!mkdir(own, 0700))
		file_sync_directory(own);
	return file_replace(path, text.data, text.size);
}

void client_note_use(const struct client *client)
{
	struct search search;

	if (is_filed(client))
		return;
	pthread_mutex_lock(&lock);
	search = find_relative(client);
	if (search.file && search.expiry < certificate_expiry(client->certificate) &&
	    !client_file(client))
		unlink(search.file);
	pthread_mutex_unlock(&lock);
	free(search.file);
}

/* The directory stays, for a revocation that is asked for again, and for a restore to see. */
int client_revoke(const char *name)
{
	AUTO_FREE char *path = directory_of(name);
	DIR *directory = lg_is_name(name) ? opendir(path) : NULL;
	const struct dirent *entry;
	int error = 0;

	if (!directory)
		return lg_is_name(name) ? errno : ENOENT;
	pthread_mutex_lock(&lock);
	while ((entry = readdir(directory)))
		if (entry->d_name[0] != '.' && unlinkat(dirfd(directory), entry->d_name, 0))
			error = errno;
	if (fsync(dirfd(directory)))
		error = errno;
	pthread_mutex_unlock(&lock);
	closedir(directory);
	return error;
}
