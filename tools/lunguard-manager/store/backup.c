// SPDX-License-Identifier: GPL-2.0
/*
 * A backup can't know who was revoked after it was made. So a restore only fills in what the
 * store lacks, and a client of whom the store knows nothing comes back only if it is asked for.
 */
#include <errno.h>
#include <fnmatch.h>
#include <glob.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/model/lio.h"
#include "lib/secret.h"
#include "lunguard-manager/pki/authority.h"
#include "lunguard-manager/pki/clients.h"
#include "lunguard-manager/pki/signing.h"
#include "lunguard-manager/store/backup.h"
#include "lunguard-manager/store/record.h"

#define FORMAT 1
#define FILE_MAX (1 << 20)

enum kind {
	IDENTITY,
	KEYS,
	CLIENT,
	NR_KINDS
};

static const struct {
	const char *pattern;
	enum kind kind;
} contents[] = {
	{ AUTHORITY_FILE, IDENTITY }, { NEXT_AUTHORITY_FILE, IDENTITY }, { SERVER_FILE, IDENTITY },
	{ "keys/*.json", KEYS },      { "clients/*/*.pem", CLIENT },
};

static enum kind kind_of(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(contents); i++)
		if (!fnmatch(contents[i].pattern, name, FNM_PATHNAME | FNM_PERIOD))
			return contents[i].kind;
	return NR_KINDS;
}

/* Return: what to write for a key file that is restored; no data if @text is damaged. */
static struct bytes revoke_in(const char *name, const char *text)
{
	AUTO_WIPE struct bytes copy = { format("%s", text), strlen(text) };
	AUTO_DOCUMENT struct document document = {};
	const struct node root = document_parse(&document, name, &copy);
	struct record record;
	const char *found = record_read(&record, &root);
	struct bytes result = {};

	/* A revocation may have been due when the store was lost. A coordinator has no tag. */
	record.revoking |= strpbrk(name, "@+") != NULL;
	if (!document.mistake)
		result = record_text(&record, found);
	explicit_bzero(&record, sizeof(record));
	return result;
}

static bool is_sound(const char *name, const char *text)
{
	enum kind kind = kind_of(name);
	AUTO_BUNDLE bundle_t *bundle = kind == KEYS ? NULL : bundle_parse(text, strlen(text));
	AUTO_WIPE struct bytes keys = kind == KEYS ? revoke_in(name, text) : (struct bytes){};
	struct client client;

	if (kind == CLIENT)
		return client_identify(&client, sk_X509_value(bundle, 0));
	return kind == KEYS ?
		       keys.data != NULL :
		       kind == IDENTITY && sk_X509_num(bundle) && strstr(text, "PRIVATE KEY");
}

/* @text stays empty if the store's file is missing or damaged. */
static enum status read_stored(const char *name, struct bytes *text)
{
	AUTO_FREE char *path = store_path(name);
	int error = file_read(path, FILE_MAX, text);

	if (error && error != ENOENT && error != EFBIG)
		return fail(status_of_errno(error), NULL, "can't read %s: %s", path,
			    strerror(error));
	if (error || !is_sound(name, text->data))
		bytes_wipe(text);
	return STATUS_OK;
}

/* Clears *@whole if one is left out. */
static enum status add_files(json_object *files, const char *pattern, bool *whole)
{
	AUTO_GLOB glob_t found = {};
	int result = glob(pattern, GLOB_ERR, NULL, &found);

	if (result && result != GLOB_NOMATCH && errno != ENOENT)
		return fail(STATUS_FAILED, NULL, "can't list %s/%s: %m", settings.directory,
			    pattern);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		AUTO_WIPE struct bytes text = {};
		json_object *file;

		TRY(read_stored(found.gl_pathv[i], &text));
		if (text.data) {
			file = row_add(files);
			row_set(file, "name", found.gl_pathv[i]);
			row_set(file, "text", text.data);
		} else if (!access(found.gl_pathv[i], F_OK)) {
			say("%s/%s is damaged, and is left out", settings.directory,
			    found.gl_pathv[i]);
			*whole = false;
		}
	}
	return STATUS_OK;
}

/* So that the patterns need no directory in them, whose name could have a * in it. */
static enum status enter_store(const char *given, char **path)
{
	AUTO_FREE char *here = must(get_current_dir_name());
	char *directory = realpath(settings.directory, NULL);

	if (!directory || chdir(directory))
		return fail(status_of_errno(errno), NULL, "can't use %s: %m", settings.directory);
	settings.directory = directory;
	*path = *given == '/' ? format("%s", given) : format("%s/%s", here, given);
	return STATUS_OK;
}

enum status backup(const char *given)
{
	AUTO_JSON json_object *root = must(json_object_new_object());
	AUTO_FREE char *path = NULL;
	AUTO_WIPE struct bytes text = {};
	json_object *files;
	bool whole = true;
	int error;

	TRY(enter_store(given, &path));
	row_set_number(root, "format", FORMAT);
	row_set_number(root, "made", time_now());
	files = row_add_rows(root, "files");
	for (size_t i = 0; i < ARRAY_SIZE(contents); i++)
		TRY(add_files(files, contents[i].pattern, &whole));
	if (!json_object_array_length(files))
		return fail(STATUS_NOT_FOUND, "run 'lunguard-manager init' first",
			    "the store is empty");
	text.data = format("%s\n", json_pretty(root));
	text.size = strlen(text.data);
	error = file_create(path, text.data, text.size, NULL) ?: file_sync_directory(path);
	if (error)
		return secret_not_written(path, error);
	return whole ? STATUS_OK : STATUS_FAILED;
}

/* @files gets each file's text by its name. */
static enum status read_backup(const char *path, json_object *files, uint64_t *made)
{
	AUTO_DOCUMENT struct document document = {};
	const struct node root = document_load(&document, path), list = node_member(&root, "files");

	if (member_number(&root, "format", INT64_MAX) != FORMAT)
		node_fail(&root, "this was written by another version of lunguard");
	node_allow(&root, "format made files");
	*made = member_number(&root, "made", INT64_MAX / 2);
	for (size_t i = 0; i < node_count(&list); i++) {
		const struct node file = node_at(&list, i);
		const char *name = member_text(&file, "name"), *text = member_text(&file, "text");

		if (!is_sound(name, text))
			node_fail(&file, "this is damaged, or is no file of the store");
		row_set(files, name, text);
	}
	if (!set_has(files, SERVER_FILE))
		node_fail(&list, "there is no " SERVER_FILE);
	return document_require(&document);
}

/* A store that init has just made is not the one of the backup, and no client would get in. */
static enum status require_same_authority(json_object *files)
{
	AUTO_WIPE struct bytes present = {};

	TRY(read_stored(AUTHORITY_FILE, &present));
	if (present.data && set_has(files, AUTHORITY_FILE) &&
	    !field_is(files, AUTHORITY_FILE, present.data) &&
	    !field_is(files, NEXT_AUTHORITY_FILE, present.data))
		return fail(STATUS_CONFLICT, "move that directory aside to restore all of it",
			    "%s has another authority than the backup", settings.directory);
	if (present.data && field_is(files, NEXT_AUTHORITY_FILE, present.data))
		json_object_object_del(files, NEXT_AUTHORITY_FILE);
	return STATUS_OK;
}

static char *client_of(const char *name)
{
	return format("%.*s", (int)strcspn(strchr(name, '/') + 1, "/"), strchr(name, '/') + 1);
}

/* The backup's clients of whom the store knows nothing. */
static json_object *find_unknown(json_object *files)
{
	json_object *unknown = must(json_object_new_object());
	struct json_object_iter file;

	json_object_object_foreachC(files, file) {
		AUTO_FREE char *client = kind_of(file.key) == CLIENT ? client_of(file.key) : NULL;
		AUTO_FREE char *own = format("%s/clients/%s", settings.directory, client ?: "");

		if (client && access(own, F_OK))
			set_add(unknown, client);
	}
	return unknown;
}

static enum status admit(json_object *unknown, enum admission admission, char *const *names,
			 uint64_t made, json_object **admitted)
{
	struct json_object_iter client;
	char when[TIME_SIZE];

	*admitted = admission == ADMIT_ALL ? json_object_get(unknown) :
					     must(json_object_new_object());
	if (admission == ADMIT_NAMED && !*names && json_object_object_length(unknown)) {
		json_object_object_foreachC(unknown, client)
			say("client %s was in good standing then", client.key);
		return fail(
			STATUS_CONFLICT,
			"name those that are to come back, or give --all or --none",
			"the backup is of %s, and any of its clients may have been revoked since; nothing was changed",
			time_format(when, made));
	}
	for (; *names; names++) {
		AUTO_FREE char *name = lower_case(*names);

		if (!set_has(unknown, name))
			return fail(
				STATUS_NOT_FOUND, "nothing was changed",
				"the backup has no client '%s', or the store knows better of it",
				*names);
		set_add(*admitted, name);
	}
	return STATUS_OK;
}

static enum status write_file(const char *name, const char *text, size_t size)
{
	AUTO_FREE char *path = store_path(name), *aside = format("%s.damaged", path);
	int error;

	for (char *slash = path + strlen(settings.directory); (slash = strchr(slash + 1, '/'));) {
		*slash = '\0';
		TRY(directory_make_private(path));
		*slash = '/';
	}
	if (!rename(path, aside))
		say("the damaged %s is now %s", path, aside);
	error = file_replace(path, text, size);
	if (error)
		return secret_not_written(path, error);
	return STATUS_OK;
}

static enum status restore_file(const char *name, const char *text, json_object *admitted,
				unsigned int *written)
{
	enum kind kind = kind_of(name);
	AUTO_WIPE struct bytes present = {};
	AUTO_WIPE struct bytes keys = kind == KEYS ? revoke_in(name, text) : (struct bytes){};
	AUTO_FREE char *client = kind == CLIENT ? client_of(name) : NULL;
	AUTO_FREE char *path = store_path(name);

	TRY(read_stored(name, &present));
	/* A revocation leaves no file, so one that is damaged was in good standing. */
	if (present.data || (client && !set_has(admitted, client) && access(path, F_OK)))
		return STATUS_OK;
	TRY(write_file(name, keys.data ?: text, keys.data ? keys.size : strlen(text)));
	++*written;
	return STATUS_OK;
}

static enum status mark_restored(void)
{
	AUTO_FREE char *path = store_path(RESTORED_FILE);
	int error = file_replace(path, "", 0);

	if (error)
		return secret_not_written(path, error);
	return STATUS_OK;
}

enum status restore(const char *path, enum admission admission, char *const *names)
{
	AUTO_JSON json_object *files = must(json_object_new_object()), *unknown = NULL,
			      *admitted = NULL;
	struct json_object_iter file;
	unsigned int written = 0;
	uint64_t made;

	TRY(read_backup(path, files, &made));
	TRY(daemon_claim(settings.directory, &(int){ -1 }));
	TRY(require_same_authority(files));
	unknown = find_unknown(files);
	TRY(admit(unknown, admission, names, made, &admitted));
	json_object_object_foreachC(files, file)
		TRY(restore_file(file.key, json_object_get_string(file.val), admitted, &written));
	if (written)
		TRY(mark_restored());
	say("files restored: %u; clients back in: %d; clients left out: %d", written,
	    json_object_object_length(admitted),
	    json_object_object_length(unknown) - json_object_object_length(admitted));
	say("what the store still had is as it was, its revocations too");
	return STATUS_OK;
}
