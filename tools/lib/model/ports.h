/* SPDX-License-Identifier: GPL-2.0 */
/* Which ports a coordinator's list stands for, without going through thousands of names. */
#ifndef LG_MODEL_PORTS_H
#define LG_MODEL_PORTS_H

#include "lib/model/words.h"

/* From the rows of the listing "ports". */
json_object *ports_index(json_object *rows);
/* The same for those of all @coordinators, which may be NULL. */
json_object *ports_of_all(json_object *coordinators);
enum lg_port_match ports_match(json_object *index, const char *port);

#endif
