// SPDX-License-Identifier: GPL-2.0
/* lunguard answers its own commands at every LUN, so any disk can stand in for those units. */
#include <glob.h>
#include <string.h>
#include <unistd.h>

#include "lib/daemon.h"
#include "lib/health.h"
#include "lib/scsi/path_report.h"
#include "lunguard-agent/narrow.h"
#include "lunguard-agent/path.h"
#include "lunguard-agent/settings.h"

#define INQUIRY 0x12
#define INQUIRY_FEATURES 5
#define INQUIRY_ACC 0x40
#define ADVICE \
	"can't address the well known logical units, so a target behind it is found only through a disk; grant one to this host's own name, or raise the driver's limit (lpfc_max_luns=65535)"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static json_object *hosts; /* whether each has a path */
static json_object *unscanned;

/* Another maker's array gets a command of ours only if it has access controls. */
static bool is_lunguard(const char *address)
{
	uint8_t data[36] = {};
	const uint8_t cdb[6] = { INQUIRY, [4] = sizeof(data) };
	struct command inquiry = { cdb, sizeof(cdb), NULL, data, sizeof(data) };
	AUTO_FREE char *node = sysfs_any_node(address), *problem = NULL;
	AUTO_PATH_REPORT struct path_report report = {};
	struct device device = {};
	bool is;

	is = node && !(problem = device_try_node(&device, node)) && device_run(&device, &inquiry) &&
	     data[INQUIRY_FEATURES] & INQUIRY_ACC;
	if (is)
		problem = path_report_get(&report, &device, PATH_HEADER);
	device_close(&device);
	return is && !problem;
}

static void note(unsigned long host, bool has_path)
{
	AUTO_FREE char *name = format("host%lu", host);

	pthread_mutex_lock(&lock);
	hosts = hosts ?: must(json_object_new_object());
	if (!set_has(hosts, name))
		say("%s " ADVICE, name);
	row_set_flag(hosts, name, has_path);
	pthread_mutex_unlock(&lock);
}

bool narrow_scan(unsigned long host, const char *target)
{
	AUTO_FREE char *pattern = format("/sys/bus/scsi/devices/target%lu:*:%s", host, target);
	glob_t targets;
	size_t count = glob(pattern, 0, NULL, &targets) ? 0 : targets.gl_pathc;
	bool found = false;

	for (size_t i = 0; i < count; i++) {
		const char *address = strrchr(targets.gl_pathv[i], 't') + 1;

		if (!path_exists(address) && !is_lunguard(address))
			continue;
		path_start(address, true);
		found = true;
	}
	globfree(&targets);
	note(host, found);
	return found;
}

/*
 * To give a host its second device, Linux waits until the first is idle. At a first login that
 * one's READ is waiting for us.
 */
static bool start_if_busy(unsigned long host)
{
	AUTO_FREE char *pattern = format("/sys/class/scsi_device/%lu:*", host);
	AUTO_FREE char *address = NULL, *busy = NULL, *name = NULL;
	glob_t devices;

	if (!glob(pattern, 0, NULL, &devices) && devices.gl_pathc == 1) {
		address = format("%s", strrchr(devices.gl_pathv[0], '/') + 1);
		busy = sysfs_read("%s/device/device_busy", devices.gl_pathv[0]);
	}
	globfree(&devices);
	if (!address || strtoull(strrchr(address, ':') + 1, NULL, 10) == LG_WLUN_ACCESS_CONTROLS)
		return false;
	*strrchr(address, ':') = '\0';
	if (path_exists(address))
		return true;
	name = sysfs_target_name(address);
	if (!strcmp(busy, "0") || (settings.nr_targets && !is_listed(name)) ||
	    !is_lunguard(address))
		return false;
	path_start(address, true);
	return true;
}

/* Return: what it was before. */
static bool set_unscanned(unsigned long host, bool is)
{
	AUTO_FREE char *name = format("host%lu", host);
	bool was;

	pthread_mutex_lock(&lock);
	unscanned = unscanned ?: must(json_object_new_object());
	was = field_is(unscanned, name, "true");
	row_set_flag(unscanned, name, is);
	pthread_mutex_unlock(&lock);
	return was;
}

bool narrow_start_if_busy(unsigned long host)
{
	if (!start_if_busy(host))
		return false;
	set_unscanned(host, true);
	return true;
}

bool narrow_owes_scan(unsigned long host)
{
	return set_unscanned(host, false);
}

/* Where there are other paths and none is missed, the adapter may be for other storage. */
void narrow_report(json_object *status)
{
	if (json_object_array_length(field_rows(status, "paths")) &&
	    !json_object_array_length(field_rows(status, "unmatched_targets")))
		return;
	pthread_mutex_lock(&lock);
	for_each_member(host, hosts) {
		AUTO_FREE char *directory = format("/sys/class/scsi_host/%s", host.key);

		if (!json_object_get_boolean(host.val) && !access(directory, F_OK))
			problem_add(status, "%s " ADVICE, host.key);
	}
	pthread_mutex_unlock(&lock);
}
