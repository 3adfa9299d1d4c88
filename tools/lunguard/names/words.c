// SPDX-License-Identifier: GPL-2.0
/* What the verbs about grants and names share. */
#include "lib/json_text.h"
#include "lunguard/names/verbs.h"

enum status require_named_disks(const struct invocation *call)
{
	for_each_value(text, call, OPT_DISK)
		if (!*text || *text == ':')
			return fail(STATUS_USAGE, "write --disk BACKSTORE",
				    "--disk '%s' names no disk", text);
	return STATUS_OK;
}

void add_flag(FILE *stream, const struct invocation *call, enum option_id id)
{
	if (option(call, id))
		fprintf(stream, " %s", option_name(id));
}

enum status read_rules(const struct invocation *call, uint64_t until, json_object *rights)
{
	for_each_value(text, call, OPT_MATCH) {
		AUTO_MAPPING struct mapping rule = {};
		AUTO_FREE char *what = NULL;

		TRY(parse_rule(text, &rule));
		what = format(RULE_PREFIX "%s", rule.unit);
		if (set_has(rights, what))
			return fail(STATUS_USAGE, NULL,
				    "%s: a rule is named twice; nothing was changed", text);
		rights_set(rights, what, &(struct right){ NO_LUN, rule.read_only, until });
	}
	return STATUS_OK;
}

enum status probe(const char *coordinator, const struct bytes *text, json_object **edits)
{
	AUTO_WIPE struct bytes whole = { format("report\n%s", text->data) };
	AUTO_ACCOUNT struct account account = {};
	struct outcome outcome;

	whole.size = strlen(whole.data);
	TRY(configfs_transact(coordinator, &whole, true, &account, &outcome));
	*edits = outcome.error ? NULL : rows_of(&account.edits, "edits", false);
	return STATUS_OK;
}

enum status set_comment(const struct invocation *call, json_object *record)
{
	const char *comment = option(call, OPT_COMMENT);

	if (comment && (strlen(comment) > MAX_COMMENT || find_bad_utf8(comment)))
		return fail(STATUS_USAGE, NULL, "a comment is at most %d bytes of UTF-8",
			    MAX_COMMENT);
	if (comment)
		row_set(record, "comment", comment);
	return STATUS_OK;
}

enum status require_new_name(struct names *names, enum record_kind kind, const char *name)
{
	if (!is_alias(name))
		return fail(STATUS_USAGE, ALIAS_HINT, "'%s' can't be the name of a %s", name,
			    record_kinds[kind]);
	if (names && names_find(names, kind, name))
		return fail(STATUS_CONFLICT, NULL, "there is a %s '%s' already", record_kinds[kind],
			    name);
	return STATUS_OK;
}

enum status finish_naming(struct naming *naming, struct change *change)
{
	TRY(naming_stage(naming, change));
	change->warns = true;
	return finish_change(change);
}
