/* SPDX-License-Identifier: GPL-2.0 */
/* Finding targets. */
#ifndef LUNGUARD_AGENT_DISCOVER_H
#define LUNGUARD_AGENT_DISCOVER_H

#include "lib/report.h"

/* Start a path for each target that comes, until a signal in @signals says to stop. */
enum status discover_run(int signals);

#endif
