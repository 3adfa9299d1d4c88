// SPDX-License-Identifier: GPL-2.0
/* The options and files that several CbCS verbs share. */
#include <string.h>
#include <unistd.h>

#include "lib/secret.h"
#include "lunguard/options/cbcs.h"
#include "lunguard/options/options.h"

const char *const method_names[LG_NR_METHODS] = LG_METHOD_NAMES;

/* Leaves *@choice as it is if the option is absent. */
static enum status choose(const struct invocation *call, enum option_id id,
			  const char *const *names, size_t count, size_t *choice)
{
	AUTO_WIPE struct bytes all = {};
	FILE *stream;

	if (!option(call, id))
		return STATUS_OK;
	for (*choice = 0; *choice < count; ++*choice)
		if (!strcasecmp(option(call, id), names[*choice]))
			return STATUS_OK;
	stream = bytes_open(&all);
	for (size_t i = 0; i < count; i++)
		fprintf(stream, " %s", names[i]);
	bytes_close(stream);
	return fail(STATUS_USAGE, NULL, "can't use '%s': --%s is one of%s", option(call, id),
		    option_name(id), all.data);
}

enum status parse_algorithm(const struct invocation *call, uint32_t *algorithm)
{
	static const char *const names[] = { "sha256", "sha512" };
	size_t choice = 1;

	TRY(choose(call, OPT_ALGORITHM, names, 2, &choice));
	*algorithm = choice ? LG_HMAC_SHA512 : LG_HMAC_SHA256;
	return STATUS_OK;
}

enum status parse_method(const struct invocation *call, enum lg_method *method)
{
	size_t choice = LG_CAPKEY;

	TRY(choose(call, OPT_METHOD, method_names, LG_NR_METHODS, &choice));
	*method = choice;
	return STATUS_OK;
}

enum status parse_group(const struct invocation *call, uint16_t *group)
{
	static const char *const names[] = { "2048", "3072", "4096" };
	size_t choice = 1;

	TRY(choose(call, OPT_GROUP, names, 3, &choice));
	*group = LG_GROUP_2048 + choice;
	return STATUS_OK;
}

enum status parse_key_version(const struct invocation *call, unsigned int *version)
{
	TRY(parse_number(option(call, OPT_KEY_VERSION) ?: "1", LG_NR_KEY_VERSIONS - 1,
			 "--key-version", version));
	if (!*version)
		return fail(STATUS_USAGE, "working keys have the versions 1 to 15",
			    "version 0 is the master key");
	return STATUS_OK;
}

enum status parse_tag(const char *text, uint32_t *tag)
{
	const char *digits = text + (strncasecmp(text, "0x", 2) ? 0 : 2);
	size_t length = strspn(digits, "0123456789abcdefABCDEF");

	if (!length || length > 8 || digits[length])
		return fail(STATUS_USAGE, NULL, "can't use '%s': a tag is up to 8 hex digits",
			    text);
	*tag = strtoul(digits, NULL, 16);
	return STATUS_OK;
}

/* At random, since a tag that came round again would revive its credentials. */
enum status choose_new_tag(const struct invocation *call, uint32_t *tag)
{
	*tag = 0;
	if (option(call, OPT_TAG))
		TRY(parse_tag(option(call, OPT_TAG), tag));
	else
		while (!*tag || *tag == LG_INITIAL_TAG)
			secret_generate(tag, sizeof(*tag));
	if (!*tag)
		return fail(STATUS_USAGE, NULL, "a disk's tag can't be 0");
	return STATUS_OK;
}

uint64_t new_key_id(void)
{
	uint64_t id = LG_KEY_ID_NONE;

	while (lg_is_special_key_id(id))
		secret_generate(&id, sizeof(id));
	return id;
}

enum status read_master_key(const struct invocation *call, struct lg_master_key *key)
{
	return read_secret(call, OPT_MASTER_KEY_FILE, "master key", key, sizeof(*key));
}

enum status read_credential(const char *path, struct lg_credential *credential)
{
	TRY(secret_read(path, "credential", credential, sizeof(*credential)));
	if (!credential_is_understood(credential))
		return fail(STATUS_USAGE, "make one with 'lunguard cbcs issue'",
			    "%s has an unknown format, method or algorithm", path);
	return STATUS_OK;
}

static const char *unused_key_file;

static void remove_unused_key(void)
{
	if (unused_key_file)
		unlink(unused_key_file);
}

/* Before the target gets the key, so that no crash leaves it with one that nobody has. */
enum status write_new_key(const struct invocation *call, const void *key, size_t size)
{
	const char *path = option(call, OPT_NEW_KEY_FILE);
	int error;

	TRY(require(call, OPT_NEW_KEY_FILE));
	error = secret_write(path, key, size);
	if (error)
		return secret_not_written(path, error);
	unused_key_file = path;
	atexit(remove_unused_key);
	return STATUS_OK;
}

void keep_new_key(void)
{
	unused_key_file = NULL;
}
