/* SPDX-License-Identifier: GPL-2.0 */
/* The state as tables: a record on each line, in words that hold no space. */
#ifndef _LG_LISTINGS_H
#define _LG_LISTINGS_H

#include "change/change.h"
#include "lib/buf.h"

/* For the holder of the coordinator's mutex, which a long one lets go of in between. */
typedef void lg_lister(struct lg_coordinator *coordinator, struct lg_buf *buf);
lg_lister lg_list_ports, lg_list_units, lg_list_acl, lg_list_initiators, lg_list_luns,
	lg_list_tokens, lg_list_log, lg_list_refusals, lg_list_cbcs, lg_list_credentials,
	lg_list_denials, lg_list_monitored, lg_list_graces, lg_list_suspended, lg_list_taken,
	lg_list_exports, lg_list_warnings, lg_list_replaced, lg_list_rules, lg_list_matches,
	lg_list_readiness, lg_list_rehearsal;

/* For a prepared change. */
void lg_list_effects(const struct lg_change *change, struct lg_buf *buf);
void lg_list_keys(const struct lg_change *change, struct lg_buf *buf);
void lg_list_exports_of(const struct lg_targets *targets, struct lg_buf *buf);

/* "NAA PLUGIN/NAME", with "-" for a unit that is absent or at fault. */
void lg_buf_add_unit(struct lg_buf *buf, const struct lg_naa *naa, const struct lg_unit *unit);

#endif /* _LG_LISTINGS_H */
