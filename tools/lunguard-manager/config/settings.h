/* SPDX-License-Identifier: GPL-2.0 */
/* The configuration file. */
#ifndef LUNGUARD_MANAGER_SETTINGS_H
#define LUNGUARD_MANAGER_SETTINGS_H

#include "lunguard-manager/config/manager.h"

enum status settings_load(const char *path, bool may_be_missing);
enum status settings_read_secrets(void);
/* Whether the file no longer says what was loaded. */
bool settings_have_changed(void);
/* Return: NULL, or for free() why the schedule runs out of key versions. */
char *settings_check_schedule(void);
/* Only among those of the configuration. */
struct lu *find_lu(const char *name);

#endif
