/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_EXPOSURE_H
#define _LG_EXPOSURE_H

#include "change/change.h"

/* All for the holder of the coordinator's mutex. */
bool lg_is_exposed(const struct lg_coordinator *coordinator, const struct lg_naa *naa);
bool lg_has_exposed_units(const struct lg_targets *targets);
bool lg_change_exposes(const struct lg_change *change);
void lg_warn_of_exposure(const struct lg_change *change);
void lg_warn_of_export(struct lg_coordinator *coordinator, const struct lg_export *export,
		       bool is_new);

#endif /* _LG_EXPOSURE_H */
