/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When each host last used each disk, across reboots. Documentation/state-formats.rst has the
 * format of its file.
 */
#ifndef LG_LOCAL_LEDGER_H
#define LG_LOCAL_LEDGER_H

#include "lib/model/listings.h"

/* For free(). @state is the path of the state file itself, past any link. */
char *ledger_beside(const char *state);

/*
 * The file's, brought up to date from the module. *@is_due tells whether it is time to save that.
 * Times are in seconds since 1970. It has "since", and "gaps" with a "from" and an "until" each.
 */
enum status ledger_read(const char *name, json_object **ledger, bool *is_due);
enum status ledger_save(const char *name, json_object *ledger);
/* @host is an initiator or an AccessID's fingerprint. Return: its last use of each disk, or {}. */
json_object *ledger_uses(json_object *ledger, const char *host);

#endif
