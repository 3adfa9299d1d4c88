/* SPDX-License-Identifier: GPL-2.0 */
/* Reports for people, which are made from the JSON ones. */
#ifndef LUNGUARD_REPORT_SHOW_H
#define LUNGUARD_REPORT_SHOW_H

#include "lunguard/options/options.h"

/* The ports that export the disk of @row, from an index of "exports" by NAA name. */
void print_ports_of(FILE *stream, json_object *exports, json_object *row);
void print_hosts(json_object *coordinator);
enum status show_events(const struct invocation *call);
void show_coordinators(const struct invocation *call, json_object *coordinators);
enum status show_tokens(const struct invocation *call, const struct source *source);
enum status show_log(const struct invocation *call, const struct source *source);
void show_timer(const struct invocation *call, int running, int initial, int overrides);

/* logins.c */
void print_logins(json_object *coordinator);
void print_refused_logins(json_object *rows);

/* cbcs.c */
void print_protections(json_object *rows, bool with_coordinator);
void show_cbcs(const struct invocation *call, json_object *report);

verb_fn cbcs_inspect;

#endif
