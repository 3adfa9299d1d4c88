// SPDX-License-Identifier: GPL-2.0
/* Linux's SCSI devices, as sysfs shows them. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "lib/file.h"
#include "lunguard-agent/sysfs.h"

#define LUN_DIRECTORY "/sys/class/scsi_device/%s:%llu/device"

/* The first path that matches, for free(), or NULL. */
static char *find_list(const char *pattern, va_list args)
{
	AUTO_FREE char *text = format_list(pattern, args);
	char *path = NULL;
	glob_t found;

	if (!glob(text, 0, NULL, &found))
		path = format("%s", found.gl_pathv[0]);
	globfree(&found);
	return path;
}

char *sysfs_find(const char *pattern, ...)
{
	va_list args;
	char *path;

	va_start(args, pattern);
	path = find_list(pattern, args);
	va_end(args);
	return path;
}

char *sysfs_read(const char *pattern, ...)
{
	AUTO_WIPE struct bytes text = {};
	AUTO_FREE char *path = NULL;
	va_list args;

	va_start(args, pattern);
	path = find_list(pattern, args);
	va_end(args);
	if (!path || file_read(path, 4096, &text))
		return format("%s", "");
	return format("%.*s", (int)strcspn(text.data, "\n"), text.data);
}

int sysfs_write(const char *text, const char *pattern, ...)
{
	AUTO_FREE char *path = NULL;
	va_list args;
	int fd, error;

	va_start(args, pattern);
	path = find_list(pattern, args);
	va_end(args);
	fd = path ? open(path, O_WRONLY | O_CLOEXEC) : -1;
	if (fd < 0)
		return path ? errno : ENOENT;
	error = file_write_all(fd, text, strlen(text));
	close(fd);
	return error;
}

char *sysfs_any_node(const char *address)
{
	AUTO_FREE char *path = sysfs_find("/sys/class/scsi_device/%s:*/device/scsi_generic/*",
					  address);

	return path ? format("/dev%s", strrchr(path, '/')) : NULL;
}

char *sysfs_node(const char *address, uint64_t lun, const char *kind)
{
	AUTO_FREE char *path = sysfs_find(LUN_DIRECTORY "/%s/*", address, (unsigned long long)lun,
					  kind);

	return path ? format("/dev%s", strrchr(path, '/')) : NULL;
}

bool sysfs_has_lun(const char *address, uint64_t lun)
{
	AUTO_FREE char *path = format(LUN_DIRECTORY, address, (unsigned long long)lun);

	return !access(path, F_OK);
}

void sysfs_scan(const char *address, uint64_t lun)
{
	AUTO_FREE char *text = format("%s %llu", strchr(address, ':') + 1, (unsigned long long)lun);

	*strchr(text, ':') = ' ';
	sysfs_write(text, "/sys/class/scsi_host/host%ld/scan", strtol(address, NULL, 10));
}

char *sysfs_target_name(const char *address)
{
	char *name = sysfs_read("/sys/bus/scsi/devices/target%s/../iscsi_session/*/targetname",
				address);

	if (!*name) {
		free(name);
		name = sysfs_read("/sys/class/fc_transport/target%s/port_name", address);
	}
	if (!*name) {
		free(name);
		name = sysfs_read("/sys/class/scsi_host/host%ld/ioc_guid",
				  strtol(address, NULL, 10));
	}
	return name;
}
