/* SPDX-License-Identifier: GPL-2.0 */
/* A target asks whether this host would get a credential for a disk that is to be protected. */
#ifndef LUNGUARD_AGENT_REHEARSAL_H
#define LUNGUARD_AGENT_REHEARSAL_H

#include "lib/scsi/device.h"

/* Return: false while the path is not in order or the manager has yet to answer; call it again. */
bool rehearsal_answer(struct device *control, bool is_in_order);

#endif
