// SPDX-License-Identifier: GPL-2.0
#include "lib/secret.h"
#include "lib/text.h"

#include <ctype.h>
#include <errno.h>
#include <lunguard/names.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/file.h"
#include "lib/reporter.h"

#define SECRET_FILE_MAX 4096

enum status secret_read_text(const char *path, const char *what, struct bytes *text)
{
	struct stat status;
	int error = file_read_operand(path, SECRET_FILE_MAX, text);

	if (error)
		return fail(error == EFBIG ? STATUS_USAGE : status_of_errno(error), NULL,
			    "can't read the %s from %s: %s", what, path, strerror(error));
	if (!stat(path, &status) && S_ISREG(status.st_mode) && status.st_mode & S_IROTH)
		say("warning: every user can read the %s in %s; chmod 600 it", what, path);
	if (!text_decode(text))
		return fail(STATUS_USAGE, "save it as plain text", "%s is not a text file", path);
	return STATUS_OK;
}

static enum status read_digits(const char *path, const char *what, struct bytes *text)
{
	const char *c;
	char *end;

	TRY(secret_read_text(path, what, text));
	c = text->data + strspn(text->data, " \t\n");
	end = text->data;

	/* As od, openssl and uuidgen print them. */
	for (c += strncasecmp(c, "0x", 2) ? 0 : 2; *c; c++)
		if (!isspace((unsigned char)*c) && *c != ':' && *c != '-')
			*end++ = *c;
	*end = '\0';
	return STATUS_OK;
}

enum status secret_read(const char *path, const char *what, void *secret, size_t size)
{
	AUTO_WIPE struct bytes text = {};

	TRY(read_digits(path, what, &text));

	if (!lg_hex_parse(secret, size, text.data))
		return fail(STATUS_USAGE, NULL,
			    "%s holds no %s: that is %zu hex digits and nothing else", path, what,
			    2 * size);
	return STATUS_OK;
}

enum status secret_read_padded(const char *path, const char *what, void *secret, size_t size)
{
	AUTO_WIPE struct bytes text = {};

	TRY(read_digits(path, what, &text));

	memset(secret, 0, size);
	if (!lg_hex_parse(secret, strlen(text.data) == size ? size / 2 : size, text.data))
		return fail(STATUS_USAGE, NULL,
			    "%s holds no %s: that is %zu or %zu hex digits and nothing else", path,
			    what, size, 2 * size);
	return STATUS_OK;
}

int secret_write(const char *path, const void *secret, size_t size)
{
	AUTO_WIPE struct bytes text = { must(malloc(2 * size + 1)), 2 * size + 1 };

	*lg_hex_format(text.data, secret, size) = '\n';
	return file_create(path, text.data, text.size, NULL) ?: file_sync_directory(path);
}

enum status secret_not_written(const char *path, int error)
{
	return fail(status_of_errno(error),
		    error == EEXIST ? "name a file that does not exist" : NULL,
		    "can't write %s: %s", path, strerror(error));
}

void secret_generate(void *secret, size_t size)
{
	if (RAND_priv_bytes(secret, (int)size) != 1)
		die("can't get random numbers");
}

void secret_fingerprint(const char *hex, char fingerprint[FINGERPRINT_SIZE])
{
	unsigned char digest[SHA256_DIGEST_LENGTH];

	if (is_operator()) {
		snprintf(fingerprint, FINGERPRINT_SIZE, "%s", hex);
		return;
	}
	must(SHA256((const unsigned char *)hex, strlen(hex), digest));
	lg_hex_format(fingerprint, digest, FINGERPRINT_SIZE / 2);
}

void secret_withhold(char *hex, size_t length)
{
	unsigned char digest[SHA256_DIGEST_LENGTH];
	char fingerprint[FINGERPRINT_SIZE];

	must(SHA256((const unsigned char *)hex, length, digest));
	lg_hex_format(fingerprint, digest, FINGERPRINT_SIZE / 2);
	memset(hex, '0', length);
	memcpy(hex, fingerprint, length < FINGERPRINT_SIZE ? length : FINGERPRINT_SIZE - 1);
}
