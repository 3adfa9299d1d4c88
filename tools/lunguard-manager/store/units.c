// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <errno.h>
#include <search.h>
#include <string.h>
#include <unistd.h>

#include "lunguard-manager/config/settings.h"
#include "lunguard-manager/store/record.h"
#include "lunguard-manager/store/units.h"

#define SUFFIX ".json"

/* The trees hold pointers to the names in the units' records. */
static int compare_names(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct lg_naa));
}

static struct lu *look_up(void *const *tree, const struct lg_naa *naa)
{
	char **found = tfind(naa, tree, compare_names);

	return found ? (struct lu *)(*found - offsetof(struct lu, record.naa)) : NULL;
}

void unit_index(struct lu *lu)
{
	if (!lu->is_found && lu->record.identified)
		must(tsearch(&lu->record.naa, &lu->target->configured_by_naa, compare_names));
}

struct lu *unit_configured(struct target *target, const struct lg_naa *naa)
{
	return look_up(&target->configured_by_naa, naa);
}

struct lu *unit_found(struct target *target, const struct lg_naa *naa)
{
	return look_up(&target->found_by_naa, naa);
}

bool units_have_configured(const struct lg_naa *naa, const struct lu *self)
{
	bool have = false;

	for_each_target(target)
	{
		const struct lu *other;

		pthread_mutex_lock(&target->lock);
		other = unit_configured(target, naa);
		have |= other && other != self;
		pthread_mutex_unlock(&target->lock);
	}
	return have;
}

/* A rule that names a unit of the configuration must not come to mean a second one. */
bool unit_name_found(struct lu *lu, const char *backstore)
{
	char escaped[3 * LG_RULE_SIZE], naa[LG_NAA_TEXT_SIZE];
	char *name;

	lg_escape(escaped, backstore, strnlen(backstore, LG_RULE_SIZE - 1));
	name = format("%s/%s", lu->target->name, escaped);
	if (!*backstore || find_lu(name)) {
		lg_naa_format(&lu->record.naa, naa);
		backstore = naa;
		free(name);
		name = format("%s/%s", lu->target->name, naa);
	}
	if (lu->name && !strcmp(name, lu->name)) {
		free(name);
		return false;
	}
	free(lu->name);
	free(lu->unit);
	lu->name = name;
	lu->unit = format("%s", backstore);
	return true;
}

struct lu *unit_add_found(struct target *target, const struct lg_naa *naa)
{
	struct lu *lu = must(malloc(sizeof(*lu))), **end = &target->all;
	char name[LG_NAA_TEXT_SIZE];

	lg_naa_format(naa, name);
	*lu = (struct lu){
		.target = target,
		.keyring = target->lus,
		.is_unit = true,
		.is_found = true,
		.portals = target->portals,
		.lun = UNMAPPED,
		.file = format("%s/keys/%s+%s" SUFFIX, settings.directory, target->name, name),
		.record.naa = *naa,
	};
	while (*end)
		end = &(*end)->next;
	*end = lu;
	must(tsearch(&lu->record.naa, &target->found_by_naa, compare_names));
	return lu;
}

void unit_remove_found(struct lu *lu)
{
	struct lu **place = &lu->target->all;

	while (*place != lu)
		place = &(*place)->next;
	*place = lu->next;
	tdelete(&lu->record.naa, &lu->target->found_by_naa, compare_names);
	unlink(lu->file);
	free(lu->name);
	free(lu->unit);
	free(lu->target_name);
	free(lu->file);
	free(lu->problem);
	free(lu);
}

static void load(struct lu *lu)
{
	AUTO_DOCUMENT struct document document = {};
	const struct lg_naa naa = lu->record.naa;
	char backstore[LG_RULE_SIZE] = "";
	const char *found;
	struct node root;

	if (access(lu->file, F_OK) && errno == ENOENT)
		return;
	root = document_load(&document, lu->file);
	found = record_read(&lu->record, &root);
	if (lu->is_found && lu->record.identified && compare_names(&naa, &lu->record.naa))
		node_fail(&root, "this is another unit's");
	if (document.mistake)
		lu->record = (struct record){};
	if (lu->is_found) {
		if (found &&
		    lg_unescape(backstore, sizeof(backstore) - 1, found, strlen(found)) < 0)
			*backstore = '\0';
		lu->record.naa = naa;
		lu->signed_until = time_now() + settings.max_lifetime;
		unit_name_found(lu, backstore);
	}
	unit_index(lu);
	if (!document.mistake)
		return;
	lu->damaged = true;
	lu->problem = format("%s; put a copy in its place, and restart", document.mistake);
	say("%s: %s", lu->name, lu->problem);
}

/* Return: whether @file, which has the suffix, is that of a unit that was found. */
static bool load_found(const char *file)
{
	AUTO_FREE char *name = format("%.*s", (int)(strlen(file) - strlen(SUFFIX)), file);
	char *plus = strchr(name, '+'), spelling[LG_NAA_TEXT_SIZE];
	struct lg_naa naa;

	if (!plus || !lg_naa_parse(&naa, plus + 1))
		return false;
	*plus = '\0';
	lg_naa_format(&naa, spelling);
	for_each_target(target)
	{
		if (is_surveyed(target) && !strcmp(target->name, name) &&
		    !strcmp(spelling, plus + 1)) {
			load(unit_add_found(target, &naa));
			return true;
		}
	}
	return false;
}

void units_load(void)
{
	AUTO_FREE char *path = format("%s/keys", settings.directory);
	AUTO_JSON json_object *files = must(json_object_new_object());
	DIR *directory = opendir(path);

	for_each_lu(lu, &settings) {
		load(lu);
		set_add(files, strrchr(lu->file, '/') + 1);
	}
	if (!directory)
		return;
	for (const struct dirent *entry; (entry = readdir(directory));)
		if (!strcmp(strrchr(entry->d_name, '.') ?: "", SUFFIX) &&
		    !set_has(files, entry->d_name) && !load_found(entry->d_name))
			say("warning: no unit has the keys in %s/%s; if you have renamed one, rename that file too",
			    path, entry->d_name);
	closedir(directory);
}
