// SPDX-License-Identifier: GPL-2.0
/* The verbs that change what one host has on a local coordinator. */
#include <string.h>

#include "lunguard/verbs/verbs.h"

static enum status begin_about_host(struct change *change, const struct invocation *call,
				    char host[LG_ID_TEXT_SIZE])
{
	struct source source;
	struct lg_id id;

	TRY(bare_source(call->target, false, &source));
	TRY(choose_host(call, &source, &id));
	TRY(change_begin(change, request_of(call)));
	lg_id_format(&id, host);
	return STATUS_OK;
}

static enum status add_access(struct change *change, const struct mapping *mapping)
{
	TRY(change_add_unit(change, mapping->unit));
	if (mapping->read_only || strchr(mapping->unit, ':'))
		fputs(mapping->read_only ? ":ro" : ":rw", change->stream);
	return STATUS_OK;
}

static void add_flag(struct change *change, const struct invocation *call, enum option_id id)
{
	if (option(call, id))
		fprintf(change->stream, " %s", option_name(id));
}

static enum status add_rules(struct change *change, const struct invocation *call)
{
	for_each_value(text, call, OPT_MATCH) {
		AUTO_MAPPING struct mapping rule = {};

		TRY(parse_rule(text, &rule));
		fprintf(change->stream, " match=%s:%s", rule.unit, rule.read_only ? "ro" : "rw");
	}
	return STATUS_OK;
}

static enum status require_named_disks(const struct invocation *call)
{
	for_each_value(text, call, OPT_DISK)
		if (!*text || *text == ':')
			return fail(STATUS_USAGE, "write --disk BACKSTORE",
				    "--disk '%s' names no disk", text);
	return STATUS_OK;
}

enum status local_grant(const struct invocation *call)
{
	char host[LG_ID_TEXT_SIZE];
	AUTO_CHANGE struct change change = {};

	TRY(require_one_of(call, OPT(LUN) | OPT(ALL) | OPT(DISK) | OPT(MATCH)));
	TRY(require_with(call, OPT(EXCLUSIVE) | OPT(TAKE), OPT_DISK));
	TRY(require_with(call, OPT(NO_REPLACE), OPT_LUN));
	TRY(require_named_disks(call));
	if (option(call, OPT_TAKE))
		TRY(require_one_of(call, OPT(EXCLUSIVE) | OPT(TAKE)));
	TRY(begin_about_host(&change, call, host));

	for_each_value(text, call, OPT_DISK) {
		AUTO_MAPPING struct mapping disk = parse_disk(text);

		fprintf(change.stream, "grant-disk %s ", host);
		TRY(add_access(&change, &disk));
		add_flag(&change, call, OPT_EXCLUSIVE);
		add_flag(&change, call, OPT_TAKE);
		fputc('\n', change.stream);
	}
	if (!option(call, OPT_DISK))
		fprintf(change.stream, "%s %s",
			option(call, OPT_NO_REPLACE) ? "grant-new" : "grant", host);
	for_each_value(text, call, OPT_LUN) {
		AUTO_MAPPING struct mapping mapping = {};

		TRY(parse_mapping(text, &mapping));
		fprintf(change.stream, " %u=", mapping.lun);
		TRY(add_access(&change, &mapping));
	}
	TRY(add_rules(&change, call));
	add_flag(&change, call, OPT_ALL);
	fputc('\n', change.stream);
	change.warns = true;
	return finish_change(&change);
}

static enum status apply_to_luns(const struct invocation *call, const char *keyword)
{
	char host[LG_ID_TEXT_SIZE];
	AUTO_CHANGE struct change change = {};

	TRY(begin_about_host(&change, call, host));
	fprintf(change.stream, "%s %s", keyword, host);
	for_each_value(text, call, OPT_LUN) {
		unsigned int lun;

		TRY(parse_lun(text, &lun));
		fprintf(change.stream, " %u", lun);
	}
	TRY(add_rules(&change, call));
	fputc('\n', change.stream);
	return finish_change(&change);
}

static enum status revoke_disks(const struct invocation *call)
{
	char host[LG_ID_TEXT_SIZE];
	AUTO_CHANGE struct change change = {};

	TRY(require_one_of(call, OPT(LUN) | OPT(DISK) | OPT(MATCH)));
	TRY(require_named_disks(call));
	TRY(begin_about_host(&change, call, host));
	for_each_value(text, call, OPT_DISK) {
		fprintf(change.stream, "revoke-disk %s ", host);
		TRY(change_add_unit(&change, text));
		add_flag(&change, call, OPT_IF_GRANTED);
		add_flag(&change, call, OPT_RELEASE);
		fputc('\n', change.stream);
	}
	return finish_change(&change);
}

enum status local_revoke(const struct invocation *call)
{
	TRY(require_with(call, OPT(IF_GRANTED) | OPT(RELEASE), OPT_DISK));
	if (option(call, OPT_DISK))
		return revoke_disks(call);
	return apply_to_luns(call, "revoke");
}

enum status local_release(const struct invocation *call)
{
	return apply_to_luns(call, "release");
}

enum status local_cancel(const struct invocation *call)
{
	return apply_to_luns(call, "cancel-enrollment");
}
