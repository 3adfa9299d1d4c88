// SPDX-License-Identifier: GPL-2.0
/*
 * One path to a lunguard target, and the thread that keeps it open. Where it can, it talks only
 * through the well known logical units: I/O that is being held off can fill a disk's own queue.
 */
#include <lunguard/r7.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "lib/daemon.h"
#include "lib/health.h"
#include "lib/scsi/path_report.h"
#include "lunguard-agent/notice.h"
#include "lunguard-agent/path.h"
#include "lunguard-agent/rehearsal.h"
#include "lunguard-agent/settings.h"
#include "lunguard-agent/status.h"
#include "lunguard-agent/sysfs.h"

#define POLL_MS 1000
/* Only in case something has been missed. */
#define REST_MAX_MS UINT64_C(600000)
#define ENROLL_AGAIN_MS 30000
#define REACH_AGAIN_MS UINT64_C(10000)
/* ILLEGAL REQUEST, and any kind of ACCESS DENIED */
#define SENSE_DENIED 0x0520
#define SENSE_ENROLLED_OTHERWISE 0x052008
#define SENSE_LUNS_CLASH 0x05200b

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, path) paths;
static unsigned int refreshes;

static char *failure(const char *what, const struct command *command)
{
	AUTO_FREE char *cause = command_failure(command);

	return format("can't %s: %s", what, cause);
}

/* Some tools delete the devices that REPORT LUNS does not list. */
static bool find_unit(const struct path *path, uint64_t lun)
{
	if (!sysfs_has_lun(path->address, lun))
		sysfs_scan(path->address, lun);
	return sysfs_has_lun(path->address, lun);
}

static char *open_unit(struct path *path, struct device *device, uint64_t lun)
{
	AUTO_FREE char *node = NULL;

	if (device->close)
		return NULL;
	find_unit(path, lun);
	node = sysfs_node(path->address, lun, "scsi_generic");
	if (!node)
		return format("LUN %llu has no /dev/sgN; is the sg module loaded?",
			      (unsigned long long)lun);
	return device_try_node(device, node);
}

static bool is_there(const struct path *path)
{
	AUTO_FREE char *disk = path->is_narrow ?
				       sysfs_find("/sys/class/scsi_device/%s:*", path->address) :
				       NULL;

	return path->is_narrow ? disk != NULL : find_unit(path, LG_WLUN_ACCESS_CONTROLS);
}

static char *open_control(struct path *path)
{
	AUTO_FREE char *node = path->is_narrow ? sysfs_any_node(path->address) : NULL;

	if (!path->is_narrow)
		return open_unit(path, &path->control, LG_WLUN_ACCESS_CONTROLS);
	return node ? device_try_node(&path->control, node) : format("no LUN has a /dev/sgN");
}

static bool send_out(struct path *path, uint8_t action, const void *list, unsigned int size,
		     struct command *command)
{
	const struct lg_wire_cdb cdb = { LG_OP_ACCESS_CONTROL_OUT, action,
					 .length = htobe32(size) };
	bool good;

	*command = (struct command){ &cdb, sizeof(cdb), list, NULL, size };
	good = device_run(&path->control, command) && !command->status;
	command->cdb = NULL;
	return good;
}

static char *report_path(struct path *path, struct path_report *report, enum path_detail detail)
{
	char *problem = path_report_get(report, &path->control, detail);

	if (problem)
		return problem;
	pthread_mutex_lock(&lock);
	path->header = report->header;
	path->polled = time_steady();
	pthread_mutex_unlock(&lock);
	return NULL;
}

/* Under 99-245r7 a clash of LUNs costs only those LUNs. */
static bool send_access_id(struct path *path, struct command *command)
{
	if (send_out(path, LG_OUT_ENROLL, &settings.access_id, sizeof(settings.access_id), command))
		return true;
	if (command_sense(command) != lg_r7_sense(SENSE_LUNS_CLASH))
		return false;
	say("%s: some of the AccessID's LUNs clash with this host's own, and are left out",
	    path->address);
	return true;
}

/*
 * A port stays enrolled across logins, and so may be under an AccessID that the host had before.
 * Both wire formats have the same codes for these two commands, but not for that refusal.
 */
static bool enroll(struct path *path, struct command *command)
{
	uint32_t otherwise = path->header.flags & LG_PATH_R7 ?
				     lg_r7_sense(SENSE_ENROLLED_OTHERWISE) :
				     SENSE_ENROLLED_OTHERWISE;

	return send_access_id(path, command) ||
	       (command_sense(command) == otherwise &&
		send_out(path, LG_OUT_CANCEL_ENROLLMENT, NULL, 0, command) &&
		send_access_id(path, command));
}

/* The grace comes first: with it, enrolling does not open a LUN that has moved. */
static char *take_up_rights(struct path *path)
{
	const struct lg_wire_grace grace = { LG_GRACE_MANAGED, .seconds = htobe16(settings.grace) };
	uint8_t flags = path->header.flags;
	struct command command;
	char *problem = NULL;

	/* A target of an earlier release takes it for a plain grace. */
	if (path->header.managed_grace != settings.grace &&
	    !send_out(path, LG_OUT_REQUEST_GRACE, &grace, sizeof(grace), &command))
		return failure("ask for a grace", &command);
	if (settings.has_access_id && flags & LG_PATH_ENABLED &&
	    (!path->has_enrolled || flags & LG_PATH_PENDING || !(flags & LG_PATH_ENROLLED))) {
		path->has_enrolled = enroll(path, &command);
		if (path->has_enrolled)
			say("%s: enrolled", path->address);
		else if (command_sense(&command) >> 8 != SENSE_DENIED)
			return failure("enroll", &command);
		else
			problem = failure("enroll", &command);
	}
	pthread_mutex_lock(&lock);
	note_problem(&path->enrollment_problem, path->address, problem);
	pthread_mutex_unlock(&lock);
	return NULL;
}

static bool is_awaited(const struct disk *disk)
{
	return disk->interest && !disk->serial && !disk->is_out_of_reach && settings.nr_managers;
}

/* Its I/O waits for us to attach a credential, or to say that none will come. */
static bool is_undecided(const struct disk *disk)
{
	return is_awaited(disk) && !disk->detached;
}

/* What the target no longer has attached, or does not say that it has, is attached again. */
static void carry_over(struct disk *disk, const struct disk *old)
{
	disk->is_announced = old->is_announced && !((old->flags ^ disk->flags) &
						    (LG_PATH_READ_ONLY | LG_PATH_WRAPPED_ONLY));
	disk->was_closed = old->was_closed;
	disk->attached = old->attached;
	disk->serial = disk->flags & LG_PATH_ATTACHED ? old->serial : 0;
	disk->detached = disk->flags & LG_PATH_DETACHED && old->detached;
}

static void free_disks(struct disk *disks, size_t count)
{
	for (size_t i = 0; i < count; i++)
		credentials_unwatch(disks[i].interest);
	free(disks);
}

/* Both lists are in the order of their LUNs. */
static void take_luns(struct path *path, const struct path_report *report)
{
	struct disk *disks = must(calloc(report->count + 1, sizeof(*disks))), *before = path->disks;
	size_t count = path->count, at = 0;

	for (size_t i = 0; i < report->count; i++) {
		const struct path_lun *lun = &report->luns[i];
		struct disk *disk = &disks[i];
		bool was_undecided = false;

		*disk = (struct disk){ lun->lun, lun->naa, lun->flags };
		while (at < count && before[at].lun < lun->lun)
			at++;
		if (at < count && before[at].lun == lun->lun &&
		    !memcmp(&before[at].naa, &lun->naa, sizeof(lun->naa))) {
			carry_over(disk, &before[at]);
			was_undecided = is_undecided(&before[at]);
		}
		if (lun->flags & LG_PATH_PROTECTED && !(lun->flags & LG_PATH_WRAPPED_ONLY))
			disk->interest = credentials_watch(&lun->naa, &path->waiter);
		if (is_undecided(disk) && !was_undecided)
			credentials_doubt_refusal(disk->interest);
		disk->was_closed |= !disk->is_announced &&
				    (lun->flags & (LG_PATH_PENDING | LG_PATH_WRAPPED_ONLY) ||
				     (is_awaited(disk) && !(lun->flags & LG_PATH_ATTACHED)));
	}
	pthread_mutex_lock(&lock);
	path->disks = disks;
	path->count = report->count;
	pthread_mutex_unlock(&lock);
	free_disks(before, count);
}

static char *refresh(struct path *path)
{
	AUTO_PATH_REPORT struct path_report report = {};
	char *problem;

	watch_join(&path->watcher, &path->control);
	problem = take_up_rights(path) ?: report_path(path, &report, PATH_LUNS);
	if (problem)
		return problem;
	take_luns(path, &report);
	/* Now, since a scan may have to wait for commands that are being held off. */
	if (!path->is_narrow)
		find_unit(path, LG_WLUN_SECURITY);
	path->stamp = path->header.stamp;
	/* If the enrollment has been interrupted again already, the stamp has that in it. */
	path->is_current = !settings.has_access_id || path->enrollment_problem ||
			   !(path->header.flags & LG_PATH_ENABLED) ||
			   (path->header.flags & (LG_PATH_ENROLLED | LG_PATH_PENDING)) ==
				   LG_PATH_ENROLLED;
	return NULL;
}

static void note_attached(struct disk *disk, const struct cached *cached)
{
	pthread_mutex_lock(&lock);
	disk->serial = cached->serial;
	disk->attached = cached->credential.capability;
	disk->detached = !cached->serial;
	disk->is_announced &= !disk->detached;
	disk->was_closed |= disk->detached;
	pthread_mutex_unlock(&lock);
}

/* Until the end of this pass. A disk takes only its own credentials. */
static char *get_token(struct path *path, const struct disk *disk)
{
	char *problem;

	if (path->is_narrow)
		device_close(&path->security);
	if (path->security.close)
		return NULL;
	problem = open_unit(path, &path->security, path->is_narrow ? disk->lun : LG_WLUN_SECURITY);
	if (!problem && !security_open(&path->unit))
		problem = failure("get the security token", &path->unit.last);
	return problem;
}

/* A refusal is the credential's fault only if the token is still the one that we used. */
static char *attach(struct path *path, struct disk *disk, const struct cached *cached)
{
	uint8_t token[LG_SECURITY_TOKEN_SIZE];

	if (security_attach(&path->unit, &cached->credential)) {
		note_attached(disk, cached);
		return NULL;
	}
	if (!security_was_refused(&path->unit))
		return failure("attach a credential", &path->unit.last);
	if (!security_in(&path->unit, NULL, LG_PAGE_SECURITY_TOKEN, token, sizeof(token)))
		return failure("get the security token", &path->unit.last);
	if (!memcmp(token, path->unit.token, sizeof(token)))
		credentials_reject(disk->interest, cached->serial);
	else
		path->is_current = false;
	return NULL;
}

static char *detach(struct path *path, struct disk *disk, const struct cached *cached)
{
	if (!security_out(&path->unit, NULL, LG_PAGE_DETACH, &disk->naa, sizeof(disk->naa)))
		return failure("detach", &path->unit.last);
	note_attached(disk, cached);
	return NULL;
}

/* With no credential to come, I/O should fail now and not when the grace has run out. */
static char *tend_credential(struct path *path, struct disk *disk)
{
	struct cached cached = credentials_get(disk->interest, be64toh(path->header.clock));
	char *problem = NULL;

	if (cached.serial && cached.serial != disk->serial) {
		problem = get_token(path, disk) ?: attach(path, disk, &cached);
	} else if (!cached.serial && cached.refused && !disk->detached) {
		problem = get_token(path, disk) ?: detach(path, disk, &cached);
	}
	explicit_bzero(&cached, sizeof(cached));
	return problem;
}

static void announce_disks(struct path *path)
{
	struct notice *notices = must(calloc(path->count + 1, sizeof(*notices)));
	size_t count = 0;

	for (struct disk *disk = path->disks; disk < path->disks + path->count; disk++) {
		if (disk->is_announced || disk->flags & (LG_PATH_PENDING | LG_PATH_WRAPPED_ONLY) ||
		    is_awaited(disk) || disk->is_out_of_reach)
			continue;
		notices[count++] = (struct notice){ disk->lun, disk->naa,
						    disk->flags & LG_PATH_READ_ONLY,
						    disk->was_closed };
		disk->is_announced = true;
		disk->was_closed = false;
	}
	notices_give(path->address, notices, count);
}

static bool reaches(const struct path *path, struct disk *disk)
{
	bool is_reached = !path->is_narrow || find_unit(path, disk->lun);

	pthread_mutex_lock(&lock);
	disk->is_out_of_reach = !is_reached;
	pthread_mutex_unlock(&lock);
	return is_reached;
}

static char *tend(struct path *path)
{
	AUTO_PATH_REPORT struct path_report report = {};
	char *problem;

	problem = open_control(path);
	problem = problem ?: report_path(path, &report, PATH_HEADER);
	if (!problem && (!path->is_current || path->header.stamp != path->stamp))
		problem = refresh(path);
	for (size_t i = 0; !problem && i < path->count; i++)
		if (path->disks[i].interest && reaches(path, &path->disks[i]))
			problem = tend_credential(path, &path->disks[i]);
	device_close(&path->security);
	if (!problem)
		announce_disks(path);
	if (path->control.close && (path->is_asked || path->header.flags & LG_PATH_ASKED))
		path->is_asked = !rehearsal_answer(&path->control, !problem);
	return problem;
}

static bool has_all(const struct path *path)
{
	for (size_t i = 0; i < path->count; i++)
		if (is_undecided(&path->disks[i]))
			return credentials_lack_manager();
	return true;
}

/* Only once no command can be held off, since the scan waits for those and stops ours. */
static void widen(struct path *path)
{
	for (size_t i = 0; i < path->count; i++)
		if (is_undecided(&path->disks[i]))
			return;
	path->is_narrow = !find_unit(path, LG_WLUN_ACCESS_CONTROLS);
	path->is_current &= path->is_narrow;
}

static void end(struct path *path)
{
	say("%s: the path is gone", path->address);
	pthread_mutex_lock(&lock);
	LIST_REMOVE(path, link);
	pthread_mutex_unlock(&lock);
	watch_leave(&path->watcher);
	device_close(&path->control);
	security_close(&path->unit);
	free(path->target);
	free_disks(path->disks, path->count);
	pthread_cond_destroy(&path->waiter.changed);
	free(path->problem);
	free(path->enrollment_problem);
	free(path);
}

/* Open units leave half of the descriptors, however many paths there are. A disk is not ours. */
static void spare_descriptor(struct path *path)
{
	if (path->is_narrow || path->control.fd >= getdtablesize() / 2)
		device_close(&path->control);
}

static bool ask_for_all(void *argument)
{
	struct path *path = argument;
	AUTO_FREE char *problem = open_control(path);

	if (problem)
		watch_leave(&path->watcher);
	else
		watch_join(&path->watcher, &path->control);
	spare_descriptor(path);
	path->is_current &= path->watcher.watch != NULL;
	return path->is_current;
}

/* A path that is in order leaves the asking to its watch, until a credential is due. */
static void rest(struct path *path)
{
	uint64_t clock = be64toh(path->header.clock) + time_steady() - path->polled;
	uint64_t pause = REST_MAX_MS;

	if (!path->is_current || path->is_asked || path->enrollment_problem || !path->is_settled ||
	    !path->watcher.watch) {
		credentials_wait(&path->waiter,
				 path->is_asked && !path->problem ? POLL_MS / 4 : POLL_MS);
		return;
	}
	for (size_t i = 0; i < path->count; i++)
		if (path->disks[i].is_out_of_reach)
			pause = MIN(pause, REACH_AGAIN_MS);
		else if (path->disks[i].interest)
			pause = MIN(pause, credentials_due_in(path->disks[i].interest, clock));
	watch_rest(&path->watcher, MAX(pause, POLL_MS / 4), ask_for_all, path);
}

static void *keep_open(void *argument)
{
	uint64_t refreshed = time_steady();
	unsigned int seen_refreshes = 0;
	struct path *path = argument;

	while (is_there(path)) {
		char *problem = tend(path);
		bool is_settled = path->is_settled || problem || has_all(path), again;

		if (problem)
			device_close(&path->control);
		spare_descriptor(path);
		path->is_current &= !problem;
		if (path->is_narrow && !problem)
			widen(path);
		pthread_mutex_lock(&lock);
		path->is_settled = is_settled;
		note_problem(&path->problem, path->address, problem);
		pthread_mutex_unlock(&lock);
		rest(path);

		/* Nothing tells when an AccessID that was unknown is granted. */
		pthread_mutex_lock(&lock);
		again = seen_refreshes != refreshes ||
			(path->enrollment_problem && time_steady() > refreshed + ENROLL_AGAIN_MS);
		seen_refreshes = refreshes;
		pthread_mutex_unlock(&lock);
		if (again) {
			path->is_current = false;
			refreshed = time_steady();
		}
	}
	end(path);
	return NULL;
}

static bool is_known(const char *address)
{
	const struct path *path;

	LIST_FOREACH(path, &paths, link)
		if (!strcmp(path->address, address))
			return true;
	return false;
}

bool path_exists(const char *address)
{
	bool exists;

	pthread_mutex_lock(&lock);
	exists = is_known(address);
	pthread_mutex_unlock(&lock);
	return exists;
}

void path_start(const char *address, bool is_narrow)
{
	struct path *path;

	pthread_mutex_lock(&lock);
	if (!is_known(address)) {
		path = must(calloc(1, sizeof(*path)));
		snprintf(path->address, sizeof(path->address), "%s", address);
		path->target = sysfs_target_name(address);
		path->is_narrow = is_narrow;
		path->unit.device = &path->security;
		path->watcher.waiter = &path->waiter;
		condition_init(&path->waiter.changed);
		say("%s: found lunguard at %s", address, path->target);
		LIST_INSERT_HEAD(&paths, path, link);
		thread_start(keep_open, path);
	}
	pthread_mutex_unlock(&lock);
}

void path_check(const char *address)
{
	struct path *path;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(path, &paths, link)
		if (!address || !strcmp(path->address, address))
			credentials_rouse(&path->waiter);
	pthread_mutex_unlock(&lock);
}

void paths_refresh(void)
{
	pthread_mutex_lock(&lock);
	refreshes++;
	pthread_mutex_unlock(&lock);
	path_check(NULL);
}

bool paths_are_settled(void)
{
	const struct path *path;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(path, &paths, link)
		if (!path->is_settled)
			break;
	pthread_mutex_unlock(&lock);
	return !path;
}

void paths_report(json_object *status)
{
	json_object *rows = row_add_rows(status, "paths");
	const struct path *path;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(path, &paths, link)
		report_one_path(row_add(rows), path);
	pthread_mutex_unlock(&lock);
}
