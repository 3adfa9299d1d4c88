/* SPDX-License-Identifier: GPL-2.0 */
/* A target that speaks 99-245r7. The verbs think in SPC-4's terms, and this translates. */
#ifndef LG_REMOTE_R7_H
#define LG_REMOTE_R7_H

#include <lunguard/r7.h>

#include "lib/scsi/device.h"

struct lg_wire_cdb r7_translate_in(struct lg_wire_cdb cdb);
struct lg_wire_cdb r7_translate_out(struct lg_wire_cdb cdb, const void *list);
void r7_translate_answer(const struct lg_wire_cdb *cdb, struct bytes *answer);
bool r7_suggested_lun(const struct command *command, uint64_t *lun);
const char *r7_describe(const struct command *command);

#endif
