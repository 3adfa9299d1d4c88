/* SPDX-License-Identifier: GPL-2.0 */
/* Finding the units that share a coordinator's keys. */
#ifndef LUNGUARD_MANAGER_SURVEY_H
#define LUNGUARD_MANAGER_SURVEY_H

#include "lunguard-manager/config/manager.h"

/* For the target's thread. Return: NULL, or the problem, for free(). */
char *survey(struct target *target, struct device *device);
/* Have every target surveyed. Return: whether one has yet to be since @naa was first asked for. */
bool survey_may_find(const struct lg_naa *naa);
/* Why there is no protected unit at @lu, which has answered @unit's INQUIRY; for free(). */
char *survey_explain(const struct lu *lu, const struct security *unit);

#endif
