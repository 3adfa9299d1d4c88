// SPDX-License-Identifier: GPL-2.0
/* lunguard restrict, admit and logout. */
#include <unistd.h>

#include "lib/clock.h"
#include "lib/model/limits.h"
#include "lib/model/lio.h"
#include "lib/model/node_acls.h"
#include "lunguard/logins/logins.h"

#define PAUSE_US 50000

enum status begin_about_logins(struct change *change, const struct invocation *call,
			       struct hosts *hosts)
{
	TRY(begin_about_hosts(change, call, WHOLE_HOSTS, hosts));
	return require_logins(call->target);
}

static enum status warn_of_restriction(const struct invocation *call, const struct hosts *hosts)
{
	char port[LG_PORT_SIZE];

	for_each_value(text, call, OPT_VIA) {
		AUTO_JSON json_object *found = NULL;

		TRY(parse_port(port, text));
		found = lio_ports_of(port);
		if (!json_object_array_length(found))
			say("warning: LIO has no port %s yet; check the name against 'targetcli ls'",
			    port);
	}
	for_each_host(host, hosts) {
		if (option(call, OPT_FROM) && is_exempt(host))
			say("only iSCSI has addresses, so --from does not hold for %s", host->text);
		else if (option(call, OPT_FROM) && host->id.kind != LG_ID_ISCSI)
			say("warning: only iSCSI has addresses, so with --from this host gets no disk");
	}
	return warn_if_unknown(call, hosts);
}

static enum status write_restriction(FILE *stream, const struct invocation *call,
				     const struct chosen *host)
{
	char word[LG_PORT_SIZE];
	struct lg_network network;

	fprintf(stream, "restrict %s", host->text);
	for_each_value(text, call, OPT_FROM) {
		TRY(parse_network(text, &network));
		if (!is_exempt(host))
			fprintf(stream, " from=%s", lg_network_format(word, &network));
	}
	for_each_value(text, call, OPT_VIA) {
		TRY(parse_port(word, text));
		fprintf(stream, " via=%s", word);
	}
	fputc('\n', stream);
	return STATUS_OK;
}

enum status local_restrict(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};
	AUTO_HOSTS struct hosts hosts = {};

	TRY(begin_about_logins(&change, call, &hosts));
	for_each_host(host, &hosts)
		TRY(write_restriction(change.stream, call, host));
	TRY(finish_change(&change));
	if (option(call, OPT_FROM) || option(call, OPT_VIA))
		TRY(warn_of_restriction(call, &hosts));
	return STATUS_OK;
}

enum status local_admit(const struct invocation *call)
{
	AUTO_CHANGE struct change change = {};
	AUTO_HOSTS struct hosts hosts = {};

	TRY(begin_about_logins(&change, call, &hosts));
	for_each_host(host, &hosts)
		fprintf(change.stream, "admit %s %d\n", host->text, !option(call, OPT_REMOVE));
	return finish_change(&change);
}

/* Those of @hosts that a coordinator guards, or only those in @state. */
static enum status find_sessions(const char *name, const struct hosts *hosts, const char *state,
				 json_object **found)
{
	AUTO_JSON json_object *coordinator = must(json_object_new_object());
	json_object *row;

	TRY(describe_sessions(name, coordinator));
	*found = must(json_object_new_array());
	for_each_row(row, field_rows(coordinator, "sessions"))
		if (hosts_include(hosts, field(row, "initiator")) &&
		    (!state || field_is(row, "state", state)))
			json_object_array_add(*found, json_object_get(row));
	return STATUS_OK;
}

static enum status await_closed(const char *name, const struct hosts *hosts, const char *host)
{
	for (uint64_t deadline = time_steady() + LG_MAX_DRAIN_MS;; usleep(PAUSE_US)) {
		AUTO_JSON json_object *closing = NULL;

		TRY(find_sessions(name, hosts, "closing", &closing));
		if (!json_object_array_length(closing))
			return STATUS_OK;
		if (time_steady() >= deadline)
			return fail(STATUS_FAILED, "a disk may be stalled; run this again",
				    "a session of %s at %s has not ended yet", host,
				    field(json_object_array_get_idx(closing, 0), "port"));
	}
}

enum status local_logout(const struct invocation *call)
{
	AUTO_JSON json_object *sessions = NULL;
	AUTO_CHANGE struct change change = {};
	AUTO_HOSTS struct hosts hosts = {};
	const char *host;
	json_object *row;

	TRY(begin_about_logins(&change, call, &hosts));
	host = option(call, OPT_GROUP) ?: hosts.all->alias ?: hosts.all->text;
	TRY(find_sessions(call->target, &hosts, NULL, &sessions));
	if (!json_object_array_length(sessions))
		say("warning: %s has no session at '%s'", host, call->target);
	for_each_row(row, sessions)
		if (option(call, OPT_DRY_RUN))
			say("%s would be logged out at %s", field(row, "initiator"),
			    field(row, "port"));
	for_each_host(each, &hosts)
		fprintf(change.stream, "logout %s\n", each->text);
	/* There is nothing to save, so it need not wait for lunguardd. */
	fputs("unsaved\n", change.stream);
	TRY(finish_change(&change));
	if (change.outcome.applied)
		TRY(await_closed(call->target, &hosts, host));
	for_each_row(row, sessions)
		if (!is_iscsi_port(field(row, "port")))
			return fail(STATUS_FAILED, "'lunguard suspend' keeps it from its disks",
				    "%s stays logged in at %s: only iSCSI sessions can be ended",
				    field(row, "initiator"), field(row, "port"));
	return STATUS_OK;
}
