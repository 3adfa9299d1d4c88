// SPDX-License-Identifier: GPL-2.0
/* The verbs that change what one host has on a local coordinator. */
#include <string.h>

#include "lunguard/verbs/verbs.h"

static void begin_about_host(struct change *change, const struct invocation *call,
			     char host[LG_ID_TEXT_SIZE])
{
	const struct source source = bare_source(call->target, false);
	struct lg_id id = choose_host(call, &source);

	change_begin(change, request_of(call));
	lg_id_format(&id, host);
}

/* Takes over @mapping. */
static void add_access(struct change *change, struct mapping mapping)
{
	change_add_unit(change, mapping.unit);
	if (mapping.read_only || strchr(mapping.unit, ':'))
		fputs(mapping.read_only ? ":ro" : ":rw", change->stream);
	free(mapping.unit);
}

static void add_flag(struct change *change, const struct invocation *call, enum option_id id)
{
	if (option(call, id))
		fprintf(change->stream, " %s", option_name(id));
}

static void add_rules(struct change *change, const struct invocation *call)
{
	for_each_value(text, call, OPT_MATCH) {
		const struct mapping rule = parse_rule(text);

		fprintf(change->stream, " match=%s:%s", rule.unit, rule.read_only ? "ro" : "rw");
		free(rule.unit);
	}
}

static void require_named_disks(const struct invocation *call)
{
	for_each_value(text, call, OPT_DISK)
		if (!*text || *text == ':')
			fail(STATUS_USAGE, "write --disk BACKSTORE", "--disk '%s' names no disk",
			     text);
}

void local_grant(const struct invocation *call)
{
	char host[LG_ID_TEXT_SIZE];
	struct change change;

	require_one_of(call, OPT(LUN) | OPT(ALL) | OPT(DISK) | OPT(MATCH));
	require_with(call, OPT(EXCLUSIVE) | OPT(TAKE), OPT_DISK);
	require_with(call, OPT(NO_REPLACE), OPT_LUN);
	require_named_disks(call);
	if (option(call, OPT_TAKE))
		require_one_of(call, OPT(EXCLUSIVE) | OPT(TAKE));
	begin_about_host(&change, call, host);

	for_each_value(text, call, OPT_DISK) {
		fprintf(change.stream, "grant-disk %s ", host);
		add_access(&change, parse_disk(text));
		add_flag(&change, call, OPT_EXCLUSIVE);
		add_flag(&change, call, OPT_TAKE);
		fputc('\n', change.stream);
	}
	if (!option(call, OPT_DISK))
		fprintf(change.stream, "%s %s",
			option(call, OPT_NO_REPLACE) ? "grant-new" : "grant", host);
	for_each_value(text, call, OPT_LUN) {
		struct mapping mapping = parse_mapping(text);

		fprintf(change.stream, " %u=", mapping.lun);
		add_access(&change, mapping);
	}
	add_rules(&change, call);
	add_flag(&change, call, OPT_ALL);
	fputc('\n', change.stream);
	change.warns = true;
	finish_change(&change);
}

static void apply_to_luns(const struct invocation *call, const char *keyword)
{
	char host[LG_ID_TEXT_SIZE];
	struct change change;

	begin_about_host(&change, call, host);
	fprintf(change.stream, "%s %s", keyword, host);
	for_each_value(text, call, OPT_LUN)
		fprintf(change.stream, " %u", parse_lun(text));
	add_rules(&change, call);
	fputc('\n', change.stream);
	finish_change(&change);
}

static void revoke_disks(const struct invocation *call)
{
	char host[LG_ID_TEXT_SIZE];
	struct change change;

	require_one_of(call, OPT(LUN) | OPT(DISK) | OPT(MATCH));
	require_named_disks(call);
	begin_about_host(&change, call, host);
	for_each_value(text, call, OPT_DISK) {
		fprintf(change.stream, "revoke-disk %s ", host);
		change_add_unit(&change, text);
		add_flag(&change, call, OPT_IF_GRANTED);
		add_flag(&change, call, OPT_RELEASE);
		fputc('\n', change.stream);
	}
	finish_change(&change);
}

void local_revoke(const struct invocation *call)
{
	require_with(call, OPT(IF_GRANTED) | OPT(RELEASE), OPT_DISK);
	if (option(call, OPT_DISK))
		revoke_disks(call);
	else
		apply_to_luns(call, "revoke");
}

void local_release(const struct invocation *call)
{
	apply_to_luns(call, "release");
}

void local_cancel(const struct invocation *call)
{
	apply_to_luns(call, "cancel-enrollment");
}
