/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_READERS_H
#define _LG_READERS_H

#include "exports/export.h"

unsigned int lg_reader_traits(const u8 *cdb, const struct lg_export *export);
bool lg_reader_list_is_safe(const u8 *cdb, const void *list, size_t length, int port_group);

#endif /* _LG_READERS_H */
