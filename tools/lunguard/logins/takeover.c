// SPDX-License-Identifier: GPL-2.0
/*
 * Taking over the CHAP secrets of node ACLs. A host's secret holds at all of a coordinator's ports,
 * so it is taken only if the host uses that same one wherever it logs in now.
 */
#include "lib/model/lio.h"
#include "lib/model/node_acls.h"
#include "lib/model/ports.h"
#include "lunguard/logins/logins.h"

#define WARNINGS_MAX 8

/* Each of @hosts has the "words" that it uses at its first "port", and any "other" port. */
static void note_use(json_object *hosts, const char *host, const char *port, const char *words)
{
	json_object *use = json_object_object_get(hosts, host);

	if (!use) {
		use = must(json_object_new_object());
		json_object_object_add(hosts, host, use);
		row_set(use, "words", words);
		row_set(use, "port", port);
	} else if (!field_is(use, "words", *words ? words : "-")) {
		row_set(use, "other", port);
	}
}

/* A host with a secret here is asked for that and no other. */
static enum status check_known(const char *host, const char *port, json_object *known,
			       const char *words)
{
	AUTO_CHAP struct chap chap = {};
	AUTO_FREE char *own = NULL;

	chap_of_row(&chap, json_object_array_get_idx(known, 0));
	own = chap_words(&chap);
	if (strcmp(own, words) != 0)
		return fail(
			STATUS_CONFLICT,
			"give the host and its node ACL that secret first, or run 'lunguard chap clear'",
			"%s has a CHAP secret that it does not use at %s; nothing was changed",
			host, port);
	return STATUS_OK;
}

static enum status note_port(json_object *hosts, json_object *secrets, const char *port, bool takes,
			     bool is_newly_guarded)
{
	json_object_iter acl;

	json_object_object_foreachC(node_acls_at(port), acl) {
		const char *directory = json_object_get_string(acl.val);
		AUTO_CHAP struct chap chap = {};
		AUTO_FREE char *words = NULL;

		node_acl_chap(directory, &chap);
		words = chap_words(&chap);
		if (set_has(secrets, acl.key)) {
			if (takes && is_newly_guarded)
				TRY(check_known(acl.key, port, field_rows(secrets, acl.key),
						words));
			continue;
		}
		note_use(hosts, acl.key, port, words);
		if (takes && *words)
			row_set(json_object_object_get(hosts, acl.key), "directory", directory);
	}
	return STATUS_OK;
}

static void note_demo_sessions(json_object *hosts, json_object *sessions, json_object *all)
{
	char host[LG_ID_TEXT_SIZE];
	json_object *row;
	struct lg_id id;

	for_each_row(row, sessions) {
		if (!set_has(all, field(row, "port")) ||
		    !lg_id_parse(&id, field(row, "initiator")) ||
		    (is_iscsi_port(field(row, "port")) && node_acl_of(field(row, "port"), &id)))
			continue;
		id.has_isid = false;
		lg_id_format(&id, host);
		note_use(hosts, host, field(row, "port"), "");
	}
}

static void take(struct change *change, const char *host, json_object *use, json_object *index,
		 FILE *shown)
{
	AUTO_CHAP struct chap chap = {};
	const char *other;

	node_acl_chap(field(use, "directory"), &chap);
	fprintf(change->stream, "set-chap %s %s adopted\n", host, field(use, "words"));
	fprintf(shown, "+ %s chap\n", host);
	if (chap_fault(&chap))
		say("warning: the CHAP secret of %s %s, which iSCSI forbids; replace it", host,
		    chap_fault(&chap));
	else
		chap_warn_of_windows(host, &chap);
	other = chap_sharer(index, host, &chap) ?: chap_mirror(index, host, &chap);
	if (other)
		say("warning: %s and %s share a CHAP secret; replace it", other, host);
	chap_index_add(index, host, &chap);
}

enum status take_secrets_over(struct change *change, json_object *new, json_object *all,
			      FILE *shown)
{
	AUTO_JSON json_object *rows = NULL, *secrets = NULL, *index = NULL, *sessions = NULL;
	AUTO_JSON json_object *hosts = must(json_object_new_object());
	json_object_iter port, host;
	struct source source;
	size_t nr_left = 0;

	TRY(bare_source(change->request.target, false, &source));
	TRY(list_rows(&source, "chap_secrets", &rows));
	TRY(list_rows(&source, "sessions", &sessions));
	secrets = index_rows(rows, "host");
	index = chap_index(rows);
	json_object_object_foreachC(all, port)
		if (is_iscsi_port(port.key))
			TRY(note_port(hosts, secrets, port.key, !new || set_has(new, port.key),
				      new));
	note_demo_sessions(hosts, sessions, all);

	json_object_object_foreachC(hosts, host) {
		if (!set_has(host.val, "directory"))
			continue;
		if (!set_has(host.val, "other"))
			take(change, host.key, host.val, index, shown);
		else if (nr_left++ < WARNINGS_MAX)
			say("warning: %s logs in differently at %s and at %s, so its CHAP secrets stay in its node ACLs",
			    host.key, field(host.val, "port"), field(host.val, "other"));
	}
	if (nr_left > WARNINGS_MAX)
		say("warning: so do those of %zu more hosts", nr_left - WARNINGS_MAX);
	return STATUS_OK;
}

enum status local_chap_adopt(const struct invocation *call)
{
	AUTO_JSON json_object *exports = NULL, *ports = NULL;
	AUTO_CHANGE struct change change = {};
	struct source source;
	uint64_t revision;
	long start;

	TRY(require_logins(call->target));
	TRY(require_state(call->target));
	TRY(configfs_number(call->target, "revision", &revision));
	TRY(bare_source(call->target, false, &source));
	TRY(list_rows(&source, "exports", &exports));
	ports = set_of(exports, "port");
	TRY(change_begin(&change, request_of(call)));
	start = ftell(change.stream);
	TRY(take_secrets_over(&change, NULL, ports, option(call, OPT_JSON) ? stderr : stdout));
	if (ftell(change.stream) == start)
		return change_tell_nothing(&change.request, revision);
	/* Or it might undo another's 'chap set'. */
	fprintf(change.stream, "if-revision %" PRIu64 "\n", revision);
	return finish_change(&change);
}
