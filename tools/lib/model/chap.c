// SPDX-License-Identifier: GPL-2.0
#include "lib/model/chap.h"

#include <ctype.h>

#include "lib/file.h"
#include "lib/secret.h"

/* Windows takes no longer secret. Of 64 characters each, these make the 96 bits of RFC 7143. */
#define WINDOWS_MAX 16
#define USER_DIGITS 8

const char *const chap_members[4] = { "user", "secret", "target_user", "target_secret" };

char *chap_word(struct chap *chap, size_t index)
{
	char *const words[] = { chap->user, chap->secret, chap->target_user, chap->target_secret };

	return words[index];
}

const char *chap_set_word(struct chap *chap, size_t index, const char *text)
{
	size_t length = strlen(text);

	if (!length || length > LG_MAX_CHAP_WORD)
		return "must have 1 to 255 bytes";
	if (*text == ' ' || text[length - 1] == ' ')
		return "starts or ends with a blank, which initiators would drop";
	for (const char *c = text; *c; c++)
		if (iscntrl((unsigned char)*c))
			return "has a control character in it";
	memcpy(chap_word(chap, index), text, length + 1);
	return NULL;
}

enum status chap_read(const char *path, struct chap *chap)
{
	static const char remedy[] =
		"put the name on one line and the secret on the next; for mutual CHAP, then the target's two";
	AUTO_WIPE struct bytes text = {};
	const char *problem;
	size_t count = 0;

	TRY(secret_read_text(path, "CHAP secret", &text));
	for (char *rest = text.data, *line; (line = strsep(&rest, "\n"));) {
		if (!line[strspn(line, " \t")])
			continue;
		if (count == ARRAY_SIZE(chap_members) || strstr(line, "node.session.auth."))
			return fail(STATUS_USAGE, remedy, "%s has more than CHAP credentials",
				    path);
		problem = chap_set_word(chap, count, line);
		if (problem)
			return fail(STATUS_USAGE, remedy, "the %s in %s %s",
				    count % 2 ? "secret" : "name", path, problem);
		count++;
	}
	if (!count || count % 2)
		return fail(STATUS_USAGE, remedy, "%s holds no CHAP credentials", path);
	return STATUS_OK;
}

/* Windows reads a secret that starts with 0x as hex, and programs take a dash for an option. */
static void generate_secret(char *secret)
{
	static const char alphabet[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._";

	do {
		secret_generate(secret, WINDOWS_MAX);
		for (size_t i = 0; i < WINDOWS_MAX; i++)
			secret[i] = alphabet[(unsigned char)secret[i] % strlen(alphabet)];
	} while (!strncasecmp(secret, "0x", 2) || !strncasecmp(secret, "0b", 2));
}

void chap_generate(struct chap *chap, bool mutual)
{
	uint8_t number[USER_DIGITS / 2];
	char digits[USER_DIGITS + 1];

	*chap = (struct chap){};
	secret_generate(number, sizeof(number));
	lg_hex_format(digits, number, sizeof(number));
	snprintf(chap->user, sizeof(chap->user), "host-%s", digits);
	generate_secret(chap->secret);
	if (!mutual)
		return;
	snprintf(chap->target_user, sizeof(chap->target_user), "target-%s", digits);
	generate_secret(chap->target_secret);
}

enum status chap_write(const char *path, struct chap *chap)
{
	AUTO_WIPE struct bytes text = {};
	FILE *stream = bytes_open(&text);
	int error;

	for (size_t i = 0; i < ARRAY_SIZE(chap_members) && *chap_word(chap, i); i++)
		fprintf(stream, "%s\n", chap_word(chap, i));
	bytes_close(stream);
	error = file_create(path, text.data, text.size, NULL) ?: file_sync_directory(path);
	return error ? secret_not_written(path, error) : STATUS_OK;
}

void chap_of_row(struct chap *chap, json_object *row)
{
	*chap = (struct chap){};
	for (size_t i = 0; i < ARRAY_SIZE(chap_members); i++) {
		const char *word = field(row, chap_members[i]);

		if (json_object_object_get(row, chap_members[i]))
			lg_unescape(chap_word(chap, i), LG_MAX_CHAP_WORD, word, strlen(word));
	}
}

char *chap_words(struct chap *chap)
{
	static const char *const gaps[] = { "", " ", " mutual ", " " };
	char word[3 * LG_MAX_CHAP_WORD + 1];
	struct bytes text = {};
	FILE *stream = bytes_open(&text);

	for (size_t i = 0; i < ARRAY_SIZE(chap_members) && *chap_word(chap, i); i++) {
		lg_escape(word, chap_word(chap, i), strlen(chap_word(chap, i)));
		fprintf(stream, "%s%s", gaps[i], word);
	}
	explicit_bzero(word, sizeof(word));
	bytes_close(stream);
	return text.data;
}

const char *chap_fault(const struct chap *chap)
{
	if (strlen(chap->secret) < LG_MIN_CHAP_SECRET ||
	    (*chap->target_secret && strlen(chap->target_secret) < LG_MIN_CHAP_SECRET))
		return "is shorter than 12 bytes";
	return strcmp(chap->secret, chap->target_secret) ? NULL : "is the target's too";
}

static bool suits_windows(const char *secret)
{
	for (const char *c = secret; *c; c++)
		if (!isascii(*c))
			return false;
	return strlen(secret) <= WINDOWS_MAX;
}

void chap_warn_of_windows(const char *host, const struct chap *chap)
{
	if (!suits_windows(chap->secret) || !suits_windows(chap->target_secret))
		say("warning: Windows won't take the CHAP secret of %s; it needs 12 to 16 ASCII characters",
		    host);
}

/* Each key is a secret after an "h" for a host's or a "t" for the target's, and lists the hosts. */
static void index_secret(json_object *index, char side, const char *secret, const char *host)
{
	AUTO_FREE char *key = format("%c%s", side, secret);

	if (*secret)
		json_object_array_add(json_object_object_get(index, key) ?:
									   row_add_rows(index, key),
				      json_object_new_string(host));
}

void chap_index_add(json_object *index, const char *host, const struct chap *chap)
{
	index_secret(index, 'h', chap->secret, host);
	index_secret(index, 't', chap->target_secret, host);
}

json_object *chap_index(json_object *rows)
{
	json_object *index = must(json_object_new_object()), *row;
	AUTO_CHAP struct chap chap = {};

	for_each_row(row, rows) {
		chap_of_row(&chap, row);
		chap_index_add(index, field(row, "host"), &chap);
	}
	return index;
}

static const char *other_user(json_object *index, char side, const char *secret, const char *host)
{
	AUTO_FREE char *key = format("%c%s", side, secret);
	json_object *user;

	for_each_row(user, field_rows(index, key))
		if (strcmp(json_object_get_string(user), host) != 0)
			return json_object_get_string(user);
	return NULL;
}

const char *chap_sharer(json_object *index, const char *host, const struct chap *chap)
{
	return other_user(index, 'h', chap->secret, host);
}

const char *chap_mirror(json_object *index, const char *host, const struct chap *chap)
{
	return other_user(index, 't', chap->secret, host) ?:
		       other_user(index, 'h', chap->target_secret, host);
}
