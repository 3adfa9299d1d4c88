// SPDX-License-Identifier: GPL-2.0
/*
 * A name that matches has each run of characters between the pattern's stars. So each name is
 * looked up once among the runs of all patterns, and each pattern is tried only on the names that
 * have its rarest run. Both are escaped in the same way.
 */
#include "lib/model/matches.h"

#include <string.h>

#include "lib/model/words.h"

/* The first character of a run's key. */
enum anchor {
	AT_START,
	AT_END,
	ANYWHERE,
	NR_ANCHORS
};

#define KEY_SIZE (LG_RULE_SIZE + 1)

static const char *make_key(char key[KEY_SIZE], enum anchor anchor, const char *run, size_t length)
{
	key[0] = (char)('0' + anchor);
	memcpy(key + 1, run, length);
	key[length + 1] = '\0';
	return key;
}

/* Return: false at the end. *@rest starts as NULL. The first run may be empty. */
static bool next_run(const char *pattern, const char **rest, char key[KEY_SIZE])
{
	const char *run = *rest ?: strchr(pattern, '/') ? strchr(pattern, '/') + 1 : pattern;
	size_t length;

	if (*rest && !*run++)
		return false;
	length = strcspn(run, "*");
	make_key(key,
		 !*rest	     ? AT_START :
		 run[length] ? ANYWHERE :
			       AT_END,
		 run, length < LG_RULE_SIZE ? length : 0);
	*rest = run + length;
	return true;
}

struct runs {
	json_object *places; /* of the names that have each */
	bool has_length[NR_ANCHORS][LG_RULE_SIZE];
};

static void note_place(json_object *places, size_t place)
{
	size_t count = places ? json_object_array_length(places) : 0;

	if (places && (!count || json_object_get_uint64(
					 json_object_array_get_idx(places, count - 1)) != place))
		json_object_array_add(places, json_object_new_uint64(place));
}

static void look_up_name(struct runs *runs, const char *name, size_t place)
{
	size_t size = strlen(name);
	char key[KEY_SIZE];

	for (size_t length = 0; length <= size && length < LG_RULE_SIZE; length++) {
		for (enum anchor anchor = 0; anchor < NR_ANCHORS; anchor++) {
			size_t at = anchor == AT_END ? size - length : 0;
			size_t last = anchor == AT_START ? 0 : size - length;

			for (; runs->has_length[anchor][length] && at <= last; at++)
				note_place(json_object_object_get(runs->places,
								  make_key(key, anchor, name + at,
									   length)),
					   place);
		}
	}
}

static json_object *find_candidates(const struct runs *runs, const char *pattern)
{
	json_object *fewest = NULL;
	char key[KEY_SIZE];

	for (const char *rest = NULL; next_run(pattern, &rest, key);)
		if (!fewest || json_object_array_length(field_rows(runs->places, key)) <
				       json_object_array_length(fewest))
			fewest = field_rows(runs->places, key);
	return fewest;
}

json_object *match_patterns(json_object *patterns, json_object *disks)
{
	AUTO_JSON json_object *places = object_new();
	json_object *found = object_new(), *place;
	struct runs runs = { places };
	char key[KEY_SIZE];

	for_each_member(pattern, patterns) {
		for (const char *rest = NULL; next_run(pattern.key, &rest, key);) {
			runs.has_length[key[0] - '0'][strlen(key + 1)] = true;
			if (!set_has(places, key))
				row_add_rows(places, key);
		}
	}
	for (size_t i = 0; count_members(patterns) && i < json_object_array_length(disks); i++)
		look_up_name(&runs, field(json_object_array_get_idx(disks, i), "backstore"), i);
	for_each_member(pattern, patterns) {
		json_object *candidates = find_candidates(&runs, pattern.key);
		json_object *own = row_add_rows(found, pattern.key);

		for_each_row(place, candidates) {
			json_object *disk =
				json_object_array_get_idx(disks, json_object_get_uint64(place));
			AUTO_FREE char *name = text_unescape(field(disk, "backstore"));

			if (lg_rule_matches(pattern.key, field(disk, "plugin"), name))
				json_object_array_add(own, json_object_get(place));
		}
	}
	return found;
}

/* The first export of each unit that can be given, in each target device. */
static json_object *list_units(json_object *exports)
{
	json_object *units = must(json_object_new_array()), *last = NULL, *row;

	for_each_row(row, exports) {
		if (!field_is(row, "state", "ok") ||
		    (field_is(last, "naa", field(row, "naa")) &&
		     field_is(last, "target", field(row, "target"))))
			continue;
		json_object_array_add(units, json_object_get(row));
		last = row;
	}
	return units;
}

/* The disks that @host has a mapping for, and the "DEVICE LUN" that each of those takes. */
static json_object *list_mapped(json_object *host, json_object *by_naa)
{
	json_object *mapped = set_of(field_rows(host, "luns"), "naa"), *mapping, *unit;

	for_each_row(mapping, field_rows(host, "luns")) {
		for_each_row(unit, field_rows(by_naa, field(mapping, "naa"))) {
			AUTO_FREE char *key = format("%s %s", field(unit, "target"),
						     field(mapping, "lun"));

			set_add(mapped, key);
		}
	}
	return mapped;
}

/* A place among the units, times two, plus one if it is read-only. So the greater right is first.
 */
static int compare_claims(const void *a, const void *b)
{
	return json_object_get_int(*(json_object *const *)a) -
	       json_object_get_int(*(json_object *const *)b);
}

static void add_matches_of(json_object *host, json_object *units, json_object *by_naa,
			   json_object *places)
{
	static const char *const names[] = { "naa", "plugin", "backstore" };
	AUTO_JSON json_object *claims = must(json_object_new_array());
	AUTO_JSON json_object *mapped = list_mapped(host, by_naa);
	json_object *rule, *item, *last = NULL;

	for_each_row(rule, field_rows(host, "rules"))
		for_each_row(item, field_rows(places, field(rule, "match")))
			json_object_array_add(claims,
					      json_object_new_int(2 * json_object_get_int(item) +
								  field_is(rule, "access", "ro")));
	json_object_array_sort(claims, compare_claims);
	for_each_row(item, claims) {
		json_object *unit = json_object_array_get_idx(units, json_object_get_int(item) / 2),
			    *row;
		AUTO_FREE char *key = count_members(mapped) ? format("%s %s", field(unit, "target"),
								     field(unit, "default_lun")) :
							      NULL;

		if (unit == last || field_number(unit, "default_lun") > LG_MAX_LUN ||
		    (key && (set_has(mapped, key) || set_has(mapped, field(unit, "naa")))))
			continue;
		last = unit;
		row = row_add(json_object_object_get(host, "matches") ?:
				      row_add_rows(host, "matches"));
		row_set_number(row, "lun", field_number(unit, "default_lun"));
		row_set(row, "access", json_object_get_int(item) % 2 ? "ro" : "rw");
		for (size_t i = 0; i < ARRAY_SIZE(names); i++)
			row_set(row, names[i], field(unit, names[i]));
	}
}

void add_matches(json_object *hosts, json_object *exports)
{
	AUTO_JSON json_object *patterns = object_new(), *units = NULL, *by_naa = NULL,
			      *places = NULL;
	json_object *host, *rule;

	for_each_row(host, hosts)
		for_each_row(rule, field_rows(host, "rules"))
			set_add(patterns, field(rule, "match"));
	if (!count_members(patterns))
		return;
	units = list_units(exports);
	by_naa = index_rows(units, "naa");
	places = match_patterns(patterns, units);
	for_each_row(host, hosts)
		if (json_object_object_get(host, "rules"))
			add_matches_of(host, units, by_naa, places);
}
