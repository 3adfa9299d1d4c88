/* SPDX-License-Identifier: GPL-2.0 */
/* Whether the manager, its rules and the hosts' agents are ready for a protected disk. */
#ifndef LUNGUARD_CBCS_READINESS_H
#define LUNGUARD_CBCS_READINESS_H

#include "lib/local/local.h"

/* What is not ready according to a row of "readiness" or "rehearsal", for free(), or NULL. */
char *readiness_describe(json_object *row, const char **remedy);
/* The same for a row of "cbcs". */
char *readiness_describe_keys(json_object *protection, const char **remedy);

/*
 * Before @change protects the disk @naa under the keys of the coordinator, whose row of "cbcs" is
 * @keys. It fails if a host that goes by a manager would lose the disk, unless it is @forced.
 */
enum status rehearse(struct change *change, const char *naa, json_object *keys, bool forced);

#endif
