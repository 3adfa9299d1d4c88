// SPDX-License-Identifier: GPL-2.0
#include "lib/state_file.h"

#include <errno.h>
#include <fcntl.h>
#include <lunguard/helper.h>
#include <lunguard/names.h>
#include <openssl/sha.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/file.h"
#include "lib/reporter.h"

#define HEADER_MAX 256

static char *make_header(const char *text, size_t length, bool sealed)
{
	unsigned char digest[SHA256_DIGEST_LENGTH];
	char hex[2 * sizeof(digest) + 1];

	must(SHA256((const unsigned char *)text, length, digest));
	lg_hex_format(hex, digest, sizeof(digest));
	return format(STATE_MAGIC "%d %c\nlength %zu\nsha256 %s\n\n", STATE_FORMAT,
		      sealed ? LG_SEALED : LG_UNSEALED, length, hex);
}

struct bytes state_encode(const char *text, size_t length, bool sealed)
{
	AUTO_FREE char *header = make_header(text, length, sealed);
	struct bytes file = { .size = strlen(header) + length };

	file.data = must(malloc(file.size + 1));
	memcpy(stpcpy(file.data, header), text, length);
	return file;
}

const char *state_decode(struct state_file *file)
{
	const char *data = file->contents.data, *end, *length;
	AUTO_FREE char *expected = NULL;

	if (strncmp(data, STATE_MAGIC, strlen(STATE_MAGIC)) != 0)
		return file->contents.size ? "is damaged or is no state file" : "is empty";
	file->newer = strtoul(data + strlen(STATE_MAGIC), NULL, 10) > STATE_FORMAT;
	if (file->newer)
		return "was written by a newer version of lunguard";
	file->sealed = file->contents.size > STATE_SEAL_OFFSET &&
		       data[STATE_SEAL_OFFSET] == LG_SEALED;

	end = strstr(data, "\n\n");
	length = strstr(data, "\nlength ");
	if (!end || !length)
		return "is truncated or damaged";
	file->text = end + 2;
	file->length = file->contents.size - (file->text - data);
	if (file->length < strtoul(length + strlen("\nlength "), NULL, 10))
		return "is truncated";

	/* There is one right header for any text, so comparing checks all of its fields. */
	expected = make_header(file->text, file->length, file->sealed);
	if (strlen(expected) != (size_t)(file->text - data) ||
	    memcmp(expected, data, strlen(expected)) != 0)
		return "is damaged: its checksum does not match";
	return NULL;
}

const char *state_read(const char *path, struct state_file *file)
{
	static char problem[128];
	int error;

	*file = (struct state_file){};
	error = file_read_operand(path, LG_MAX_TEXT + HEADER_MAX, &file->contents);
	if (!error)
		return state_decode(file);
	file->missing = error == ENOENT;
	snprintf(problem, sizeof(problem), "can't be read: %s", strerror(error));
	return file->missing ? "is missing" : problem;
}

char *cluster_mount(const char *name)
{
	return format(CLUSTER_MOUNTS "/%s", name);
}

bool is_mounted(const char *path)
{
	struct statx status;

	return !statx(AT_FDCWD, path, 0, 0, &status) &&
	       status.stx_attributes & STATX_ATTR_MOUNT_ROOT;
}

int state_read_beside(const char *path, size_t limit, struct bytes *contents)
{
	return is_operator() ? reporter_ask(contents, "file %s", basename(path)) :
			       file_read(path, limit, contents);
}
