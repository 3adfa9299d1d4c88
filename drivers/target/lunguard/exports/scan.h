/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_SCAN_H
#define _LG_SCAN_H

#include "exports/targets.h"

/**
 * struct lg_scan - bringing target devices up to date with what the target exports
 * @targets:	which
 * @exports:	whose lock the caller holds
 * @match:	how the coordinator guards a port, if it does
 * @has_wildcards: it lists a pattern with a star in the WWN
 * @is_granted:	whether one of its ACEs names a unit. Its context is the scan.
 * @now:	in milliseconds
 * @regrouped:	set if a port has come to a target device
 * @must_save:	set if a stored state would differ
 */
struct lg_scan {
	struct lg_targets *targets;
	struct lg_exports *exports;
	enum lg_port_match (*match)(const struct lg_scan *scan, const char *port);
	bool has_wildcards;
	lg_grant_test *is_granted;
	u64 now;
	bool regrouped;
	bool must_save;
};

/* scan.c. Both leave the devices that have new inventories in &lg_targets.stale. */
enum lg_refusal lg_scan_all(struct lg_scan *scan);
enum lg_refusal lg_scan_export(struct lg_scan *scan, const struct lg_export *export);

/* grouping.c */
enum lg_refusal lg_place_port(struct lg_scan *scan, const char *port,
			      enum lg_port_match match);

#endif /* _LG_SCAN_H */
