/* SPDX-License-Identifier: GPL-2.0 */
/* The Units page: the units that a master key serves, at any target of the coordinator. */
#ifndef LG_UNIT_REPORT_H
#define LG_UNIT_REPORT_H

#include "lib/scsi/security.h"

struct reported_unit {
	uint64_t lun;
	struct lg_naa naa;
	char *name; /* the backstore's */
	char *target; /* the WWN to log in to, or NULL if it is where the report came from */
};

struct unit_report {
	struct reported_unit *units; /* one may come twice: first without a target, then with */
	size_t count;
};

/* A target of an earlier release reports none. Return: NULL, or the problem, for free(). */
char *unit_report_get(struct unit_report *report, struct device *device,
		      const struct manager_key *master);
void unit_report_free(struct unit_report *report);

#define AUTO_UNIT_REPORT __attribute__((cleanup(unit_report_free)))

#endif
