// SPDX-License-Identifier: GPL-2.0
/* lunguard chap new, set and clear. */
#include "lib/model/chap.h"
#include "lunguard/logins/logins.h"

enum status new_chap(const struct invocation *call)
{
	AUTO_CHAP struct chap chap = {};

	chap_generate(&chap, option(call, OPT_MUTUAL));
	return chap_write(call->file, &chap);
}

/* The module looks at one host's secrets alone. */
static enum status check_against_others(const char *name, const char *host, const struct chap *chap)
{
	AUTO_JSON json_object *rows = NULL, *index = NULL;
	struct source source;
	const char *other;

	TRY(bare_source(name, false, &source));
	TRY(list_rows(&source, "chap_secrets", &rows));
	index = chap_index(rows);
	other = chap_mirror(index, host, chap);
	if (other)
		return fail(
			STATUS_USAGE, "'lunguard chap new --mutual' makes two",
			"%s has one of these secrets too, and none may serve both a host and the target; nothing was changed",
			other);
	other = chap_sharer(index, host, chap);
	if (other)
		say("warning: %s has that secret too, so each can claim the other's name", other);
	return STATUS_OK;
}

static enum status tell_of_sessions(const struct invocation *call, const struct lg_id *id,
				    const char *host)
{
	AUTO_JSON json_object *sessions = NULL;
	struct source source;
	size_t count = 0;
	json_object *row;

	TRY(bare_source(call->target, false, &source));
	TRY(list_rows(&source, "sessions", &sessions));
	for_each_row(row, sessions)
		count += field_is(row, "state", "unproved") &&
			 names_host(field(row, "initiator"), id);
	if (count)
		say("%s stays logged in without having proved this secret%s", host,
		    option(call, OPT_KEEP_OLD) ?
			    "" :
			    ", and can't reconnect until it uses it; --keep-old would let it, and 'lunguard logout' ends its sessions");
	return STATUS_OK;
}

enum status local_chap_set(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};
	AUTO_CHAP struct chap chap = {};
	AUTO_WIPE struct bytes words = {};
	char host[LG_ID_TEXT_SIZE];
	struct lg_id id;

	TRY(require(call, OPT_CHAP_FILE));
	TRY(begin_about_logins(&change, call, &id, host));
	TRY(chap_read(option(call, OPT_CHAP_FILE), &chap));
	TRY(check_against_others(call->target, host, &chap));
	words.data = chap_words(&chap);
	words.size = strlen(words.data);
	fprintf(change.stream, "set-chap %s %s%s\n", host, words.data,
		option(call, OPT_KEEP_OLD) ? " keep-old" : "");
	TRY(finish_change(&change));
	chap_warn_of_windows(host, &chap);
	return change.outcome.applied ? tell_of_sessions(call, &id, host) : STATUS_OK;
}

enum status local_chap_clear(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};
	char host[LG_ID_TEXT_SIZE];
	struct lg_id id;

	TRY(begin_about_logins(&change, call, &id, host));
	fprintf(change.stream, "clear-chap %s\n", host);
	return finish_change(&change);
}
