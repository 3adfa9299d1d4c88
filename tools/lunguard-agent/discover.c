// SPDX-License-Identifier: GPL-2.0
/*
 * Finding lunguard targets. A host that is granted nothing has no device there, so each
 * SCSI host of a fabric is scanned for the ACCESS CONTROLS well known logical unit.
 */
#include <ctype.h>
#include <errno.h>
#include <glob.h>
#include <libudev.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/param.h>
#include <sys/queue.h>

#include "lib/daemon.h"
#include "lunguard-agent/credentials.h"
#include "lunguard-agent/discover.h"
#include "lunguard-agent/narrow.h"
#include "lunguard-agent/path.h"
#include "lunguard-agent/settings.h"
#include "lunguard-agent/sysfs.h"

#define TYPE_WELL_KNOWN "30"
/* A session is announced before it has logged in. The pause doubles after each try. */
#define FIRST_PAUSE_MS 250
#define TRIES 11
/* Nothing announces that a port has become guarded, so a listed target is tried for ever. */
#define DOUBLINGS_MAX 7
/* How long a target or a manager that does not answer may hold up the boot. */
#define READY_MS 20000
#define READY_STEP_MS 50

struct host {
	LIST_ENTRY(host) link;
	unsigned long number;
	unsigned int tries;
	uint64_t due;
	bool is_probed; /* by a thread, since a scan waits for targets that don't answer */
	bool has_changed;
	bool is_done;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, host) hosts;

/* Where a SCSI host's targets are, even before they have a device. */
static const struct transport {
	const char *before, *after; /* the host's number */
	const char *name, *number;
} transports[] = {
	{ "scsi_host/host", "/device/session*/iscsi_session/*", "targetname", "target_id" },
	{ "fc_remote_ports/rport-", ":*", "port_name", "scsi_target_id" },
	{ "scsi_host/host", "", "ioc_guid" },
};

/* Return: whether the device at @directory is lunguard's. */
static bool examine(const char *directory)
{
	AUTO_FREE char *type = sysfs_read("%s/device/type", directory);
	AUTO_FREE char *model = sysfs_read("%s/device/model", directory);
	AUTO_FREE char *address = format("%s", strrchr(directory, '/') + 1);
	AUTO_FREE char *name = NULL;

	*strrchr(address, ':') = '\0';
	name = sysfs_target_name(address);
	if (settings.nr_targets && !is_listed(name))
		return false;
	/* A target that ignores the LUN's high bits has shown one of its disks a second time. */
	if (*type && strcmp(type, TYPE_WELL_KNOWN) != 0)
		sysfs_write("1", "%s/device/delete", directory);
	if (strcmp(type, TYPE_WELL_KNOWN) != 0 || strncmp(model, "lunguard ", 9) != 0)
		return false;
	path_start(address, false);
	return true;
}

/* @target is a number, or "-" for all. Return: whether any is lunguard's. */
static bool scan(unsigned long host, const char *target)
{
	AUTO_FREE char *lun = format("- %s %u", target, LG_WLUN_ACCESS_CONTROLS);
	AUTO_FREE char *pattern = format("/sys/class/scsi_device/%lu:*:%s:%u", host,
					 strcmp(target, "-") ? target : "*",
					 LG_WLUN_ACCESS_CONTROLS);
	bool found = false;
	glob_t devices;

	/* That path will scan for itself. The host may have other targets, so it is tried again. */
	if (narrow_start_if_busy(host))
		return false;
	if (sysfs_write(lun, "/sys/class/scsi_host/host%lu/scan", host) == EINVAL)
		return narrow_scan(host, strcmp(target, "-") ? target : "*");
	if (!glob(pattern, 0, NULL, &devices))
		for (size_t i = 0; i < devices.gl_pathc; i++)
			found |= examine(devices.gl_pathv[i]);
	globfree(&devices);
	return found;
}

struct counts {
	unsigned int listed, found;
};

static void scan_listed(unsigned long host, const struct transport *transport,
			struct counts *counts)
{
	AUTO_FREE char *pattern = format("/sys/class/%s%lu%s", transport->before, host,
					 transport->after);
	glob_t targets;
	size_t count = glob(pattern, 0, NULL, &targets) ? 0 : targets.gl_pathc;

	for (size_t i = 0; i < count; i++) {
		const char *directory = targets.gl_pathv[i];
		AUTO_FREE char *name = sysfs_read("%s/%s", directory, transport->name);
		AUTO_FREE char *number = transport->number ?
						 sysfs_read("%s/%s", directory, transport->number) :
						 format("0");

		/* A remote port that is no target has the number -1. */
		if (!is_listed(name) || !isdigit((unsigned char)*number))
			continue;
		counts->listed++;
		counts->found += scan(host, number);
	}
	globfree(&targets);
}

static void *probe(void *argument)
{
	struct host *host = argument;
	struct counts counts = {};

	if (!settings.nr_targets)
		counts.found = scan(host->number, "-");
	for (size_t i = 0; settings.nr_targets && i < ARRAY_SIZE(transports); i++)
		scan_listed(host->number, &transports[i], &counts);

	pthread_mutex_lock(&lock);
	host->is_probed = false;
	host->due = time_steady() +
		    ((uint64_t)FIRST_PAUSE_MS
		     << (counts.listed ? MIN(host->tries, DOUBLINGS_MAX) : host->tries));
	host->tries = MIN(host->tries + 1, TRIES);
	host->is_done = counts.found >= counts.listed && (counts.found || host->tries == TRIES);
	pthread_mutex_unlock(&lock);
	return NULL;
}

static bool is_on_fabric(unsigned long number)
{
	AUTO_FREE char *pattern = format("/sys/class/{iscsi,fc,srp}_host/host%lu", number);
	glob_t found;
	bool is = !glob(pattern, GLOB_BRACE, NULL, &found);

	globfree(&found);
	return is;
}

static void suspect(unsigned long number)
{
	struct host *host;

	if (!is_on_fabric(number))
		return;
	pthread_mutex_lock(&lock);
	LIST_FOREACH(host, &hosts, link)
		if (host->number == number)
			break;
	if (!host) {
		host = must(calloc(1, sizeof(*host)));
		host->number = number;
		LIST_INSERT_HEAD(&hosts, host, link);
	}
	host->has_changed = true;
	pthread_mutex_unlock(&lock);
}

static void suspect_all(void)
{
	glob_t all;

	if (!glob("/sys/class/scsi_host/host*", 0, NULL, &all))
		for (size_t i = 0; i < all.gl_pathc; i++)
			suspect(strtoul(strrchr(all.gl_pathv[i], 't') + 1, NULL, 10));
	globfree(&all);
}

/* Return: whether any host is left to probe. */
static bool probe_those_due(void)
{
	bool any;

	pthread_mutex_lock(&lock);
	for (struct host *host = LIST_FIRST(&hosts), *next; host; host = next) {
		next = LIST_NEXT(host, link);
		if (host->is_probed)
			continue;
		if (host->has_changed) {
			host->has_changed = host->is_done = false;
			host->due = host->tries = 0;
		}
		if (host->is_done) {
			LIST_REMOVE(host, link);
			free(host);
		} else if (time_steady() >= host->due) {
			host->is_probed = true;
			thread_start(probe, host);
		}
	}
	any = !LIST_EMPTY(&hosts);
	pthread_mutex_unlock(&lock);
	return any;
}

/* Whether the sessions that were there at the start have all that they can get. */
static bool is_ready(void)
{
	const struct host *host;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(host, &hosts, link)
		if (!host->tries)
			break;
	pthread_mutex_unlock(&lock);
	return !host && paths_are_settled();
}

/* A device's coming, or a unit attention, matters only where there is no path yet. */
static bool is_relevant(struct udev_device *device)
{
	const char *type = udev_device_get_devtype(device);
	AUTO_FREE char *address = format("%s", udev_device_get_sysname(device));
	char *lun = strrchr(address, ':');
	bool removed = !strcmp(udev_device_get_action(device) ?: "", "remove");

	if (strcmp(udev_device_get_subsystem(device), "scsi") != 0)
		return !removed;
	if (!type || strcmp(type, "scsi_device") != 0 || !lun)
		return false;
	*lun++ = '\0';
	if (removed)
		path_check(address);
	return !removed && strtoull(lun, NULL, 10) != LG_WLUN_ACCESS_CONTROLS &&
	       !path_exists(address);
}

static void take_event(struct udev_monitor *monitor)
{
	struct udev_device *device = udev_monitor_receive_device(monitor);
	struct udev_device *host;
	unsigned long number;

	/* Events may have been lost. */
	if (!device) {
		if (errno == ENOBUFS) {
			suspect_all();
			path_check(NULL);
		}
		return;
	}
	host = udev_device_get_parent_with_subsystem_devtype(device, "scsi", "scsi_host");
	number = host ? strtoul(udev_device_get_sysnum(host), NULL, 10) : 0;
	if (host && (is_relevant(device) || narrow_owes_scan(number)))
		suspect(number);
	udev_device_unref(device);
}

/* The kernel's own events, which come even in an initramfs or while udevd is busy with a disk. */
static enum status watch(struct udev_monitor **watching)
{
	static const char *const subsystems[] = { "scsi", "iscsi_session", "iscsi_connection",
						  "fc_remote_ports", "srp_remote_ports" };
	struct udev_monitor *monitor = udev_monitor_new_from_netlink(must(udev_new()), "kernel");

	for (size_t i = 0; monitor && i < ARRAY_SIZE(subsystems); i++)
		udev_monitor_filter_add_match_subsystem_devtype(monitor, subsystems[i], NULL);
	if (!monitor || udev_monitor_enable_receiving(monitor) < 0)
		return fail(STATUS_FAILED, NULL, "can't watch for devices: %m");
	*watching = monitor;
	return STATUS_OK;
}

enum status discover_run(int signals)
{
	struct udev_monitor *monitor;
	struct pollfd waiting[] = { { -1, POLLIN }, { signals, POLLIN } };
	uint64_t deadline = time_steady() + READY_MS;

	TRY(watch(&monitor));
	waiting[0].fd = udev_monitor_get_fd(monitor);
	suspect_all();
	for (;;) {
		int timeout = probe_those_due() ? FIRST_PAUSE_MS : -1;

		if (deadline && (is_ready() || time_steady() > deadline)) {
			deadline = 0;
			daemon_ready();
		}
		poll(waiting, ARRAY_SIZE(waiting), deadline ? READY_STEP_MS : timeout);
		if (waiting[0].revents)
			take_event(monitor);
		if (!waiting[1].revents)
			continue;
		if (daemon_take_signal(signals) != SIGHUP)
			return STATUS_OK;
		suspect_all();
		paths_refresh();
		credentials_ask_again();
	}
}
