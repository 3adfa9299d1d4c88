// SPDX-License-Identifier: GPL-2.0
#include "lib/secret.h"

#include <ctype.h>
#include <errno.h>
#include <lunguard/names.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/file.h"

#define SECRET_FILE_MAX 4096

/* Keep the low bytes of UTF-16. Characters beyond ASCII become a byte that nothing accepts. */
static void narrow(struct bytes *text, bool big_endian)
{
	size_t size = 0;

	for (size_t i = 0; i + 1 < text->size; i += 2) {
		unsigned int unit = (unsigned char)text->data[i + !big_endian] << 8 |
				    (unsigned char)text->data[i + big_endian];

		if (i || unit != 0xfeff)
			text->data[size++] = (char)(unit < 0x80 ? unit : 0);
	}
	text->size = size;
}

static void decode(struct bytes *text)
{
	const unsigned char *start = (unsigned char *)text->data;
	size_t skip = !strncmp(text->data, "\xef\xbb\xbf", 3) ? 3 : 0, size = 0;

	if (text->size >= 2 && (!start[0] || (start[0] == 0xfe && start[1] == 0xff)))
		narrow(text, true);
	else if (text->size >= 2 && (!start[1] || (start[0] == 0xff && start[1] == 0xfe)))
		narrow(text, false);

	for (size_t i = skip; i < text->size; i++)
		if (text->data[i] != '\r')
			text->data[size++] = text->data[i];
		else if (i + 1 == text->size || text->data[i + 1] != '\n')
			text->data[size++] = '\n';
	text->data[size] = '\0';
	text->size = size;
}

struct bytes secret_read_text(const char *path, const char *what)
{
	struct bytes text;
	struct stat status;
	int error = file_read(strcmp(path, "-") ? path : "/dev/stdin", SECRET_FILE_MAX, &text);

	if (error)
		fail(error == EFBIG ? STATUS_USAGE : status_of_errno(error), NULL,
		     "can't read the %s from %s: %s", what, path, strerror(error));
	if (!stat(path, &status) && S_ISREG(status.st_mode) && status.st_mode & S_IROTH)
		say("warning: every user can read the %s in %s; chmod 600 it", what, path);
	decode(&text);
	if (strlen(text.data) != text.size)
		fail(STATUS_USAGE, "save it as plain text", "%s is not a text file", path);
	return text;
}

static struct bytes read_digits(const char *path, const char *what)
{
	struct bytes text = secret_read_text(path, what);
	const char *c = text.data + strspn(text.data, " \t\n");
	char *end = text.data;

	/* As od, openssl and uuidgen print them. */
	for (c += strncasecmp(c, "0x", 2) ? 0 : 2; *c; c++)
		if (!isspace((unsigned char)*c) && *c != ':' && *c != '-')
			*end++ = *c;
	*end = '\0';
	return text;
}

void secret_read(const char *path, const char *what, void *secret, size_t size)
{
	AUTO_WIPE struct bytes text = read_digits(path, what);

	if (!lg_hex_parse(secret, size, text.data))
		fail(STATUS_USAGE, NULL, "%s holds no %s: that is %zu hex digits and nothing else",
		     path, what, 2 * size);
}

void secret_read_padded(const char *path, const char *what, void *secret, size_t size)
{
	AUTO_WIPE struct bytes text = read_digits(path, what);

	memset(secret, 0, size);
	if (!lg_hex_parse(secret, strlen(text.data) == size ? size / 2 : size, text.data))
		fail(STATUS_USAGE, NULL,
		     "%s holds no %s: that is %zu or %zu hex digits and nothing else", path, what,
		     size, 2 * size);
}

int secret_write(const char *path, const void *secret, size_t size)
{
	AUTO_WIPE struct bytes text = { must(malloc(2 * size + 1)), 2 * size + 1 };

	*lg_hex_format(text.data, secret, size) = '\n';
	return file_create(path, text.data, text.size, NULL) ?: file_sync_directory(path);
}

void secret_not_written(const char *path, int error)
{
	fail(status_of_errno(error), error == EEXIST ? "name a file that does not exist" : NULL,
	     "can't write %s: %s", path, strerror(error));
}

void secret_generate(void *secret, size_t size)
{
	if (RAND_priv_bytes(secret, (int)size) != 1)
		fail(STATUS_FAILED, NULL, "can't get random numbers");
}

void secret_fingerprint(const char *hex, char fingerprint[FINGERPRINT_SIZE])
{
	unsigned char digest[SHA256_DIGEST_LENGTH];

	must(SHA256((const unsigned char *)hex, strlen(hex), digest));
	lg_hex_format(fingerprint, digest, FINGERPRINT_SIZE / 2);
}
