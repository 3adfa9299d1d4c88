// SPDX-License-Identifier: GPL-2.0
#include "lunguard-reporter/answers.h"

#include <errno.h>
#include <string.h>

#include "lib/file.h"
#include "lib/history/segments.h"
#include "lib/local/ledger.h"
#include "lib/local/local.h"
#include "lib/secret.h"

#define LISTING "listing "
#define HEX_DIGITS "0123456789abcdef"

static void withhold_at(char *hex)
{
	secret_withhold(hex, strspn(hex, HEX_DIGITS));
}

static void withhold_access_ids(struct bytes *text)
{
	for (char *at = text->data; (at = strstr(at, ACCESS_ID_PREFIX));) {
		at += strlen(ACCESS_ID_PREFIX);
		if (strspn(at, HEX_DIGITS) == 2UL * LG_ACCESS_ID_SIZE)
			withhold_at(at);
	}
}

#define for_each_line(line, text)                  \
	for (char *(line) = (text)->data; *(line); \
	     (line) = strchrnul(line, '\n'), (line) += !!*(line))

static void withhold_tokens(struct bytes *text)
{
	for_each_line(line, text)
		withhold_at(line);
}

/* A wrong key is often the right one of another server, or nearly that of this. */
static void withhold_keys(struct bytes *text)
{
	static const char portion[] = "invalid-keys ", count[] = "invalid-keys events ";

	for_each_line(line, text)
		if (!strncmp(line, portion, strlen(portion)) &&
		    strncmp(line, count, strlen(count)) != 0)
			withhold_at((char *)memrchr(line, ' ', strcspn(line, "\n")) + 1);
}

/* A person may have chosen these, so even a fingerprint would help to guess one. */
static void withhold_chap_secrets(struct bytes *text)
{
	AUTO_JSON json_object *rows = rows_of(text, "chap_secrets", true);
	unsigned int count = 0;
	json_object *row;
	FILE *stream;

	bytes_wipe(text);
	stream = bytes_open(text);
	for_each_row(row, rows) {
		fprintf(stream, "%s %s withheld%08u ", field(row, "host"), field(row, "user"),
			count++);
		if (json_object_object_get(row, "target_secret"))
			fprintf(stream, "%s withheld%08u\n", field(row, "target_user"), count++);
		else
			fputs("- -\n", stream);
	}
	bytes_close(stream);
}

/* One that is not here is refused, so that a new listing gives nothing away. */
static const struct {
	const char *name;
	void (*withhold)(struct bytes *text); /* its secrets other than AccessIDs */
} listings[] = {
	/* clang-format off */
	{ "acl" }, { "annotation" }, { "cbcs" }, { "credentials" }, { "draining" }, { "events" },
	{ "expiries" }, { "exports" }, { "graces" }, { "initiators" }, { "login_refusals" },
	{ "login_rules" }, { "luns" }, { "monitored" }, { "objections" }, { "ports" },
	{ "refusals" }, { "refused_logins" }, { "replaced" }, { "rules" }, { "sessions" },
	{ "suspended" }, { "taken" }, { "units" }, { "usage" }, { "warnings" },
	{ "readiness" },
	{ "chap_secrets", withhold_chap_secrets },
	{ "log", withhold_keys },
	{ "tokens", withhold_tokens },
	/* clang-format on */
};

/* "NAME LISTING" */
static int read_listing(char *words, struct bytes *reply)
{
	const char *name = strsep(&words, " ");

	for (size_t i = 0; words && lg_is_name(name) && i < ARRAY_SIZE(listings); i++) {
		AUTO_FREE char *path = NULL;
		int error;

		if (strcmp(words, listings[i].name) != 0)
			continue;
		path = format(CONFIGFS_ROOT "/%s/%s", name, words);
		error = file_read(path, LG_MAX_TEXT, reply);
		if (error)
			return error;
		if (listings[i].withhold)
			listings[i].withhold(reply);
		withhold_access_ids(reply);
		return 0;
	}
	return EACCES;
}

/* Return: the coordinator's name, for free(), if @file is what @path_of calls one of its files. */
static char *owner_of(const char *file, char *(*path_of)(const char *state))
{
	AUTO_FREE char *suffix = path_of(".state");
	size_t length = strlen(file) - strlen(suffix);
	char *name;

	if (strlen(file) < strlen(suffix) || strcmp(file + length, suffix) != 0)
		return NULL;
	name = must(strndup(file, length));
	if (lg_is_name(name))
		return name;
	free(name);
	return NULL;
}

static int list_segments(const char *file, struct bytes *reply)
{
	AUTO_FREE char *name = owner_of(file, history_beside), *stem = NULL;
	AUTO_JSON json_object *numbers = NULL;
	json_object *number;
	FILE *stream;
	int error;

	if (!name)
		return EACCES;
	if (await_history(name, &(uint64_t){ 0 }))
		return EIO;
	stem = history_of(name);
	error = history_list(stem, &numbers);
	stream = bytes_open(reply);
	for_each_row(number, numbers)
		fprintf(stream, "%s\n", json_object_get_string(number));
	bytes_close(stream);
	return error;
}

/* The path is made anew from the coordinator's name, so it can lead nowhere else. */
static int read_file(char *file, struct bytes *reply)
{
	AUTO_FREE char *name = owner_of(file, ledger_beside), *beside = NULL, *path = NULL;
	char *digits = strrchr(file, '-');
	unsigned long number;

	if (name) {
		beside = state_file_of(name);
		path = ledger_beside(beside);
	} else if (digits++) {
		number = strtoul(digits, NULL, 10);
		*digits = '\0';
		name = owner_of(file, history_beside);
		beside = name ? history_of(name) : NULL;
		path = name ? segment_path(beside, number) : NULL;
	}
	return path ? file_read(path, HISTORY_SIZE, reply) : EACCES;
}

/* It looks at secrets and at much else that is root's, and takes no word from the operator. */
static int run_doctor(struct bytes *reply)
{
	/* NOLINTNEXTLINE(cert-env33-c): a fixed name */
	FILE *doctor = popen("exec " SBINDIR "/lunguard doctor --json", "re");
	int error = doctor ? file_read_all(fileno(doctor), SIZE_MAX, reply) : errno;

	if (doctor)
		pclose(doctor);
	return error;
}

bool is_listing(const char *request)
{
	return !strncmp(request, LISTING, strlen(LISTING));
}

int answer(char *request, struct bytes *reply)
{
	const char *verb;

	if (is_listing(request))
		return read_listing(request + strlen(LISTING), reply);
	verb = strsep(&request, " ");
	if (!request)
		return strcmp(verb, "doctor") ? EACCES : run_doctor(reply);
	if (!strcmp(verb, "segments"))
		return list_segments(request, reply);
	return strcmp(verb, "file") ? EACCES : read_file(request, reply);
}
