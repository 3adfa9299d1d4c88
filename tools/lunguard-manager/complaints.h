/* SPDX-License-Identifier: GPL-2.0 */
/* The limit on log lines about peers that have no good certificate. */
#ifndef LUNGUARD_MANAGER_COMPLAINTS_H
#define LUNGUARD_MANAGER_COMPLAINTS_H

#include <stdbool.h>

/* Whether the log has room for another. */
bool may_complain(void);

#endif
