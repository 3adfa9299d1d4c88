/* SPDX-License-Identifier: GPL-2.0 */
/* The reservations that LIO keeps. No change of the policy ends one. */
#ifndef LG_MODEL_RESERVATIONS_H
#define LG_MODEL_RESERVATIONS_H

#include "lib/model/listings.h"

/* A row for each disk among @rows, of any listing, that is reserved. */
json_object *list_reservations(json_object *rows);
/* Add "reservations" to a @coordinator as 'show' has it. One is "stranded" if its holder can't
 * write. */
void add_reservations(json_object *coordinator);
/* Whether @reservation refuses a READ, or a WRITE, of @initiator. */
bool reservation_blocks(json_object *reservation, const struct lg_id *initiator, bool writes);
const char *reservation_remedy(json_object *reservation);

#endif
