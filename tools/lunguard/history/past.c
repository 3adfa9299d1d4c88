// SPDX-License-Identifier: GPL-2.0
/* lunguard show --at. */
#include "lib/model/units.h"
#include "lib/names/description.h"
#include "lunguard/history/verbs.h"
#include "lunguard/report/show.h"

enum status choose_revision_or_time(const struct invocation *call, enum option_id id,
				    struct moment *moment)
{
	const char *text = option(call, id);

	moment->is_time = !*text || text[strspn(text, "0123456789")];
	if (moment->is_time)
		return choose_moment(call, id, &moment->value);
	return parse_revision(&(struct request){ .if_revision = text }, &moment->value);
}

enum status add_present_disks(const char *name, json_object *disks)
{
	AUTO_JSON json_object *units = NULL;
	struct source source;
	json_object *row;

	if (!configfs_exists(name))
		return STATUS_OK;
	TRY(bare_source(name, false, &source));
	TRY(list_rows(&source, "units", &units));
	for_each_row(row, units) {
		AUTO_FREE char *path = unit_path(row);

		if (field_is(row, "state", "ok") && !set_has(disks, field(row, "naa")))
			row_set(disks, field(row, "naa"), path);
	}
	return STATUS_OK;
}

bool means_disk(const char *typed, const char *naa, const char *name)
{
	AUTO_JSON json_object *none = must(json_object_new_array());
	AUTO_FREE char *word = unit_word(typed, none);
	char text[LG_NAA_TEXT_SIZE] = "";
	struct lg_naa parsed;

	if (lg_naa_parse(&parsed, typed) || lg_wwid_parse(&parsed, typed))
		lg_naa_format(&parsed, text);
	return !strcmp(text, naa) || !strcmp(word, name) ||
	       (strchr(name, '/') && !strcmp(word, strchr(name, '/') + 1));
}

enum status read_past(const char *name, struct moment moment, struct past *past)
{
	AUTO_FREE char *stem = history_of(name);
	uint64_t present;

	if (!lg_is_name(name))
		return fail(STATUS_USAGE, NULL, "'%s' is not a coordinator's name", name);
	TRY(await_history(name, &present));
	TRY(past_read(past, stem, moment, present));
	return add_present_disks(name, past->disks);
}

static const char *setting(const struct past *past, const char *name, const char *usual)
{
	AUTO_FREE char *key = format("set %s -", name);

	return set_has(past->facts, key) ? field(past->facts, key) : usual;
}

static enum status describe_past(struct past *past, json_object *object)
{
	static const char *const flags[] = { "inband", "allow_override", "monitor",
					     "require_chap" };
	static const char *const listings[] = { "ports", "units", "suspended", "login_rules" };
	const struct source source = past_source(past);

	row_set(object, "status", setting(past, "enabled", NULL) ? "enabled" : "disabled");
	row_set_number(object, "revision", past->revision);
	row_set_number(object, "changed", past->time);
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		row_set_flag(object, flags[i], setting(past, flags[i], NULL));
	row_set(object, "wire_format", setting(past, "wire_format", "spc4"));
	row_set(object, "logins", setting(past, "logins", "any"));
	for (size_t i = 0; i < ARRAY_SIZE(listings); i++)
		TRY(add_listing(object, &source, listings[i]));
	TRY(add_hosts(object, &source));
	TRY(add_expiries(object, &source));
	return add_names(object, &source);
}

enum status local_show_at(const struct invocation *call)
{
	AUTO_JSON json_object *all = must(json_object_new_array());
	json_object *coordinator = row_add(all);
	AUTO_PAST struct past past = { .focus = object_new() };
	struct moment moment;

	TRY(choose_revision_or_time(call, OPT_AT, &moment));
	TRY(read_past(call->target, moment, &past));
	/* The server may have been off when their time came. */
	if (moment.is_time)
		past_drop_ended(&past, moment.value / 1000);
	for_each_value(typed, call, OPT_DISK)
		for_each_member(disk, past.disks)
			if (means_disk(typed, disk.key, field(past.disks, disk.key)))
				set_add(past.focus, disk.key);

	rights_set_time(moment.is_time ? moment.value : past.time);
	row_set(coordinator, "name", call->target);
	TRY(describe_past(&past, coordinator));
	TRY(select_by_options(call, all));
	if (option(call, OPT_JSON))
		print_report("coordinators", all);
	else
		print_past(coordinator);
	return STATUS_OK;
}
