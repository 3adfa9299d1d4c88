/* SPDX-License-Identifier: GPL-2.0 */
/* REPORT PATH: what a lunguard target says of one nexus and its LUNs. */
#ifndef LG_PATH_REPORT_H
#define LG_PATH_REPORT_H

#include <lunguard/names.h>

#include "lib/scsi/device.h"

enum path_detail {
	PATH_HEADER,
	PATH_LUNS,
};

struct path_lun {
	uint64_t lun;
	uint8_t flags;
	struct lg_naa naa;
};

struct path_report {
	struct lg_wire_path header;
	struct path_lun *luns; /* in the order of their numbers */
	size_t count;
};

/* Return: NULL, or why there is no report, for free(). */
char *path_report_get(struct path_report *report, struct device *device, enum path_detail detail);
void path_report_free(struct path_report *report);

#define AUTO_PATH_REPORT __attribute__((cleanup(path_report_free)))

#endif
