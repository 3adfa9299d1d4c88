/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_AUDIT_H
#define _LG_AUDIT_H

#include "nexus/coordinator.h"

void lg_audit(const struct lg_coordinator *coordinator, enum lg_event_kind kind, const char *text);

#endif /* _LG_AUDIT_H */
