/* SPDX-License-Identifier: GPL-2.0 */
/* Each target's logical units, by their NAA names. */
#ifndef LUNGUARD_MANAGER_UNITS_H
#define LUNGUARD_MANAGER_UNITS_H

#include "lunguard-manager/config/manager.h"

/* Read every logical unit's file, and name the files that are nobody's. */
void units_load(void);
/* Whether another logical unit of the configuration than @self has that name. Takes the locks. */
bool units_have_configured(const struct lg_naa *naa, const struct lu *self);

/* The rest are for the holder of the target's lock. */
void unit_index(struct lu *lu);
struct lu *unit_configured(struct target *target, const struct lg_naa *naa);
struct lu *unit_found(struct target *target, const struct lg_naa *naa);
struct lu *unit_add_found(struct target *target, const struct lg_naa *naa);
/* Return: whether that is a new name for it. */
bool unit_name_found(struct lu *lu, const char *backstore);
/* Its file goes too. */
void unit_remove_found(struct lu *lu);

#endif
