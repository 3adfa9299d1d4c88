/* SPDX-License-Identifier: GPL-2.0 */
/* A target's thread. */
#ifndef LUNGUARD_MANAGER_WORKER_H
#define LUNGUARD_MANAGER_WORKER_H

#include "lunguard-manager/config/manager.h"

void worker_start(struct target *target);

#endif
