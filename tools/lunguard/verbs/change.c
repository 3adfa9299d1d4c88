// SPDX-License-Identifier: GPL-2.0
/* From options to a local change, and what is undone if that is not applied. */
#include <string.h>

#include "lib/configfs.h"
#include "lunguard/options/cbcs.h"
#include "lunguard/verbs/verbs.h"

static enum status add_switch(struct change *change, const struct invocation *call,
			      const char *name, enum option_id on, enum option_id off)
{
	if (!option(call, on) && !option(call, off))
		return STATUS_OK;
	TRY(require_one_of(call, OPTION_BIT(on) | OPTION_BIT(off)));
	fprintf(change->stream, "set %s %d\n", name, option(call, on) != NULL);
	return STATUS_OK;
}

static enum status add_wire_format(struct change *change, const char *name)
{
	static const char *const names[] = LG_WIRE_FORMAT_NAMES;

	if (strcmp(name, names[LG_FORMAT_SPC4]) != 0 && strcmp(name, names[LG_FORMAT_R7]) != 0)
		return fail(STATUS_USAGE, "the formats are spc4 and 99-245r7",
			    "there is no wire format '%s'", name);
	fprintf(change->stream, "set wire_format %s\n", name);
	return STATUS_OK;
}

static enum status add_logins(struct change *change, const struct invocation *call)
{
	const char *who = option(call, OPT_LOGINS);

	if (who && strcmp(who, "any") != 0 && strcmp(who, "granted") != 0)
		return fail(STATUS_USAGE, "write --logins any, or --logins granted",
			    "--logins can't be '%s'", who);
	if (who || option(call, OPT_REQUIRE_CHAP) || option(call, OPT_NO_REQUIRE_CHAP))
		TRY(require_logins(call->target));
	if (who)
		fprintf(change->stream, "set logins %s\n", who);
	return add_switch(change, call, "require_chap", OPT_REQUIRE_CHAP, OPT_NO_REQUIRE_CHAP);
}

enum status add_switches(struct change *change, const struct invocation *call)
{
	if (option(call, OPT_WIRE_FORMAT))
		TRY(add_wire_format(change, option(call, OPT_WIRE_FORMAT)));
	TRY(add_logins(change, call));
	TRY(add_switch(change, call, "durable", OPT_DURABLE, OPT_VOLATILE));
	TRY(add_switch(change, call, "inband", OPT_INBAND, OPT_NO_INBAND));
	TRY(add_switch(change, call, "allow_override", OPT_ALLOW_OVERRIDE, OPT_NO_ALLOW_OVERRIDE));
	return add_switch(change, call, "monitor", OPT_MONITOR, OPT_NO_MONITOR);
}

static const char *unfinished;

static void remove_unfinished(void)
{
	if (unfinished)
		configfs_rmdir(unfinished);
}

/* Make a coordinator that is removed again if the program ends before a change is applied. */
enum status create_directory(const char *name)
{
	TRY(coordinator_create(name));
	unfinished = name;
	atexit(remove_unfinished);
	return STATUS_OK;
}

enum status finish_change(struct change *change)
{
	enum status status = change_apply(change);

	if (change->outcome.applied || change->outcome.may_be_saved)
		keep_new_key();
	if (change->outcome.applied)
		unfinished = NULL;
	return status;
}

enum status begin_about_hosts(struct change *change, const struct invocation *call,
			      enum host_kind kind, struct hosts *hosts)
{
	struct source source;

	TRY(bare_source(call->target, false, &source));
	TRY(choose_hosts(call, &source, kind, hosts));
	TRY(change_begin(change, request_of(call)));
	if (hosts->names.text.size)
		change_rely_on(change, hosts->names.revision, true);
	return STATUS_OK;
}

/* A mistake in the name would leave the real host as it was. */
enum status warn_if_unknown(const struct invocation *call, const struct hosts *hosts)
{
	static const char *const listings[][2] = { { "initiators", "initiator" },
						   { "acl", "host" },
						   { "rules", "host" } };
	AUTO_JSON json_object *unknown = object_new();
	char key[LG_ID_TEXT_SIZE];
	struct source source;
	struct lg_id id;

	for_each_host(host, hosts)
		if (!host->alias)
			set_add(unknown, initiator_key(key, &host->id));
	TRY(bare_source(call->target, false, &source));
	for (size_t i = 0; i < ARRAY_SIZE(listings) && count_members(unknown); i++) {
		AUTO_JSON json_object *rows = NULL;
		json_object *row;

		TRY(list_rows(&source, listings[i][0], &rows));
		for_each_row(row, rows)
			if (lg_id_parse(&id, field(row, listings[i][1])))
				json_object_object_del(unknown, initiator_key(key, &id));
	}
	for_each_member(host, unknown)
		say("warning: '%s' has no grant or session of %s; check its name", call->target,
		    hosts->count > 1 ? host.key : "that host");
	return STATUS_OK;
}
