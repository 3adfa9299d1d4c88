/* SPDX-License-Identifier: GPL-2.0 */
/* When a cluster resource last ran: anywhere, by its directory, and on this node. */
#ifndef LUNGUARDD_CLOCKS_H
#define LUNGUARDD_CLOCKS_H

#include "lunguardd/resource.h"

void clocks_note(const struct resource *resource);
/* Fail if the directory is out of date or, with @has_credentials, this node's clock is behind. */
enum status clocks_check(const struct resource *resource, bool has_credentials);

#endif
