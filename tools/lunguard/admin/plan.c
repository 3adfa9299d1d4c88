// SPDX-License-Identifier: GPL-2.0
/* The difference between a coordinator's grants and a policy file. */
#include "lunguard/admin/plan.h"

#include <string.h>

#include "lib/history/wording.h"
#include "lib/model/matches.h"
#include "lib/model/units.h"

void work_free(struct work *work)
{
	situation_free(&work->situation);
	policy_clear(&work->wanted);
	free(work->differences);
	bytes_wipe(&work->login_statements);
	bytes_wipe(&work->login_description);
	names_free(&work->names);
	bytes_wipe(&work->other_statements);
	bytes_wipe(&work->other_description);
}

enum status situation_read(struct situation *situation, const struct source *source, bool is_remote,
			   bool enabled)
{
	AUTO_WIPE struct bytes many = {};
	AUTO_JSON json_object *exports = NULL;
	json_object *units = NULL;

	TRY(policy_read(&situation->present, source, is_remote ? "aces" : "acl", enabled));
	TRY(source->listing(source->context, "many_targets", &many));
	TRY(list_rows(source, "units", &units));
	catalog_make(&situation->catalog, units);
	situation->catalog.is_remote = is_remote;
	situation->catalog.is_blind = is_remote && !enabled;
	if (many.size && many.data[0] == '1') {
		TRY(list_rows(source, "exports", &exports));
		catalog_add_targets(&situation->catalog, exports);
	}
	if (!is_remote)
		return logins_read(&situation->logins, source) ?:
			       names_read(&situation->names, source);
	names_init(&situation->names, &(struct bytes){});
	return STATUS_OK;
}

void situation_free(struct situation *situation)
{
	catalog_free(&situation->catalog);
	policy_clear(&situation->present);
	logins_free(&situation->logins);
	names_free(&situation->names);
}

static void compare(struct work *work)
{
	const struct policy *old = &work->situation.present, *new = &work->wanted;
	size_t i = 0, j = 0;

	work->differences = must(calloc(old->count + new->count + 1, sizeof(struct difference)));
	while (i < old->count || j < new->count) {
		int order = i == old->count ? 1 :
			    j == new->count ? -1 :
					      lg_id_compare(&old->hosts[i].id, &new->hosts[j].id);
		const struct difference pair = { order <= 0 ? &old->hosts[i++] : NULL,
						 order >= 0 ? &new->hosts[j++] : NULL };

		if (!pair.old || !pair.new || !hosts_have_the_same(pair.old, pair.new))
			work->differences[work->count++] = pair;
	}
}

static const struct grant *grant_of(const struct host *host, const struct grant *like)
{
	const struct grant *found = NULL;

	/* Most are at the LUN that they had. */
	if (host && host->count)
		found = bsearch(like, host->grants, host->count, sizeof(*like), compare_grants);
	for (size_t i = 0; host && !found && i < host->count; i++)
		if (!memcmp(&host->grants[i].naa, &like->naa, sizeof(like->naa)))
			found = &host->grants[i];
	return found;
}

/* Fill @grant with what Grant All or the rules of @host make of @disk. Return: if anything. */
static bool implies(const struct host *host, const struct disk *disk, struct grant *grant)
{
	AUTO_FREE char *plugin = format("%s", disk->name);
	char *name = strchr(plugin, '/');
	bool found = host && host->all;
	int length;

	*grant = (struct grant){ disk->default_lun, !found, disk->naa };
	if (!host || !name)
		return found;
	*name++ = '\0';
	length = lg_unescape(name, strlen(name), name, strlen(name));
	name[length < 0 ? 0 : length] = '\0';
	for (size_t i = 0; i < host->nr_rules; i++) {
		if (lg_rule_matches(host->rules[i].pattern, plugin, name)) {
			found = true;
			grant->read_only &= host->rules[i].read_only;
		}
	}
	return found;
}

static void print_end(FILE *out, uint64_t until)
{
	char when[TIME_SIZE];

	if (until)
		fprintf(out, " until %s", time_format(when, 1000 * until));
}

/* What @host has and @other lacks. */
static void print_side(FILE *out, const struct catalog *catalog, char sign, const struct host *host,
		       const struct host *other)
{
	char name[LG_ID_TEXT_SIZE], disk[LG_NAA_TEXT_SIZE];
	bool begun = false;

	if (host && host->all) {
		fprintf(out, "%c %s all", sign, host_name(name, &host->id, false));
		print_end(out, host->until);
		fputc('\n', out);
	}
	for (size_t i = 0; host && i < host->count; i++) {
		const struct grant *grant = &host->grants[i], *twin = grant_of(other, grant);

		if (twin && twin->lun == grant->lun && twin->read_only == grant->read_only &&
		    twin->until == grant->until)
			continue;
		if (!begun)
			fprintf(out, "%c %s", sign, host_name(name, &host->id, false));
		fprintf(out, " %u=%s%s", grant->lun, disk_name(disk, catalog, &grant->naa),
			grant->read_only ? ":ro" : "");
		print_end(out, grant->until);
		begun = true;
	}
	if (begun)
		fputc('\n', out);
	for (size_t i = 0; host && i < host->nr_rules; i++) {
		const struct rule *rule = &host->rules[i], *twin = rule_of(other, rule->pattern);

		if (twin && twin->read_only == rule->read_only && twin->until == rule->until)
			continue;
		fprintf(out, "%c %s match=%s%s", sign, host_name(name, &host->id, false),
			rule->pattern, rule->read_only ? ":ro" : "");
		print_end(out, rule->until);
		fputc('\n', out);
	}
}

static bool print_loss(FILE *out, const struct catalog *catalog, const struct difference *pair,
		       const struct grant *old)
{
	const struct disk *unit = catalog_by_naa(catalog, &old->naa);
	const struct grant *kept = grant_of(pair->new, old);
	char name[LG_ID_TEXT_SIZE], disk[LG_NAA_TEXT_SIZE];
	struct grant implied = { old->lun };
	bool moves;

	if (!kept && (unit ? implies(pair->new, unit, &implied) : pair->new && pair->new->all))
		kept = &implied;
	moves = kept && kept->lun != old->lun;
	if (kept && !moves && (old->read_only || !kept->read_only))
		return false;
	fprintf(out, "! %s %s %s", host_name(name, &pair->old->id, false),
		kept && !moves ? "can no longer write to" : "loses",
		disk_name(disk, catalog, &old->naa));
	fprintf(out, moves ? " at LUN %u\n" : "\n", old->lun);
	return true;
}

/* For each rule that a changed host had, the places in the catalog of the disks that it matches. */
static json_object *match_old_rules(const struct work *work)
{
	AUTO_JSON json_object *patterns = object_new(), *disks = must(json_object_new_array());
	const struct catalog *catalog = &work->situation.catalog;

	for (const struct difference *pair = work->differences;
	     pair < work->differences + work->count; pair++)
		for (size_t i = 0; pair->old && i < pair->old->nr_rules; i++)
			set_add(patterns, pair->old->rules[i].pattern);
	for (size_t i = 0; count_members(patterns) && i < catalog->count; i++) {
		AUTO_FREE char *plugin = format("%s", catalog->disks[i].name);
		json_object *row = row_add(disks);
		char *name = plugin;

		row_set(row, "plugin", strsep(&name, "/"));
		row_set(row, "backstore", name);
	}
	return match_patterns(patterns, disks);
}

/* Of what Grant All or the rules gave. */
static bool print_implied_losses(FILE *out, const struct catalog *catalog,
				 const struct difference *pair, json_object *matched)
{
	AUTO_JSON json_object *places = object_new();
	json_object *place;
	struct grant implied;
	bool losses = false;

	for (size_t i = 0; pair->old->all && i < catalog->count; i++) {
		AUTO_FREE char *key = format("%zu", i);

		set_add(places, key);
	}
	for (size_t i = 0; i < pair->old->nr_rules; i++)
		for_each_row(place, field_rows(matched, pair->old->rules[i].pattern))
			set_add(places, json_object_get_string(place));
	for_each_member(key, places)
		if (implies(pair->old, &catalog->disks[strtoul(key.key, NULL, 10)], &implied) &&
		    !grant_of(pair->old, &implied))
			losses |= print_loss(out, catalog, pair, &implied);
	return losses;
}

/* Return: whether anyone loses access. */
static bool print_grants(FILE *out, const struct work *work)
{
	const struct catalog *catalog = &work->situation.catalog;
	AUTO_JSON json_object *matched = match_old_rules(work);
	char name[LG_ID_TEXT_SIZE];
	bool losses = false;

	for (const struct difference *pair = work->differences;
	     pair < work->differences + work->count; pair++) {
		print_side(out, catalog, '-', pair->old, pair->new);
		print_side(out, catalog, '+', pair->new, pair->old);
		if (!pair->old || !work->wanted.enabled)
			continue;
		for (size_t i = 0; i < pair->old->count; i++)
			losses |= print_loss(out, catalog, pair, &pair->old->grants[i]);
		losses |= print_implied_losses(out, catalog, pair, matched);
		if (!pair->old->all && !pair->old->count && !pair->old->nr_rules)
			fprintf(out, "! %s loses disks that are absent now\n",
				host_name(name, &pair->old->id, false));
	}
	if (work->wanted.enabled != work->situation.present.enabled)
		fprintf(out, "%s\n",
			work->wanted.enabled ?
				"! access controls are enabled: hosts that are granted nothing lose every disk" :
				"! access controls are disabled: every host gets all that LIO exports to it, and the management key is forgotten");
	return losses;
}

bool work_describe(const struct work *work, struct bytes *text)
{
	FILE *stream = bytes_open(text);
	bool losses = print_grants(stream, work);

	fputs(work->login_description.data, stream);
	fputs(work->other_description.data, stream);
	bytes_close(stream);
	return losses;
}

static void compare_logins(struct work *work, const struct logins *wanted)
{
	AUTO_JSON json_object *hosts = must(json_object_new_object());
	FILE *statements = bytes_open(&work->login_statements);
	FILE *description = bytes_open(&work->login_description);
	char name[LG_ID_TEXT_SIZE];

	if (wanted->hosts)
		logins_compare(&work->situation.logins, wanted, statements, description, hosts);
	bytes_close(statements);
	bytes_close(description);
	work->nr_hosts = json_object_object_length(hosts);
	for (const struct difference *pair = work->differences;
	     pair < work->differences + work->count; pair++)
		work->nr_hosts += !set_has(hosts,
					   host_name(name, &(pair->new ?: pair->old)->id, false));
}

json_object *disks_of(const struct catalog *catalog)
{
	json_object *disks = object_new();
	char naa[LG_NAA_TEXT_SIZE];

	for (size_t i = 0; i < catalog->count; i++) {
		lg_naa_format(&catalog->disks[i].naa, naa);
		if (!catalog->disks[i].fault)
			row_set(disks, naa, catalog->disks[i].name);
	}
	return disks;
}

static void compare_names(struct work *work)
{
	AUTO_WIPE struct bytes statements = work->other_statements, text = work->other_description;
	AUTO_JSON json_object *old = object_new(), *new = object_new(), *disks = NULL;
	AUTO_JSON json_object *rows = must(json_object_new_array());
	FILE *stream = bytes_open(&work->other_statements);

	fputs(statements.data ?: "", stream);
	if (names_write(&work->names, "annotate ", stream)) {
		disks = disks_of(&work->situation.catalog);
		facts_add_names(old, &work->situation.names);
		facts_add_names(new, &work->names);
		add_differences(rows, &(struct glossary){ disks }, old, new);
	}
	bytes_close(stream);

	stream = bytes_open(&work->other_description);
	print_differences(stream, "", rows);
	for_each_member(path, work->situation.names.damaged)
		if (!set_has(work->names.damaged, path.key))
			fprintf(stream, "- the damaged record %s\n", path.key);
	fputs(text.data ?: "", stream);
	bytes_close(stream);
}

void work_compare(struct work *work, const struct logins *wanted)
{
	compare(work);
	compare_logins(work, wanted);
	compare_names(work);
}

enum status work_plan(struct work *work, const struct node *root)
{
	__attribute__((cleanup(logins_free))) struct logins logins = {};
	struct situation *situation = &work->situation;

	names_copy(&work->names, &situation->names);
	policy_of_file(&work->wanted, root, &situation->catalog, &situation->present, &work->names);
	logins_of_file(&logins, root, &situation->logins, has_names(root) ? &work->names : NULL);
	TRY(document_require(root->document));
	work_compare(work, &logins);
	if (work->count && !has_names(root) && situation->names.text.size)
		say("warning: a file of format 1 leaves names and groups as they are; 'lunguard show' tells of any drift");
	return STATUS_OK;
}

bool work_is_empty(const struct work *work)
{
	return !work->count && !work->login_statements.size && !work->other_statements.size &&
	       work->wanted.enabled == work->situation.present.enabled;
}
