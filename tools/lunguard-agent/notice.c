// SPDX-License-Identifier: GPL-2.0
/* Having Linux look at a disk again, if it could not read it or has it for what it was before. */
#include <fcntl.h>
#include <glob.h>
#include <linux/fs.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/daemon.h"
#include "lunguard-agent/notice.h"
#include "lunguard-agent/settings.h"
#include "lunguard-agent/sysfs.h"

#define BLOCK "/sys/class/block/%s/"
#define TYPE_DISK "0"
/* Linux waits for up to 100 s until a new disk is ready. */
#define PROBE_MS 120000
#define PROBE_STEP_US 100000
/* A multipath map, its partitions, and a little more. */
#define HOLDER_DEPTH 4
#define SCHEDULER_ROUNDS 10

struct errand {
	char address[ADDRESS_SIZE];
	struct notice *notices;
	size_t count;
};

static bool block_reads(const char *name, const char *file, const char *wanted)
{
	AUTO_FREE char *text = sysfs_read(BLOCK "%s", name, file);

	return !strcmp(text, wanted);
}

static bool block_has(const char *name, const char *pattern)
{
	AUTO_FREE char *path = sysfs_find(BLOCK "%s", name, pattern);

	return path;
}

static bool has_scheduler(const char *name)
{
	AUTO_FREE char *present = sysfs_read(BLOCK "queue/scheduler", name);

	return strchr(present, '[') && !strstr(present, "[none]");
}

/*
 * Only one that the queue lists. For any other name Linux would load a module while it holds the
 * queue's lock. Loading waits for the disk's probe, and the probe for that lock, both for ever.
 */
static const char *choose_scheduler(const char *name)
{
	static const char *const choices[] = { "mq-deadline", "kyber", "bfq" };
	AUTO_FREE char *listed = sysfs_read(BLOCK "queue/scheduler", name);
	AUTO_FREE char *words = format(" %s ", listed);

	for (size_t i = 0; i < ARRAY_SIZE(choices); i++) {
		AUTO_FREE char *word = format(" %s ", choices[i]);

		if (strstr(words, word))
			return choices[i];
	}
	return NULL;
}

/*
 * Without a scheduler a command keeps its tag while it is being held off. The session's tags may
 * then all be taken, and none left for the command of ours that would end the wait.
 */
static void give_scheduler(const char *name)
{
	/* In rounds, since a queue that is still being registered takes none. */
	for (int round = 0; round < SCHEDULER_ROUNDS && !has_scheduler(name); round++) {
		const char *choice = choose_scheduler(name);

		if (choice)
			sysfs_write(choice, BLOCK "queue/scheduler", name);
		if (choice && has_scheduler(name))
			say("%s had no I/O scheduler, and now has %s", name, choice);
		else
			usleep(PROBE_STEP_US);
	}
	if (!has_scheduler(name) && block_has(name, "queue"))
		say("warning: %s has no I/O scheduler, so its I/O can hold up the agent; load the module of mq-deadline, kyber or bfq, and restart the agent",
		    name);
}

/* udev looks for file systems on "change", but LVM for volume groups only on "add". */
static void replay_events(const char *name)
{
	char below[HOLDER_DEPTH * sizeof("/holders/*")] = "";

	for (int depth = 0; depth < HOLDER_DEPTH; depth++) {
		AUTO_FREE char *pattern = format("/sys/class/block/%s{,/%s*}%s/uevent", name, name,
						 below);
		glob_t found;
		size_t count = glob(pattern, GLOB_BRACE, NULL, &found) ? 0 : found.gl_pathc;

		for (size_t i = 0; i < count; i++) {
			sysfs_write("change", "%s", found.gl_pathv[i]);
			sysfs_write("add", "%s", found.gl_pathv[i]);
		}
		globfree(&found);
		snprintf(below + strlen(below), sizeof(below) - strlen(below), "/holders/*");
	}
}

static void reread(const char *node, const struct notice *disk)
{
	const char *name = strrchr(node, '/') + 1;
	AUTO_FREE char *wwid = sysfs_read(BLOCK "device/wwid", name);
	char naa[LG_NAA_TEXT_SIZE];
	bool in_use;
	int fd;

	lg_naa_format(&disk->naa, naa);
	/* Only if need be: a rescan that is refused leaves a disk that is in use with no size. */
	if (strcmp(wwid, naa) != 0 || block_reads(name, "size", "0") ||
	    !block_reads(name, "ro", disk->read_only ? "1" : "0"))
		sysfs_write("1", BLOCK "device/rescan", name);
	else if (!disk->was_closed)
		return;

	/* A reread would take its own partitions away for a moment, and a map has its own. */
	in_use = block_has(name, "holders/*") ||
		 (block_reads(name, "device/wwid", wwid) && block_has(name, "*/partition"));
	fd = in_use ? -1 : open(node, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd >= 0) {
		ioctl(fd, BLKRRPART);
		close(fd);
	}
	replay_events(name);
}

/* A disk's queue comes a little after its name. Return: NULL if there is none in time. */
static char *await_node(const char *address, uint64_t lun, uint64_t deadline)
{
	AUTO_FREE char *type = sysfs_read("/sys/class/scsi_device/%s:%llu/device/type", address,
					  (unsigned long long)lun);

	for (;;) {
		char *node = sysfs_node(address, lun, "block");

		if (node && block_has(strrchr(node, '/') + 1, "queue/scheduler"))
			return node;
		free(node);
		if (strcmp(type, TYPE_DISK) != 0 || !sysfs_has_lun(address, lun) ||
		    time_steady() > deadline)
			return NULL;
		usleep(PROBE_STEP_US);
	}
}

static void *run_errand(void *argument)
{
	struct errand *errand = argument;
	const struct notice *end = errand->notices + errand->count;
	uint64_t deadline;

	for (const struct notice *disk = errand->notices; disk < end; disk++) {
		AUTO_FREE char *node = sysfs_node(errand->address, disk->lun, "block");

		if (node)
			reread(node, disk);
		else if (!sysfs_has_lun(errand->address, disk->lun))
			sysfs_scan(errand->address, disk->lun);
	}
	deadline = time_steady() + PROBE_MS;
	for (const struct notice *disk = errand->notices; disk < end; disk++) {
		AUTO_FREE char *node = settings.keeps_scheduler ?
					       NULL :
					       await_node(errand->address, disk->lun, deadline);

		if (node)
			give_scheduler(strrchr(node, '/') + 1);
	}
	free(errand->notices);
	free(errand);
	return NULL;
}

void notices_give(const char *address, struct notice *notices, size_t count)
{
	struct errand *errand;

	if (!count) {
		free(notices);
		return;
	}
	errand = must(malloc(sizeof(*errand)));
	*errand = (struct errand){ .notices = notices, count };
	snprintf(errand->address, sizeof(errand->address), "%s", address);
	thread_start(run_errand, errand);
}
