/* SPDX-License-Identifier: GPL-2.0 */
/* Finding targets. */
#ifndef LUNGUARD_AGENT_DISCOVER_H
#define LUNGUARD_AGENT_DISCOVER_H

/* Start a path for each target that comes, until a signal in @signals says to stop. */
void discover_run(int signals);

#endif
