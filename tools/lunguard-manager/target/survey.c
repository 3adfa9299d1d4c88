// SPDX-License-Identifier: GPL-2.0
/* Finding the units that share a coordinator's keys, at whichever of its iSCSI targets. */
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "lib/scsi/path_report.h"
#include "lib/scsi/unit_report.h"
#include "lunguard-manager/pki/authority.h"
#include "lunguard-manager/store/record.h"
#include "lunguard-manager/store/units.h"
#include "lunguard-manager/target/survey.h"

#define LEAST_PAUSE_MS 1000
/* Shorter than an agent waits after a refusal, so that its next request has a survey too. */
#define ASKED_MS 20000
#define ASKED_MAX 4096
#define LUNS_SHOWN 8

/* The lost store may have known a unit that the backup did not, and have owed it a revocation. */
static bool was_restored_lately(void)
{
	AUTO_FREE char *path = store_path(RESTORED_FILE);
	struct stat status;

	return !stat(path, &status) &&
	       time_now() <= status.st_mtime * 1000ULL + settings.max_lifetime;
}

static void take(struct target *target, const struct reported_unit *unit)
{
	struct lu *lu = unit_found(target, &unit->naa);
	bool has_moved, is_renamed;

	if (!lu) {
		lu = unit_add_found(target, &unit->naa);
		lu->record.revoking = was_restored_lately();
	}
	if (lu->lun != UNMAPPED)
		return;
	has_moved = strcmp(lu->target_name ?: "", unit->target ?: "") != 0;
	is_renamed = unit_name_found(lu, unit->name);
	lu->lun = unit->lun;
	free(lu->target_name);
	lu->target_name = unit->target ? format("%s", unit->target) : NULL;
	if (is_renamed || has_moved)
		say("%s: found at LUN %llu%s%s", lu->name, (unsigned long long)unit->lun,
		    unit->target ? " of " : "", unit->target ?: "");
	if (is_renamed && lu->record.identified)
		free(record_save(lu, &lu->record));
}

/* One that has gone may come back, so it stays for as long as there may be anything to revoke. */
static void forget_gone(struct target *target)
{
	for (struct lu *lu = target->all, *next; lu; lu = next) {
		struct lu *heir = unit_configured(target, &lu->record.naa);

		next = lu->next;
		if (!lu->is_found || lu->lun != UNMAPPED || lu->tickets)
			continue;
		if (time_now() <= lu->signed_until && !heir)
			continue;
		if (heir && lu->record.revoking) {
			heir->record.revoking = true;
			heir->retagged = false;
			heir->due = 0;
			free(record_save(heir, &heir->record));
		}
		say("%s: it has gone, and is forgotten", lu->name);
		unit_remove_found(lu);
	}
}

/* Of a unit that has yet to be reached, only the LUN is known. */
static bool is_configured(const struct target *target, const struct reported_unit *unit)
{
	for (const struct lu *lu = target->lus; lu < target->lus + target->count; lu++)
		if (!unit->target && !lu->node && lu->portals == target->portals &&
		    lu->lun == unit->lun)
			return true;
	return units_have_configured(&unit->naa, NULL);
}

char *survey(struct target *target, struct device *device)
{
	struct manager_key master = { target->lus->record.masters[MASTER_CURRENT], LG_HMAC_SHA512 };
	AUTO_UNIT_REPORT struct unit_report report = {};
	char *problem = unit_report_get(&report, device, &master);

	explicit_bzero(&master, sizeof(master));
	if (problem)
		return problem;
	for (size_t i = 0; i < report.count; i++)
		if (is_configured(target, &report.units[i]))
			report.units[i].lun = UNMAPPED;

	pthread_mutex_lock(&target->lock);
	for_each_lu_at(lu, target) if (lu->is_found) lu->lun = UNMAPPED;
	for (size_t i = 0; i < report.count; i++)
		if (report.units[i].lun != UNMAPPED)
			take(target, &report.units[i]);
	forget_gone(target);
	target->surveyed = target->survey_begun;
	pthread_mutex_unlock(&target->lock);
	return NULL;
}

/* For the server's thread. */
static uint64_t first_asked(const struct lg_naa *naa)
{
	static json_object *asked;
	char name[LG_NAA_TEXT_SIZE];

	if (!asked || json_object_object_length(asked) >= ASKED_MAX) {
		json_object_put(asked);
		asked = must(json_object_new_object());
	}
	lg_naa_format(naa, name);
	if (!set_has(asked, name) || time_steady() > field_number(asked, name) + ASKED_MS)
		row_set_number(asked, name, time_steady());
	return field_number(asked, name);
}

bool survey_may_find(const struct lg_naa *naa)
{
	uint64_t asked = first_asked(naa);
	bool may = false;

	for_each_target(target)
	{
		pthread_mutex_lock(&target->lock);
		if (is_surveyed(target) && target->surveyed <= asked) {
			target->survey_due = MIN(target->survey_due,
						 target->survey_begun + LEAST_PAUSE_MS);
			pthread_cond_broadcast(&target->changed);
			may = true;
		}
		pthread_mutex_unlock(&target->lock);
	}
	return may;
}

static char *describe_absence(const struct lu *lu, const struct path_report *report)
{
	AUTO_WIPE struct bytes luns = {};
	FILE *stream = bytes_open(&luns);

	for (size_t i = 0; i < MIN(report->count, LUNS_SHOWN); i++)
		fprintf(stream, "%s%llu", i ? ", " : "", (unsigned long long)report->luns[i].lun);
	fputs(report->count > LUNS_SHOWN ? " and more" : report->count ? "" : "none", stream);
	bytes_close(stream);
	if (!report->count && report->header.flags & LG_PATH_ENABLED)
		return format("the manager has no grant at this target; grant the disk to %s",
			      lu->target->login.initiator ?: "the host of its device node");
	return format("there is no such LUN as %llu; the manager has %s",
		      (unsigned long long)lu->lun, luns.data);
}

char *survey_explain(const struct lu *lu, const struct security *unit)
{
	AUTO_PATH_REPORT struct path_report report = {};
	AUTO_FREE char *problem = path_report_get(&report, unit->device, PATH_LUNS);

	if (problem)
		return format("no coordinator guards that port, so nothing there is under CbCS");
	if (unit->is_absent)
		return describe_absence(lu, &report);
	return format("it is not under CbCS; see 'lunguard cbcs enable'");
}
