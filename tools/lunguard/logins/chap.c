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

/* The module looks at one initiator's secrets alone. Those of one host may be the same. */
static enum status check_against_others(const char *name, const struct hosts *hosts,
					const struct chap *chap)
{
	AUTO_JSON json_object *rows = NULL, *others = must(json_object_new_array()), *index = NULL;
	const struct chosen *first = hosts->all;
	struct source source;
	const char *other;
	json_object *row;

	TRY(bare_source(name, false, &source));
	TRY(list_rows(&source, "chap_secrets", &rows));
	for_each_row(row, rows)
		if (!hosts_include(hosts, field(row, "host")))
			json_object_array_add(others, json_object_get(row));
	index = chap_index(others);
	other = chap_mirror(index, "", chap);
	if (other)
		return fail(
			STATUS_USAGE, "'lunguard chap new --mutual' makes two",
			"%s has one of these secrets too, and none may serve both a host and the target; nothing was changed",
			other);
	other = chap_sharer(index, "", chap);
	for_each_host(host, hosts)
		if (host != first && strcmp(host->alias ?: host->text, first->alias ?: "") != 0)
			other = other ?: host->alias ?: host->text;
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
	AUTO_HOSTS struct hosts hosts = {};
	AUTO_CHAP struct chap chap = {};
	AUTO_WIPE struct bytes words = {};

	TRY(require(call, OPT_CHAP_FILE));
	TRY(begin_about_logins(&change, call, &hosts));
	TRY(chap_read(option(call, OPT_CHAP_FILE), &chap));
	TRY(check_against_others(call->target, &hosts, &chap));
	words.data = chap_words(&chap);
	words.size = strlen(words.data);
	for_each_host(host, &hosts)
		if (!is_exempt(host))
			fprintf(change.stream, "set-chap %s %s%s\n", host->text, words.data,
				option(call, OPT_KEEP_OLD) ? " keep-old" : "");
	TRY(finish_change(&change));
	chap_warn_of_windows(hosts.all->alias ?: hosts.all->text, &chap);
	for_each_host(host, &hosts)
		if (change.outcome.applied)
			TRY(tell_of_sessions(call, &host->id, host->text));
	return STATUS_OK;
}

/* Of a named host it is enough that one initiator has a secret. */
enum status local_chap_clear(const struct invocation *call)
{
	AUTO_JSON json_object *rows = NULL, *having = NULL, *served = object_new();
	AUTO_CHANGE struct change change = {};
	AUTO_HOSTS struct hosts hosts = {};
	struct source source;

	TRY(begin_about_logins(&change, call, &hosts));
	TRY(bare_source(call->target, false, &source));
	TRY(list_rows(&source, "chap_secrets", &rows));
	having = set_of(rows, "host");
	for_each_host(host, &hosts)
		if (host->alias && set_has(having, host->text))
			set_add(served, host->alias);
	for_each_host(host, &hosts)
		if (!host->alias || set_has(having, host->text) || !set_has(served, host->alias))
			fprintf(change.stream, "clear-chap %s\n", host->text);
	return finish_change(&change);
}
