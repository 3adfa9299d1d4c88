/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LUNGUARD_MANAGER_REHEARSAL_H
#define LUNGUARD_MANAGER_REHEARSAL_H

#include <lunguard/cbcs.h>

#include "lunguard-manager/pki/clients.h"

enum lg_readiness rehearse(const struct client *client, const struct lg_wire_rehearsal *rehearsal);

#endif
